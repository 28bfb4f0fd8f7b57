"""The rows by station and day."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median

from slipwatch.gpstime import DAY_MS, calendar_date
from slipwatch_host.console.wording import counted
from slipwatch_host.overview.news import News
from slipwatch_host.overview.rows import Row

_SLACK_MS = 30_000  # a day in UTC, or a time tag that is early, reaches into no other day
_LONGEST_FILE_DAYS = 400  # beyond that, a date in it is wrong
_SILENT_DAYS = 2  # on which it was to log. The newest day's files may be on their way


@dataclass
class Day:
    seconds: dict[str, float] = field(default_factory=dict)  # of data, by verdict
    rows: list[Row] = field(default_factory=list)

    def mean(self, figure: str) -> float | None:
        """Over its files, by their lengths."""
        known = [(value, row.span_s or 1) for row in self.rows if (value := row.figures.get(figure)) is not None]
        return sum(value * span for value, span in known) / sum(span for _, span in known) if known else None


class Station:
    def __init__(self, name: str) -> None:
        self.name = name
        self.rows: list[Row] = []
        self.days: dict[int, Day] = {}  # by GPS day
        self.silent_days = 0  # from its last to the season's
        self.news: News | None = None  # the latest

    def add(self, row: Row) -> None:
        self.rows.append(row)
        if row.start_ms is None:
            return
        start_ms, end_ms = row.start_ms, row.start_ms + round(1000 * (row.span_s or 0))
        slack_ms = min(_SLACK_MS, (end_ms - start_ms) // 2)
        first, last = (start_ms + slack_ms) // DAY_MS, (end_ms - slack_ms) // DAY_MS
        present = min(row.figures.get("present") or 100, 100) / 100
        for number in range(first, min(last, first + _LONGEST_FILE_DAYS) + 1):
            day = self.days.setdefault(number, Day())
            within_ms = min(end_ms, (number + 1) * DAY_MS) - max(start_ms, number * DAY_MS)
            day.seconds[row.verdict] = day.seconds.get(row.verdict, 0) + max(present * within_ms / 1000, 1)
            day.rows.append(row)

    def days_off(self, until: int) -> set[int]:
        """Those that its schedule leaves out, by the last file before each."""
        off, every_days = set(), 1
        for number in range(min(self.days), until + 1):
            if number in self.days:
                every_days = self.days[number].rows[-1].every_days
            elif number % every_days:
                off.add(number)
        return off

    @property
    def missing_days(self) -> int:
        """Between its first and its last."""
        if not self.days:
            return 0
        return max(self.days) - min(self.days) + 1 - len(self.days) - len(self.days_off(max(self.days)))

    @property
    def is_continuous(self) -> bool:
        """Whether more is to be expected of it, unlike of one day's survey."""
        return len(self.days) > 1 or (bool(self.days) and any(row.logged for row in self.rows))

    @property
    def usual_seconds(self) -> float:
        """Of data in a day. A logger that sleeps most of the day is measured against its own habit."""
        return median(sum(day.seconds.values()) for day in self.days.values())

    def verdicts(self) -> str:
        counts = Counter(row.verdict for row in self.rows)
        names = ("good", "suspect", "bad", "unusable")
        return ", ".join(f"{counts[name]:,} {name}" for name in names if counts[name]) or "no files"

    def alarms(self) -> list[str]:
        alarms = [f"{counted(self.missing_days, 'day')} missing"] if self.missing_days else []
        if self.silent_days:
            alarms.insert(0, f"silent for {counted(self.silent_days, 'day')}, after {date_of(max(self.days))}")
        return (self.news.alarms if self.news else []) + alarms


class Season:
    """It ends with the newest data or status of any station, or on the day that the user gave."""

    def __init__(self, rows: list[Row], asked_ms: tuple[int | None, int | None], news: Sequence[News] = ()) -> None:
        stations: dict[str, Station] = {}
        for row in rows:
            stations.setdefault(row.station, Station(row.station)).add(row)
        for one in sorted(news, key=lambda one: one.time_ms or 0):
            stations.setdefault(one.station, Station(one.station)).news = one
        self.stations = list(stations.values())
        days = {day for station in self.stations for day in station.days}
        ends_ms = [*asked_ms, *(one.time_ms for one in news if asked_ms[1] is None)]
        self.days = sorted(days | {time_ms // DAY_MS for time_ms in ends_ms if time_ms is not None and days})
        for station in self.stations:
            if station.is_continuous:
                last = max(station.days)
                days_off = sum(day > last for day in station.days_off(self.days[-1]))
                if self.days[-1] - last - days_off >= _SILENT_DAYS:
                    station.silent_days = self.days[-1] - last


def date_of(day: int) -> str:
    return "{:04d}-{:02d}-{:02d}".format(*calendar_date(day))
