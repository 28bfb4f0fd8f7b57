"""The counts of a validation, and their sums by kind of slip, constellation, elevation and satellite."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from slipwatch.signals import SYSTEMS
from slipwatch_host.study.quiet import ELEVATION_BANDS
from slipwatch_host.validate.planting import KINDS, ONE_CYCLE_KINDS

Figures = dict[str, Any]

_SLIPS = ("planted", "found", "sized", "wrong")
_ALARMS = ("quiet_epochs", "alarms")
_CLAIM = ("epochs", "watched_epochs")
_CHECK = ("planted", "found", "planted_watched", "found_watched")


class Place(NamedTuple):
    """A part is empty for counts that do not depend on it."""

    sat: str
    band: str
    kind: str


class Tally:
    def __init__(self, parts: Iterable["Tally"] = ()) -> None:
        self._counts: defaultdict[Place, Counter[str]] = defaultdict(Counter)
        self.misjudged: list[Figures] = []  # of one input only
        for part in parts:
            for place, counts in part._counts.items():
                self._counts[place].update(counts)

    def add(self, sat: str, band: str, kind: str, **counts: int) -> None:
        self._counts[Place(sat, band, kind)].update({name: int(count) for name, count in counts.items()})

    def figures(self) -> Figures:
        """As docs/validate.md lists them."""
        sats = sorted({place.sat for place in self._counts}, key=lambda sat: (SYSTEMS.index(sat[0]), sat))

        def one_cycle(place: Place) -> bool:
            return place.kind in (*ONE_CYCLE_KINDS, "")

        return {
            **self._sum(_SLIPS + _ALARMS, lambda place: True),
            "by_pair": self._split(_SLIPS, KINDS, lambda place: place.kind),
            "by_system": self._split(_SLIPS + _ALARMS, SYSTEMS, lambda place: place.sat[0]),
            "by_elevation": self._split(_SLIPS + _ALARMS, ELEVATION_BANDS, lambda place: place.band),
            "one_cycle": {
                **self._sum(_CLAIM + _CHECK, one_cycle),
                "by_pair": self._split(_CHECK, ONE_CYCLE_KINDS, lambda place: place.kind),
                "by_satellite": self._split(_CLAIM + _CHECK, sats, lambda place: place.sat * one_cycle(place)),
            },
        }

    def _sum(self, names: Sequence[str], wanted: Callable[[Place], bool]) -> dict[str, int]:
        chosen = [counts for place, counts in self._counts.items() if wanted(place)]
        return {name: sum(counts[name] for counts in chosen) for name in names}

    def _split(self, names: Sequence[str], keys: Sequence[str], key_of: Callable[[Place], str]) -> Figures:
        sums: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for place, counts in self._counts.items():
            sums[key_of(place)].update(counts)
        rows = {key: {name: sums[key][name] for name in names} for key in keys}
        return {key: row for key, row in rows.items() if any(row.values())}
