"""One replay, and all that the page is made from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slipwatch import Event, Monitor, Settings
from slipwatch.signals import satellite_name
from slipwatch_host.console.lock_flags import LockFlags
from slipwatch_host.console.progress import Progress
from slipwatch_host.inputs.logs.logbook import Logbook
from slipwatch_host.inputs.orbits.ephemerides import with_log
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.judging.examiner import Examiner, Standard
from slipwatch_host.recording.readings import Key, Readings, Series
from slipwatch_host.recording.recorder import Recorder
from slipwatch_host.recording.recording import Finding, Recording
from slipwatch_host.recording.rows import Column, Integers
from slipwatch_host.recording.signals import Signal
from slipwatch_host.recording.whereabouts import Whereabouts
from slipwatch_host.second_pass.changes import Changes, Limits
from slipwatch_host.second_pass.review import review
from slipwatch_host.study.multipath import clock_jumps_of, phased


class Satellite(NamedTuple):
    number: int
    name: str
    signals: list[Signal]  # those with a phase above the elevation mask
    tracked: Integers  # the epochs with any such phase
    elevation_deg: Column  # by epoch; NaN where unknown
    findings: list[Finding]
    all_readings: Readings

    @property
    def readings(self) -> dict[Key, Series]:
        """Fetched anew at each use."""
        return self.all_readings.series(self.number)


class Material:
    """The recording by satellite, with what the tests read and what the receiver told of its whereabouts."""

    def __init__(self, stream: Stream, settings: Settings, standard: Standard | None = None) -> None:
        self.stream = stream
        self.settings = settings
        self.flags = LockFlags()
        monitor = Monitor(self._keep_event, settings)
        monitor.on_epoch = self._keep_epoch
        self.whereabouts = Whereabouts(monitor)
        self._recorder = Recorder(monitor, may_store=True)
        self._monitor, self._logbook = monitor, Logbook()
        readings = Readings(monitor)
        self.examiner = Examiner(monitor, stream, standard or Standard(), with_bearings=True)
        with Progress(stream.name, stream.size) as progress:
            stream.replay(monitor, progress, self._read_bytes)
        self.whereabouts.follow()
        self.ephemerides = with_log(stream.ephemerides, self._logbook.finish(settings.date))
        recording = self._recorder.recording()
        self.summary, self.findings, self.times_ms = recording.summary, recording.findings, recording.times_ms
        self.clock_jumps = clock_jumps_of(recording)
        self.changes: Changes | None = None  # those of a repair
        if self.ephemerides:
            ordered = recording.in_time_order() if recording.unordered else recording
            self.changes = review(stream.name, ordered, self.ephemerides, settings, Limits())
        self.satellites = list(_satellites(recording, readings, settings.elevation_mask))

    def _read_bytes(self, chunk: bytes) -> None:
        if self.stream.header is None:
            self.whereabouts.read(chunk)
            self._logbook.read(chunk)

    def _keep_epoch(self) -> None:
        self._recorder.keep_epoch()
        self.whereabouts.follow()
        self._logbook.follow(self._monitor)

    def _keep_event(self, event: Event) -> None:
        self._recorder.keep_event(event)
        self.flags.count(event)


def _satellites(recording: Recording, readings: Readings, elevation_mask: int) -> Iterator[Satellite]:
    for number, signals, findings in phased(recording, elevation_mask):
        degrees = recording.elevations(number)
        elevation_deg = np.where(degrees < 0, np.nan, degrees).astype(np.float32)
        tracked = np.unique(np.concatenate([signal.phase_epochs for signal in signals]))
        yield Satellite(number, satellite_name(number), signals, tracked, elevation_deg, findings, readings)
