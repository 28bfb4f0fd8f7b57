"""Which satellites and signals of a recording are studied."""

from dataclasses import dataclass

import numpy as np

from slipwatch_host.recorded.quiet import quiet_epochs
from slipwatch_host.recorded.recording import Column, Recording
from slipwatch_host.recorded.signals import RecordedSignal, Signals, commonest_signals, letter_of, signals_by_satellite

PAIR, FIRST, ALL = "pair", "first", "all"
GLOBAL_SYSTEMS = "GREC"
_FEWEST_EPOCHS = 40


@dataclass
class Subject:
    satellite: int
    main: list[RecordedSignal]  # a pair, or one signal
    others: list[RecordedSignal]
    quiet: Column


def subjects_of(recording: Recording, choice: str, elevation_mask: int) -> list[Subject]:
    """For a validation."""
    satellites = signals_by_satellite(recording)
    if choice == ALL:
        return _with_all_signals(recording, satellites, elevation_mask)
    chosen = commonest_signals(satellites)
    # Regional systems, and those without a pair, serve only where there is nothing better.
    chosen = {system: names for system, names in chosen.items() if system in GLOBAL_SYSTEMS} or chosen
    subjects = _with_signals(recording, satellites, _pairs(chosen), elevation_mask)
    subjects = subjects or _with_signals(recording, satellites, _firsts(chosen), elevation_mask)
    if choice == FIRST:
        for subject in subjects:
            del subject.main[1:]  # the hidden signal still vouches for the quiet epochs
    return subjects


def pairs_of(recording: Recording, elevation_mask: int) -> list[Subject]:
    """For a survey: every satellite that has its system's pair."""
    satellites = signals_by_satellite(recording)
    return _with_signals(recording, satellites, _pairs(commonest_signals(satellites)), elevation_mask)


def rows_of(recording: Recording, subjects: list[Subject]) -> Column:
    wanted = np.zeros(recording.first_row[-1], bool)
    for subject in subjects:
        for signal in subject.main + subject.others:
            wanted[signal.all_rows] = True
    return wanted


def _pairs(chosen: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    return {system: names for system, names in chosen.items() if len(names) == 2}


def _firsts(chosen: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    return {system: names[:1] for system, names in chosen.items()}


def _with_signals(
    recording: Recording, satellites: dict[int, Signals], chosen: dict[str, tuple[str, ...]], elevation_mask: int
) -> list[Subject]:
    subjects = []
    for satellite, signals in satellites.items():
        names = chosen.get(letter_of(satellite), ())
        if names and all(name in signals and signals[name].complete >= _FEWEST_EPOCHS for name in names):
            main = [signals[name] for name in names]
            subjects.append(Subject(satellite, main, [], quiet_epochs(recording, main, [], elevation_mask)))
    return subjects


def _with_all_signals(recording: Recording, satellites: dict[int, Signals], elevation_mask: int) -> list[Subject]:
    subjects = []
    for satellite, signals in satellites.items():
        if names := commonest_signals({satellite: signals}).get(letter_of(satellite)):
            main = [signals[name] for name in names]
            others = [signal for name, signal in signals.items() if name not in names]
            subjects.append(Subject(satellite, main, others, quiet_epochs(recording, main, others, elevation_mask)))
    return subjects
