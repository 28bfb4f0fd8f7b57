"""Forms each satellite's tested quantities from the window.

L is phase and P is code, both as lengths; 1 is the anchor and 2 the partner. A slip of (n1, n2) cycles adds n1·λ1 to L1
and n2·λ2 to L2. Each combination cancels something else, so that together they see every slip:

| Lane | Cancels | Is left with |
|---|---|---|
| geometry-free | range and clocks | the ionosphere, which is smooth |
| wide-lane | range, clocks and ionosphere | the codes' noise |
| range | the ionosphere | the satellite's smooth motion, and the clocks |
| Doppler range | range, clocks and ionosphere | the Doppler's noise |
| phase less code, without a partner | range and clocks | the code's noise, and twice the ionosphere |
"""

from slipwatch.columns import uint16s
from slipwatch.detect.filters import CODE_RANGE, DOPPLER_RANGE, GEOMETRY_FREE, KINDS, RANGE, WIDE_LANE
from slipwatch.detect.lanes import Lanes
from slipwatch.detect.levels import share_of, shifted, wrap
from slipwatch.detect.roles import SIGNATURE_MASK, Roles
from slipwatch.detect.window import (
    BREAKS,
    FRAMES,
    FRESH,
    HAS_CODE,
    HAS_DOPPLER,
    HAS_PHASE,
    OLDEST,
    TROUBLES,
    Window,
    cell,
)
from slipwatch.marks import compiled, hot, inline
from slipwatch.sky import UNKNOWN_ELEVATION

_LARGEST_CODES_APART_MM = 1 << 22
_USUAL_CN0, _STRONGEST_CN0 = 41, 63
_HEAVIEST = 128


@compiled
class Combinations:
    def __init__(self, window: Window, lanes: Lanes) -> None:
        self.window = window
        self.lanes = lanes
        self.table = window.table
        self.roles = Roles(window, lanes)
        self.flags = uint16s(window.table.tracks)  # of all the track's signals in the oldest frame together
        self.frames = bytearray([FRAMES] * KINDS)  # by kind: how many it can use

    @hot
    def gather(self) -> None:
        """List the lanes of all tracks, and observe them."""
        lanes, count = self.lanes, 0
        for track in range(1, self.table.tracks_used):
            self._follow_signals(track)
            lanes.first[track] = count
            lanes.last[track] = count = self._list_lanes(track, count)
        lanes.active_count = count
        self.observe(1, self.table.tracks_used)

    @hot
    def observe(self, first_track: int, last_track: int) -> None:
        """Put the levels of those tracks' lanes into Lanes.errors."""
        lanes = self.lanes
        for track in range(first_track, last_track):
            if lanes.first[track] < lanes.last[track]:
                weight = self._weight(track)
                for index in range(lanes.first[track], lanes.last[track]):
                    lane = lanes.active[index]
                    # Most of a range's error is the satellite's clock, which no elevation changes.
                    lanes.weight[lane] = (weight + 3 * 16) // 4 if lanes.kind[lane] == RANGE else weight
                    self._observe_lane(track, lane)

    @inline
    def _follow_signals(self, track: int) -> None:
        flags = signature = 0
        slot = self.table.first_slot[track]
        while slot:
            if self.window.oldest_flags(slot):
                flags |= self.window.oldest_flags(slot)
                signature = (61 * signature + slot) & SIGNATURE_MASK
            slot = self.table.next_slot[slot]
        self.flags[track] = flags
        if flags and (signature != self.roles.signature[track] or flags & (FRESH | TROUBLES)):
            self.roles.signature[track] = signature
            self.roles.assign(track)

    @inline
    def _list_lanes(self, track: int, count: int) -> int:
        lanes, table = self.lanes, self.table
        anchor, partner, slot = self.roles.anchor[track], self.roles.partner[track], table.first_slot[track]
        if slot and table.satellite[anchor] == table.satellite[slot]:
            for kind in range((WIDE_LANE if partner else DOPPLER_RANGE) + 1):
                lanes.active[count] = lanes.of_track(track, kind)
                count += 1
            while slot:
                if slot != anchor or not partner:
                    lanes.active[count] = lane = lanes.of_slot(slot)
                    lanes.kind[lane] = CODE_RANGE if slot == anchor else GEOMETRY_FREE
                    count += 1
                slot = table.next_slot[slot]
        return count

    @inline
    def _weight(self, track: int) -> int:
        """In 1/16. Noise grows as a satellite sinks: about 0.6 + 0.4 / sin(elevation), else twice per 9 dB-Hz lost."""
        elevation = self.window.sky.elevation(self.table.satellite_of[track])
        if elevation != UNKNOWN_ELEVATION:
            return 10 + 360 // (elevation + 4)
        lost = max(_STRONGEST_CN0 - (self.window.cn0[cell(self.roles.anchor[track], OLDEST)] or _USUAL_CN0), 0)
        return ((9 + lost % 9) << lost // 9) * 4 // 9 if lost < 45 else _HEAVIEST

    @inline
    def _observe_lane(self, track: int, lane: int) -> None:
        """As far as the frames have all that the lane needs, and no arc breaks."""
        lanes = self.lanes
        kind, share, anchor = lanes.kind[lane], self.roles.share[lane], self.roles.anchor[track]
        partner = self.roles.partner[track] if share else anchor
        own = lanes.slot_of(lane) if kind == GEOMETRY_FREE else anchor
        needs, usable = _needs(kind), self.frames[kind] if self._is_tuned(kind, anchor, own) else 0
        frame = 0
        while frame < usable and self._is_usable(frame, needs, anchor, partner, own):
            lanes.errors[cell(lane, frame)] = self._level(kind, track, own, share, frame)
            frame += 1
        lanes.seen[lane] = frame

    @inline
    def _level(self, kind: int, track: int, own: int, share: int, frame: int) -> int:
        level = self._range(self.roles.anchor[track], self.roles.partner[track], share, frame)
        if kind == RANGE:
            return level
        if kind == GEOMETRY_FREE:
            return self._geometry_free(level, own, frame)
        if kind == WIDE_LANE:
            return self._wide_lane(level, track, frame)
        return self._doppler_range(own, frame) if kind == DOPPLER_RANGE else self.window.phase_less_code(own, frame)

    @inline
    def _range(self, anchor: int, partner: int, share: int, frame: int) -> int:
        """L1 + share × (L1 − L2). With the range's own share, that is (f1²·L1 − f2²·L2) / (f1² − f2²)."""
        level = self.window.phase[cell(anchor, frame)]
        if share:
            level = wrap(level + share_of(self.window.phases_apart(anchor, partner, frame), share))
        return level

    @inline
    def _doppler_range(self, anchor: int, frame: int) -> int:
        """L1 − D1"""
        return wrap(self.window.phase[cell(anchor, frame)] - self.window.doppler[cell(anchor, frame)])

    @inline
    def _geometry_free(self, level: int, slot: int, frame: int) -> int:
        """L1 − L2 for the partner, and L1 − L3 + share × G for a further signal. In 1/8 mm."""
        return shifted(level - self.window.phase[cell(slot, frame)], 3)

    @inline
    def _wide_lane(self, level: int, track: int, frame: int) -> int:
        """Melbourne and Wübbena's (f1·L1 − f2·L2)/(f1 − f2) − (f1·P1 + f2·P2)/(f1 + f2). `level` is the first term."""
        anchor = self.roles.anchor[track]
        apart = self.window.codes_apart(anchor, self.roles.partner[track], frame)
        if abs(apart) < _LARGEST_CODES_APART_MM:
            apart = (apart >> 4) * self.roles.code_share[track] >> 8
        return wrap(level - self.window.code[cell(anchor, frame)] + apart)

    @inline
    def _is_tuned(self, kind: int, anchor: int, own: int) -> bool:
        """A guessed wavelength cancels only against one that is guessed alike."""
        untuned = self.window.wavelengths.untuned
        return not untuned[anchor] if kind <= DOPPLER_RANGE else untuned[anchor] == untuned[own]

    @inline
    def _is_usable(self, frame: int, needs: int, anchor: int, partner: int, own: int) -> bool:
        flags = self.window.flags
        first, second, third = flags[cell(anchor, frame)], flags[cell(partner, frame)], flags[cell(own, frame)]
        return first & second & third & needs == needs and not (frame and (first | second | third) & BREAKS)


@inline
def _needs(kind: int) -> int:
    if kind == DOPPLER_RANGE:
        return HAS_PHASE | HAS_DOPPLER
    return HAS_PHASE | HAS_CODE if kind == WIDE_LANE or kind == CODE_RANGE else HAS_PHASE
