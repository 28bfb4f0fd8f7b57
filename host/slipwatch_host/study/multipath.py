"""Code multipath, and the other combinations of two signals of a satellite."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np

from slipwatch.events import CLOCK_JUMP, GAP, OUTLIER, SLIP
from slipwatch.signals import system_of
from slipwatch_host.recording.combinations import Carrier, geometry_free, multipath_m, wide_lane
from slipwatch_host.recording.recording import Finding, Recording
from slipwatch_host.recording.rows import Floats, Integers
from slipwatch_host.recording.signals import Signal

_UPPER_BAND_HZ = 1.5e9  # L1 and its neighbours lie above, all other L-band carriers below
_SHORTEST_ARC = 10  # epochs
_WILDEST_M = 20  # multipath cannot exceed this; a faulty code can, and would own the RMS


class Pair:
    """Columns over the epochs in which both signals have a phase."""

    def __init__(self, first: Signal, second: Signal) -> None:
        both = first.by_epoch(first.has_phase, False) & second.by_epoch(second.has_phase, False)
        one, other = both.take(first.epoch), both.take(second.epoch)
        self.epoch: Integers = np.flatnonzero(both)
        self._first = Carrier(first.hz, first.cycles[one], first.code_m[one])
        self._second = Carrier(second.hz, second.cycles[other], second.code_m[other])
        self._apart_hz = first.hz - second.hz
        self._untuned = first.untuned or second.untuned
        self.starts_arc = first.starts_arc[one] | second.starts_arc[other]

    def geometry_free(self) -> Floats:
        """In cycles of the first signal."""
        return geometry_free(self._first, self._second)

    def wide_lane(self, clock_jumps: Integers) -> Floats:
        """In wide-lane cycles, less the milliseconds by which code and phase parted at the given epochs."""
        if not self._apart_hz or self._untuned:
            return np.full(len(self.epoch), np.nan)
        lane = wide_lane(self._first, self._second)
        known = np.flatnonzero(~np.isnan(lane))
        jumped = np.diff(np.searchsorted(clock_jumps, self.epoch[known], side="right")) > 0
        cycles_per_ms = self._apart_hz / 1000
        lane[known[1:]] -= cycles_per_ms * np.cumsum(jumped * np.rint(np.diff(lane[known]) / cycles_per_ms))
        return lane

    def multipath_m(self, findings: list[Finding], clock_jumps: Integers) -> Floats:
        """Of the first signal's code, about the mean of each arc between the core's events."""
        if self._untuned or not len(self.epoch):
            return np.empty(0)
        values = multipath_m(self._first, self._second)
        values[np.isin(self.epoch, [epoch for epoch, event in findings if event.kind == OUTLIER])] = np.nan
        breaks = [epoch for epoch, event in findings if event.kind in (SLIP, GAP)]
        starts = np.searchsorted(self.epoch, [*breaks, *clock_jumps, *self.epoch[self.starts_arc]])
        after_pause = np.flatnonzero(np.diff(self.epoch) > 1) + 1
        centred = [np.empty(0)]
        for arc in np.split(values, np.union1d(starts, after_pause).astype(np.int64)):
            arc = arc[~np.isnan(arc)]
            if len(arc) >= _SHORTEST_ARC and len(tame := arc[abs(arc - np.median(arc)) <= _WILDEST_M]):
                centred.append(tame - tame.mean())
        return np.concatenate(centred)


def is_upper(signal: Signal) -> bool:
    return signal.hz > _UPPER_BAND_HZ


def clock_jumps_of(recording: Recording) -> Integers:
    return np.array([epoch for epoch, event in recording.findings if event.kind == CLOCK_JUMP], np.int64)


def phased(recording: Recording, elevation_mask: int) -> Iterator[tuple[int, list[Signal], list[Finding]]]:
    """Each satellite that has a phase above the mask, with those signals and its events."""
    findings = defaultdict(list)
    for finding in recording.findings:
        findings[finding.event.satellite].append(finding)
    for number, by_name in recording.satellites().items():
        degrees = recording.elevations(number)
        low = (degrees >= 0) & (degrees < elevation_mask)
        masked = [signal.without_phase(low[signal.epoch]) for signal in by_name.values()]
        if signals := [signal for signal in masked if signal.has_phase.any()]:
            yield number, signals, findings[number]


def multipath_sums(
    signal: Signal, signals: list[Signal], findings: list[Finding], clock_jumps: Integers
) -> tuple[int, float]:
    """How many values the signal has against the satellite's fullest in the other band, and their squares in m²."""
    others = [other for other in signals if is_upper(other) != is_upper(signal)]
    if not others:
        return 0, 0
    values_m = Pair(signal, max(others, key=lambda other: len(other.phase_epochs))).multipath_m(findings, clock_jumps)
    return len(values_m), float(np.square(values_m).sum())


def commonest(counts: Mapping[str, int]) -> str | None:
    """Among signals that have about as many values, the first: L2 before L5."""
    most = max(counts.values(), default=0)
    return next((name for name in sorted(counts) if most and counts[name] >= 0.9 * most), None)


def mp1_and_mp2(recording: Recording, elevation_mask: int) -> tuple[float | None, float | None]:
    """The RMS in metres of the commonest signal in the upper band and outside it, of the first system with one."""
    clock_jumps, found = clock_jumps_of(recording), dict[bool, float]()
    for _, satellites in groupby(phased(recording, elevation_mask), lambda satellite: system_of(satellite[0])):
        counts: dict[bool, Counter[str]] = {True: Counter(), False: Counter()}
        squares_m2: defaultdict[str, float] = defaultdict(float)
        for _, signals, findings in satellites:
            for signal in signals:
                count, square_m2 = multipath_sums(signal, signals, findings, clock_jumps)
                counts[is_upper(signal)][signal.name] += count
                squares_m2[signal.name] += square_m2
        for upper, own in counts.items():
            if name := commonest(own):
                found.setdefault(upper, (squares_m2[name] / own[name]) ** 0.5)
        if len(found) == len(counts):
            break
    return found.get(True), found.get(False)
