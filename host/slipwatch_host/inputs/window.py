"""The span of time that is read."""

import re

from slipwatch.gpstime import DAY_MS, UNKNOWN_WEEK, WEEK_MS
from slipwatch.settings import day_of
from slipwatch_host.errors import InputError

_NEVER = 1 << 62
_TIME = r"(\d{4}-\d\d-\d\d)?(?:(?(1)[T ])([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?"


class Window:
    """Both ends are in GPS time and included. A time without a date holds for every day."""

    def __init__(self, start: str | None, end: str | None) -> None:
        self._first_ms, self._last_ms = 0, _NEVER
        self._daily_first_ms, self._daily_last_ms = 0, DAY_MS - 1
        self.dated = False
        self._has_start, self._has_end = start is not None, end is not None
        if start is not None:
            day, ms = _parse("--start", start, 0)
            if day is None:
                self._daily_first_ms = ms
            else:
                self._first_ms, self.dated = day * DAY_MS + ms, True
        if end is not None:
            day, ms = _parse("--end", end, DAY_MS - 1)
            if day is None:
                self._daily_last_ms = ms
            else:
                self._last_ms, self.dated = day * DAY_MS + ms, True
        if self._first_ms > self._last_ms:
            raise InputError("--end is before --start: swap them")

    def holds(self, week: int, tow_ms: int) -> bool:
        if self.dated and (week == UNKNOWN_WEEK or not self._first_ms <= week * WEEK_MS + tow_ms <= self._last_ms):
            return False
        # Counted from the daily start, so that a window may span midnight.
        return (tow_ms - self._daily_first_ms) % DAY_MS <= (self._daily_last_ms - self._daily_first_ms) % DAY_MS

    def dates_ms(self) -> tuple[int | None, int | None]:
        """The start and the end, where they have a date."""
        return self._first_ms or None, self._last_ms if self._last_ms < _NEVER else None

    def around(self, first_ms: int, last_ms: int) -> tuple[int, int]:
        """The start and the end that were asked of data with that span. Where none was given, the data's own."""
        start_ms = self._first_ms or first_ms - (first_ms - self._daily_first_ms) % DAY_MS
        end_ms = self._last_ms if self._last_ms < _NEVER else last_ms + (self._daily_last_ms - last_ms) % DAY_MS
        return start_ms if self._has_start else first_ms, end_ms if self._has_end else last_ms

    def wanted_ms(self, start_ms: int, end_ms: int) -> int:
        """How much of that span lies within the window."""
        start_ms, end_ms = max(start_ms, self._first_ms), min(end_ms, self._last_ms)
        return max(self._daily_ms_until(end_ms) - self._daily_ms_until(start_ms), 0)

    def _daily_ms_until(self, time_ms: int) -> int:
        days, rest_ms = divmod(time_ms - self._daily_first_ms, DAY_MS)
        length_ms = (self._daily_last_ms - self._daily_first_ms) % DAY_MS + 1
        return days * length_ms + min(rest_ms, length_ms)


def _parse(option: str, text: str, default_ms: int) -> tuple[int | None, int]:
    """The GPS day if one is given, and the milliseconds into the day."""
    match = re.fullmatch(_TIME, text, re.ASCII)
    if not text or not match or (match[1] and day_of(match[1]) < 0):
        raise InputError(f"{option} must be a GPS time like 2024-05-03T12:00:00, 2024-05-03 or 12:00, not {text!r}")
    date, hour, minute, second = match.groups()
    ms = (int(hour) * 60 + int(minute)) * 60_000 + round(1000 * float(second or 0)) if hour else default_ms
    return day_of(date) if date else None, ms
