"""The verdict on one suspect satellite: a slip, an outlier or nothing. Takes a slip out, so that the arc goes on."""

from slipwatch.detect.arithmetic import signed_level
from slipwatch.detect.combinations import Combinations
from slipwatch.detect.detector import Detector
from slipwatch.detect.evidence import name_tests
from slipwatch.detect.sizing import Sizing
from slipwatch.events import OUTLIER, SLIP, Event
from slipwatch.signals import UNKNOWN_CHANNEL, needs_channel, signal_name
from slipwatch.viper import const, micropython, ptr8, ptr16, ptr32, words

_HALF = const(0x10000000)
_FLAGS = const(3)
_SLOT = const(12)
_HAS_CODE = const(2)
_FRESH = const(8)
_LOCK_LOST = const(16)
_HALF_CHANGED = const(32)
_UNRESOLVED = const(64)
_RETURNED = const(128)
_LEAP_SHIFT = const(14)
_STEP_MS = const(3)

_WIDE_LANE = const(2)
_GEOMETRY_FREE = const(3)
_CODE_RANGE = const(4)

# Costs, in quarters. Each stands for how unlikely the thing is beforehand.
_SLIP_COST = const(28)
_SLIP_IN_GAP_COST = const(8)
_SLIP_IN_LOST_EPOCH_COST = const(20)  # one whole epoch is more often lost on the way than by the antenna
_HALF_CYCLE_COST = const(28)
_OTHER_SIGNAL_COST = const(48)
_SPIKE_COST = const(24)
_WILD_COST = const(54)  # of an error of 6 σ
_PLAIN_GAIN = const(120)  # more than one lane can give, or than leaks in from the look-ahead

_GLARING_SIGMAS = const(12)
_HUGE = const(0x20000)  # in a lane's unit: no noise is this large
_MOST_STRIKES = const(4)
_DOUBT = const(20)  # in 1/16: what a jump of no clear size does to the noise
_MOST_NOISE = const(0x7FFF0)


class Judge:
    def __init__(self, detector: Detector, combinations: Combinations) -> None:
        self._detector = detector
        self._combinations = combinations
        self._roles = combinations.roles
        self._lanes = combinations.lanes
        self._window = combinations.window
        self._table = combinations.table
        self.sizing = Sizing(self._window, self._lanes, self._roles)
        self.strikes = bytearray(self._table.tracks)  # up 2 with a slip, down 1 with an epoch
        # The slip being judged.
        self._halves = words(self._table.slots)  # by slot
        self._sure = self._pair_sure = False

    @micropython.viper
    def look_again(self, track: int) -> object:
        """If one phase lane sees something else happen in the look-ahead, none should rely on it."""
        lanes = self._lanes
        active = ptr16(lanes.active)
        cut_short = ptr8(lanes.cut_short)
        first = ptr16(self._combinations.first)[track]
        last = ptr16(self._combinations.last)[track]
        for index in range(first, last):
            if cut_short[active[index]] and active[index] != 3 * track + _WIDE_LANE:
                lanes.weigh(first, last, 1)
                return None

    def judge(self, track: int, watched: bool) -> "Event | None":
        flags = self._combinations.flags[track]
        self.look_again(track)
        spike = self._is_spike(track)
        if spike and not flags & _LOCK_LOST:
            return self._pass_over(track)
        event = None
        if self._leaps(track):
            event = self._event(SLIP, track)  # now, while the lanes still show it
            self._take_leaps_out(track)
        leapt = event is not None
        expected = bool(leapt or flags & _LOCK_LOST or (flags & _HALF_CHANGED and not watched))
        if not self._find_slips(track, expected) and not expected:
            return None
        event = event or self._event(SLIP, track)
        self._sure = self._sure and not spike and not flags & (_HALF_CHANGED | _UNRESOLVED)
        self._take_slips_out(event, track, leapt)
        if leapt and not event.tests:
            event.tests.append("code")
        self._detector.name_receiver_flags(event, flags)
        return event

    @micropython.viper
    def _is_spike(self, track: int) -> int:
        """Whether the next epoch returns to the old level rather than stays at the new one."""
        lanes = self._lanes
        search = self.sizing.search
        errors = ptr32(lanes.errors)
        away = 0
        back = 0
        staying = 0
        for index in range(ptr16(self._combinations.first)[track], ptr16(self._combinations.last)[track]):
            lane = ptr16(lanes.active)[index]
            sigma = ptr16(lanes.error_sigma)[lane]
            error = errors[3 * lane] - _HALF
            now = int(search.loss(error, sigma))
            if ptr8(lanes.seen)[lane] > 1:
                change = errors[3 * lane + 1] - _HALF
                sigma += sigma >> 1
                after = int(search.loss(signed_level(error + change), sigma))
                if after > _WILD_COST:
                    return 0
                away += now
                back += after
                staying += int(search.loss(change, sigma))
            elif now > _WILD_COST and ptr8(lanes.kind)[lane] == _GEOMETRY_FREE:
                return 0
        return int(staying - back >= _SPIKE_COST and away - back >= _SPIKE_COST)

    def _pass_over(self, track: int) -> "Event | None":
        """Keep a spike out of the filters. It is an outlier if it is glaring, or would have passed for a slip."""
        lanes, roles, table = self._lanes, self._roles, self._table
        first, last = self._combinations.first[track], self._combinations.last[track]
        lanes.weigh(first, last, 1)
        found = self._find_slips(track, False)
        worst = worst_lane = 0
        for index in range(first, last):
            lane = lanes.active[index]
            loss = self.sizing.search.loss(lanes.errors[3 * lane] - _HALF, lanes.error_sigma[lane])
            if loss > worst:
                worst, worst_lane = loss, lane
            if loss > _SPIKE_COST // 2:
                lanes.seen[lane] = 0
        if not found and worst <= _WILD_COST:
            return None
        event = self._event(OUTLIER, track)
        anchor, partner, worst_slot = roles.anchor[track], roles.partner[track], worst_lane - roles.slot_lanes
        pair_in_doubt = not (found and self._sure) and (worst_slot < 0 or worst_slot == partner or worst_slot == anchor)
        slot = table.first_slot[track]
        while slot:
            in_pair = slot == anchor or slot == partner
            if self._halves[slot] or (pair_in_doubt if in_pair else slot == worst_slot):
                event.signals.append(signal_name(table.signal[slot]))
            slot = table.next_slot[slot]
        return event

    def _leaps(self, track: int) -> bool:
        """Whether a phase moved kilometres against its code, and no quiet phase lane says that it was the code."""
        cells, next_slot = self._window.cells, self._table.next_slot
        slot = self._table.first_slot[track]
        while slot and not cells[_SLOT * slot + _FLAGS] >> _LEAP_SHIFT:
            slot = next_slot[slot]
        if not slot:
            return False
        lanes = self._lanes
        tested = False
        for index in range(self._combinations.first[track], self._combinations.last[track]):
            lane = lanes.active[index]
            if lanes.jump_sigma[lane] and lanes.kind[lane] != _WIDE_LANE and lanes.kind[lane] != _CODE_RANGE:
                if abs(lanes.jump[lane] - _HALF) > _HUGE:
                    return True
                tested = True
        return not tested and cells[_SLOT * slot + _FLAGS] & _HAS_CODE != 0  # else it may be the satellite's motion

    def _take_leaps_out(self, track: int) -> None:
        window = self._window
        slot = self._table.first_slot[track]
        while slot:
            window.lower(slot, 0, window.millimetres(slot, window.leap_cycles(slot)))
            slot = self._table.next_slot[slot]
        self._observe_again(track)
        self._lanes.weigh(self._combinations.first[track], self._combinations.last[track], 3)
        self.look_again(track)

    def _find_slips(self, track: int, expected: bool) -> bool:
        """Fills `_halves` and the two `sure`. `expected`: there is other proof of a slip."""
        roles, sizing, halves = self._roles, self.sizing, self._halves
        anchor, partner, flags = roles.anchor[track], roles.partner[track], self._combinations.flags[track]
        half_cost = 0 if flags & _HALF_CHANGED else _HALF_CYCLE_COST
        sizing.pair(track, half_cost)
        cost = 1 if expected else _SLIP_COST
        if flags & _RETURNED and not expected:
            one_lost = 3 * self._lanes.interval_ms < 2 * self._detector.moments[_STEP_MS] < 5 * self._lanes.interval_ms
            cost = _SLIP_IN_LOST_EPOCH_COST if one_lost else _SLIP_IN_GAP_COST
        found = sizing.gain >= cost
        found = found and (sizing.gain >= _PLAIN_GAIN or not sizing.comes_later(track))
        self._sure = self._pair_sure = sizing.sure if found else sizing.sure_of_none
        halves[partner] = sizing.second if found else 0
        halves[anchor] = sizing.first if found else 0
        if not found and partner and self._is_glaring(3 * track) and self._is_glaring(roles.slot_lanes + partner):
            # No half cycles fit, but neither the ionosphere nor a clock moves both of these.
            found, self._sure, self._pair_sure = True, False, False
        slot = self._table.first_slot[track]
        while slot:
            if slot != anchor and slot != partner:
                halves[slot] = 0
                if self._lanes.jump_sigma[roles.slot_lanes + slot]:
                    anchor_mm = sizing.millimetres(anchor, halves[anchor])
                    sizing.other(slot, anchor_mm, anchor_mm - sizing.millimetres(partner, halves[partner]), half_cost)
                    if sizing.gain >= (1 if found or expected else _OTHER_SIGNAL_COST):
                        found = True
                        halves[slot] = sizing.first
                    if not self._is_uncountable(slot):
                        self._sure = self._sure and (sizing.sure if halves[slot] else sizing.sure_of_none)
                elif self._window.cells[_SLOT * slot + _FLAGS] & _LOCK_LOST:
                    self._sure = False
            slot = self._table.next_slot[slot]
        return found

    def _is_uncountable(self, slot: int) -> bool:
        """Whether a further signal's noise exceeds a cycle. It must not keep the others from being sized."""
        return self._lanes.jump_sigma[self._roles.slot_lanes + slot] > self._window.wavelength[slot] >> 9

    def _is_glaring(self, lane: int) -> bool:
        lanes = self._lanes
        return 0 < _GLARING_SIGMAS * lanes.error_sigma[lane] < abs(lanes.errors[3 * lane] - _HALF)

    def _take_slips_out(self, event: Event, track: int, leapt: bool) -> None:
        """And write them into the event."""
        table, window = self._table, self._window
        anchor, partner = self._roles.anchor[track], self._roles.partner[track]
        all_in_doubt = bool(event.tests) and not self._pair_sure
        cycles = {}
        moved = uncounted = any_whole = False
        slot = table.first_slot[track]
        while slot:
            flags, halves = window.cells[_SLOT * slot + _FLAGS], self._halves[slot]
            if flags and (flags & (_FRESH | _LOCK_LOST | _HALF_CHANGED) != _FRESH or flags >> _LEAP_SHIFT):
                name = signal_name(table.signal[slot])
                whole = (halves >> 1) + (window.leap_cycles(slot) if leapt else 0)
                counted = slot == anchor or slot == partner or not self._is_uncountable(slot)
                if counted:
                    cycles[name] = whole
                    any_whole = any_whole or whole != 0
                else:
                    uncounted = True
                if halves or whole or all_in_doubt or flags & (_LOCK_LOST | _HALF_CHANGED) or not counted:
                    event.signals.append(name)
            if halves:
                moved = True
                window.lower(slot, 0, self.sizing.millimetres(slot, halves))
            slot = table.next_slot[slot]
        # RTCM's MSM4 gives phase in metres, which a guess at the channel turns into cycles of the wrong length.
        guessed = window.epoch.sky.channel(event.satellite) == UNKNOWN_CHANNEL and needs_channel(event.satellite, 1)
        if uncounted and not any_whole:
            self._sure = False
        if self._sure and not guessed:
            event.cycles = cycles
        if moved:
            self._observe_again(track)
            self.strikes[track] += 2
        if not self._sure or self.strikes[track] > _MOST_STRIKES:
            self._break_arc(track, bool(event.tests))

    def _break_arc(self, track: int, jumped: bool) -> None:
        """A size that may be wrong must not get into the filters, where it would raise alarm after alarm."""
        combinations, lanes = self._combinations, self._lanes
        lost = self.strikes[track] > _MOST_STRIKES  # a filter that has lost its rate sees a slip in every epoch
        if lost:
            self.strikes[track] = 0
        if lost or not self._pair_sure:
            lanes.age[3 * track + _WIDE_LANE] = 0
        for index in range(combinations.first[track], combinations.last[track]):
            lane = lanes.active[index]
            if lost or lanes.kind[lane] == _CODE_RANGE:
                lanes.age[lane] = 0
            else:
                lanes.relevel(lane)
                if jumped:
                    lanes.noise[lane] = min(lanes.noise[lane] * _DOUBT >> 4, _MOST_NOISE)

    def _observe_again(self, track: int) -> None:
        self._combinations.observe(track, track + 1)
        self._lanes.predict(self._combinations.first[track], self._combinations.last[track])

    def _event(self, kind: str, track: int) -> Event:
        """With the tests beyond 3 σ or, where only their sum told, beyond 2 or 1 σ."""
        event = self._detector.event(kind, self._table.satellite_of[track])
        for sigmas in range(3, 0, -1):
            name_tests(event, self._combinations, track, sigmas)
            if event.tests or self._combinations.flags[track] & (_LOCK_LOST | _HALF_CHANGED):
                break
        return event
