"""Picks the few satellites that are worth a search, and says on which a slip would have shown.

With z = jump / σ in each lane, no slip can pay its cost unless Σz² ≥ 8. A satellite is *watched* if one cycle on every
signal, the hardest small slip, would give Σz² ≥ 18; that is found about nine times in ten. Here z is in 1/8.
"""

from slipwatch.detect.combinations import Combinations
from slipwatch.detect.filters import DOPPLER_RANGE
from slipwatch.detect.window import RETURNED, TROUBLES
from slipwatch.marks import compiled, hot, inline

# What is said of a track.
WATCHED = 1
SUSPECT = 2
SUSPECT_WITHOUT_RANGES = 4

_SUSPECT_Z2 = 8 * 64
_WATCHED_Z2 = 18 * 64
_NOTABLE_Z, _CLEAR_Z, _LARGEST_Z = 16, 22, 128
_NOTABLE_JUMPS = (32, 40, 256, 120, 40)  # by kind: a third of the least that a slip moves it by


@compiled
class Screening:
    def __init__(self, combinations: Combinations) -> None:
        self._combinations = combinations
        self._lanes = combinations.lanes
        self._roles = combinations.roles
        self.marks = bytearray(combinations.table.tracks)

    @hot
    def screen(self) -> bool:
        """Mark all tracks. True if a third of them seem to slip."""
        balance = 0
        for track in range(1, self._combinations.table.tracks_used):
            suspicion = self._mark(track)
            if self._combinations.flags[track]:
                balance += 2 if suspicion & SUSPECT_WITHOUT_RANGES else -1
        return balance > 0

    def sees_returning(self, track: int) -> bool:
        """Whether one cycle would be 4 σ on each signal that is back from a gap, against a steady or watched anchor."""
        window, lanes = self._combinations.window, self._lanes
        if window.oldest_flags(self._roles.anchor[track]) & TROUBLES and not self.marks[track] & WATCHED:
            return False
        slot = window.table.first_slot[track]
        while slot:
            returned = window.oldest_flags(slot) & RETURNED and slot != self._roles.anchor[track]
            if returned and not 0 < 4 * lanes.jump_sigma[lanes.of_slot(slot)] < window.wavelengths.in_parts(slot, 8):
                return False
            slot = window.table.next_slot[slot]
        return True

    @inline
    def _mark(self, track: int) -> int:
        """Returns what its single lanes suggest, whatever their sum."""
        lanes = self._lanes
        suspicion = total = sight = 0
        for index in range(lanes.first[track], lanes.last[track]):
            lane = lanes.active[index]
            sigma = lanes.jump_sigma[lane]
            if sigma:
                size, kind = abs(lanes.jump[lane]), lanes.kind[lane]
                z = _z(size, sigma)
                total += z * z
                if z > _NOTABLE_Z and size > _NOTABLE_JUMPS[kind]:
                    suspicion |= SUSPECT | (SUSPECT_WITHOUT_RANGES if z > _CLEAR_Z and kind > DOPPLER_RANGE else 0)
                z = _z(self._roles.unit_jump[lane], sigma) if sight < _WATCHED_Z2 else 0
                sight += z * z
        self.marks[track] = (suspicion if total >= _SUSPECT_Z2 else 0) | (WATCHED if sight >= _WATCHED_Z2 else 0)
        return suspicion


@inline
def _z(size: int, sigma: int) -> int:
    return 8 * size // sigma if size < _LARGEST_Z // 8 * sigma else _LARGEST_Z
