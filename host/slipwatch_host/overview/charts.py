"""Where the calendar's and the trends' marks lie. Across, a day is one unit; upwards, all is in percent."""

from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise
from typing import NamedTuple

from slipwatch.gpstime import calendar_date
from slipwatch_host.console.wording import counted, duration
from slipwatch_host.overview.season import Day, Season, Station, date_of

_LONGEST_VOID = 60  # days without any data. A longer stretch is cut out
_CUT_WIDTH = 2
_FEWEST_COLUMNS = 14
_MOST_TICKS = 10
_LEAST_HEIGHT = 12  # so that the shortest file shows
# By figure: the title, the limit that is drawn, and the least range.
_TRENDS: dict[str, tuple[str, str, tuple[float, ...]]] = {
    "completeness": ("Completeness, %", "good_completeness", (90, 100)),
    "unbroken": ("Time in unbroken arcs, %", "good_unbroken", (80, 100)),
    "breaks_per_hour": ("Breaks per satellite-hour", "good_breaks_per_hour", (0, 8)),
    "swinging": ("Swinging C/N0, %", "good_swinging", (0, 8)),
    "mp1": ("MP1, m", "", (0, 0.5)),
    "mp2": ("MP2, m", "", (0, 0.5)),
    "volts": ("Battery, V", "", ()),
    "celsius": ("Temperature, °C", "", ()),
    "free_mb": ("Free space, MB", "", (0,)),
    "restarts": ("Restarts so far", "", (0,)),
}


class Axis:
    def __init__(self, days: list[int]) -> None:
        self.column = {days[0]: 0}  # by day
        self.cuts: list[int] = []
        for before, day in pairwise(days):
            at = self.column[before] + 1
            if day - before > _LONGEST_VOID:
                self.cuts.append(at)
                self.column[day] = at + _CUT_WIDTH
            else:
                self.column |= {one: at + index for index, one in enumerate(range(before + 1, day + 1))}
        self.width = max(self.column[days[-1]] + 1, _FEWEST_COLUMNS)

    def ticks(self) -> Iterator[tuple[int, str]]:
        """At months where there are many, else at days; and never too close."""
        monthly, free = len(self.column) > 100, 0.0
        for day, column in self.column.items():
            if free <= column <= self.width * (1 - 0.8 / _MOST_TICKS) and (not monthly or calendar_date(day)[2] == 1):
                free = column + self.width / (_MOST_TICKS + 2)
                yield column, date_of(day)[: 7 if monthly else 10]


class Cell(NamedTuple):
    column: int
    width: int
    state: str  # data, missing or silent
    title: str
    day: Day | None = None
    bars: tuple[tuple[str, float, float], ...] = ()  # verdict, top, height


class Trend(NamedTuple):
    title: str
    low: float
    high: float
    limit: float | None  # its height from the top
    paths: list[tuple[int, Station, str, str]]  # the station's index, the station, its lines and its dots


def calendar_row(station: Station, axis: Axis) -> Iterator[Cell]:
    if not station.days:
        return
    first, last, usual_s = min(station.days), max(station.days), station.usual_seconds
    shown = [day for day in axis.column if day >= first and (day <= last or station.silent_days)]
    off = station.days_off(shown[-1])
    for has_data, run in groupby(shown, lambda day: None if day in off else day in station.days):
        days = list(run)
        if has_data:
            yield from (_day_cell(day, station.days[day], axis.column[day], usual_s) for day in days)
        elif has_data is not None:
            span = date_of(days[0]) + (f" to {date_of(days[-1])}" if len(days) > 1 else "")
            state, start = "silent" if days[0] > last else "missing", axis.column[days[0]]
            yield Cell(start, axis.column[days[-1]] + 1 - start, state, f"{span}: {state}")


def _day_cell(number: int, day: Day, column: int, usual_s: float) -> Cell:
    total_s, bottom, bars = sum(day.seconds.values()), 100.0, []
    heights = {verdict: max(100 * part / max(total_s, usual_s), _LEAST_HEIGHT) for verdict, part in day.seconds.items()}
    scale = min(100 / sum(heights.values()), 1)
    verdicts = [verdict for verdict in ("good", "suspect", "bad") if verdict in heights]
    for verdict in verdicts:
        bottom -= scale * heights[verdict]
        bars.append((verdict, round(bottom, 1), round(scale * heights[verdict], 1)))
    parts = ", ".join(f"{duration(1000 * round(day.seconds[verdict]))} {verdict}" for verdict in verdicts)
    reasons = [row.reasons[0] for row in day.rows if row.reasons][:1]
    title = "; ".join([f"{date_of(number)}: {counted(len(day.rows), 'file')}, {parts}", *reasons])
    return Cell(column, 1, "data", title, day, tuple(bars))


def trends(season: Season, axis: Axis, limits: Mapping[str, float]) -> Iterator[Trend]:
    for figure, (title, limit_name, least) in _TRENDS.items():
        series = [
            {number: mean for number, day in sorted(station.days.items()) if (mean := day.mean(figure)) is not None}
            for station in season.stations
        ]
        values = [value for means in series for value in means.values()]
        if not values:
            continue
        low, high = min([*values, *least]), max([*values, *least])
        high += high == low
        paths = [
            (index, station, *_paths(means, axis, low, high))
            for index, (station, means) in enumerate(zip(season.stations, series, strict=True))
            if means
        ]
        limit = limits.get(limit_name, low - 1)
        yield Trend(title, low, high, _depth(limit, low, high) if low <= limit <= high else None, paths)


def _paths(means: dict[int, float], axis: Axis, low: float, high: float) -> tuple[str, str]:
    """A line breaks at a missing day, and a day without neighbours is a dot."""
    points = {day: f"{axis.column[day] + 0.5} {_depth(mean, low, high)}" for day, mean in means.items()}
    lines = "".join(("L" if day - 1 in points else "M") + point for day, point in points.items())
    dots = "".join(f"M{point}h0" for day, point in points.items() if not {day - 1, day + 1} & points.keys())
    return lines, dots


def _depth(value: float, low: float, high: float) -> float:
    return round(100 * (high - value) / (high - low), 1)
