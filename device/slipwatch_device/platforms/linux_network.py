"""CPython's network: the system's resolver and certificate authorities, and TLS by OpenSSL."""

import socket
import ssl
import threading
from collections.abc import Generator
from concurrent.futures import Future
from typing import TYPE_CHECKING

from slipwatch_device.platforms import describe
from slipwatch_device.upload import split_url
from slipwatch_device.upload.network import Network

if TYPE_CHECKING:
    from slipwatch_device.settings import Config

_CONNECT_S = 60
_SEND_BUFFER_BYTES = 32768  # with the usual megabytes, a thin link would look stalled while it empties them
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class LinuxNetwork(Network):
    def __init__(self, config: "Config") -> None:
        self._context = None
        if split_url(config["upload_url"])[0]:
            try:
                self._context = ssl.create_default_context(cafile=config["upload_ca"] or None)
            except OSError as error:
                raise ValueError(f"upload_ca must hold certificates in PEM form: {describe(error)}") from None

    def connect(self, host: str, port: int) -> Generator[bool, None, "_Connection"]:
        """In a thread, since name look-ups block."""
        opened: Future[socket.socket] = Future()
        threading.Thread(target=self._open, args=(host, port, opened), daemon=True).start()
        try:
            while not opened.done():
                yield False
        except GeneratorExit:
            opened.add_done_callback(_close_unwanted)
            raise
        return _Connection(opened.result())

    def _open(self, host: str, port: int, opened: Future[socket.socket]) -> None:
        try:
            link = socket.create_connection((host, port), _CONNECT_S)
            link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
            if self._context is not None:
                link = self._context.wrap_socket(link, server_hostname=host)
            link.setblocking(False)
            opened.set_result(link)
        except Exception as error:
            opened.set_exception(error)


class _Connection:
    def __init__(self, link: socket.socket) -> None:
        self._link = link

    def read(self, count: int) -> bytes | None:
        try:
            return self._link.recv(count)
        except _NOT_NOW:
            return None

    def write(self, data: bytes | memoryview) -> int | None:
        try:
            return self._link.send(data)
        except _NOT_NOW:
            return None

    def close(self) -> None:
        self._link.close()


def _close_unwanted(opened: Future[socket.socket]) -> None:
    if opened.exception() is None:
        opened.result().close()
