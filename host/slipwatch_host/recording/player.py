"""Replays a recording through another Monitor."""

from collections.abc import Callable
from itertools import groupby

import numpy as np

from slipwatch import Event, Monitor, Settings
from slipwatch.measurements import LOCK_UNBOUNDED_MS
from slipwatch.timeline import MEMORY_MS
from slipwatch_host.recording.alteration import Alteration
from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.rows import MEASUREMENTS, Rows


class Player:
    """Plays a recording to a Monitor of its own. `on_event` also gets the index of the event's epoch."""

    def __init__(self, recording: Recording, settings: Settings, on_event: Callable[[Event, int], object]) -> None:
        self.monitor = Monitor(self._pass_on, settings)
        self.played: list[int] = []  # the indexes so far; epochs without a measurement do not reach the core
        self._recording = recording
        self._on_event = on_event

    def play(self, alteration: Alteration | None = None) -> None:
        for first, block in self._recording.blocks():
            self._play_block(first, alteration.of(block, first) if alteration else block)
        self.monitor.finish()

    def _play_block(self, first: int, block: Rows) -> None:
        recording, epoch, rows = self._recording, self.monitor.epoch, block.columns
        columns = {name: rows[name].data for name in MEASUREMENTS}
        columns["lock_max_ms"] = np.where(rows["lock_lost"], np.intc(0), np.intc(LOCK_UNBOUNDED_MS)).data
        kept_ms = np.where(rows["lock_held"], np.intc(MEMORY_MS), np.intc(1))
        columns["lock_min_ms"] = np.where(rows["lock_lost"], np.intc(0), kept_ms).data
        bounds, own = block.starts.tolist(), slice(first, first + block.epochs)
        times = zip(recording.week[own].tolist(), recording.tow_ms[own].tolist(), strict=True)
        for index, (week, tow_ms) in enumerate(times, first):
            start, end = bounds[index - first], bounds[index - first + 1]
            for satellite, channel in recording.channels.get(index, {}).items():
                epoch.sky.set_channel(satellite, channel)
            if start < end and epoch.begin(week, tow_ms):
                for row in start + rows["unused"][start:end].nonzero()[0]:
                    self._end_arc(columns["satellite"][row], columns["signal"][row])
                for source, same in groupby(rows["source"][start:end].tobytes()):
                    epoch.batch.source = source
                    count = len(list(same))
                    for name, column in columns.items():
                        setattr(epoch.batch, name, column[start : start + count])
                    epoch.take(count)
                    start += count
                memoryview(epoch.sky.elevations)[:] = recording.skies[recording.sky_index[index]].data
                self.played.append(index)
                epoch.close()

    def _end_arc(self, satellite: int, signal: int) -> None:
        """As a decoder does: a slot without a source starts a new arc."""
        table = self.monitor.epoch.table
        table.source[table.find(satellite, signal)] = 0

    def _pass_on(self, event: Event) -> None:
        tow_ms = self._recording.tow_ms
        self._on_event(event, next(index for index in reversed(self.played) if tow_ms[index] == event.tow_ms))
