"""Gives each satellite's signals their roles, and carries the lanes over when signals come and go.

One signal is the *anchor* (1). The *partner* (2), on a distant frequency, tells the ionosphere, which advances a phase
in proportion to λ². So every lane can cancel the ionosphere with some *share* of G = L1 − L2:

| Lane | Share of G |
|---|---|
| range | λ1² / (λ2² − λ1²) |
| wide-lane | λ1 / (λ2 − λ1) |
| geometry-free, of a further signal (3) | −(λ3² − λ1²) / (λ2² − λ1²) |

A signal that has lost lock or is back from a gap gives up its role for that epoch, if a sibling is steady. The steady
ones are then judged among themselves, and the other against them.

All lanes are linear in the phases. So when the roles change, their predictions can be recombined, and need not start
anew.
"""

from slipwatch.columns import Int32s, int32s, uint16s
from slipwatch.detect.filters import DOPPLER_RANGE, GEOMETRY_FREE, RANGE, WIDE_LANE
from slipwatch.detect.lanes import TRACK_LANES, Lanes
from slipwatch.detect.levels import SHARE_BITS, WHOLE_SHARE, shared, wrap
from slipwatch.detect.window import FRESH, HAS_PHASE, OLDEST, TROUBLES, Window, cell
from slipwatch.marks import compiled, inline

SIGNATURE_MASK = 0x7FFFFF
_UNSETTLED = -1  # no set of signals has this signature, so the next epoch assigns again
_NO_SLOT = 0xFFFF
_NEAREST_PARTNER = 10  # a wavelength within one part in this tells too little of the ionosphere


@compiled
class Roles:
    def __init__(self, window: Window, lanes: Lanes) -> None:
        self._window = window
        self._wavelengths = window.wavelengths
        self._lanes = lanes
        self._table = table = window.table
        # By track.
        self.anchor = uint16s(table.tracks)
        self.partner = uint16s(table.tracks)
        self.signature = int32s(table.tracks)  # of the signals that the roles were given for
        self.code_share = uint16s(table.tracks)  # f2 / (f1 + f2)
        self._wide_low = uint16s(table.tracks)  # the two slots that the wide-lane was learned on
        self._wide_high = uint16s(table.tracks)
        self._shunned = 0  # flags that keep a signal from a role, while one is assigned
        # By lane.
        self.share = int32s(len(lanes.kind))
        self.unit_jump = uint16s(len(lanes.kind))  # how far one cycle on every signal moves it

    @inline
    def in_pair(self, track: int, slot: int) -> bool:
        return slot == self.anchor[track] or slot == self.partner[track]

    def assign(self, track: int) -> None:
        """The track's set of signals has changed: keep what the lanes have learned, as far as it still holds."""
        lanes, partner = self._lanes, self.partner[track]
        self._shunned = TROUBLES if self._has_steady_signal(track) else 0
        if self._table.track_of_slot(partner) == track:
            self._mix(track, -1)
        if not self._continues(track, self.anchor[track]):
            self.anchor[track], partner = self._move_anchor(track), 0
        elif not self._continues(track, partner):
            partner = 0
        self._window.wants_doppler[self.anchor[track]] = True
        starting = self._window.oldest_flags(self.anchor[track]) & FRESH != 0
        farthest = self._line_up(track, starting)
        partner = partner or farthest
        if partner != self.partner[track] or starting:
            self._change_partner(track, partner)
        # The ionosphere that a returning partner shows is still to be tested, so no other lane may lean on it.
        returning = partner != 0 and not starting and lanes.missed[lanes.of_slot(partner)] > lanes.missed[track] + 1
        if returning:
            self.signature[track] = _UNSETTLED
        self._share_out(track, 0 if returning else partner)
        self._mix(track, 1)

    def forget_wide_lane_of(self, track: int, slot: int) -> None:
        """The slot's phase has moved by an unknown amount."""
        if slot == self._wide_low[track] or slot == self._wide_high[track]:
            self._wide_low[track] = self._wide_high[track] = 0

    def _has_steady_signal(self, track: int) -> bool:
        """One that could be the anchor."""
        slot = self._table.first_slot[track]
        while slot:
            steady = self._window.oldest_flags(slot) & (HAS_PHASE | FRESH | TROUBLES) == HAS_PHASE
            if steady and (slot == self.anchor[track] or self._lanes.age[self._lanes.of_slot(slot)]):
                return True
            slot = self._table.next_slot[slot]
        return False

    def _continues(self, track: int, slot: int) -> bool:
        in_arc = self._window.oldest_flags(slot) & (HAS_PHASE | FRESH | self._shunned) == HAS_PHASE
        return in_arc and self._table.track_of_slot(slot) == track

    def _line_up(self, track: int, starting: bool) -> int:
        """Give the other signals their lanes against the anchor. Returns the one best fit to be its partner."""
        window, lanes, anchor = self._window, self._lanes, self.anchor[track]
        best, farthest = 0, self._wavelengths.length[anchor] // _NEAREST_PARTNER
        slot = self._table.first_slot[track]
        while slot:
            if slot != anchor:
                lane, flags = lanes.of_slot(slot), window.oldest_flags(slot)
                lanes.kind[lane] = GEOMETRY_FREE
                window.wants_doppler[slot] = False
                if flags & FRESH or starting:
                    lanes.forget(lane)
                if flags and not lanes.age[lane]:
                    self._start_at_anchor(track, slot)
                distance = abs(self._wavelengths.length[slot] - self._wavelengths.length[anchor])
                if flags and not starting and (flags & self._shunned or not lanes.age[lane]):
                    self.signature[track] = _UNSETTLED  # it may be the partner from the next epoch on
                elif flags and distance > farthest:
                    best, farthest = slot, distance
            slot = self._table.next_slot[slot]
        return best

    def _start_at_anchor(self, track: int, slot: int) -> None:
        """An ambiguity is arbitrary, so G may as well start at zero, and stay small."""
        self._window.lower(slot, OLDEST, self._window.phases_apart(slot, self.anchor[track], OLDEST))
        self.forget_wide_lane_of(track, slot)

    def _move_anchor(self, track: int) -> int:
        """To the first signal that continues an arc, else to the first that starts one."""
        window, lanes, fresh = self._window, self._lanes, 0
        self.partner[track] = _NO_SLOT  # whichever comes next is a change
        lanes.age[lanes.of_track(track, DOPPLER_RANGE)] = 0
        slot = self._table.first_slot[track]
        while slot:
            if self._continues(track, slot) and lanes.age[lanes.of_slot(slot)]:
                self._refer_lanes_to(track, slot)
                return slot
            if window.oldest_flags(slot):
                fresh = fresh or slot
            slot = self._table.next_slot[slot]
        window.flags[cell(fresh, OLDEST)] |= FRESH
        self._wide_low[track] = self._wide_high[track] = 0
        for kind in range(TRACK_LANES):
            lanes.forget(lanes.of_track(track, kind))
        return fresh

    def _refer_lanes_to(self, track: int, new: int) -> None:
        """L(new) − x = (L(old) − x) − (L(old) − L(new))"""
        lanes, source = self._lanes, self._lanes.of_slot(new)
        self._add(lanes.of_track(track, RANGE), source, -WHOLE_SHARE)
        slot = self._table.first_slot[track]
        while slot:
            if slot == self.anchor[track]:
                self._open_like(lanes.of_slot(slot), source)
            if slot != new:
                self._add(lanes.of_slot(slot), source, -WHOLE_SHARE)
            slot = self._table.next_slot[slot]

    def _open_like(self, lane: int, source: int) -> None:
        """The old anchor against itself is zero, and will be as well known as the new one against it."""
        lanes = self._lanes
        lanes.kind[lane] = GEOMETRY_FREE
        lanes.level[lane] = lanes.rate[lane] = 0
        lanes.calm_level[lanes.slot_of(lane)] = lanes.calm_rate[lanes.slot_of(lane)] = 0
        lanes.age[lane] = lanes.age[source]
        lanes.missed[lane] = lanes.missed[source]
        lanes.noise[lane] = lanes.noise[source]
        lanes.memory[lane] = lanes.memory[source]
        lanes.was_low[lane] = lanes.was_low[source]

    def _change_partner(self, track: int, partner: int) -> None:
        """The lanes now see the ionosphere differently, so none may count on having been quiet."""
        lanes, anchor = self._lanes, self.anchor[track]
        self.partner[track] = partner
        self._doubt(lanes.of_track(track, RANGE))
        slot = self._table.first_slot[track]
        while slot:
            if self.share[lanes.of_slot(slot)]:
                self._doubt(lanes.of_slot(slot))
            slot = self._table.next_slot[slot]
        lanes.forget(lanes.of_slot(anchor))
        low, high = min(anchor, partner), max(anchor, partner)
        if partner and (low != self._wide_low[track] or high != self._wide_high[track]):
            self._wide_low[track], self._wide_high[track] = low, high
            lanes.forget(lanes.of_track(track, WIDE_LANE))

    def _doubt(self, lane: int) -> None:
        lanes = self._lanes
        if lanes.noise[lane]:
            starting = lanes.filters.starting_noise(lanes.kind[lane], lanes.interval_ms)
            lanes.noise[lane] = max(lanes.noise[lane], starting)

    def _share_out(self, track: int, corrector: int) -> None:
        """`corrector` is the partner, if the ionosphere is to be cancelled. Wavelengths are in 1/64 mm."""
        lanes = self._lanes
        first = self._wavelengths.in_parts(self.anchor[track], 64)
        second = self._wavelengths.in_parts(self.partner[track], 64)
        self._set(lanes.of_track(track, DOPPLER_RANGE), 0, first // 64)
        if self.partner[track]:
            self._set(lanes.of_track(track, WIDE_LANE), (first << SHARE_BITS) // (second - first), 0)
            self.code_share[track] = (first << SHARE_BITS) // (first + second)
        if corrector:
            narrow_lane = first * second // (first + second)
            self._set(lanes.of_track(track, RANGE), _range_share(first, second), narrow_lane // 64)
        else:
            self._set(lanes.of_track(track, RANGE), 0, first // 64)
        slot = self._table.first_slot[track]
        while slot:
            own = self._wavelengths.in_parts(slot, 64)
            if corrector and slot != corrector:
                self._set(lanes.of_slot(slot), _further_share(first, second, own), 0)
            else:
                self._set(lanes.of_slot(slot), 0, abs(first - own) // 8)
            slot = self._table.next_slot[slot]

    def _set(self, lane: int, share: int, unit_jump: int) -> None:
        self.share[lane], self.unit_jump[lane] = share, unit_jump

    def _mix(self, track: int, sign: int) -> None:
        """Add their share of G to the lanes' predictions, or take it out."""
        lanes = self._lanes
        source = lanes.of_slot(self.partner[track])
        if self.partner[track] and lanes.age[source]:
            lane = lanes.of_track(track, RANGE)
            self._add(lane, source, sign * self.share[lane])
            slot = self._table.first_slot[track]
            while slot:
                self._add(lanes.of_slot(slot), source, sign * self.share[lanes.of_slot(slot)])
                slot = self._table.next_slot[slot]

    def _add(self, lane: int, source: int, share: int) -> None:
        """`source` is a geometry-free lane, which counts 1/8 mm."""
        lanes = self._lanes
        if share and lanes.kind[lane] == RANGE:
            lanes.level[lane] = wrap(lanes.level[lane] + shared(lanes.level[source], share) // 8)
            lanes.rate[lane] = wrap(lanes.rate[lane] + shared(lanes.rate[source], share) // 8)
        elif share:
            _add_share(lanes.level, lane, source, share)
            _add_share(lanes.rate, lane, source, share)
            _add_share(lanes.calm_level, lanes.slot_of(lane), lanes.slot_of(source), share)
            _add_share(lanes.calm_rate, lanes.slot_of(lane), lanes.slot_of(source), share)


@compiled
def _add_share(states: Int32s, target: int, source: int, share: int) -> None:
    states[target] = wrap(states[target] + shared(states[source], share))


@inline
def _range_share(first: int, second: int) -> int:
    """λ1² / (λ2² − λ1²)"""
    return first * first // (second * second - first * first >> SHARE_BITS)


@inline
def _further_share(first: int, second: int, third: int) -> int:
    """−(λ3² − λ1²) / (λ2² − λ1²)"""
    return -((third * third - first * first) // (second * second - first * first >> SHARE_BITS))
