"""The choice of a pair of signals for each system."""

from collections import Counter
from collections.abc import Mapping

from slipwatch.signals import SYSTEMS, system_of
from slipwatch_host.recording.signals import Signals

# RINEX bands for the first and the second signal of a pair. A later group serves only if the earlier are absent.
_BANDS = {
    "G": (["1"], ["25"]),
    "R": (["1"], ["2", "36"]),
    "E": (["1"], ["57", "68"]),
    "C": (["2", "1"], ["67", "58"]),
    "J": (["1"], ["25", "6"]),
    "I": (["5"], ["19"]),
    "S": (["1"], ["5"]),
}


def letter_of(satellite: int) -> str:
    return SYSTEMS[system_of(satellite)]


def commonest_signals(satellites: Mapping[int, Signals]) -> dict[str, tuple[str, ...]]:
    """For each system, the names of its pair; or of one signal, where it has no pair."""
    counts: dict[str, Counter[str]] = {}
    for satellite, signals in satellites.items():
        counts.setdefault(letter_of(satellite), Counter()).update({name: s.complete for name, s in signals.items()})
    chosen = {system: _choose(system, +count) for system, count in counts.items()}
    return {system: names for system, names in chosen.items() if names}


def _choose(system: str, counts: Counter[str]) -> tuple[str, ...]:
    ranked = sorted(counts, key=lambda name: (-counts[name], name))
    first, second = ([name for bands in groups for name in ranked if name[0] in bands] for groups in _BANDS[system])
    return (first[0], second[0]) if first and second else tuple((first + ranked)[:1])
