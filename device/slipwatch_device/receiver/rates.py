"""Finds the baud rate at which a receiver talks. What arrives at a rate on trial is stored only once it makes sense."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator

    from slipwatch_device.platforms import Platform
    from slipwatch_device.storage.recorder import Recorder

_RATES = (38400, 230400, 115200, 9600, 460800, 921600, 57600, 19200, 4800)  # the likeliest first
_FIRST_TRIAL_MS, _TRIAL_MS = 2500, 1250
_MOST_HELD = 3072
_STRAY_BYTES = 64  # so many come from a receiver, and not from a plug
# UBX NAV, RXM, ACK, CFG and MON; NMEA; NovAtel. Two bytes alone, of UBX, RTCM and SBF, occur in noise too.
_SURE = [b"\xb5\x62" + bytes((group,)) for group in (1, 2, 5, 6, 10)] + [b"\r\n$", b"\xaa\x44\x12"]
_SURE_IF_REPEATED = (b"\xb5\x62", b"\xd3\x00", b"\xd3\x01", b"$@")


class RateSearch:
    def __init__(
        self, platform: "Platform", recorder: "Recorder", baud: int, ticks: "Callable[[int], Iterator[None]]"
    ) -> None:
        self._platform = platform
        self._recorder = recorder
        self._ticks = ticks
        self.baud = baud
        self._held = b""
        self._dropped = 0
        self._on_trial = True
        recorder.receive = self._receive

    def hears_nonsense(self) -> bool:
        return self._on_trial and len(self._held) >= _STRAY_BYTES

    def find(self, prompt: "Callable[[], None]") -> "Generator[None, None, bool]":
        """`prompt` makes a quiet receiver talk. Without success, the port is left at the rate it had."""
        first = self.baud
        self._dropped = 0
        talked_throughout = False
        for baud in [first] + [other for other in _RATES if other != first]:
            if baud != first and not self.switch(baud):
                continue
            self._on_trial = True
            prompt()
            for _ in self._ticks(_FIRST_TRIAL_MS if baud == first else _TRIAL_MS):
                yield
                if not self._on_trial:
                    if baud != first:
                        self._platform.say("the receiver talks at %d baud" % baud)
                    return True
            if baud == first:
                talked_throughout = self.hears_nonsense()
        self.switch(first)
        if talked_throughout:  # it may be a protocol that is unknown here, so it is stored from now on
            self._on_trial = False
            self._recorder.report("%d bytes made no sense at any baud rate, and were not stored" % self._dropped)
        return False

    def switch(self, baud: int) -> bool:
        """False if the port cannot do that rate."""
        if not self._platform.set_baud(baud):
            return False
        self._dropped += len(self._held)
        self.baud, self._held, self._on_trial = baud, b"", True
        return True

    def _receive(self, into: memoryview) -> int:
        if not self._on_trial and not self._held:
            return self._platform.receive(into)
        while self._on_trial:
            count = self._platform.receive(into[:512])
            if not count:
                return 0
            self._recorder.heard_on_trial_ms = self._platform.now_ms()
            self._dropped += max(len(self._held) - _MOST_HELD, 0)
            self._held = held = self._held[-_MOST_HELD:] + bytes(into[:count])
            sure = any(mark in held for mark in _SURE) or any(held.count(mark) > 2 for mark in _SURE_IF_REPEATED)
            self._on_trial = not sure
        count = min(len(into), len(self._held))
        into[:count] = self._held[:count]
        self._held = self._held[count:]
        return count
