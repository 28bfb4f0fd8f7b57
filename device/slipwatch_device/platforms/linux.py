"""CPython on a Raspberry Pi or a laptop."""

import contextlib
import os
import select
import shutil
import socket
import sys
import threading
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, BinaryIO, TextIO

from slipwatch_device.platforms import Platform, describe
from slipwatch_device.platforms.linux_links import CONNECT_S, Link, LinkError

if TYPE_CHECKING:
    from slipwatch_device.field.parts import Parts
    from slipwatch_device.settings import Config
    from slipwatch_device.upload.network import Network

_QUEUE_BYTES = 16 << 20  # three minutes at 921600 baud
_BLOCK_BYTES = 1 << 20  # so that the logger's reserve leaves the system some room too
_GROWING_S = 3  # a queue that grows so long is not the aftermath of a stall
_IDLE_S = 0.05
_REOPEN_S = 0.5


class Linux(Platform):
    """A thread reads the port into a queue, since the kernel keeps too little to outlast a stalled disk."""

    buffer_bytes = 16384

    def __init__(self, config: "Config", link: Link, folder: str) -> None:
        self.folder = folder
        self._config = config
        self._link = link
        self.has_baud = link.baud != 0
        self._tried = threading.Event()  # to open the link
        self._light: str | None = None if config["light"] == "none" else config["light"]
        self._queue = bytearray()
        self._lock = threading.Lock()
        self._lost_bytes = 0
        self._reader = threading.Thread(target=self._read_port, daemon=True)
        self._fed_s = 0.0
        self._sampled_ms = self._sampled_bytes = self._growing_s = 0

    def now_ms(self) -> int:
        return time.monotonic_ns() // 1_000_000

    def idle(self) -> None:
        time.sleep(_IDLE_S)

    def start(self) -> None:
        self._reader.start()
        self._tried.wait(CONNECT_S)
        _notify_systemd(b"READY=1")

    def stop(self) -> None:
        self.stopping = True
        self._reader.join(timeout=2)
        self.light(False)

    def _read_port(self) -> None:
        told = False
        while not self.stopping:
            cause = "the connection was closed"
            try:
                with contextlib.closing(self._link.chunks()) as chunks:
                    for chunk in chunks:
                        self._tried.set()
                        if told and (chunk or self.has_baud):
                            self.say(f"{self._link.name} is open again")
                            told = False
                        self._enqueue(chunk)
                        if self.stopping:
                            return
            except LinkError as error:
                cause = str(error)
            if not told:
                self.say(f"waiting for {self._link.name}: {cause}")
                told = True
            self._tried.set()
            time.sleep(_REOPEN_S)

    def _enqueue(self, data: bytes) -> None:
        with self._lock:
            kept = data[: _QUEUE_BYTES - len(self._queue)]
            self._queue += kept
            self._lost_bytes += len(data) - len(kept)

    def receive(self, into: memoryview) -> int:
        with self._lock:
            count = min(len(into), len(self._queue))
            into[:count] = self._queue[:count]
            del self._queue[:count]
            if not self._queue:
                self._growing_s = 0
        return count

    def send(self, data: bytes) -> None:
        self._link.send(data)

    def set_baud(self, baud: int) -> bool:
        if not self._link.set_baud(baud):
            return False
        with self._lock:
            self._queue.clear()
        return True

    def behind(self) -> bool:
        """Goes by the trend, not the size: what waits in the queue would be lost in a power cut."""
        waiting = len(self._queue)
        if self.now_ms() - self._sampled_ms >= 1000:
            if self._growing_s < _GROWING_S:
                self._growing_s = self._growing_s + 1 if waiting > self._sampled_bytes else 0
            self._sampled_ms, self._sampled_bytes = self.now_ms(), waiting
        return self._growing_s >= _GROWING_S or waiting > _QUEUE_BYTES // 2

    def slack_ms(self) -> int:
        return 10_000 * (_QUEUE_BYTES - len(self._queue)) // (self._link.baud or int(self._config["baud"]))

    def take_lost_bytes(self) -> int:
        with self._lock:
            lost, self._lost_bytes = self._lost_bytes, 0
        return lost

    def mount(self) -> None:
        """A folder that has gone is not made again: that would fill the disk below an unplugged drive."""
        os.stat(self.folder)

    def names(self, folder: str) -> Iterable[str]:
        return os.listdir(folder)

    def space(self) -> tuple[int, int]:
        return _BLOCK_BYTES, shutil.disk_usage(self.folder).free // _BLOCK_BYTES

    def sync(self, file: BinaryIO) -> None:
        os.fsync(file.fileno())

    def rename(self, path: str, new_path: str) -> None:
        os.replace(path, new_path)
        with contextlib.suppress(OSError):  # not every system can sync a folder
            folder = os.open(os.path.dirname(new_path), os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def feed_watchdog(self) -> None:
        if time.monotonic() - self._fed_s >= 1:
            self._fed_s = time.monotonic()
            _notify_systemd(b"WATCHDOG=1")

    def light(self, on: bool) -> None:
        if self._light is not None:
            try:
                with open(self._light, "r+b") as brightness:
                    brightness.write(b"1\n" if on else b"0\n")
            except OSError as error:
                self.say(f"light: cannot write {self._light}: {describe(error)}")
                self._light = None

    def print_status(self, sentence: str) -> None:
        _offer(sys.stdout, sentence + "\r\n")

    def say(self, message: str) -> None:
        text = "".join(character if character.isprintable() else " " for character in message)
        _offer(sys.stderr, f"slipwatch: {text}\n")

    def free_heap_bytes(self) -> None:
        return None

    def network(self) -> "Network":
        from slipwatch_device.platforms.linux_network import LinuxNetwork

        return LinuxNetwork(self._config)

    def parts(self) -> "Parts":
        from slipwatch_device.platforms.linux_parts import LinuxParts

        return LinuxParts(self._config["field"])


def _offer(stream: TextIO, text: str) -> None:
    """A console that is closed, or that nobody reads, must not stop the log."""
    with contextlib.suppress(OSError, ValueError):
        if os.name == "nt" or select.select([], [stream], [], 0)[1]:
            os.write(stream.fileno(), text.encode(errors="backslashreplace"))


def _notify_systemd(message: bytes) -> None:
    """The protocol of sd_notify(3): one datagram to the socket that the service manager names."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.setblocking(False)
            manager.sendto(message, "\0" + address[1:] if address.startswith("@") else address)
