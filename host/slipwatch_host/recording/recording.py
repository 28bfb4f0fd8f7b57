"""The measurements of an input as the detector got them, with what it found."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slipwatch import Event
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
