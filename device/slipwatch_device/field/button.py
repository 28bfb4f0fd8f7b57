"""A button that frees the card."""

from slipwatch_device.platforms import describe
from slipwatch_device.storage.recorder import FAILED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from slipwatch_device.field.parts import Parts
    from slipwatch_device.storage.recorder import Recorder

_HOLD_MS = 200  # longer than a bounce, or a spark on a long wire
_FREE_MS = 300_000  # a forgotten second press must not end the season


class Button:
    """While the card is free, the recorder takes it for a failed one that is not to be tried yet."""

    def __init__(self, recorder: "Recorder", parts: "Parts", stop_upload: "Callable[[], None]") -> None:
        self._recorder = recorder
        self._parts = parts
        self._stop_upload = stop_upload
        self._down_ms: int | None = None
        self._armed = False  # by its release, so that one that is stuck does nothing

    def is_going_down(self) -> bool:
        return self._armed and self._down_ms is not None

    def step(self, now_ms: int) -> None:
        recorder = self._recorder
        if recorder.ejected and now_ms >= recorder.retry_ms:
            recorder.ejected = False
        if not self._pressed():
            self._armed, self._down_ms = True, None
        elif self._down_ms is None:
            self._down_ms = now_ms
        elif self._armed and now_ms - self._down_ms >= _HOLD_MS:
            self._armed = False
            if recorder.ejected:
                recorder.ejected, recorder.retry_ms = False, now_ms
            else:
                self._free_card(now_ms)

    def _pressed(self) -> bool:
        try:
            return self._parts.pressed()
        except (OSError, ValueError) as error:
            self._recorder.report_once("the button cannot be read: " + describe(error))
            return False

    def _free_card(self, now_ms: int) -> None:
        recorder = self._recorder
        self._stop_upload()
        recorder.interrupt("button")
        recorder.fault, recorder.retry_ms = FAILED, now_ms + _FREE_MS
        self._parts.release_card()
        recorder.ejected = True
        recorder.say("the card can be pulled; logging goes on at the next press, or in 5 minutes")
