"""The list of what a repair changes."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from slipwatch.gpstime import WEEK_MS, iso_time
from slipwatch.signals import satellite_name, signal_name
from slipwatch_host.console.wording import counted

FORMAT = 1
SIZED, FLAG_CLEARED, FLAG_ADDED, PHASE_REMOVED = KINDS = "sized", "flag-cleared", "flag-added", "phase-removed"


class Limits(NamedTuple):
    """What the user forbids."""

    keep_values: bool = False
    keep_flags: bool = False


class Change(NamedTuple):
    time_ms: int  # GPS time
    satellite: int
    signal: int
    kind: str
    cycles: float = 0  # SIZED: what the slip added, and is taken out from here on. Whole or half
    since_ms: int = 0  # FLAG_CLEARED: the signal's phase before, as a flag may stand on a blank field in between

    def to_json(self) -> str:
        week, tow_ms = divmod(self.time_ms, WEEK_MS)
        fields: dict[str, object] = {"change": self.kind, "time": iso_time(week, tow_ms), "tow_ms": tow_ms}
        fields |= {"sat": satellite_name(self.satellite), "signal": signal_name(self.signal)}
        if self.kind == SIZED:
            fields["cycles"] = self.cycles if self.cycles % 1 else int(self.cycles)
        return _compact(fields)


@dataclass
class Changes:
    listed: list[Change] = field(default_factory=list)  # in the order of time
    phases: int = 0
    checked_with_orbits: int = 0  # of the phases
    without_orbit: set[int] = field(default_factory=set)  # satellites that lacked one for some of their phases
    had_orbits: bool = False

    def turn_signs(self, reversed_phases: set[tuple[int, int]]) -> None:
        """For a file in which the phases of these satellites and signals fall as the range grows."""
        self.listed = [
            change._replace(cycles=-change.cycles) if (change.satellite, change.signal) in reversed_phases else change
            for change in self.listed
        ]

    def counts(self) -> Counter[str]:
        return Counter(change.kind for change in self.listed)

    def told(self) -> list[str]:
        """As lines for the user."""
        counts = self.counts()
        return [
            f"{counted(counts[SIZED], 'slip')} removed from the phase",
            f"{counted(counts[FLAG_CLEARED], 'flag')} cleared, {counts[FLAG_ADDED]:,} added",
            f"{counted(counts[PHASE_REMOVED], 'phase')} removed",
            self.coverage(),
        ]

    def coverage(self) -> str:
        if not self.had_orbits:
            return "No orbits, so only what is sure: with --nav, most slips get a size and needless flags are cleared"
        if not (self.checked_with_orbits or self.without_orbit):
            return "The orbits gave no position, so only what is sure: give --nav for five satellites at this time"
        text = f"{self.checked_with_orbits:,} of {counted(self.phases, 'phase')} checked with orbits"
        if self.checked_with_orbits < self.phases:
            text += ", the rest only for what is sure"
        if self.without_orbit:
            names = " ".join(map(satellite_name, sorted(self.without_orbit)))
            text += f". Orbits for {names} would size more slips and clear more flags"
        return text

    def json_lines(self, name: str) -> Iterator[str]:
        """docs/repair.md describes them."""
        yield from (change.to_json() for change in self.listed)
        counts = self.counts()
        yield _compact(
            {"change": "summary", "format": FORMAT, "input": name}
            | {kind.replace("-", "_"): counts[kind] for kind in KINDS}
            | {"phases": self.phases, "checked_with_orbits": self.checked_with_orbits}
            | {"without_orbit": [satellite_name(satellite) for satellite in sorted(self.without_orbit)]}
        )


def _compact(fields: object) -> str:
    return json.dumps(fields, separators=(",", ":"))
