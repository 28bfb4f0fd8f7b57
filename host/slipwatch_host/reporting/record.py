"""One replay, and all that the page needs of it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slipwatch import Event, Settings
from slipwatch.events import CLOCK_JUMP
from slipwatch.signals import SATELLITES, satellite_name
from slipwatch_host.inputs import Stream
from slipwatch_host.observations import Epochs, Floats, Integers, Observations, Signal, elevations_deg
from slipwatch_host.progress import Progress
from slipwatch_host.readings import Key, Readings, Series
from slipwatch_host.scanning.flags import LockFlags
from slipwatch_host.scanning.formats import Csv
from slipwatch_host.whereabouts import Whereabouts


class Finding(NamedTuple):
    epoch: int
    event: Event


class Satellite(NamedTuple):
    number: int
    name: str
    signals: list[Signal]  # those with a phase above the elevation mask
    tracked: Integers  # the epochs with any such phase
    elevation_deg: Floats  # by epoch; NaN where unknown
    findings: list[Finding]
    readings: dict[Key, Series]


class Record(Csv):
    """`csv_rows` are those of `scan --format csv`, one for each of `findings`."""

    def __init__(self, stream: Stream, settings: Settings) -> None:
        self.csv_rows: list[str] = []
        super().__init__(stream.name, settings, self.csv_rows.append)
        self.stream = stream
        self.findings: list[Finding] = []
        self.flags = LockFlags()
        self.whereabouts = Whereabouts(self.monitor)
        self._epochs = Epochs(self.monitor)
        self._observations = Observations(self.monitor)
        self._readings = Readings(self.monitor)
        self._elevations = bytearray()
        self.monitor.on_epoch = self._keep_epoch
        with Progress(stream.name, stream.size) as progress:
            stream.replay(self.monitor, progress, self._read_bytes)
        self.whereabouts.follow()
        self.times_ms = np.array(self._epochs.gps_ms())
        self.clock_jumps = np.array([epoch for epoch, event in self.findings if event.kind == CLOCK_JUMP], np.int64)
        self.satellites = list(self._satellites())

    def print_event(self, event: Event) -> None:
        super().print_event(event)
        self.flags.count(event)
        self.findings.append(Finding(self._epochs.recent(event.tow_ms), event))  # the core makes each one anew

    def _read_bytes(self, chunk: bytes) -> None:
        if self.stream.header is None:
            self.whereabouts.read(chunk)

    def _keep_epoch(self) -> None:
        self._epochs.count()
        self._observations.keep()
        self.whereabouts.follow()
        self._elevations += bytes(self.monitor.epoch.sky.elevations)

    def _satellites(self) -> Iterator[Satellite]:
        findings = defaultdict(list)
        for finding in self.findings:
            findings[finding.event.satellite].append(finding)
        readings = self._readings.series()
        elevations = np.frombuffer(self._elevations, np.uint8).reshape(-1, SATELLITES)
        for number, signals in self._observations.by_satellite():
            name, degrees = satellite_name(number), elevations_deg(elevations[:, number])
            elevation_deg = np.where(degrees < 0, np.nan, degrees.astype(np.float64))
            for signal in signals:
                signal.cycles[elevation_deg[signal.epoch] < self.monitor.settings.elevation_mask] = np.nan
            if signals := [signal for signal in signals if len(signal.phase_epochs)]:
                tracked = np.unique(np.concatenate([signal.phase_epochs for signal in signals]))
                own = {key: series for key, series in readings.items() if key.sat == name}
                yield Satellite(number, name, signals, tracked, elevation_deg, findings[number], own)
