"""One satellite's orbits as one path without steps: each fades into the next."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from slipwatch_host.constants import LIGHT_M_S
from slipwatch_host.inputs.orbits.models import Floats, Orbit, States

_SPACING_S = 1500  # closer orbits would fade too fast: a metre in this time is under 1 mm/s
_SHORTEST_FADE_S = 900
_SHORTEST_GAP_S = 600  # so that no two epochs in a row lie on its two sides
_AGREE_M = 100  # beyond it, the satellite has manoeuvred or its clock was set


class _Piece:
    """An orbit's weight rises over `rise_s` and falls over `fall_s`."""

    def __init__(self, orbit: Orbit, fit_s: tuple[float, float]) -> None:
        self.orbit = orbit
        self.rise_s, self.fall_s = (fit_s[0], fit_s[0]), (fit_s[1], fit_s[1])

    def weights(self, times_s: Floats) -> Floats:
        """Level at both ends of a fade, so that the velocity has no step either."""
        ramp: Floats = np.interp(times_s, self.rise_s, (0, 1)) - np.interp(times_s, self.fall_s, (0, 1))
        return ramp * ramp * (3 - 2 * ramp)


class Track:
    """`broadcast` is in the order of time. Where a `precise` orbit exists, it alone is used."""

    def __init__(self, broadcast: Iterable[Orbit], precise: Iterable[Orbit]) -> None:
        self._precise = [(orbit, orbit.fit_s) for orbit in precise if orbit.fit_s]
        self._pieces: list[_Piece] = []
        for orbit in broadcast:
            if orbit.fit_s and not (self._pieces and orbit.time_s - self._pieces[-1].orbit.time_s < _SPACING_S):
                self._pieces.append(_Piece(orbit, orbit.fit_s))
        for early, late in pairwise(self._pieces):
            _join(early, late)

    def states(self, times_s: Floats, earlier_s: Floats) -> States:
        states, total = np.zeros((len(times_s), 4)), np.zeros(len(times_s))
        sent_s = times_s - earlier_s

        def add(orbit: Orbit, rows: NDArray[np.intp], weights: Floats) -> None:
            if len(rows):
                since_s = times_s[rows] - orbit.time_s - earlier_s[rows]
                states[rows] += weights[:, None] * np.column_stack(orbit.states(since_s))
                total[rows] += weights

        free = np.ones(len(times_s), bool)
        for orbit, (first_s, last_s) in self._precise:
            rows = np.flatnonzero((first_s <= sent_s) & (sent_s <= last_s) & (total == 0))
            add(orbit, rows, np.ones(len(rows)))
            free &= (sent_s < first_s - _SHORTEST_GAP_S) | (last_s + _SHORTEST_GAP_S < sent_s)
        for piece in self._pieces:
            rows = np.flatnonzero(free & (piece.rise_s[0] < sent_s) & (sent_s < piece.fall_s[1]))
            add(piece.orbit, rows, piece.weights(sent_s[rows]))
        states /= np.where(total > 0, total, np.nan)[:, None]
        return states[:, :3], states[:, 3]


def _join(early: _Piece, late: _Piece) -> None:
    start_s, end_s = max(early.orbit.time_s, late.rise_s[0]), min(late.orbit.time_s, early.fall_s[1])
    if start_s - end_s >= _SHORTEST_GAP_S:
        return
    middle_s = (start_s + end_s) / 2
    one, other = early.orbit, late.orbit
    apart_m = np.linalg.norm(np.subtract(one.position_m(middle_s), other.position_m(middle_s)))
    clocks_m = LIGHT_M_S * abs(one.clock_at(middle_s) - other.clock_at(middle_s))
    half_s = max(end_s - start_s, _SHORTEST_FADE_S) / 2
    fade_s = middle_s - half_s, middle_s + half_s
    if max(float(apart_m), clocks_m) < _AGREE_M:
        early.fall_s = late.rise_s = fade_s
    else:
        early.fall_s, late.rise_s = (fade_s[0], fade_s[0]), (fade_s[1], fade_s[1])
