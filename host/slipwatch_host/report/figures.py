"""The counts and statistics of the page, by satellite, signal and constellation."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from slipwatch import Event
from slipwatch.events import GAP, OUTLIER, SLIP
from slipwatch_host.console.wording import SYSTEM_NAMES
from slipwatch_host.report.material import Material, Satellite
from slipwatch_host.study.multipath import commonest, is_upper, multipath_sums


@dataclass
class Tally:
    """Of one signal, on one satellite or on many."""

    phases: int = 0
    slips: int = 0
    multipath_count: int = 0
    multipath_m2: float = 0

    @property
    def multipath_rms_m(self) -> float | None:
        return (self.multipath_m2 / self.multipath_count) ** 0.5 if self.multipath_count else None

    def add(self, other: "Tally") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)


@dataclass
class Group:
    """A satellite, or a constellation with its `members`."""

    name: str
    kinds: Counter[str] = field(default_factory=Counter)  # events
    tracked: int = 0
    watched: int = 0
    signals: dict[str, Tally] = field(default_factory=dict)
    upper: set[str] = field(default_factory=set)  # the signals in the upper band
    members: list["Group"] = field(default_factory=list)

    @property
    def phases(self) -> int:
        return sum(tally.phases for tally in self.signals.values())

    @property
    def slips(self) -> int:
        return self.kinds[SLIP]

    @property
    def outliers(self) -> int:
        return self.kinds[OUTLIER]

    @property
    def gaps(self) -> int:
        return self.kinds[GAP]

    def main_signal(self, upper: bool) -> str | None:
        """That of MP1, or of MP2: the commonest with a multipath figure, in the upper band or outside it."""
        own = {name: tally for name, tally in self.signals.items() if (name in self.upper) == upper}
        return commonest({name: tally.multipath_count for name, tally in own.items()})

    def multipath_rms_m(self, signal: str | None) -> float | None:
        return self.signals[signal].multipath_rms_m if signal in self.signals else None

    def add(self, member: "Group") -> None:
        self.members.append(member)
        self.kinds += member.kinds
        self.tracked += member.tracked
        self.watched += member.watched
        self.upper |= member.upper
        for name, tally in member.signals.items():
            self.signals.setdefault(name, Tally()).add(tally)


def category(event: Event) -> str:
    """Its entry in the legend. Each event has one."""
    if event.kind != SLIP:
        return event.kind
    return "lock" if "lock" in event.tests else "sized" if event.cycles else "unsized"


def constellations(material: Material) -> dict[str, Group]:
    """By system letter."""
    groups: dict[str, Group] = {}
    for satellite in material.satellites:
        letter = satellite.name[0]
        groups.setdefault(letter, Group(SYSTEM_NAMES[letter])).add(_group_of(satellite, material))
    return groups


def ranked(systems: dict[str, Group]) -> list[Group]:
    """The satellites with slips, the worst first."""
    return sorted((one for group in systems.values() for one in group.members if one.slips), key=lambda one: -one.slips)


def by_elevation(material: Material, edges_deg: list[int]) -> tuple[list[int], list[int]]:
    """The carrier phases in each band of elevation, and the slips."""
    phases, slips = np.zeros((2, len(edges_deg) - 1), np.int64)
    for satellite in material.satellites:
        slipped = [epoch for epoch, event in satellite.findings if event.kind == SLIP]
        slips += np.histogram(satellite.elevation_deg[slipped], edges_deg)[0]
        for signal in satellite.signals:
            phases += np.histogram(satellite.elevation_deg[signal.phase_epochs], edges_deg)[0]
    return phases.tolist(), slips.tolist()


def weak_counts(material: Material, limit_dbhz: int) -> tuple[int, int]:
    """The carrier phases with a C/N0 below the limit, and the slips that name such a phase."""
    phases = slips = 0
    for satellite in material.satellites:
        weak = {
            signal.name: set(signal.epoch[(signal.cn0_dbhz < limit_dbhz) & signal.has_phase].tolist())
            for signal in satellite.signals
        }
        phases += sum(map(len, weak.values()))
        for epoch, event in satellite.findings:
            slips += event.kind == SLIP and any(epoch in weak.get(name, ()) for name in event.signals)
    return phases, slips


def _group_of(satellite: Satellite, material: Material) -> Group:
    summary = material.summary
    kinds = Counter(event.kind for _, event in satellite.findings)
    group = Group(satellite.name, kinds, summary.tracked[satellite.number], summary.watched[satellite.number])
    slips = Counter(name for _, event in satellite.findings if event.kind == SLIP for name in event.signals)
    for signal in satellite.signals:
        tally = group.signals[signal.name] = Tally(len(signal.phase_epochs), slips[signal.name])
        if is_upper(signal):
            group.upper.add(signal.name)
        sums = multipath_sums(signal, satellite.signals, satellite.findings, material.clock_jumps)
        tally.multipath_count, tally.multipath_m2 = sums
    return group
