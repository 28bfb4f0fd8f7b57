"""Two signals of a satellite, and their combinations as the page shows them."""

import numpy as np

from slipwatch.events import GAP, OUTLIER, SLIP
from slipwatch_host.recording.combinations import Carrier, geometry_free, multipath_m, wide_lane
from slipwatch_host.recording.rows import Floats, Integers
from slipwatch_host.recording.signals import Signal
from slipwatch_host.report.material import Satellite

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

    def multipath_m(self, satellite: Satellite, clock_jumps: Integers) -> Floats:
        """Of the first signal's code, about the mean of each arc between the core's events."""
        if self._untuned or not len(self.epoch):
            return np.empty(0)
        values = multipath_m(self._first, self._second)
        values[np.isin(self.epoch, [epoch for epoch, event in satellite.findings if event.kind == OUTLIER])] = np.nan
        breaks = [epoch for epoch, event in satellite.findings if event.kind in (SLIP, GAP)]
        starts = np.searchsorted(self.epoch, [*breaks, *clock_jumps, *self.epoch[self.starts_arc]])
        after_pause = np.flatnonzero(np.diff(self.epoch) > 1) + 1
        centred = [np.empty(0)]
        for arc in np.split(values, np.union1d(starts, after_pause).astype(np.int64)):
            arc = arc[~np.isnan(arc)]
            if len(arc) >= _SHORTEST_ARC and len(tame := arc[abs(arc - np.median(arc)) <= _WILDEST_M]):
                centred.append(tame - tame.mean())
        return np.concatenate(centred)
