"""What an overview knows of one file."""

import os
import re
from dataclasses import dataclass, field

from slipwatch.gpstime import WEEK_MS, iso_time
from slipwatch_host.inputs.log_names import station_in

NO_VERDICT = "unusable"
MEASURES = ("completeness", "present", "unbroken", "breaks_per_hour", "watched", "swinging", "faded", "rough")
HOUSEKEEPING = ("volts", "celsius", "free_mb", "restarts")
_RINEX_NAME = re.compile(r"(?ai)(\w{4}\d\d[a-z]{3})_[RSU]_\d{11}_|(\w{4})\d{3}[0-9a-x](?:\d\d)?\.\d\d[od](?:\.|$)")
_LOGGERS_FOLDER = re.compile(r"\d{6}|logs")


@dataclass
class Row:
    file: str
    station: str
    verdict: str
    reasons: list[str]
    start_ms: int | None = None  # GPS time
    span_s: float | None = None
    figures: dict[str, float | None] = field(default_factory=dict)  # those among the fields below
    every_days: int = 1  # of its logger's schedule
    logged: bool = False  # it has a logger's summary

    @property
    def start(self) -> str | None:
        return None if self.start_ms is None else iso_time(*divmod(self.start_ms, WEEK_MS))

    def fields(self) -> dict[str, object]:
        """As a program gets them."""
        return {
            "file": self.file,
            "station": self.station,
            "start": self.start,
            "span_s": self.span_s,
            "verdict": self.verdict,
            **{name: self.figures.get(name) for name in (*MEASURES, "slips", "mp1", "mp2", *HOUSEKEEPING)},
            "reason": self.reasons[0] if self.reasons else None,
        }


def station_of(path: str, stated: str = "") -> str:
    """By a RINEX name, which an unusable file has too; else as it or its logger states; else by its folder."""
    if named := _RINEX_NAME.match(os.path.basename(path)):
        return (named[1] or named[2]).upper()
    stated = stated or station_in(path)
    if stated.lower() not in ("", "unknown"):
        return stated
    folders = os.path.dirname(os.path.abspath(path)).split(os.sep)
    return next((name for name in reversed(folders) if name and not _LOGGERS_FOLDER.fullmatch(name)), os.sep)


def unusable(path: str, cause: str) -> Row:
    return Row(path, station_of(path), NO_VERDICT, [cause.removeprefix(f"{path}: ")])
