"""A board's network: Wi-Fi that is on only while there is something to send, and TLS by mbedTLS."""

# mypy: disable-error-code="attr-defined, import-not-found"

import binascii
import errno
import gc
import select
import socket

import machine
import network

from slipwatch.gpstime import DAY_MS, calendar_date
from slipwatch_device.platforms import describe
from slipwatch_device.upload import dns, split_url
from slipwatch_device.upload.network import Network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from slipwatch_device.settings.config import Config
    from slipwatch_device.upload.network import Connection

_JOIN_MS = 30_000
# Allowances for two calls that cannot be cut into steps: starting the radio, and a handshake's arithmetic.
_RADIO_PAUSE_MS, _TLS_PAUSE_MS = 1500, 4000


class Wifi(Network):
    def __init__(self, config: "Config", now_ms: "Callable[[], int]") -> None:
        self._radio = network.WLAN(network.STA_IF)
        self._config = config
        self._now_ms = now_ms
        self._context = None
        self.pause_ms = _RADIO_PAUSE_MS
        if split_url(config["upload_url"])[0]:
            import tls

            self.pause_ms = _TLS_PAUSE_MS
            self._context = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
            self._context.verify_mode = tls.CERT_REQUIRED
            try:
                for certificate in _read_certificates(config["upload_ca"]):
                    self._context.load_verify_locations(certificate)
            except (OSError, ValueError, MemoryError) as error:
                raise ValueError("upload_ca must hold a few certificates at most, as PEM: " + describe(error)) from None

    def set_date(self, week: int, tow_ms: int) -> None:
        minutes = tow_ms % DAY_MS // 60_000
        machine.RTC().datetime(calendar_date(7 * week + tow_ms // DAY_MS) + (0, minutes // 60, minutes % 60, 0, 0))

    def connect(self, host: str, port: int) -> "Generator[bool, None, Connection]":
        yield from self._join()
        address = yield from dns.resolve(host, self._radio.ifconfig()[3], self._now_ms)
        link = socket.socket()
        try:
            link.setblocking(False)
            yield from _reach(link, socket.getaddrinfo(address, port)[0][-1])
            if self._context is None:
                return link  # type: ignore[return-value]
            gc.collect()
            # The handshake takes place within the first writes.
            return _Secured(self._context.wrap_socket(link, server_hostname=host, do_handshake_on_connect=False), link)
        except BaseException:
            link.close()
            raise

    def rest(self) -> None:
        self._radio.active(False)

    def _join(self) -> "Generator[bool, None, None]":
        radio = self._radio
        if not radio.active() or not radio.isconnected():
            radio.active(True)
            yield False
            radio.connect(self._config["wifi_name"], self._config["wifi_password"] or None)
            until_ms = self._now_ms() + _JOIN_MS
            while not radio.isconnected():
                if self._now_ms() >= until_ms:
                    raise OSError("cannot join the Wi-Fi: check wifi_name and wifi_password")
                yield False


class _Secured:
    """After a failed handshake, MicroPython's TLS socket no longer closes the one beneath it."""

    def __init__(self, secure: "Connection", link: "socket.socket") -> None:
        self.read, self.write = secure.read, secure.write
        self._both = (secure, link)

    def close(self) -> None:
        for layer in self._both:
            layer.close()


def _read_certificates(path: str) -> "list[bytes]":
    """As DER, since not every firmware reads PEM."""
    with open(path, "rb") as file:
        content = file.read()
    blocks = content.split(b"-----BEGIN CERTIFICATE-----")[1:]
    return [binascii.a2b_base64(block.split(b"-")[0]) for block in blocks] or [content]


def _reach(link: "socket.socket", address: "tuple[object, ...]") -> "Generator[bool, None, None]":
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
