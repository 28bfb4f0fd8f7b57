"""Finds the slip on all of a satellite's signals.

A slip must gain more over "no slip" than it costs beforehand, which stands for how rare it is: −2 ln of its odds. That
cost is low in a gap, and next to nothing where the receiver has lost lock. The pair is searched first, and then each
further signal against it.
"""

from slipwatch.columns import int32s
from slipwatch.detect.combinations import Combinations
from slipwatch.detect.filters import RANGE
from slipwatch.detect.moments import Moments
from slipwatch.detect.sizing import Sizing
from slipwatch.detect.window import HALF_CHANGED, LOCK_LOST, OLDEST, RETURNED
from slipwatch.marks import compiled

# Costs, in quarters.
_SLIP_COST = 28
_SLIP_IN_GAP_COST = 8
_SLIP_IN_LOST_EPOCH_COST = 20  # one whole epoch is more often lost on the way than by the antenna
_EXPECTED_SLIP_COST = 1
_HALF_CYCLE_COST = 28
_OTHER_SIGNAL_COST = 48
_PLAIN_GAIN = 120  # more than one lane can give, or than leaks in from the look-ahead

_GLARING_SIGMAS = 12


@compiled
class Slips:
    def __init__(self, combinations: Combinations, moments: Moments) -> None:
        self._combinations = combinations
        self._roles = combinations.roles
        self._lanes = combinations.lanes
        self._window = combinations.window
        self._moments = moments
        self.sizing = Sizing(self._window, self._lanes, self._roles)
        # What find() has found.
        self.halves = int32s(combinations.table.slots)  # by slot
        self.all_sure = self.pair_sure = False

    def find(self, track: int, expected: bool) -> bool:
        """`expected`: there is other proof of a slip."""
        table = self._combinations.table
        half_cost = 0 if self._combinations.flags[track] & HALF_CHANGED else _HALF_CYCLE_COST
        found = self._find_in_pair(track, _EXPECTED_SLIP_COST if expected else self._slip_cost(track), half_cost)
        self.all_sure = self.pair_sure
        slot = table.first_slot[track]
        while slot:
            if not self._roles.in_pair(track, slot):
                cost = _EXPECTED_SLIP_COST if found or expected else _OTHER_SIGNAL_COST
                found = self._find_in_other(track, slot, cost, half_cost) or found
            slot = table.next_slot[slot]
        return found

    def is_uncountable(self, slot: int) -> bool:
        """Whether a further signal's noise exceeds a cycle. It must not keep the others from being sized."""
        return self._lanes.jump_sigma[self._lanes.of_slot(slot)] > self._window.wavelengths.in_parts(slot, 8)

    def _slip_cost(self, track: int) -> int:
        if not self._combinations.flags[track] & RETURNED:
            return _SLIP_COST
        one_lost = 3 * self._lanes.interval_ms < 2 * self._moments.step_ms[OLDEST] < 5 * self._lanes.interval_ms
        return _SLIP_IN_LOST_EPOCH_COST if one_lost else _SLIP_IN_GAP_COST

    def _find_in_pair(self, track: int, cost: int, half_cost: int) -> bool:
        lanes, sizing, partner = self._lanes, self.sizing, self._roles.partner[track]
        sizing.pair(track, half_cost)
        found = sizing.gain >= cost and (sizing.gain >= _PLAIN_GAIN or not sizing.comes_later(track))
        self.pair_sure = sizing.sure if found else sizing.sure_of_none
        self.halves[partner] = sizing.second_halves if found else 0
        self.halves[self._roles.anchor[track]] = sizing.first_halves if found else 0
        if found or not partner:
            return found
        # No half cycles fit, but neither the ionosphere nor a clock moves both of these.
        found = self._is_glaring(lanes.of_track(track, RANGE)) and self._is_glaring(lanes.of_slot(partner))
        self.pair_sure = self.pair_sure and not found
        return found

    def _find_in_other(self, track: int, slot: int, cost: int, half_cost: int) -> bool:
        sizing = self.sizing
        self.halves[slot] = 0
        if not self._lanes.jump_sigma[self._lanes.of_slot(slot)]:
            self.all_sure = self.all_sure and not self._window.oldest_flags(slot) & LOCK_LOST
            return False
        anchor_mm = self.jump_mm(self._roles.anchor[track])
        sizing.other(slot, anchor_mm, anchor_mm - self.jump_mm(self._roles.partner[track]), half_cost)
        if sizing.gain >= cost:
            self.halves[slot] = sizing.first_halves
        if not self.is_uncountable(slot):
            self.all_sure = self.all_sure and (sizing.sure if self.halves[slot] else sizing.sure_of_none)
        return sizing.gain >= cost

    def jump_mm(self, slot: int) -> int:
        return self._window.wavelengths.halves_to_mm(slot, self.halves[slot])

    def _is_glaring(self, lane: int) -> bool:
        return 0 < _GLARING_SIGMAS * self._lanes.error_sigma[lane] < abs(self._lanes.error(lane))
