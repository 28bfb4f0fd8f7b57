"""A stretch of a recording as matrices: a row for each signal, a column for each epoch."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slipwatch.measurements import UNRESOLVED
from slipwatch_host.constants import LIGHT_M_S
from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.rows import Column, Flags, Floats, Integers

_MARGIN_S = 130  # the longest bridge, and the epochs beyond it that size it
_MARGIN_EPOCHS = (40, 800)
_LEAST_EPOCHS = 1200
_USUAL_DBHZ = 38


class Span(NamedTuple):
    """The epochs that a block holds, and the first of those that are left to the next."""

    first: int
    stop: int
    handover: int


def spans(recording: Recording) -> Iterator[Span]:
    margin = int(np.clip(1000 * _MARGIN_S / (recording.interval_ms or 1000), *_MARGIN_EPOCHS))
    length, start = max(_LEAST_EPOCHS, 4 * margin), 0
    while start + length + margin < recording.epochs:
        yield Span(max(start - margin, 0), start + length + margin, start + length)
        start += length
    yield Span(max(start - margin, 0), recording.epochs, recording.epochs)


class Block:
    """Phases under the elevation mask are left out. The signals of a satellite are neighbours."""

    def __init__(self, recording: Recording, elevation_mask: int) -> None:
        self.findings = recording.findings
        self.times_ms = recording.times_ms
        self.times_s = (self.times_ms - self.times_ms[0]) / 1000
        self.interval_s = float(np.median(np.diff(self.times_s))) if recording.epochs > 1 else 1.0
        self.signals = []
        for satellite, own in recording.satellites().items():
            degrees = recording.elevations(satellite)
            masked = (degrees >= 0) & (degrees < elevation_mask)
            visible = (signal.without_phase(masked[signal.epoch]) for signal in own.values())
            self.signals += [signal for signal in visible if signal.has_phase.any()]
        self.satellites, self.first_row, self.owner = np.unique(
            np.array([signal.satellite for signal in self.signals], int), return_index=True, return_inverse=True
        )
        self.wavelength_m: Floats = np.array([LIGHT_M_S / signal.hz for signal in self.signals])
        self.tuned: Flags = np.array([not signal.untuned for signal in self.signals], bool)
        shape = len(self.signals), recording.epochs
        self.cycles, self.code_m, self.cn0_dbhz = (np.full(shape, np.nan) for _ in range(3))
        self.lock_lost, self.unresolved, self.starts_arc = (np.zeros(shape, bool) for _ in range(3))
        for row, signal in enumerate(self.signals):
            at = row, signal.epoch
            self.cycles[at], self.code_m[at], self.cn0_dbhz[at] = signal.cycles, signal.code_m, signal.cn0_dbhz
            self.lock_lost[at], self.starts_arc[at] = signal.lock_lost, signal.new_origin
            self.unresolved[at] = signal.has_phase & (signal.phase_state == UNRESOLVED)
        self.has_phase: Flags = np.isfinite(self.cycles)
        self.previous = previous_of(self.has_phase)
        self.flagged: Flags = self.has_phase & (self.lock_lost | (self.unresolved != self.before(self.unresolved)))
        # The receiver claims to have held the phase since the epoch before, and no epoch is missing in between.
        self.locked: Flags = self.has_phase & ~self.flagged & ~self.starts_arc
        self.locked[:, 0] = False
        self.locked[:, 1:] &= self.has_phase[:, :-1] & (np.diff(self.times_s) < 1.5 * self.interval_s)
        # A tracking loop's noise: 3 mm at the usual strength, over a floor of 3 mm.
        weakness_db = _USUAL_DBHZ - np.nan_to_num(self.cn0_dbhz, nan=_USUAL_DBHZ)
        self.noise_m: Floats = 0.003 * np.sqrt(1 + 10 ** (weakness_db / 10))

    def before(self, values: Column) -> Column:
        """At each signal's previous phase."""
        return np.take_along_axis(values, np.maximum(self.previous, 0), 1)

    def siblings(self, row: int) -> Integers:
        """The rows of its satellite, itself among them."""
        return np.flatnonzero(self.owner == self.owner[row])

    def by_satellite(self, values: Floats | Flags) -> Floats:
        """The sums over each one's signals."""
        return np.add.reduceat(values, self.first_row, dtype=float)

    def epochs_in(self, seconds: float, least: int) -> int:
        return max(round(seconds / self.interval_s), least)


def previous_of(present: Flags) -> Integers:
    """For each cell, the column of the last present one to its left; -1 if there is none."""
    previous = np.full(present.shape, -1, np.int32)
    previous[:, 1:] = np.where(present, np.arange(present.shape[1]), -1)[:, :-1]
    return np.maximum.accumulate(previous, axis=1)
