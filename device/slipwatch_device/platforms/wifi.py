"""A board's network: Wi-Fi that is on only while there is something to send."""

# mypy: disable-error-code="attr-defined, import-not-found"

import socket

import machine
import network

from slipwatch.gpstime import calendar_date
from slipwatch_device.platforms.link import Link
from slipwatch_device.upload import dns, split_url
from slipwatch_device.upload.network import Network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from slipwatch_device.platforms import Platform
    from slipwatch_device.platforms.secure import Secure
    from slipwatch_device.settings import Config
    from slipwatch_device.upload.network import Connection

_JOIN_MS = 30_000
# Allowances for two calls that cannot be cut into steps: starting the radio, and checking a chain of certificates.
_RADIO_PAUSE_MS, _TLS_PAUSE_MS = 1500, 3000


class Wifi(Network):
    """Is its own connection, as there is one at a time."""

    def __init__(self, config: "Config", platform: "Platform") -> None:
        self._radio = network.WLAN(network.STA_IF)
        self._config = config
        self._now_ms = platform.now_ms
        self._link = Link(platform)
        self._secure: Secure | None = None
        self.pause_ms = _RADIO_PAUSE_MS
        if split_url(config["upload_url"])[0]:
            from slipwatch_device.platforms import secure

            self._secure = secure.Secure(config, self._link, platform.now_ms)
            self.pause_ms = _TLS_PAUSE_MS
            self.needs_date = True

    def set_date(self, gps_minutes: int) -> None:
        days, minutes = divmod(gps_minutes, 1440)
        machine.RTC().datetime(calendar_date(days) + (0, minutes // 60, minutes % 60, 0, 0))

    def connect(self, host: str, port: int) -> "Generator[bool, None, Connection]":
        if self._secure is not None:
            self._secure.require_memory()
        yield from self._join()
        address = yield from dns.resolve(host, self._radio.ifconfig()[3], self._now_ms)
        try:
            yield from self._link.open(socket.getaddrinfo(address, port)[0][-1])
        except BaseException:
            self._link.hang_up()
            raise
        return self

    def read(self, count: int) -> "bytes | None":
        if self._secure is not None:
            data: bytes | None = self._secure.call(False, count)
            return data
        buffer = bytearray(count)
        filled = _or_raise(self._link.readinto(buffer))
        return None if filled is None else bytes(buffer[:filled])

    def write(self, data: "bytes | memoryview") -> "int | None":
        try:
            return _or_raise(self._link.write(data) if self._secure is None else self._secure.call(True, data))
        except OSError:
            if self._link.was_cut_off:
                raise OSError("the network took no data for as long as the receiver could wait") from None
            raise

    def close(self) -> None:
        self._link.hang_up()
        if self._secure is not None:
            self._secure.renew()

    def rest(self) -> None:
        self._radio.active(False)
        # That leaves a Pico W's radio chip running. If the light hangs on it, the next flash would start it anew.
        field, light = self._config["field"], self._config["light"]
        if field and hasattr(self._radio, "deinit") and (light == "none" or light.isdigit()):
            self._radio.deinit()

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


def _or_raise(result: "int | None") -> "int | None":
    if result is not None and result < 0:
        raise OSError(-result)
    return result
