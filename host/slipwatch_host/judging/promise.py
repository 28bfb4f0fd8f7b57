"""The span that an input should cover: by its header, its name, and --start and --end."""

import os
import re

from slipwatch.gpstime import DAY_MS, UNKNOWN_WEEK, WEEK_MS, gps_day
from slipwatch.summary import Summary
from slipwatch_host.inputs.stream import Stream

_MINUTE_MS, _HOUR_MS = 60_000, 3_600_000
_SLACK_MS = 30_000  # a name or a header may be in UTC
_UNITS_MS = {"M": _MINUTE_MS, "H": _HOUR_MS, "D": DAY_MS}
# As the RINEX documents define them. They are compiled only for names that may be such.
_LONG_NAME = r"(?ai)\w{9}_[RSU]_(\d{4})(\d{3})(\d\d)(\d\d)_(\d\d)([MHD])_"
_SHORT_NAME = r"(?ai)\w{4}(\d{3})(0|[a-x]([0-5]\d)?)\.(\d\d)[od](\.|$)"


def missing_at_ends(stream: Stream, summary: Summary, narrows_only: bool = False) -> int:
    """Promised epochs before the first and after the last. With `narrows_only`, a window promises none itself."""
    if not summary.interval_ms or summary.first_week == UNKNOWN_WEEK or summary.time_reversals:
        return 0
    first_ms, end_ms = _span_ms(summary)
    starts, ends = [first_ms], [end_ms]
    for source in (stream.sources[0], stream.sources[-1]):
        if named := _named_span_ms(os.path.basename(source.name), first_ms, end_ms, stream.window is not None):
            starts.append(named[0])
            ends.append(named[1])
    if header := stream.header:
        # A header whose span does not meet the data was copied from another file.
        stated = header.first_ms or first_ms, header.last_ms + summary.interval_ms if header.last_ms else end_ms
        if stated[0] < end_ms and first_ms - stated[0] < DAY_MS and first_ms < stated[1]:
            starts.append(stated[0])
            ends.append(stated[1])
    window = stream.window
    if window and not narrows_only:
        start_ms, last_ms = window.around(first_ms, end_ms - summary.interval_ms)
        starts.append(start_ms)
        ends.append(last_ms)
    ranges = (min(starts), first_ms), (end_ms, max(ends))
    missing_ms = [window.wanted_ms(*span) if window else span[1] - span[0] for span in ranges]
    return sum(ms // summary.interval_ms for ms in missing_ms if ms > _SLACK_MS)


def unwanted_within(stream: Stream, summary: Summary) -> int:
    """Epochs that count as missed, but lie in the hours that a daily window leaves out."""
    if not (stream.window and summary.interval_ms):
        return 0
    first_ms, end_ms = _span_ms(summary)
    return max(end_ms - first_ms - stream.window.wanted_ms(first_ms, end_ms), 0) // summary.interval_ms


def _span_ms(summary: Summary) -> tuple[int, int]:
    first_ms = summary.first_week * WEEK_MS + summary.first_tow_ms
    return first_ms, summary.last_week * WEEK_MS + summary.last_tow_ms + summary.interval_ms


def _named_span_ms(name: str, first_ms: int, end_ms: int, windowed: bool) -> tuple[int, int] | None:
    """None also if the data lie elsewhere."""
    if name[9:10] == "_" and (long := re.match(_LONG_NAME, name)):
        year, day, hour, minute, count = map(int, long.groups()[:5])
        start_ms = _day_ms(year, day) + hour * _HOUR_MS + minute * _MINUTE_MS
        span = start_ms, start_ms + count * _UNITS_MS[long[6].upper()]
    elif name[4:7].isdigit() and (short := re.match(_SHORT_NAME, name)):
        start_ms = _day_ms(1980 + (int(short[4]) + 20) % 100, int(short[1]))
        if short[2] == "0":
            span = start_ms, start_ms + DAY_MS
        else:
            start_ms += (ord(short[2][0].lower()) - ord("a")) * _HOUR_MS + int(short[3] or 0) * _MINUTE_MS
            span = start_ms, start_ms + (15 * _MINUTE_MS if short[3] else _HOUR_MS)
        # Surveyors number sessions of any length this way. Only a station's file starts or ends on the dot.
        if not windowed and min(abs(first_ms - span[0]), abs(end_ms - span[1])) > _SLACK_MS:
            return None
    else:
        return None
    return span if span[0] < end_ms and first_ms < span[1] else None


def _day_ms(year: int, day_of_year: int) -> int:
    return (gps_day(year, 1, 1) + day_of_year - 1) * DAY_MS
