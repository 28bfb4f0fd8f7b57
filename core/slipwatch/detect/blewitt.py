"""The paper's method: Blewitt's two tests, on each signal paired with the satellite's first.

A value beyond its limit is an outlier if the next epoch comes back at least half way. Otherwise it is a slip, and the
pair starts afresh. The tests cannot be trusted to see half a cycle, so the receiver's word counts too.
"""

from slipwatch.columns import int32s, uint16s
from slipwatch.detect.detector import Detector
from slipwatch.detect.pair_tests import DEVIATION_BITS, GeometryFreeTest, WideLaneTest
from slipwatch.detect.polynomial import UNPREDICTABLE
from slipwatch.detect.window import BREAKS, FLAGGED, FRESH, MIDDLE, OLDEST, RETURNED
from slipwatch.epoch import Epoch
from slipwatch.event_record import A_SLIP, AN_OUTLIER, GEOMETRY_FREE_TEST, WIDE_LANE_TEST
from slipwatch.events import Event
from slipwatch.marks import compiled, hot
from slipwatch.settings import Settings
from slipwatch.signals import SATELLITES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# What the tests say of a pair.
_OUTLIER = 1
_SLIP = 2
_WOULD_SHOW = 4


@compiled
class Blewitt(Detector):
    def __init__(self, epoch: Epoch, settings: Settings, on_event: "Callable[[Event], object]") -> None:
        Detector.__init__(self, epoch, on_event)
        slots = epoch.table.slots
        self._free = GeometryFreeTest(self.window, self.moments, settings.order, settings.window)
        self._wide = WideLaneTest(self.window)
        self._wide_thousandths = int(1000 * settings.wide_lane_sigmas + 0.5)
        self._free_thousandths = int(1000 * settings.geometry_free_limit + 0.5)
        self.anchor = uint16s(slots)  # the slot that this one is paired with; 0 starts afresh
        self._verdict = bytearray(slots)
        # At the oldest frame, in thousandths of a cycle. A limit of 0: not tested.
        self.free_value, self.free_limit = int32s(slots), int32s(slots)
        self.wide_value, self.wide_limit = int32s(slots), int32s(slots)

    @hot
    def decide(self) -> None:
        for satellite in range(1, SATELLITES):
            if self.table.track_of[satellite]:
                self._check(self.table.track_of[satellite])
        if self.on_decided is not None:
            self.on_decided()

    def _check(self, track: int) -> None:
        anchor = flags = verdicts = 0
        slot = self.table.first_slot[track]
        while slot:
            own = self.window.oldest_flags(slot)
            self.free_limit[slot] = self.wide_limit[slot] = 0
            self._verdict[slot] = self._check_pair(anchor, slot) if own and anchor else 0
            if own and not anchor:
                anchor = slot
            if own & BREAKS:
                self._part(track, slot, anchor)
            flags, verdicts = flags | own, verdicts | self._verdict[slot]
            slot = self.table.next_slot[slot]
        if flags:
            self.count_watched(self.table.satellite_of[track], verdicts & _WOULD_SHOW != 0)
            if flags & RETURNED:
                self.report_gap(track, verdicts & _WOULD_SHOW != 0)
            if verdicts & _SLIP or flags & FLAGGED:
                self._report(_SLIP, track, anchor, flags)
            elif verdicts & _OUTLIER:
                self._report(_OUTLIER, track, anchor, flags)

    def _part(self, track: int, broken: int, anchor: int) -> None:
        """End the pairs that the slot is in, but for those that this epoch has just started."""
        if broken == anchor:
            self.anchor[broken] = 0
        slot = self.table.first_slot[track]
        while slot:
            if self.anchor[slot] == broken and not (broken == anchor and self.window.oldest_flags(slot)):
                self.anchor[slot] = 0
            slot = self.table.next_slot[slot]

    def _check_pair(self, anchor: int, slot: int) -> int:
        flags = self.window.oldest_flags(anchor) | self.window.oldest_flags(slot)
        verdict, deviation = 0, UNPREDICTABLE
        paired = self.anchor[slot] == anchor and not flags & FRESH
        if paired:
            deviation = self._wide.deviation(anchor, slot, OLDEST)
            verdict = self._test_geometry_free(anchor, slot) | self._test_wide_lane(anchor, slot, deviation)
        if not paired or verdict & _SLIP or flags & FLAGGED:
            self.anchor[slot], deviation = anchor, UNPREDICTABLE
            self._free.restart(slot)
            self._wide.restart(slot)
        elif verdict & _OUTLIER:
            return verdict
        self._free.learn(anchor, slot)
        self._wide.learn(anchor, slot, deviation)
        return verdict

    def _test_geometry_free(self, anchor: int, slot: int) -> int:
        """|residual| > limit"""
        residual, limit = self._free.residual(anchor, slot, OLDEST), self._free_thousandths
        if residual == UNPREDICTABLE:
            if self._free.has_all_points(slot):  # the gap is too long to bridge
                self._free.restart(slot)
            return 0
        self.free_value[slot], self.free_limit[slot] = residual, limit
        length = self.window.wavelengths.length
        one_cycle_each = 1000 * abs(length[slot] - length[anchor]) // length[anchor]
        verdict = _WOULD_SHOW if one_cycle_each - abs(residual) > limit else 0
        if abs(residual) > limit:
            verdict |= _next_epoch_says(residual, self._free.residual(anchor, slot, MIDDLE), limit)
        return verdict

    def _test_wide_lane(self, anchor: int, slot: int, deviation: int) -> int:
        """|deviation| > 4 σ"""
        if deviation == UNPREDICTABLE:
            return 0
        limit = self._wide_thousandths * self._wide.sigma(slot) // 1000 + 1
        self.wide_value[slot] = 1000 * deviation >> DEVIATION_BITS
        self.wide_limit[slot] = 1000 * limit >> DEVIATION_BITS
        if abs(deviation) <= limit:
            return 0
        return _next_epoch_says(deviation, self._wide.deviation(anchor, slot, MIDDLE), limit)

    def _report(self, verdict: int, track: int, anchor: int, flags: int) -> None:
        draft = self.draft
        draft.begin(A_SLIP if verdict == _SLIP else AN_OUTLIER, track)
        slot = self.table.first_slot[track]
        while slot:
            if self._verdict[slot] & verdict:
                self._name_test(GEOMETRY_FREE_TEST, self.free_value[slot], self.free_limit[slot])
                self._name_test(WIDE_LANE_TEST, self.wide_value[slot], self.wide_limit[slot])
            slot = self.table.next_slot[slot]
        # A pair cannot tell which of its signals jumped, unless the receiver does.
        anchor_in_doubt = draft.has_tests() and not flags & FLAGGED
        slot = self.table.first_slot[track]
        while slot:
            flagged = self.window.oldest_flags(slot) & FLAGGED
            if flagged or self._verdict[slot] & verdict or (slot == anchor and anchor_in_doubt):
                draft.add_signal(slot)
            slot = self.table.next_slot[slot]
        draft.add_receiver_flags(flags)
        draft.report()

    def _name_test(self, test: int, value: int, limit: int) -> None:
        if 0 < limit <= abs(value):
            self.draft.add_evidence(test, 0, value, limit)


@compiled
def _next_epoch_says(value: int, following: int, limit: int) -> int:
    """After a slip the next epoch stays at the new level; after an outlier it is back at the old."""
    return _OUTLIER if 2 * abs(following) <= min(abs(value), 4 * limit) else _SLIP


def create(epoch: Epoch, settings: Settings, on_event: "Callable[[Event], object]") -> Detector:
    return Blewitt(epoch, settings, on_event)
