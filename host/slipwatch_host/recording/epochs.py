"""The times of a monitor's epochs, which are counted from 0."""

from array import array
from collections.abc import MutableSequence, Sequence

from slipwatch import Monitor
from slipwatch.gpstime import UNKNOWN_WEEK, WEEK_MS, week_near


class Epochs:
    """Call count() from Monitor.on_epoch."""

    def __init__(self, monitor: Monitor) -> None:
        self._timeline = monitor.epoch.timeline
        self._summary = monitor.summary
        self._first_week = UNKNOWN_WEEK
        self.weeks: MutableSequence[int] = array("i")
        self.tows_ms: MutableSequence[int] = array("i")

    def count(self) -> None:
        if self._first_week not in (UNKNOWN_WEEK, self._summary.first_week):  # the date so far has proved wrong
            for epoch, week in enumerate(self.weeks):
                if week != UNKNOWN_WEEK:
                    self.weeks[epoch] = week + self._summary.first_week - self._first_week
        self._first_week = self._summary.first_week
        self.weeks.append(self._timeline.week)
        self.tows_ms.append(self._timeline.tow_ms)

    def recent(self, tow_ms: int) -> int:
        """The latest epoch with that time of week: an event's, while it is being reported."""
        return next(epoch for epoch in reversed(range(len(self.tows_ms))) if self.tows_ms[epoch] == tow_ms)


def gps_times_ms(known_weeks: Sequence[int], tows_ms: Sequence[int]) -> list[int]:
    """Since 1980-01-06, or since the first epoch's Sunday if the date never became known."""
    weeks = list(known_weeks)
    dated = next((epoch for epoch, week in enumerate(weeks) if week != UNKNOWN_WEEK), 0)
    weeks[dated] = max(weeks[dated], 0)
    for epoch in [*reversed(range(dated)), *range(dated + 1, len(weeks))]:
        if weeks[epoch] == UNKNOWN_WEEK:
            known = epoch + 1 if epoch < dated else epoch - 1
            weeks[epoch] = week_near(weeks[known], tows_ms[known], tows_ms[epoch])
    return [week * WEEK_MS + tow_ms for week, tow_ms in zip(weeks, tows_ms, strict=True)]
