"""The span of time that is read."""

import re

from slipwatch.gpstime import DAY_MS, UNKNOWN_WEEK, WEEK_MS
from slipwatch.settings import day_of
from slipwatch_host.errors import InputError

_TIME = r"(\d{4}-\d\d-\d\d)?(?:(?(1)[T ])([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?"


class Window:
    """Both ends are in GPS time and included. A time without a date holds for every day."""

    def __init__(self, start: str | None, end: str | None) -> None:
        self._first_ms, self._last_ms = 0, 1 << 62
        self._daily_first_ms, self._daily_last_ms = 0, DAY_MS - 1
        self.dated = False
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


def _parse(option: str, text: str, default_ms: int) -> tuple[int | None, int]:
    """The GPS day if one is given, and the milliseconds into the day."""
    match = re.fullmatch(_TIME, text, re.ASCII)
    if not text or not match or (match[1] and day_of(match[1]) < 0):
        raise InputError(f"{option} must be a GPS time like 2024-05-03T12:00:00, 2024-05-03 or 12:00, not {text!r}")
    date, hour, minute, second = match.groups()
    ms = (int(hour) * 60 + int(minute)) * 60_000 + round(1000 * float(second or 0)) if hour else default_ms
    return day_of(date) if date else None, ms
