"""The rows by station and day."""

from collections import Counter
from dataclasses import dataclass, field
from statistics import median

from slipwatch.gpstime import DAY_MS, calendar_date
from slipwatch_host.console.wording import counted
from slipwatch_host.overview.rows import Row

_SLACK_MS = 30_000  # a day in UTC, or a time tag that is early, reaches into no other day
_LONGEST_FILE_DAYS = 400  # beyond that, a date in it is wrong
_SILENT_DAYS = 2  # the newest day's files may be on their way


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

    @property
    def missing_days(self) -> int:
        """Between its first and its last."""
        return max(self.days) - min(self.days) + 1 - len(self.days) if self.days else 0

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
        return ", ".join(f"{counts[name]:,} {name}" for name in ("good", "suspect", "bad", "unusable") if counts[name])

    def alarms(self) -> list[str]:
        alarms = [f"{counted(self.missing_days, 'day')} missing"] if self.missing_days else []
        if self.silent_days:
            alarms.insert(0, f"silent for {counted(self.silent_days, 'day')}, after {date_of(max(self.days))}")
        return alarms


class Season:
    """It ends with the newest data of any station, or on the day that the user gave."""

    def __init__(self, rows: list[Row], asked_ms: tuple[int | None, int | None]) -> None:
        stations: dict[str, Station] = {}
        for row in rows:
            stations.setdefault(row.station, Station(row.station)).add(row)
        self.stations = list(stations.values())
        days = {day for station in self.stations for day in station.days}
        self.days = sorted(days | {time_ms // DAY_MS for time_ms in asked_ms if time_ms is not None and days})
        for station in self.stations:
            if station.is_continuous and (silent_days := self.days[-1] - max(station.days)) >= _SILENT_DAYS:
                station.silent_days = silent_days


def date_of(day: int) -> str:
    return "{:04d}-{:02d}-{:02d}".format(*calendar_date(day))
