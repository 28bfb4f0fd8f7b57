"""Which satellites and signals of a recording are studied."""

from dataclasses import dataclass

from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.rows import Column
from slipwatch_host.recording.signals import Signal, Signals
from slipwatch_host.study.pairs import commonest_signals, letter_of
from slipwatch_host.study.quiet import quiet_epochs

PAIR, FIRST, ALL = "pair", "first", "all"
GLOBAL_SYSTEMS = "GREC"
_FEWEST_EPOCHS = 40


@dataclass
class Subject:
    satellite: int
    main: list[Signal]  # a pair, or one signal
    others: list[Signal]
    quiet: Column


def subjects_of(recording: Recording, choice: str, elevation_mask: int) -> list[Subject]:
    """For a validation."""
    satellites = recording.satellites()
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
    satellites = recording.satellites()
    return _with_signals(recording, satellites, _pairs(commonest_signals(satellites)), elevation_mask)


def signals_of(subjects: list[Subject]) -> list[Signal]:
    return [signal for subject in subjects for signal in subject.main + subject.others]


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
