"""The verdict on one suspect satellite: a slip, an outlier or nothing.

A slip is taken out of the phases, so that the arc goes on and the filters keep all that they have learned. If its size
may be wrong, the filters take the new level as it is. A slip of kilometres, a *leap*, is first cut down to what levels
can hold, by the code.
"""

from slipwatch.detect.combinations import Combinations
from slipwatch.detect.draft import Draft
from slipwatch.detect.evidence import begin_event
from slipwatch.detect.filters import CODE_RANGE, GEOMETRY_FREE, SIXTEENTHS, WIDE_LANE
from slipwatch.detect.jumps import estimate_jumps
from slipwatch.detect.lanes import MOST_NOISE
from slipwatch.detect.moments import Moments
from slipwatch.detect.prediction import predict
from slipwatch.detect.slips import Slips
from slipwatch.detect.spikes import Spikes
from slipwatch.detect.window import (
    BREAKS,
    FLAGGED,
    FRAMES,
    FRESH,
    HAS_CODE,
    LOCK_LOST,
    OLDEST,
    TROUBLES,
)
from slipwatch.event_record import A_SLIP, CODE_TEST, UNCOUNTED
from slipwatch.marks import compiled, hot
from slipwatch.signals import UNKNOWN_CHANNEL, is_glonass

_HUGE = 1 << 17  # in a lane's unit: no noise is this large
_RINEX_WRAP = 1_000_000_000  # cycles, where a phase outgrows its columns
_ALIASED_WRAP = 73_741_824  # the same step, modulo the 2³⁰ cycles that the core counts
_MOST_STRIKES = 4
_DOUBT = 22  # in 1/16: what a jump of no clear size does to the noise


@compiled
class Judge:
    def __init__(self, combinations: Combinations, moments: Moments, draft: Draft) -> None:
        self._combinations = combinations
        self._lanes = combinations.lanes
        self._window = combinations.window
        self._table = combinations.table
        self._draft = draft
        self.slips = Slips(combinations, moments)
        self._spikes = Spikes(combinations, self.slips, draft)
        self.strikes = bytearray(self._table.tracks)  # up 2 with a slip, down 1 with an epoch

    @hot
    def look_again(self, track: int) -> None:
        """If one phase lane sees something else happen in the look-ahead, none should rely on it."""
        lanes = self._lanes
        for index in range(lanes.first[track], lanes.last[track]):
            if lanes.cut_short[lanes.active[index]] and lanes.kind[lanes.active[index]] != WIDE_LANE:
                estimate_jumps(lanes, lanes.first[track], lanes.last[track], 1)
                return

    def judge(self, track: int, watched: bool) -> None:
        flags = self._combinations.flags[track]
        self.look_again(track)
        spike = self._spikes.is_spike(track)
        if spike and not flags & LOCK_LOST:
            self._spikes.pass_over(track)
            return
        leapt = self._leaps(track)
        if leapt:
            begin_event(self._draft, A_SLIP, self._combinations, track)  # now, while the lanes still show it
            self._take_leaps_out(track)
        if self.slips.find(track, watched, leapt):
            if not leapt:
                begin_event(self._draft, A_SLIP, self._combinations, track)
            self._report(track, spike, leapt)

    def _report(self, track: int, spike: bool, leapt: bool) -> None:
        draft, satellite = self._draft, self._table.satellite_of[track]
        jumped = draft.has_tests()
        sized = self._list_signals(track, jumped, leapt) and not spike
        # RTCM's MSM4 gives phase in metres, which a guess at the channel turns into cycles of the wrong length.
        if sized and not (is_glonass(satellite) and self._window.sky.channel(satellite) == UNKNOWN_CHANNEL):
            draft.vouch_for_sizes()
        self.slips.trust.note_slip(track)
        self._take_slips_out(track)
        self._break_arcs(track, jumped, spike)
        if leapt and not jumped:
            draft.add_tests(1 << CODE_TEST)
        draft.add_receiver_flags(self._combinations.flags[track])
        draft.report()

    def _list_signals(self, track: int, jumped: bool, leapt: bool) -> bool:
        """With the sizes that are sure. False if those say only that nothing slipped, while something may have."""
        window, slips = self._window, self.slips
        any_slipped = any_unsized = False
        slot = self._table.first_slot[track]
        while slot:
            flags, leap = window.oldest_flags(slot), window.leap_cycles(slot)
            if flags and (flags & BREAKS != FRESH or leap):
                whole, sure = slips.halves[slot] // 2 + (leap if leapt else 0), slips.sure[slot] != 0
                if abs(whole) == _ALIASED_WRAP:
                    whole = -_RINEX_WRAP if whole > 0 else _RINEX_WRAP
                moved = slips.halves[slot] != 0 or whole != 0
                affected = moved or flags & FLAGGED != 0 or (jumped and self._is_in_doubt(track, slot))
                steady = not (affected or slips.in_pair or flags & TROUBLES)
                self._draft.add_size(slot, affected, whole if sure or steady else UNCOUNTED)
                any_slipped = any_slipped or (moved and sure)
                any_unsized = any_unsized or (affected and not sure)
            slot = self._table.next_slot[slot]
        return any_slipped or not any_unsized

    def _is_in_doubt(self, track: int, slot: int) -> bool:
        """Whether the jump that was seen may be this signal's too."""
        slips = self.slips
        unseen = self._combinations.roles.in_pair(track, slot) or slips.is_uncountable(slot)
        return (slips.in_pair or slips.trust.is_blind(track)) and unseen and not slips.sure[slot]

    def _leaps(self, track: int) -> bool:
        """Whether a phase moved kilometres against its code, and no quiet phase lane says that it was the code."""
        window, lanes = self._window, self._lanes
        slot = self._table.first_slot[track]
        while slot and not window.leap_cycles(slot):
            slot = self._table.next_slot[slot]
        if not slot:
            return False
        tested = False
        for index in range(lanes.first[track], lanes.last[track]):
            lane = lanes.active[index]
            if lanes.jump_sigma[lane] and lanes.kind[lane] != WIDE_LANE and lanes.kind[lane] != CODE_RANGE:
                if abs(lanes.jump[lane]) > _HUGE:
                    return True
                tested = True
        return not tested and window.oldest_flags(slot) & HAS_CODE != 0  # else it may be the satellite's motion

    def _take_leaps_out(self, track: int) -> None:
        window, lanes = self._window, self._lanes
        slot = self._table.first_slot[track]
        while slot:
            window.lower(slot, OLDEST, window.wavelengths.level_of(slot, window.leap_cycles(slot), 0))
            slot = self._table.next_slot[slot]
        self._observe_again(track)
        estimate_jumps(lanes, lanes.first[track], lanes.last[track], FRAMES)
        self.look_again(track)

    def _take_slips_out(self, track: int) -> None:
        moved = unannounced = False
        slot = self._table.first_slot[track]
        while slot:
            if self.slips.halves[slot]:
                moved = True
                unannounced = unannounced or not self._window.oldest_flags(slot) & FLAGGED
                self._window.lower(slot, OLDEST, self.slips.jump_mm(slot))
            slot = self._table.next_slot[slot]
        if moved:
            self._observe_again(track)
        if unannounced or (moved and self.slips.in_pair):
            self.strikes[track] += 2

    def _break_arcs(self, track: int, jumped: bool, spike: bool) -> None:
        """A size that may be wrong must not get into the filters, where it would raise alarm after alarm."""
        lanes, slips, roles = self._lanes, self.slips, self._combinations.roles
        lost = self.strikes[track] > _MOST_STRIKES  # a filter that has lost its rate sees a slip in every epoch
        if lost:
            self.strikes[track] = 0
        pair_in_doubt = slips.in_pair and not slips.sure[roles.anchor[track]]
        if lost or pair_in_doubt:
            lanes.age[lanes.of_track(track, WIDE_LANE)] = 0
        all_in_doubt = pair_in_doubt or (slips.in_pair and spike)
        for index in range(lanes.first[track], lanes.last[track]):
            lane = lanes.active[index]
            if lost or (all_in_doubt and lanes.kind[lane] == CODE_RANGE):
                lanes.age[lane] = 0
            elif all_in_doubt:
                lanes.relevel(lane)
                if jumped:
                    lanes.noise[lane] = min(lanes.noise[lane] * _DOUBT >> SIXTEENTHS, MOST_NOISE)
            if lanes.kind[lane] == GEOMETRY_FREE:
                self._break_further_arc(track, lanes.slot_of(lane), spike)

    def _break_further_arc(self, track: int, slot: int, spike: bool) -> None:
        slips, roles = self.slips, self._combinations.roles
        affected = slips.halves[slot] or self._window.oldest_flags(slot) & FLAGGED
        if affected and (spike or not slips.sure[slot]) and not roles.in_pair(track, slot):
            roles.forget_wide_lane_of(track, slot)
            self._lanes.relevel(self._lanes.of_slot(slot))

    def _observe_again(self, track: int) -> None:
        self._combinations.observe(track, track + 1)
        predict(self._lanes, self._lanes.first[track], self._lanes.last[track])
