"""Makes a recording of what passes through a monitor."""

from array import array
from collections.abc import Callable
from functools import partial

import numpy as np

from slipwatch import Event, Monitor, Settings
from slipwatch.signals import SATELLITES, UNKNOWN_CHANNEL
from slipwatch.sky import Sky
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.recording.corrections import Corrections
from slipwatch_host.recording.epochs import Epochs
from slipwatch_host.recording.recording import Finding, Recording
from slipwatch_host.recording.rows import CONTINUITY, MEASUREMENTS, Column, Rows
from slipwatch_host.recording.stored import StoredRecording, StoredRows

BLOCK_ROWS = 600_000  # more than a station's day at 30 s


def record(
    stream: Stream,
    settings: Settings,
    progress: Callable[[int], object] | None = None,
    detect: bool = False,
    may_store: bool = False,
) -> Recording:
    """Raises InputError for an unusable input. A long one is kept on disk, if it `may_store`.

    A detector costs time, and mixes the channels that it learns with those that the input names.
    """
    monitor = Monitor(lambda event: recorder.keep_event(event), settings)
    recorder: Recorder = Recorder(monitor, may_store)
    monitor.on_epoch = recorder.keep_epoch
    if not detect:
        monitor.detector = _NoDetector(monitor.epoch.sky)  # type: ignore[assignment]
    stream.replay(monitor, progress)
    return recorder.recording()


class Recorder:
    """Call keep_epoch() from Monitor.on_epoch, and keep_event() with each event."""

    def __init__(self, monitor: Monitor, may_store: bool = False) -> None:
        self._epoch = monitor.epoch
        self._stored = StoredRows() if may_store else None
        self._stored_rows = 0
        table = monitor.epoch.table
        self._measured = np.asarray(table.measured)
        self._live = {name: np.asarray(getattr(table, name)) for name in (*MEASUREMENTS, *CONTINUITY)}
        self._kept = {name: bytearray() for name in self._live}
        self._starts = array("q", [0])
        self._epochs = Epochs(monitor)
        self._steps_ms = array("i")
        self._skies = bytearray()
        self._sky_index = array("i")
        self._channels: dict[int, dict[int, int]] = {}
        self._corrections = Corrections(monitor.epoch)
        self._findings: list[Finding] = []

    def keep_epoch(self) -> None:
        self._keep_sky()
        self._epochs.count()
        self._steps_ms.append(self._epoch.timeline.step_ms)
        (slots,) = self._measured[: self._epoch.table.slots_used].nonzero()
        self._corrections.follow(self._starts[-1])
        self._starts.append(self._starts[-1] + len(slots))
        for name, column in self._live.items():
            self._kept[name] += column[slots].tobytes()
        if self._stored and self._starts[-1] - self._stored_rows >= BLOCK_ROWS:
            self._store_block(self._stored)

    def keep_event(self, event: Event) -> None:
        self._findings.append(Finding(self._epochs.recent(event.tow_ms), event))  # the core makes each one anew

    def recording(self) -> Recording:
        """Once the monitor has finished. It takes over the rows, without a copy."""
        self._keep_channels()
        kind: Callable[..., Recording] = Recording
        if self._stored and self._stored_rows:
            self._store_block(self._stored)
            kind = partial(StoredRecording, stored=self._stored)
        return kind(
            rows=Rows(self._take_columns() if kind is Recording else {}, np.array(self._starts)),
            week=np.array(self._epochs.weeks, np.int64),
            tow_ms=np.array(self._epochs.tows_ms, np.int64),
            step_ms=np.array(self._steps_ms, np.int64),
            sky_index=np.array(self._sky_index),
            skies=np.frombuffer(self._skies, np.asarray(self._epoch.sky.elevations).dtype).reshape(-1, SATELLITES),
            channels=self._channels,
            findings=self._findings,
            summary=self._epoch.summary,
            true_signals=self._corrections.true_signals,
            reversed_phases=self._corrections.reversed_phases,
        )

    def _store_block(self, stored: StoredRows) -> None:
        stored.add(self._take_columns(), self._stored_rows, len(self._steps_ms))
        self._stored_rows = self._starts[-1]

    def _take_columns(self) -> dict[str, Column]:
        columns = {name: np.frombuffer(self._kept[name], column.dtype) for name, column in self._live.items()}
        self._kept = {name: bytearray() for name in self._live}
        if not self._stored_rows:
            self._corrections.mend_first_dopplers(columns)
        return columns

    def _keep_sky(self) -> None:
        sky = self._epoch.sky
        if sky.retuned:
            self._keep_channels()
        if not self._skies.endswith(elevations := bytes(sky.elevations)):
            self._skies += elevations
        self._sky_index.append(len(self._skies) // SATELLITES - 1)

    def _keep_channels(self) -> None:
        channels = enumerate(map(self._epoch.sky.channel, range(SATELLITES)))
        known = {satellite: channel for satellite, channel in channels if channel != UNKNOWN_CHANNEL}
        self._channels[len(self._steps_ms)] = known


class _NoDetector:
    def __init__(self, sky: Sky) -> None:
        self._sky = sky

    def take_epoch(self) -> None:
        self._sky.retuned = False  # as a detector does, once it has followed the channels

    def finish(self) -> None:
        pass
