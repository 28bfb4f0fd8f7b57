"""CPython with pyserial, on a Raspberry Pi or a laptop."""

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

import serial

from slipwatch_device.platforms import Platform, describe

if TYPE_CHECKING:
    from slipwatch_device.settings.config import Config
    from slipwatch_device.upload.network import Network

_QUEUE_BYTES = 16 << 20  # three minutes at 921600 baud
_BLOCK_BYTES = 1 << 20  # so that the logger's reserve leaves the system some room too
_GROWING_S = 3  # a queue that grows so long is not the aftermath of a stall
_IDLE_S = 0.05
_REOPEN_S = 0.5
_READ_BYTES, _POLL_S = 4096, 0.02


class Linux(Platform):
    """A thread reads the port into a queue, since the kernel keeps too little to outlast a stalled disk."""

    buffer_bytes = 16384

    def __init__(self, config: "Config", port: str, folder: str) -> None:
        self.folder = folder
        self._config = config
        self._port = serial.serial_for_url(
            port, config["baud"], timeout=0, write_timeout=0.5, exclusive=True, do_not_open=True
        )
        self.has_baud = not port.startswith("socket://")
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
        with contextlib.suppress(Exception):  # the reader reports it, and tries again
            self._port.open()
        self._reader.start()
        _notify_systemd(b"READY=1")

    def stop(self) -> None:
        self.stopping = True
        self._reader.join(timeout=2)
        self.light(False)

    def _read_port(self) -> None:
        fault = None
        while not self.stopping:
            try:
                if not self._port.is_open:
                    self._port.open()
                if fault:
                    self.say(f"{self._port.port} is open again")
                    fault = None
                # A read that waited for more would drop what it has when the port vanishes.
                if data := self._port.read(_READ_BYTES):
                    self._enqueue(data)
                else:
                    time.sleep(_POLL_S)
            except Exception as error:  # pyserial lets termios.error and TypeError through from a vanishing port
                if not fault:
                    fault = describe(error)
                    self.say(f"waiting for {self._port.port}: {fault}")
                with contextlib.suppress(OSError):
                    self._port.close()
                time.sleep(_REOPEN_S)
        with contextlib.suppress(OSError, serial.SerialException, TypeError):
            self._enqueue(self._port.read(_READ_BYTES))
        self._port.close()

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
        with contextlib.suppress(OSError, TypeError):  # the port is away; the set-up is sent again later
            self._port.write(data)

    def set_baud(self, baud: int) -> bool:
        before = self._port.baudrate
        try:
            self._port.baudrate = baud
        except Exception:  # as in _read_port(); a port that is only away gets the old rate when it returns
            with contextlib.suppress(Exception):
                self._port.baudrate = before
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
        return 10_000 * (_QUEUE_BYTES - len(self._queue)) // self._port.baudrate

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
