"""The dates in RINEX files, as milliseconds of GPS time since 1980-01-06."""

from functools import lru_cache

from slipwatch.gpstime import DAY_MS, calendar_date, gps_day

# Seconds that GPS time is ahead. RINEX's "GLO" is UTC, so the leap seconds come on top.
TIME_SYSTEMS = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": 14, "BDS": 14, "GLO": 0, "UTC": 0}
_JANUARY_LEAPS = (1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_JULY_LEAPS = (1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_LEAP_DAYS = [gps_day(year, 1, 1) for year in _JANUARY_LEAPS] + [gps_day(year, 7, 1) for year in _JULY_LEAPS]


def leap_seconds(day: int) -> int:
    """How far GPS time is ahead of UTC, on that day since 1980-01-06."""
    return sum(day >= leap_day for leap_day in _LEAP_DAYS)


def gps_ms(text: bytes, time_system: str, stated_leap_s: int = 0) -> int:
    """`text` is "year month day hour minute second". Raises ValueError if that is no time."""
    year, month, day, hour, minute, second = text.split()
    days = _day(year, month, day)
    hours, minutes, seconds = int(hour), int(minute), float(second)
    if not (0 <= hours < 24 and 0 <= minutes < 60 and 0 <= seconds < 61):
        raise ValueError("no such time of day")
    ahead_s = TIME_SYSTEMS[time_system]
    if time_system in ("GLO", "UTC"):
        ahead_s = leap_seconds(days)
        if ahead_s == len(_LEAP_DAYS):  # only then can a header know of a leap second that the table lacks
            ahead_s = max(ahead_s, stated_leap_s)
    return days * DAY_MS + ((hours * 60 + minutes) * 60 + ahead_s) * 1000 + round(seconds * 1000)


def rest_us(text: bytes) -> int:
    """What gps_ms rounds off."""
    milliseconds = float(text.split()[-1]) * 1000
    return round(1000 * (milliseconds - round(milliseconds)))


@lru_cache(maxsize=4)
def _day(year_text: bytes, month_text: bytes, day_text: bytes) -> int:
    year, month, day = int(year_text), int(month_text), int(day_text)
    if year < 100:
        year += 2000 if year < 80 else 1900
    days = gps_day(year, month, day)
    if days < 0 or year > 2200 or calendar_date(days) != (year, month, day):
        raise ValueError("no such day")
    return days
