"""Says how far a signal can be trusted on which no slip was seen.

On a moving antenna the range tests often cannot see one cycle. A signal that stayed locked can then vouch for its
siblings only if this receiver announces its slips. Some lose lock at nearly every one; others ride through an
obstruction and slip in silence. So the share of plain jumps that came unannounced is learned: u += (1 or 0 − u) / 16.

Slips also come in bursts, as a signal fades. A satellite is *rough* for some epochs after one.
"""

from slipwatch.detect.combinations import Combinations
from slipwatch.detect.filters import DOPPLER_RANGE, GEOMETRY_FREE, RANGE
from slipwatch.detect.window import HALF_CHANGED, HALF_UNRESOLVED, LOCK_LOST
from slipwatch.marks import compiled, inline
from slipwatch.signals import FIRST_NUMBER, SATELLITES, SBAS

_ALL = 4096
_UNANNOUNCED_AT_FIRST = _ALL // 4  # a receiver has to earn the trust
_MOST_UNANNOUNCED = _ALL // 10
_MEMORY_BITS = 4
_PLAIN_JUMP = 1000  # in 1/8 mm: more than multipath can do,
_PLAIN_SIGMAS = 5  # and than noise

_BLIND_CYCLES = 2  # of σ
_ROUGH_EPOCHS = 12
_EPOCHS_BEFORE_GAP = 6
_LONG_AGO = 255


@compiled
class Trust:
    def __init__(self, combinations: Combinations) -> None:
        self._combinations = combinations
        self._lanes = combinations.lanes
        self._quiet = bytearray([_LONG_AGO] * SATELLITES)  # by satellite: epochs since its last slip
        self._unannounced = _UNANNOUNCED_AT_FIRST

    @inline
    def count_epoch(self, satellite: int) -> None:
        self._quiet[satellite] = min(self._quiet[satellite] + 1, _LONG_AGO)

    def note_slip(self, track: int) -> None:
        flags = self._combinations.flags[track]
        self._quiet[self._satellite(track)] = 0
        if self._jumped_plainly(track) and (flags & LOCK_LOST or not flags & (HALF_CHANGED | HALF_UNRESOLVED)):
            self._unannounced += (0 if flags & LOCK_LOST else _ALL) - self._unannounced >> _MEMORY_BITS

    def is_sbas(self, track: int) -> bool:
        """Their clocks and codes are steered from the ground, in steps that pass for small slips."""
        return self._satellite(track) >= FIRST_NUMBER[SBAS]

    def is_rough(self, track: int) -> bool:
        """Whether a fade or a jolt may pass for a slip. Doppler is sampled too seldom to follow a jolt."""
        jolted = self._sigma_mm(track, DOPPLER_RANGE) != 0 and not self.range_is_sharp(track)
        return jolted or self._quiet[self._satellite(track)] < _ROUGH_EPOCHS or self.is_sbas(track)

    def is_beyond_doubt(self, track: int) -> bool:
        """Whether a slip of the anchor would have been announced, or seen."""
        return self._unannounced <= _MOST_UNANNOUNCED or self.range_is_sharp(track)

    def vouches(self, track: int, gap: int) -> bool:
        """Whether the anchor held while a sibling was away for so many epochs."""
        quiet = self._quiet[self._satellite(track)] > gap + _EPOCHS_BEFORE_GAP
        return self.is_beyond_doubt(track) or (quiet and self.is_tested(track, self._cycle_mm(track)))

    def is_blind(self, track: int) -> bool:
        """Whether the anchor may well have slipped by several cycles, unannounced and unseen."""
        return not (self.is_beyond_doubt(track) or self.is_tested(track, _BLIND_CYCLES * self._cycle_mm(track)))

    def is_tested(self, track: int, sigma_mm: int) -> bool:
        """By either range, with no more than that σ."""
        return 0 < self._sigma_mm(track, RANGE) <= sigma_mm or 0 < self._sigma_mm(track, DOPPLER_RANGE) <= sigma_mm

    @inline
    def _satellite(self, track: int) -> int:
        return self._combinations.table.satellite_of[track]

    def range_is_sharp(self, track: int) -> bool:
        return 0 < 4 * self._sigma_mm(track, RANGE) <= self._cycle_mm(track)

    def _sigma_mm(self, track: int, kind: int) -> int:
        return self._lanes.jump_sigma[self._lanes.of_track(track, kind)]

    def _cycle_mm(self, track: int) -> int:
        return self._combinations.window.wavelengths.in_parts(self._combinations.roles.anchor[track], 1)

    def _jumped_plainly(self, track: int) -> bool:
        lanes = self._lanes
        for index in range(lanes.first[track], lanes.last[track]):
            lane = lanes.active[index]
            sigma = lanes.jump_sigma[lane] if lanes.kind[lane] == GEOMETRY_FREE else 0
            if sigma and abs(lanes.jump[lane]) > max(_PLAIN_JUMP, _PLAIN_SIGMAS * sigma):
                return True
        return False
