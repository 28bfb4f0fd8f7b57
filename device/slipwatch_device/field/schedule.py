"""Decides when the logger may sleep between its windows."""

from slipwatch.gpstime import UNKNOWN_WEEK, WEEK_MS
from slipwatch_device.field.clock import wait_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.field.clock import Clock
    from slipwatch_device.settings import Config
    from slipwatch_device.storage.recorder import Recorder

_GRACE_MS = 500  # for the epoch at a window's end to arrive
_LEAST_SLEEP_MS = 60_000
_LEAST_SECOND_SLEEP_MS = 900_000  # having woken too early: sleeping again leaves a scrap of a file


class Schedule:
    def __init__(self, field: "Config", recorder: "Recorder", clock: "Clock") -> None:
        self._windows: list[tuple[int, int]] = field["log_windows"] or [(0, 1440)]
        self._every_days: int = field["log_every_days"]
        self._lead_ms: int = 1000 * field["wake_seconds"]
        self._recorder = recorder
        self._clock = clock
        self._woke_for_window = False
        recorder.checker.until_window_ms = self._until_window_ms
        spans = [_spell(start) + "-" + _spell((start + minutes - 1) % 1440 + 1) for start, minutes in self._windows]
        recorder.extras["schedule"] = {"windows": spans, "every_days": self._every_days}

    def spare_ms(self, now_ms: int) -> int:
        """How long it may sleep from now, by its own clock; 0 if it is to log."""
        clock = self._clock
        gps_ms = clock.gps_ms(now_ms)
        if gps_ms is None or (self._every_days > 1 and not clock.dated):
            return 0
        late_ms = clock.doubt_ms(now_ms) + _GRACE_MS
        until_ms = wait_ms(self._windows, self._every_days, gps_ms - late_ms)
        spare_ms = until_ms - late_ms - clock.doubt_ms(now_ms + until_ms) - self._lead_ms
        if self._recorder.resting:
            self._woke_for_window = spare_ms <= 0
            return max(spare_ms, 0)
        if until_ms:
            self._recorder.prolong_file(now_ms)
        else:
            self._woke_for_window = False
        return spare_ms if spare_ms >= (_LEAST_SECOND_SLEEP_MS if self._woke_for_window else _LEAST_SLEEP_MS) else 0

    def _until_window_ms(self, week: int, tow_ms: int) -> int:
        if week == UNKNOWN_WEEK and self._every_days > 1:
            return 0
        return wait_ms(self._windows, self._every_days, max(week, 0) * WEEK_MS + tow_ms)


def _spell(minute: int) -> str:
    return "%02d:%02d" % divmod(minute, 60)
