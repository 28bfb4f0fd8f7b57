"""Measures the noise of one input, on its slip-free stretches."""

from dataclasses import dataclass, field

import numpy as np

from slipwatch import Event, Settings
from slipwatch.events import SLIP
from slipwatch.signals import satellite_name
from slipwatch.survey import SHORTEST_STRETCH, Noise, add_geometry_free, add_wide_lane
from slipwatch_host.console.wording import warning_texts
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.parallel.each import Shown, reading
from slipwatch_host.recording.alteration import Alteration
from slipwatch_host.recording.combinations import geometry_free, wide_lane
from slipwatch_host.recording.player import Player
from slipwatch_host.recording.recorder import record
from slipwatch_host.recording.recording import Recording
from slipwatch_host.study.carriers import carrier_of
from slipwatch_host.study.pairs import letter_of
from slipwatch_host.study.quiet import ELEVATION_BANDS, bands_of
from slipwatch_host.study.subjects import Subject, pairs_of, signals_of


@dataclass
class Constellation:
    signals: list[str]
    ratio: float  # f1 / f2
    satellites: dict[str, Noise] = field(default_factory=dict)
    bands: list[Noise] = field(default_factory=lambda: [Noise() for _ in ELEVATION_BANDS])


@dataclass
class Station:
    name: str
    interval_ms: int
    notices: list[str]
    systems: dict[str, Constellation] = field(default_factory=dict)


def measure(settings: Settings, stream: Stream, shown: Shown) -> Station:
    recording = record(stream, settings, reading(stream, shown, 1 / 3), may_store=True)
    subjects = pairs_of(recording, settings.elevation_mask)
    if subjects:
        _break_at_slips(recording, subjects, settings)
    station = Station(stream.name, recording.interval_ms, warning_texts(recording.summary))
    for done, subject in enumerate(subjects):
        shown((2 + done / len(subjects)) / 3)
        _add_satellite(station, recording, subject)
    if not station.systems:
        raise InputError(
            f"{stream.name}: nothing to survey: give phase and code on two frequencies, "
            f"unbroken for {SHORTEST_STRETCH + 4} epochs or more"
        )
    return station


def _break_at_slips(recording: Recording, subjects: list[Subject], settings: Settings) -> None:
    """The paper's data had been repaired. Small slips that no receiver flagged would pass for noise."""
    quiet = {subject.satellite: subject.quiet for subject in subjects}

    def note(event: Event, epoch: int) -> None:
        if event.kind == SLIP:
            quiet[event.satellite][epoch] = False

    Player(recording, settings, note).play(Alteration(signals_of(subjects)))


def _add_satellite(station: Station, recording: Recording, subject: Subject) -> None:
    edges = np.flatnonzero(np.diff(subject.quiet, prepend=False, append=False)).reshape(-1, 2)
    stretches = [slice(start, end) for start, end in edges if end - start >= SHORTEST_STRETCH]
    if not stretches:
        return
    first, second = (carrier_of(recording, signal) for signal in subject.main)
    ratio = float(np.broadcast_to(first.hz / second.hz, recording.epochs)[stretches[0].start])
    names = [signal.name for signal in subject.main]
    system = station.systems.setdefault(letter_of(subject.satellite), Constellation(names, ratio))
    system.satellites[satellite_name(subject.satellite)] = noise = Noise()
    wide, free = wide_lane(first, second), geometry_free(first, second)
    bands = bands_of(recording.elevations(subject.satellite))
    for stretch in stretches:
        groups = [(noise, np.ones(len(bands[stretch])))]
        groups += [(system.bands[band], 1.0 * (bands[stretch] == band)) for band in np.unique(bands[stretch])]
        add_wide_lane(wide[stretch], groups)
        add_geometry_free(np.diff(free[stretch]), groups)
