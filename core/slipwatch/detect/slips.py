"""Finds the slip on each of a satellite's signals, and says whether its size is sure.

A slip must gain more over "no slip" than it costs beforehand, which stands for how rare it is: −2 ln of its odds. That
depends on what the receiver says of that very signal. The pair is searched first, and then each further signal against
it.
"""

from slipwatch.columns import int32s
from slipwatch.detect.coasting import coasts_calmly
from slipwatch.detect.combinations import Combinations
from slipwatch.detect.filters import RANGE
from slipwatch.detect.jumps import estimate_return
from slipwatch.detect.lanes import LARGEST_SIGMA
from slipwatch.detect.moments import Moments
from slipwatch.detect.sizing import Sizing
from slipwatch.detect.trust import Trust
from slipwatch.detect.window import (
    FLAGGED,
    HALF_CHANGED,
    HALF_UNRESOLVED,
    LOCK_HELD,
    LOCK_LOST,
    MIDDLE,
    OLDEST,
    RETURNED,
    TROUBLES,
)
from slipwatch.marks import compiled

# Costs, in quarters.
_SLIP_COST = 28
_OTHER_SIGNAL_COST = 48  # it rests on one test
_EXPECTED_SLIP_COST = 1
_SLIP_IN_GAP_COST = 8
_SLIP_IN_LOST_EPOCHS_COST = 56  # whole epochs are more often lost on the way than by the antenna
_SLIP_IN_HELD_LOCK_COST = 72
_SBAS_COST = 44
_SIBLING_COST = 12  # the obstacle that has cost a sibling its lock also bends this phase
_HALF_CYCLE_COST = 28
_DOUBTED_HALF_CYCLE_COST = 24
_PLAIN_GAIN = 120  # more than one lane can give, or than leaks in from the look-ahead
_ROUGH_MARGIN = 60  # for a size that no flag or gap backs
_GAP_MARGIN = 48  # for one that only a gap backs

_GLARING_SIGMAS = 12
_CODE_WANDER_MM = 2000  # a smoothed code is quiet from epoch to epoch, but drifts so far


@compiled
class Slips:
    def __init__(self, combinations: Combinations, moments: Moments) -> None:
        self._combinations = combinations
        self._roles = combinations.roles
        self._lanes = combinations.lanes
        self._window = combinations.window
        self._moments = moments
        self.sizing = Sizing(self._window, self._lanes, self._roles)
        self.trust = Trust(combinations)
        # What find() has found, by slot.
        self.halves = int32s(combinations.table.slots)
        self.sure = bytearray(combinations.table.slots)  # of those halves, be they zero
        self.in_pair = False  # the anchor or the partner has slipped, or the receiver says so

    def find(self, track: int, watched: bool, leapt: bool) -> bool:
        """Whether any signal has slipped, or the receiver says so."""
        table = self._combinations.table
        found = self.in_pair = self._find_in_pair(track, watched, leapt)
        misfit = False
        slot = table.first_slot[track]
        while slot:
            if not self._roles.in_pair(track, slot):
                found = self._find_in_other(track, slot, leapt) or found
                misfit = misfit or (self._window.oldest_flags(slot) & TROUBLES != 0 and not self.sure[slot])
            slot = table.next_slot[slot]
        if misfit and not self.trust.is_beyond_doubt(track):
            self._withdraw_sizes(track)
        return found

    def _withdraw_sizes(self, track: int) -> None:
        """One signal that returns to no whole cycle may mean that the anchor has slipped."""
        slot = self._combinations.table.first_slot[track]
        while slot:
            if self._window.oldest_flags(slot) & TROUBLES and not self._roles.in_pair(track, slot):
                self.sure[slot] = False
            slot = self._combinations.table.next_slot[slot]

    def is_uncountable(self, slot: int) -> bool:
        """Whether a further signal's noise exceeds a cycle."""
        return self._lanes.jump_sigma[self._lanes.of_slot(slot)] > self._window.wavelengths.in_parts(slot, 8)

    def jump_mm(self, slot: int) -> int:
        return self._window.wavelengths.halves_to_mm(slot, self.halves[slot])

    def _cost(self, track: int, flags: int, usual: int) -> int:
        """Of a slip that the receiver has not announced, on signals with those flags."""
        if flags & LOCK_HELD:
            return _SLIP_IN_HELD_LOCK_COST
        if flags & RETURNED:
            return _SLIP_IN_LOST_EPOCHS_COST if self._follows_lost_epochs(OLDEST) else _SLIP_IN_GAP_COST
        return usual + _SBAS_COST if self.trust.is_sbas(track) else usual

    def _follows_lost_epochs(self, frame: int) -> bool:
        return 2 * self._moments.step_ms[frame] > 3 * self._lanes.interval_ms

    def _find_in_pair(self, track: int, watched: bool, leapt: bool) -> bool:
        sizing, anchor, partner = self.sizing, self._roles.anchor[track], self._roles.partner[track]
        flags = self._window.oldest_flags(anchor) | self._window.oldest_flags(partner)
        expected = leapt or flags & LOCK_LOST != 0 or (flags & HALF_CHANGED != 0 and not watched)
        cost = _EXPECTED_SLIP_COST if expected else self._cost(track, flags, _SLIP_COST)
        if self._combinations.flags[track] & TROUBLES and not flags & TROUBLES:
            cost += _SIBLING_COST
        sizing.pair(track, 0 if flags & HALF_CHANGED else _HALF_CYCLE_COST)
        found = sizing.gain >= cost and (sizing.gain >= _PLAIN_GAIN or not sizing.comes_later(track))
        found = found and (expected or not self._only_code_wandered(track))
        self.halves[partner] = sizing.second_halves if found else 0
        self.halves[anchor] = sizing.first_halves if found else 0
        if found:
            sure = sizing.sure and (flags & TROUBLES != 0 or self._needs_no_flag(track))
        else:
            found = partner != 0 and self._pair_is_glaring(track)
            sure = sizing.sure_of_none and not found
        self.sure[anchor] = self.sure[partner] = sure and not flags & (HALF_CHANGED | HALF_UNRESOLVED)
        return found or expected

    def _only_code_wandered(self, track: int) -> bool:
        lanes, alone = self._lanes, not (self._roles.partner[track] or self.trust.is_tested(track, LARGEST_SIGMA))
        had_time = self._follows_lost_epochs(OLDEST) or self._follows_lost_epochs(MIDDLE)
        return alone and had_time and abs(lanes.jump[lanes.of_slot(self._roles.anchor[track])]) < _CODE_WANDER_MM

    def _needs_no_flag(self, track: int) -> bool:
        """Whether the pair's size stands on its own.

        On a moving antenna only the wide-lane tells (½, 0) from (−2, −2), so it must do so even if halves were less
        rare.
        """
        sizing, partner = self.sizing, self._roles.partner[track]
        if self.trust.is_rough(track) and min(sizing.margin, sizing.gain) < _ROUGH_MARGIN:
            return False
        if (
            partner
            and coasts_calmly(self._lanes, self._lanes.of_slot(partner))
            and not self.trust.range_is_sharp(track)
        ):
            sizing.pair(track, _DOUBTED_HALF_CYCLE_COST)
        return sizing.sure

    def _pair_is_glaring(self, track: int) -> bool:
        """No half cycles may fit, but neither the ionosphere nor a clock moves both of these lanes."""
        lanes, partner = self._lanes, self._roles.partner[track]
        return self._is_glaring(lanes.of_track(track, RANGE)) and self._is_glaring(lanes.of_slot(partner))

    def _is_glaring(self, lane: int) -> bool:
        return 0 < _GLARING_SIGMAS * self._lanes.error_sigma[lane] < abs(self._lanes.error(lane))

    def _find_in_other(self, track: int, slot: int, leapt: bool) -> bool:
        lanes, sizing, flags = self._lanes, self.sizing, self._window.oldest_flags(slot)
        self.halves[slot] = self.sure[slot] = 0
        if not lanes.jump_sigma[lanes.of_slot(slot)]:
            return flags & FLAGGED != 0
        if flags & TROUBLES and coasts_calmly(lanes, lanes.of_slot(slot)):
            estimate_return(lanes, lanes.of_slot(slot), self._window.wavelengths.in_parts(slot, 8))
        anchor_mm = self.jump_mm(self._roles.anchor[track])
        half_cost = 0 if flags & (HALF_CHANGED | HALF_UNRESOLVED) else _HALF_CYCLE_COST
        sizing.other(slot, anchor_mm, anchor_mm - self.jump_mm(self._roles.partner[track]), half_cost)
        expected = leapt or flags & LOCK_LOST != 0 or (flags & HALF_CHANGED != 0 and not sizing.sure_of_none)
        cost = _EXPECTED_SLIP_COST if expected or self.in_pair else self._cost(track, flags, _OTHER_SIGNAL_COST)
        found = sizing.gain >= cost
        self.halves[slot] = sizing.first_halves if found else 0
        fits = sizing.sure if found else sizing.sure_of_none
        self.sure[slot] = fits and not self.is_uncountable(slot) and self._is_backed(track, slot)
        return found or expected

    def _is_backed(self, track: int, slot: int) -> bool:
        """A further signal's size is only as sure as the signals that it was measured against."""
        lanes, flags, lane = self._lanes, self._window.oldest_flags(slot), self._lanes.of_slot(slot)
        pair_sure = self.sure[self._roles.anchor[track]] != 0
        if not flags & TROUBLES:
            return pair_sure
        if lanes.seen[lane] <= MIDDLE or (
            self.halves[slot] and not flags & LOCK_LOST and self.sizing.margin < _GAP_MARGIN
        ):
            return False
        return (pair_sure or not self.in_pair) and self.trust.vouches(track, lanes.missed[lane])
