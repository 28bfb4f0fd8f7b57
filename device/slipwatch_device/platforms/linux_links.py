"""Ways from CPython to a live receiver, for the logger and for a scan alike. Each opens anew after a drop."""

import os
import socket
import time
from collections.abc import Generator
from contextlib import closing, suppress

Chunks = Generator[bytes, None, None]

CONNECT_S = 10
SILENCE_S = 90  # three epochs of a 30 s stream; a connection that is silent for longer is dead
_PAUSE_S = 0.2
_WRITE_S = 0.5
_READ_BYTES = 1 << 16


class LinkError(Exception):
    """The cause and the remedy, with nothing of a password or of what the other side said."""


class Link:
    name: str
    baud = 0  # a network's link has none

    def chunks(self) -> Chunks:
        """An empty chunk once it is open, then the data, and empty ones in a pause. May raise LinkError."""
        raise NotImplementedError

    def send(self, data: bytes) -> None:
        """From any thread. While the link is down, the data are dropped."""
        raise NotImplementedError

    def set_baud(self, baud: int) -> bool:
        return False


class SerialPort(Link):
    """A device, or any of pyserial's addresses. Raises ValueError for one that it does not know."""

    def __init__(self, name: str, baud: int) -> None:
        import serial

        self.name = name
        self.baud = baud
        self._port = serial.serial_for_url(
            name, baud, timeout=_PAUSE_S, write_timeout=_WRITE_S, exclusive=True, do_not_open=True
        )

    def chunks(self) -> Chunks:
        # pyserial lets termios.error and TypeError through from a vanishing port.
        try:
            self._port.open()
        except Exception as error:
            raise LinkError(self._why_not_open(error)) from None
        try:
            yield b""
            while True:
                yield self._port.read(self._port.in_waiting or 1)  # a longer read would drop what it has at a fault
        except Exception:
            raise LinkError("the port went away") from None
        finally:
            with suppress(OSError):
                self._port.close()

    def send(self, data: bytes) -> None:
        with suppress(OSError, TypeError):
            self._port.write(data)

    def set_baud(self, baud: int) -> bool:
        try:
            self._port.baudrate = baud
        except Exception:  # a port that is only away gets the old rate when it returns
            with suppress(Exception):
                self._port.baudrate = self.baud
            return False
        self.baud = baud
        return True

    def _why_not_open(self, error: Exception) -> str:
        is_file = os.name != "nt" and "://" not in self.name
        if is_file and not os.path.exists(self.name):
            return "no such port: plug the receiver in, and list the ports with `python -m serial.tools.list_ports`"
        if is_file and not os.access(self.name, os.R_OK | os.W_OK):
            return "no permission to open the port: join the group that owns it, often dialout"
        return f"the port cannot be opened ({error}): close other programs that use it, and check --baud"


class Tcp(Link):
    def __init__(self, name: str, host: str, port: int) -> None:
        self.name = name
        self._host = host
        self._port = port
        self._connection: socket.socket | None = None

    def chunks(self) -> Chunks:
        try:
            connection = self._connection = self._connect()
        except (OSError, UnicodeError) as error:
            raise LinkError(f"no connection ({_reason(error)}): check the address, and that the server runs") from None
        try:
            with closing(connection):
                yield from self._data(connection)
        except OSError as error:
            raise LinkError(f"the connection failed ({_reason(error)}): {self._remedy(error)}") from None

    def send(self, data: bytes) -> None:
        if self._connection:
            with suppress(OSError):
                self._connection.sendall(data)

    def _connect(self) -> socket.socket:
        return socket.create_connection((self._host.strip("[]"), self._port), CONNECT_S)

    def _remedy(self, error: OSError) -> str:
        return "check the server and the network"

    def _data(self, connection: socket.socket) -> Chunks:
        connection.settimeout(_PAUSE_S)
        heard_s = time.monotonic()
        yield b""
        while True:
            try:
                chunk = connection.recv(_READ_BYTES)
            except TimeoutError:
                if time.monotonic() - heard_s >= SILENCE_S:
                    raise
                yield b""
            else:
                if not chunk:
                    return
                heard_s = time.monotonic()
                yield chunk


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
