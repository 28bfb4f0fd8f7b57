"""Questions to a u-blox, and what it says unasked. Generators yield where they would have to wait."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from slipwatch_device.platforms import Platform

SYNC, RAWX = b"\xb5\x62", b"\x02\x15"
_ACK_NAK, _ACK_ACK = b"\x05\x00", b"\x05\x01"
_OVERLOADED = b"txbuf alloc"  # in an NMEA TXT sentence, or in INF-ERROR
_ANSWER_MS = 1500  # u-blox promises one second
_TRIES = 5  # an overloaded port answers late, or not at all
_LONGEST_STEP_MS = 250
_PIECE_BYTES = 256  # a board's heap may have no larger hole
_LONGEST_ANSWER = 256


class Dialogue:
    def __init__(self, platform: "Platform") -> None:
        self._platform = platform
        self._heard = b""
        self._awaited: list[bytes] = []  # how each possible answer starts
        self._answer = b""
        self.raw_data = self.overloaded = self.talking = False  # set when heard, and cleared by whoever looks

    def hear(self, data: memoryview) -> None:
        for start in range(0, len(data), _PIECE_BYTES):
            kept = _LONGEST_ANSWER if self._awaited else len(_OVERLOADED) - 1
            old = self._heard[-kept:]
            self._heard = heard = old + bytes(data[start : start + _PIECE_BYTES])
            self.talking = True
            self.raw_data = self.raw_data or heard.find(SYNC + RAWX, max(len(old) - 3, 0)) >= 0
            self.overloaded = self.overloaded or _OVERLOADED in heard
            for opening in self._awaited:
                self._answer = self._answer or _whole_frame(heard, opening)

    def send(self, message: bytes, payload: bytes) -> None:
        self._platform.send(_frame(message, payload))

    def tell(self, message: bytes, payload: bytes) -> "Generator[None, None, bool | None]":
        """Whether the receiver accepts it; None if it does not answer."""
        answer = yield from self._ask(message, payload, _frame(_ACK_ACK, message))
        return answer[2:4] == _ACK_ACK if answer else None

    def poll(self, message: bytes) -> "Generator[None, None, bytes | None]":
        """The payload; empty if the receiver refuses, and None if it does not answer."""
        answer = yield from self._ask(message, b"", SYNC + message)
        return None if not answer else answer[6:-2] if answer[2:4] == message else b""

    def ticks(self, duration_ms: int) -> "Iterator[None]":
        """A stalled card does not count, since the answer may be among the bytes that wait."""
        last_ms = self._platform.now_ms()
        while duration_ms > 0:
            yield
            now_ms = self._platform.now_ms()
            duration_ms -= min(now_ms - last_ms, _LONGEST_STEP_MS)
            last_ms = now_ms

    def _ask(self, message: bytes, payload: bytes, wanted: bytes) -> "Generator[None, None, bytes]":
        self._awaited, self._answer, self._heard = [wanted, _frame(_ACK_NAK, message)], b"", b""
        for _ in range(_TRIES):
            if not self._answer:
                self.send(message, payload)
                for _ in self.ticks(_ANSWER_MS):
                    yield
                    if self._answer:
                        break
        self._awaited = []
        return self._answer


def _whole_frame(heard: bytes, opening: bytes) -> bytes:
    """The last one that starts so, if it is complete and intact."""
    start = heard.rfind(opening)
    if 0 <= start <= len(heard) - 8:
        frame = heard[start : start + 8 + heard[start + 4] + 256 * heard[start + 5]]
        if frame == _frame(frame[2:4], frame[6:-2]):
            return frame
    return b""


def _frame(message: bytes, payload: bytes) -> bytes:
    body = message + struct.pack("<H", len(payload)) + payload
    first = second = 0
    for byte in body:
        first += byte
        second += first
    return SYNC + body + bytes((first & 255, second & 255))
