"""GPS time as a week and milliseconds into it, and the calendar. All values fit 31-bit integers."""

from slipwatch.marks import compiled

WEEK_MS = 604_800_000
DAY_MS = 86_400_000
UNKNOWN_WEEK = -1
_GPS_DAY_ZERO = 723_125  # 1980-01-06, counted from 0000-03-01


@compiled
def gps_day(year: int, month: int, day: int) -> int:
    """Days since 1980-01-06. Years start in March here, which puts the leap day last."""
    if month < 3:
        year, month = year - 1, month + 12
    leap_days = year // 4 - year // 100 + year // 400
    return 365 * year + leap_days + (153 * (month - 3) + 2) // 5 + day - 1 - _GPS_DAY_ZERO


@compiled
def year_of(days: int) -> int:
    year = 1980 + days // 366
    while gps_day(year + 1, 1, 1) <= days:
        year += 1
    return year


@compiled
def month_of(days: int, year: int) -> int:
    month = 1 + (days - gps_day(year, 1, 1)) // 31
    return month + 1 if month < 12 and gps_day(year, month + 1, 1) <= days else month


def calendar_date(days: int) -> "tuple[int, int, int]":
    """The inverse of gps_day."""
    year = year_of(days)
    month = month_of(days, year)
    return year, month, days - gps_day(year, month, 1) + 1


def iso_time(week: int, tow_ms: int) -> "str | None":
    """Like "2020-06-25T00:10:30.000", in GPS time. None while the week is unknown."""
    if week == UNKNOWN_WEEK:
        return None
    ms = tow_ms % DAY_MS
    clock = (ms // 3_600_000, ms // 60_000 % 60, ms // 1000 % 60, ms % 1000)
    return "%04d-%02d-%02dT%02d:%02d:%02d.%03d" % (calendar_date(7 * week + tow_ms // DAY_MS) + clock)


@compiled
def week_near(week: int, tow_ms: int, other_tow_ms: int) -> int:
    """The week that puts `other_tow_ms` within half a week of the given time."""
    if week == UNKNOWN_WEEK:
        return week
    if other_tow_ms - tow_ms > WEEK_MS // 2:
        return max(week - 1, 0)
    return week + 1 if tow_ms - other_tow_ms > WEEK_MS // 2 else week
