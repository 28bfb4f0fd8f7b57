"""Sets the receiver up: raw output on a u-blox, or the user's commands on another make."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from slipwatch_device.platforms import Platform
    from slipwatch_device.settings.config import Config
    from slipwatch_device.storage.recorder import Recorder

_CFG, _ACK = 0x06, 0x05  # UBX classes
_CFG_MSG, _CFG_RATE, _CFG_VALSET = 0x01, 0x08, 0x8A
_RAWX, _SFRBX = b"\x02\x15", b"\x02\x13"
_RAM_LAYER = b"\x00\x01\x00\x00"  # CFG-VALSET's version, layers, and two reserved bytes
# CFG-<port>OUTPROT-UBX, CFG-MSGOUT-UBX_RXM_RAWX_<port> and CFG-MSGOUT-UBX_RXM_SFRBX_<port>
_OUTPUT_KEYS = {
    "uart1": (0x10740001, 0x209102A5, 0x20910232),
    "uart2": (0x10760001, 0x209102A6, 0x20910233),
    "usb": (0x10780001, 0x209102A7, 0x20910234),
}
_RATE_MEAS_KEY = 0x30210001
_ANSWER_MS = 1500
_TRIES = 3
_PIECE_BYTES = 256  # a board's heap may have no larger hole
_BETWEEN_COMMANDS_MS = 300
_AGAIN_MS = 90_000  # without an epoch: the receiver may have lost power, and with it what was set in its RAM


class ReceiverSetup:
    def __init__(self, platform: "Platform", config: "Config", recorder: "Recorder") -> None:
        self._platform = platform
        self._config = config
        self._recorder = recorder
        self._job: Iterator[None] | None = None
        self._done_ms: int | None = None
        self._awaited: list[bytes] = []  # a refusal and an acceptance
        self._accepted: bool | None = None
        self._heard = b""

    def hear(self, data: memoryview) -> None:
        for start in range(0, len(data) if self._awaited else 0, _PIECE_BYTES):
            # An answer has 10 bytes, and may come in two pieces.
            self._heard = self._heard[-9:] + bytes(data[start : start + _PIECE_BYTES])
            for accepted, answer in enumerate(self._awaited):
                if answer in self._heard:
                    self._accepted = bool(accepted)

    def step(self, now_ms: int) -> bool:
        if self._job is not None:
            self._done_ms = now_ms
            try:
                next(self._job)
            except StopIteration:
                self._job, self._awaited, self._heard = None, [], b""
        elif self._done_ms is None or now_ms - max(self._done_ms, self._recorder.measured_ms) >= _AGAIN_MS:
            self._job = self._set_up_ublox() if self._config["receiver"] == "u-blox" else self._send_commands()
        return False

    def _send_commands(self) -> "Iterator[None]":
        for command in self._config["commands"]:
            self._platform.send(command)
            until_ms = self._platform.now_ms() + _BETWEEN_COMMANDS_MS
            while self._platform.now_ms() < until_ms:
                yield

    def _set_up_ublox(self) -> "Iterator[None]":
        interval_ms = self._config["interval_ms"]
        keys = [key for port in self._config["receiver_ports"] for key in _OUTPUT_KEYS[port]]
        items = b"".join([struct.pack("<IB", key, 1) for key in keys])
        if interval_ms:
            items += struct.pack("<IH", _RATE_MEAS_KEY, interval_ms)
        accepted = yield from self._ask(_CFG_VALSET, _RAM_LAYER + items)
        if not accepted:
            # Generation 8 has no CFG-VALSET. Its messages act on the port they come in at, and in RAM too.
            accepted = yield from self._ask(_CFG_MSG, _RAWX + b"\x01")
            if accepted:
                accepted = yield from self._ask(_CFG_MSG, _SFRBX + b"\x01")
            if accepted and interval_ms:
                accepted = yield from self._ask(_CFG_RATE, struct.pack("<HHH", interval_ms, 1, 1))  # on GPS time
        if accepted:
            self._platform.say("the receiver acknowledged: raw output is on")
        elif accepted is None:
            self._recorder.report("no u-blox receiver answered: check baud and its RX wire, or set receiver = none")
        else:
            self._recorder.report("the receiver refused its set-up: check that it has raw output, and interval_ms")

    def _ask(self, message: int, payload: bytes) -> "Generator[None, None, bool | None]":
        """Whether the receiver accepts it; None if it does not answer."""
        self._awaited = [_frame(_ACK, verdict, bytes((_CFG, message))) for verdict in (0, 1)]
        for _ in range(_TRIES):
            self._accepted, self._heard = None, b""
            self._platform.send(_frame(_CFG, message, payload))
            until_ms = self._platform.now_ms() + _ANSWER_MS
            while self._platform.now_ms() < until_ms:
                yield
                if self._accepted is not None:
                    return self._accepted
        return None


def _frame(group: int, message: int, payload: bytes) -> bytes:
    body = struct.pack("<BBH", group, message, len(payload)) + payload
    first = second = 0
    for byte in body:
        first += byte
        second += first
    return b"\xb5\x62" + body + bytes((first & 255, second & 255))
