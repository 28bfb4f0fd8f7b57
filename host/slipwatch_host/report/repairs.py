"""What `slipwatch repair` would change, by satellite."""

from collections import Counter, defaultdict
from itertools import groupby
from typing import NamedTuple

from slipwatch.gpstime import WEEK_MS
from slipwatch.signals import satellite_name, signal_name
from slipwatch_host.console.wording import day_and_clock
from slipwatch_host.second_pass.changes import SIZED, Change, Changes

MOST_ROWS = 1500
ROW_BYTES, HEADING_ROWS = 100, 6  # of markup; a satellite's heading takes as much as that many rows


class SatelliteChanges(NamedTuple):
    name: str
    counts: Counter[str]  # by kind
    rows: list[tuple[str, str, str]]  # time, signal, and all that is done to that phase
    left_out: int  # rows


def by_satellite(changes: Changes) -> list[SatelliteChanges]:
    own: defaultdict[int, list[Change]] = defaultdict(list)
    for change in changes.listed:
        own[change.satellite].append(change)
    found = []
    for satellite, listed in sorted(own.items()):
        phases = [list(same) for _, same in groupby(listed, key=lambda change: (change.time_ms, change.signal))]
        rows = [_row(same) for same in phases[: MOST_ROWS // len(own)]]
        counts = Counter(change.kind for change in listed)
        found.append(SatelliteChanges(satellite_name(satellite), counts, rows, len(phases) - len(rows)))
    return found


def _row(changes: list[Change]) -> tuple[str, str, str]:
    words = [
        f"{change.cycles:+.10g} taken out" if change.kind == SIZED else change.kind.replace("-", " ")
        for change in reversed(changes)
    ]
    return day_and_clock(*divmod(changes[0].time_ms, WEEK_MS))[1], signal_name(changes[0].signal), ", ".join(words)
