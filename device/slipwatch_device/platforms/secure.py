"""TLS on a board, by mbedTLS, in a heap that has no large holes once the logger has run for a while."""

# mypy: disable-error-code="attr-defined, import-not-found"

import binascii
import errno
import gc
import sys

import tls

from slipwatch_device.platforms import describe
from slipwatch_device.upload import split_url

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from slipwatch_device.platforms.link import Link
    from slipwatch_device.settings import Config

_NO_MEMORY = "too little memory for TLS: flash the logger with `slipwatch image`, or lower max_signals or uart_buffer"
# What a handshake needs beside its buffers. Checking a signature of 4096-bit RSA takes the first in one piece.
_WORK_BYTES, _SMALL_PIECES, _SMALL_BYTES = 8192, 4, 2048
_LEAST_FREE_BYTES = 12_000
_STEP_MS = 100


class Secure:
    """The next connection's TLS socket is made at the start, and again as each one closes. Its buffers of 16 and 4 kB
    thus pass from one to the next, and nothing else can settle in their place.
    """

    def __init__(self, config: "Config", link: "Link", now_ms: "Callable[[], int]") -> None:
        self._link = link
        self._now_ms = now_ms
        self._host = split_url(config["upload_url"])[1]
        self._context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
        self._context.verify_mode = tls.CERT_REQUIRED
        try:
            for certificate in _read_certificates(config["upload_ca"]):
                self._context.load_verify_locations(certificate)
        except (OSError, ValueError, MemoryError) as error:
            raise ValueError("upload_ca must hold a few certificates at most, as PEM: " + describe(error)) from None
        self._socket: Any = None
        self._work = bytearray()  # let go only within the calls of a handshake
        self._took_long = self._shaking_hands = self._cramped = False
        self.renew()

    def renew(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None
        gc.collect()
        try:
            # The handshake takes place within the first writes.
            self._socket = self._context.wrap_socket(
                self._link, server_hostname=self._host, do_handshake_on_connect=False
            )
        except (OSError, MemoryError):
            pass  # require_memory() tries again
        self._shaking_hands = True
        self._hold_work()
        self._cramped = sys.platform != "esp32" and len(self._work) < _WORK_BYTES

    def require_memory(self) -> None:
        """Before connecting: a handshake that runs out of memory calls the certificate not correctly signed."""
        if self._socket is None or self._cramped:
            self.renew()
        try:
            [bytearray(_SMALL_BYTES) for _ in range(_SMALL_PIECES)]
        except MemoryError:
            self._cramped = True  # smaller holes may do
        gc.collect()
        if self._socket is None or (self._cramped and gc.mem_free() < _LEAST_FREE_BYTES):
            raise OSError(_NO_MEMORY)

    def call(self, writing: bool, argument: "bytes | memoryview | int") -> "Any":
        """A write or a read. It gets no further message of a handshake once it has computed for a while."""
        if self._took_long:
            self._took_long = False
            return None
        if self._shaking_hands:
            self._work = bytearray()
        self._link.read_until_ms = until_ms = self._now_ms() + _STEP_MS
        try:
            result = self._socket.write(argument) if writing else self._socket.read(argument)
        except OSError as error:
            if error.errno == errno.ENOMEM or "ALLOC" in str(error):
                raise OSError(_NO_MEMORY) from None
            raise
        except ValueError as error:
            if self._cramped and "signed" in str(error):
                raise OSError("the certificate could not be checked; there may be " + _NO_MEMORY) from None
            raise
        self._took_long = self._now_ms() > until_ms
        if self._shaking_hands:
            self._shaking_hands = not result
            self._hold_work()
        return result

    def _hold_work(self) -> None:
        """Or as much of it as there is in one piece. On an ESP32, TLS has another heap."""
        for size in range(0 if sys.platform == "esp32" else _WORK_BYTES, len(self._work), -_SMALL_BYTES):
            try:
                self._work = bytearray(size)
                return
            except MemoryError:
                pass


def _read_certificates(path: str) -> "list[bytes]":
    """As DER, since not every firmware reads PEM."""
    with open(path, "rb") as file:
        content = file.read()
    blocks = content.split(b"-----BEGIN CERTIFICATE-----")[1:]
    return [binascii.a2b_base64(block.split(b"-")[0]) for block in blocks] or [content]
