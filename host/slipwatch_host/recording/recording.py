"""The measurements of an input as the detector got them, with what it found."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slipwatch import Event
from slipwatch.gpstime import WEEK_MS
from slipwatch.signals import UNKNOWN_CHANNEL
from slipwatch.summary import Summary
from slipwatch_host.recording.epochs import gps_times_ms
from slipwatch_host.recording.rows import Column, Integers, Rows
from slipwatch_host.recording.signals import Signal, Signals


class Finding(NamedTuple):
    epoch: int
    event: Event


@dataclass(frozen=True, eq=False)
class Recording:
    """Epochs are counted from 0, and satellites are given by number. A Recorder makes it."""

    rows: Rows
    week: Integers  # this and the next three by epoch
    tow_ms: Integers
    step_ms: Integers  # from the epoch before
    sky_index: Integers  # into `skies`
    skies: Column  # Sky.elevations, each time that it changed
    channels: dict[int, dict[int, int]]  # of GLONASS: all that were known, at each epoch with news and after the last
    findings: list[Finding]  # none if no detector ran
    summary: Summary
    # By satellite and signal number: where the data belie the name, a signal number of the true band.
    true_signals: dict[tuple[int, int], int] = field(default_factory=dict)
    reversed_phases: set[tuple[int, int]] = field(default_factory=set)  # the input has these with the opposite sign

    @property
    def epochs(self) -> int:
        return self.rows.epochs

    @cached_property
    def times_ms(self) -> Integers:
        """GPS time, as gps_times_ms gives it."""
        return np.array(gps_times_ms(self.week.tolist(), self.tow_ms.tolist()))

    @cached_property
    def interval_ms(self) -> int:
        """The usual step; 0 for a single epoch."""
        return int(np.median(self.step_ms[1:])) if self.epochs > 1 else 0

    def elevations(self, satellite: int) -> Column:
        """Degrees at each epoch; -1 where unknown."""
        return self.skies[:, satellite].take(self.sky_index)

    def channel(self, satellite: int) -> int:
        """As it was known in the end."""
        return self.channels.get(self.epochs, {}).get(satellite, UNKNOWN_CHANNEL)

    def satellites(self) -> dict[int, Signals]:
        """Each with its signals, and both in order. Every call searches the rows anew."""
        columns = self.rows.columns
        satellites = {}
        # One satellite at a time: sorting all rows at once would take half as much memory as they do.
        for satellite in np.unique(columns["satellite"]).tolist():
            own = np.flatnonzero(columns["satellite"] == satellite)
            numbers = columns["signal"][own]
            signals = (
                Signal(self.rows, own[numbers == one], self.channel(satellite), self.true_signals.get((satellite, one)))
                for one in np.unique(numbers).tolist()
            )
            satellites[satellite] = {signal.name: signal for signal in signals}
        return satellites

    def blocks(self) -> Iterator[tuple[int, Rows]]:
        """All rows in the order of time, each block with the number of its first epoch."""
        yield 0, self.rows

    @property
    def unordered(self) -> int:
        """How many epochs are no later than one before them."""
        return int(np.count_nonzero(self.times_ms[1:] <= np.maximum.accumulate(self.times_ms)[:-1]))

    def in_time_order(self) -> "Recording":
        """Each instant once, in its first copy. The findings are left out, as they hold for the old order."""
        epochs = np.unique(self.times_ms, return_index=True)[1]
        return self._of_epochs(epochs, self._rows_of(0, self.epochs).of_epochs(epochs), [])

    def part(self, first: int, stop: int) -> "Recording":
        """These epochs, counted from 0 again."""
        start, end = (bisect_left(self.findings, epoch, key=lambda finding: finding.epoch) for epoch in (first, stop))
        findings = [Finding(epoch - first, event) for epoch, event in self.findings[start:end]]
        return self._of_epochs(np.arange(first, stop), self._rows_of(first, stop), findings)

    def _rows_of(self, first: int, stop: int) -> Rows:
        return self.rows.part(first, stop)

    def _of_epochs(self, epochs: Integers, rows: Rows, findings: list[Finding]) -> "Recording":
        times_ms, known = self.times_ms[epochs], self.channels.get(self.epochs, {})
        return Recording(
            rows=rows,
            week=times_ms // WEEK_MS,
            tow_ms=self.tow_ms[epochs],
            step_ms=np.append(self.step_ms[epochs[0]], np.diff(times_ms)),
            sky_index=self.sky_index[epochs],
            skies=self.skies,
            channels={0: known, len(epochs): known},
            findings=findings,
            summary=self.summary,
            true_signals=self.true_signals,
            reversed_phases=self.reversed_phases,
        )
