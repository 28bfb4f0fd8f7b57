"""MicroPython's Unix port behind a console on loopback, so that mpremote can treat it as a board."""

import contextlib
import os
import pty
import select
import socket
import subprocess
import threading
import tty

from support.logger_on_micropython import need_unix_port


class UnixBoard:
    """`folder` is its file system. The console goes dead once `bytes_until_unplugged` have been sent to it."""

    def __init__(self, folder):
        self.folder = folder
        self.bytes_until_unplugged = float("inf")
        self._program = need_unix_port()
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve)
        self._closing = False

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        self._server.close()

    def _serve(self):
        while not self._closing:
            if select.select([self._server], [], [], 0.05)[0]:
                with self._server.accept()[0] as client, contextlib.suppress(ConnectionError):
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    typed = b""
                    while self._run_interpreter(client, typed):
                        # The Unix port exits where a board would reset and return to the raw REPL.
                        client.sendall(b"MPY: soft reboot\r\n")
                        typed = b"\x01"

    def _run_interpreter(self, client, typed):
        """True if the interpreter ended, False if the client went away."""
        console, terminal = pty.openpty()
        tty.setraw(terminal)
        process = subprocess.Popen([self._program], cwd=self.folder, stdin=terminal, stdout=terminal, stderr=terminal)
        os.close(terminal)
        try:
            banner = b""
            while not banner.endswith(b">>> "):
                banner += os.read(console, 1)
            os.write(console, typed)
            return self._relay(client, console)
        finally:
            process.kill()
            process.wait()
            os.close(console)

    def _relay(self, client, console):
        while not self._closing:
            ready = select.select([client, console], [], [], 0.05)[0]
            if console in ready:
                try:
                    output = os.read(console, 4096)
                except OSError:
                    output = b""
                if not output:
                    return True
                client.sendall(output)
            elif client in ready:
                data = client.recv(4096)
                self.bytes_until_unplugged -= len(data)
                if not data or self.bytes_until_unplugged < 0:
                    return False
                os.write(console, data)
        return False
