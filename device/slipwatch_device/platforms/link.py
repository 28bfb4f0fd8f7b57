"""A board's TCP socket, which never keeps the processor for longer than the receiver's port can wait."""

# mypy: disable-error-code="attr-defined, import-not-found"

import errno
import io
import select
import socket
import sys

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from slipwatch_device.platforms import Platform

_LONGEST_WRITE_MS = 6000  # within the watchdog's limit
_SPARE_MS = 500


class Link(io.IOBase):
    """Outlives its connections, so that TLS can be set up on it beforehand. None means "not now"."""

    def __init__(self, platform: "Platform") -> None:
        self._platform = platform
        self._socket: socket.socket | None = None
        self._timer = machine.Timer() if sys.platform != "esp32" else None  # whose writes never wait
        self._on_timer = self._cut_off
        self.read_until_ms: int | None = None
        self.was_cut_off = False

    def open(self, address: "tuple[object, ...]") -> "Generator[bool, None, None]":
        self.was_cut_off = False
        self._socket = link = socket.socket()
        link.setblocking(False)
        try:
            link.connect(address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise
        poller = select.poll()
        poller.register(link, select.POLLOUT)
        while not (ready := poller.poll(0)):
            yield False
        if ready[0][1] & (select.POLLERR | select.POLLHUP):
            raise OSError("cannot connect to the server")

    def readinto(self, buffer: bytearray) -> "int | None":
        """A negative result is an error's number, since no exception may pass through TLS's code."""
        if self._socket is None:
            return -errno.ENOTCONN
        if self.read_until_ms is not None and self._platform.now_ms() > self.read_until_ms:
            return None
        try:
            count: int | None = self._socket.readinto(buffer)
        except OSError as error:
            return -(error.errno or errno.EIO)
        return count

    def write(self, data: "bytes | memoryview") -> "int | None":
        """As readinto(). When lwIP is short of memory, a write waits for up to 10 s, even on a socket that should not
        block. It runs timers meanwhile, and gives up once its socket is closed.
        """
        if self._socket is None:
            return -errno.ENOTCONN
        if self._timer is not None:
            limit_ms = max(min(self._platform.slack_ms() - _SPARE_MS, _LONGEST_WRITE_MS), _SPARE_MS)
            self._timer.init(mode=machine.Timer.ONE_SHOT, period=limit_ms, callback=self._on_timer)
        try:
            count: int | None = self._socket.write(data)
        except OSError as error:
            return -(error.errno or errno.EIO)
        finally:
            if self._timer is not None:
                self._timer.deinit()
        return count

    def ioctl(self, request: int, argument: int) -> int:
        return 0

    def hang_up(self) -> None:
        link, self._socket = self._socket, None
        if link is not None:
            link.close()

    def _cut_off(self, timer: object) -> None:
        self.was_cut_off = True
        self.hang_up()
