"""Puts the logger and its receiver to sleep, and wakes them."""

from slipwatch_device.platforms import describe
from slipwatch_device.storage.recorder import ASLEEP, FAILED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.field.parts import Parts
    from slipwatch_device.platforms import Platform
    from slipwatch_device.receiver.commands import CommandSetup
    from slipwatch_device.receiver.ublox import UbloxSetup
    from slipwatch_device.storage.recorder import Recorder

_FRAME_MS = 2000  # so long it waits for the end of a frame
_SETTLE_MS = 3000  # for the request to leave, and the receiver to fall silent
_AGAIN_MS = 60_000
_STRAY_BYTES = 64
_UNTIL_FURTHER_NOTICE_MS = 900_000


class Sleep:
    def __init__(
        self,
        platform: "Platform",
        recorder: "Recorder",
        parts: "Parts",
        setup: "UbloxSetup | CommandSetup | None",
        switched: bool,
    ) -> None:
        """`switched`: the receiver's power is."""
        self._platform = platform
        self._recorder = recorder
        self._parts = parts
        self._setup = setup
        self._switched = switched
        self._receive = recorder.receive
        self._due_ms: int | None = None
        self._asked_ms = self._heard = 0
        self.woke_ms = platform.now_ms()

    def has_settled(self, now_ms: int) -> bool:
        return now_ms - self._asked_ms >= _SETTLE_MS

    def step(self, now_ms: int, reason: str, spare_ms: int) -> None:
        """Without a reason it is to be awake. `spare_ms` is 0 if the sleep's end is unknown."""
        recorder = self._recorder
        if not reason:
            self._due_ms = None
            if recorder.resting:
                self._wake(now_ms)
        elif recorder.resting:
            if reason != recorder.resting:
                self._enter(reason, spare_ms)
            if not self.has_settled(now_ms):
                self._heard = 0
            elif self._heard >= _STRAY_BYTES and now_ms - self._asked_ms >= _AGAIN_MS:
                self._quieten_receiver(now_ms, spare_ms)
        elif not recorder.ejected:
            if self._due_ms is None:
                self._due_ms = now_ms + _FRAME_MS
            if not recorder.checker.held() or now_ms >= self._due_ms:
                self._fall_asleep(reason, spare_ms)

    def _fall_asleep(self, reason: str, spare_ms: int) -> None:
        recorder = self._recorder
        recorder.interrupt("window" if reason == ASLEEP else reason)
        if recorder.fault == FAILED:  # what waited for the card is given up
            self._heard = 0
            recorder.lose(self._platform.take_lost_bytes())
            self._discard(memoryview(bytearray(256)))
            recorder.lose(self._heard)
        recorder.receive = self._discard
        self._enter(reason, spare_ms)
        self._quieten_receiver(self._platform.now_ms(), spare_ms)

    def _enter(self, reason: str, spare_ms: int) -> None:
        self._recorder.resting = reason
        if reason == ASLEEP:
            self._recorder.say("asleep for %d min, until the next window" % ((spare_ms + 30_000) // 60_000))
        else:
            self._recorder.say("the battery is low: asleep until it has recovered")

    def _quieten_receiver(self, now_ms: int, spare_ms: int) -> None:
        self._asked_ms = now_ms
        if self._switched:
            self.switch(False)
        elif self._setup is not None:
            self._setup.sleep(spare_ms or _UNTIL_FURTHER_NOTICE_MS)

    def _wake(self, now_ms: int) -> None:
        recorder = self._recorder
        recorder.resting, recorder.receive = "", self._receive
        recorder.measured_ms = self.woke_ms = now_ms
        recorder.say("awake")
        if self._switched:
            self.switch(True)
        if self._setup is not None:
            self._setup.wake(now_ms)

    def switch(self, on: bool) -> None:
        try:
            self._parts.power_receiver(on)
        except OSError as error:
            self._recorder.report_once("receiver_power cannot be switched: " + describe(error))

    def _discard(self, into: memoryview) -> int:
        """Nothing is promised of these hours, so nothing counts as lost."""
        count = len(into)
        while count == len(into):
            count = self._platform.receive(into)
            self._heard += count
        self._platform.take_lost_bytes()
        return 0
