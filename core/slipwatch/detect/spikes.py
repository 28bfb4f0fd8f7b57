"""Tells a spike from a slip, and keeps it out of the filters.

After a slip the next epoch stays at the new level: the error's change is small. After a spike it is back at the old:
the error and its change add up to little. Whichever of the two costs clearly less has happened.
"""

from slipwatch.detect.combinations import Combinations
from slipwatch.detect.draft import Draft
from slipwatch.detect.evidence import begin_event
from slipwatch.detect.filters import GEOMETRY_FREE
from slipwatch.detect.jumps import estimate_jumps
from slipwatch.detect.levels import wrap
from slipwatch.detect.slips import Slips
from slipwatch.detect.window import MIDDLE, cell
from slipwatch.event_record import AN_OUTLIER
from slipwatch.marks import compiled, hot

# Costs, in quarters.
_SPIKE_COST = 24
_WILD_COST = 54  # of an error of 6 σ


@compiled
class Spikes:
    def __init__(self, combinations: Combinations, slips: Slips, draft: Draft) -> None:
        self._combinations = combinations
        self._lanes = combinations.lanes
        self._slips = slips
        self._search = slips.sizing.search
        self._draft = draft

    @hot
    def is_spike(self, track: int) -> bool:
        lanes, search = self._lanes, self._search
        away = back = staying = 0
        for index in range(lanes.first[track], lanes.last[track]):
            lane = lanes.active[index]
            error, sigma = lanes.error(lane), lanes.error_sigma[lane]
            now = search.loss(error, sigma)
            if lanes.seen[lane] > MIDDLE:
                change, later_sigma = lanes.errors[cell(lane, MIDDLE)], sigma + sigma // 2
                after = search.loss(wrap(error + change), later_sigma)
                if after > _WILD_COST:
                    return False
                away, back, staying = away + now, back + after, staying + search.loss(change, later_sigma)
            elif now > _WILD_COST and lanes.kind[lane] == GEOMETRY_FREE:
                return False
        return min(staying, away) - back >= _SPIKE_COST

    def pass_over(self, track: int) -> None:
        """It is reported as an outlier if it is glaring, or would have passed for a slip."""
        lanes = self._lanes
        estimate_jumps(lanes, lanes.first[track], lanes.last[track], 1)
        found = self._slips.find(track, True, False)
        worst = worst_lane = 0
        for index in range(lanes.first[track], lanes.last[track]):
            lane = lanes.active[index]
            loss = self._search.loss(lanes.error(lane), lanes.error_sigma[lane])
            if loss > worst:
                worst, worst_lane = loss, lane
            if loss > _SPIKE_COST // 2:
                lanes.seen[lane] = 0
        if found or worst > _WILD_COST:
            self._report(
                track,
                lanes.slot_of(worst_lane),
                found and self._slips.sure[self._combinations.roles.anchor[track]] != 0,
            )

    def _report(self, track: int, worst_slot: int, sized: bool) -> None:
        table, roles = self._combinations.table, self._combinations.roles
        begin_event(self._draft, AN_OUTLIER, self._combinations, track)
        pair_in_doubt = not sized and (worst_slot < 0 or roles.in_pair(track, worst_slot))
        slot = table.first_slot[track]
        while slot:
            if self._slips.halves[slot] or (pair_in_doubt if roles.in_pair(track, slot) else slot == worst_slot):
                self._draft.add_signal(slot)
            slot = table.next_slot[slot]
        self._draft.report()
