"""Cuts GPS time into the periods that files cover."""

from slipwatch.gpstime import UNKNOWN_WEEK, WEEK_MS, iso_time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

SAME, FIRST, NEXT = 0, 1, 2
_EARLY_MS = 9  # u-blox tags the epoch at the full hour as 59.999 at times


class Periods:
    def __init__(self, length_ms: int) -> None:
        self._length_ms = length_ms
        self._number = -1
        self._dated = False

    def place(
        self, week: int, tow_ms: int, may_leave: bool, until_window_ms: "Callable[[int, int], int] | None"
    ) -> int:
        """Whether that epoch is the FIRST to tell the time or the date, begins the NEXT period, or is in the SAME.

        The epochs just before and after a window of the schedule get no file of their own.
        """
        wait_ms = 0 if until_window_ms is None else until_window_ms(week, tow_ms + _EARLY_MS)
        per_week = WEEK_MS // self._length_ms
        number = max(week, 0) * per_week + (tow_ms + _EARLY_MS + wait_ms) // self._length_ms
        dated = week != UNKNOWN_WEEK
        if self._number < 0 or dated != self._dated:
            self._number, self._dated = number, dated
            return FIRST
        # Only a step forward counts, or two sources at odds about the time would make a file of each epoch.
        later = number > self._number if dated else 0 < (number - self._number) % per_week < per_week // 2
        if later and may_leave:
            self._number = number
            return SAME if wait_ms else NEXT
        return SAME

    def into_ms(self, tow_ms: int) -> int:
        """How long after the start of its period that time is."""
        return (tow_ms + _EARLY_MS) % self._length_ms


def label(week: int, tow_ms: int) -> str:
    """For a file that begins then, like 20250604T100000; empty while the date is unknown."""
    return (iso_time(week, tow_ms + _EARLY_MS) or "")[:19].replace("-", "").replace(":", "")
