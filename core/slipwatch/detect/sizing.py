"""Finds the slip that best explains a track's lanes, and whether it beats "no slip" and all other sizes.

A slip of A mm on the anchor and B mm on the partner moves their geometry-free lane by A − B, and each other lane by
A + share × (A − B). The first pins A − B down; the search over A is centred on the most precise of the others. A
further signal is sized afterwards, from its own lane. The slip's *gain* is the cost of "no slip" less its own.
"""

from slipwatch.detect.filters import GEOMETRY_FREE
from slipwatch.detect.lanes import TRACK_LANES, Lanes
from slipwatch.detect.levels import HALF_TURN, SHARE_BITS, shared, shifted, wrap
from slipwatch.detect.roles import Roles
from slipwatch.detect.search import MOST_LOSS, Search
from slipwatch.detect.window import Window
from slipwatch.marks import compiled, inline

# Costs, in quarters.
_SIZE_MARGIN = 32  # a size is sure when every other costs this much more,
_POOR_FIT = 80  # and it costs less than this itself
_CAUSAL_SLACK = 12  # by how much the oldest frame alone may speak against the slip
_FREE_BLUR = 24

_NARROWEST_RADIUS, _WIDEST_RADIUS = 3, 28  # half cycles
_ALIASING_MM = 20 << 20  # geometry-free levels alias beyond 33 km
_NO_LANE = 0
_UNKNOWN_MM = HALF_TURN


@compiled
class Sizing:
    """After pair() or other(): the best slip, what it gains over "no slip", and whether either is sure."""

    def __init__(self, window: Window, lanes: Lanes, roles: Roles) -> None:
        self._roles = roles
        self._lanes = lanes
        self._wavelengths = window.wavelengths
        self.search = Search()
        self.first_halves = self.second_halves = 0
        self.gain = self.margin = 0  # over "no slip"; over all rivals
        self.sure = self.sure_of_none = False

    def pair(self, track: int, half_cost: int) -> None:
        """For the anchor and the partner."""
        lanes, partner, own = self._lanes, self._roles.partner[track], self._lane(track, 0)
        self.first_halves = self.second_halves = self.gain = 0
        self.sure = self.sure_of_none = False
        guide = self._guide(track)
        if not (lanes.jump_sigma[own] if partner else guide):
            return
        apart_mm = lanes.jump[own] // 8 if partner else 0
        anchor_mm = lanes.jump[guide] - shared(apart_mm, self._roles.share[guide]) if guide else 0
        if max(abs(anchor_mm), abs(apart_mm)) > _ALIASING_MM:
            self.gain = max(self._cost_of_none(track) - MOST_LOSS, 0)
        else:
            self._centre(track, anchor_mm, apart_mm)
            self._search_pair(track, self._doubt_mm(track, guide) if guide else _UNKNOWN_MM, half_cost)

    def other(self, slot: int, anchor_mm: int, apart_mm: int, half_cost: int) -> None:
        """For a further signal, given the jumps of the anchor and of anchor less partner. Sets `first_halves`."""
        wavelengths, search, lane = self._wavelengths, self.search, self._lanes.of_slot(slot)
        eighths = wrap(shifted(self.effect_mm(lane, anchor_mm, apart_mm), 3) - self._lanes.jump[lane])
        centre, sigma = wavelengths.nearest_whole(slot, eighths // 8), self._lanes.jump_sigma[lane]
        self.first_halves, self.second_halves = centre, 0
        search.add(eighths - 8 * wavelengths.halves_to_mm(slot, centre), sigma, 1, wavelengths.in_parts(slot, 32), 0)
        search.run(_NARROWEST_RADIUS, -centre, 0, half_cost)
        blur = search.loss(sigma, wavelengths.in_parts(slot, 2))
        self._conclude(search.loss(eighths, sigma), blur, abs(eighths // 8) <= _ALIASING_MM)

    def comes_later(self, track: int) -> bool:
        """Whether the oldest frame alone denies the pair's slip. Then it is one in the look-ahead."""
        lanes, loss = self._lanes, 0
        anchor_mm, apart_mm = self.anchor_mm(track), self.apart_mm(track)
        for index in range(self._lane_count(track)):
            lane = self._lane(track, index)
            sigma, error = lanes.error_sigma[lane] if lanes.jump_sigma[lane] else 0, lanes.error(lane)
            effect = 8 * apart_mm if lanes.kind[lane] == GEOMETRY_FREE else self.effect_mm(lane, anchor_mm, apart_mm)
            loss += self.search.loss(error - effect, sigma) - self.search.loss(error, sigma)
        return loss > _CAUSAL_SLACK

    def anchor_mm(self, track: int) -> int:
        """A, of the pair's slip."""
        return self._wavelengths.halves_to_mm(self._roles.anchor[track], self.first_halves)

    def apart_mm(self, track: int) -> int:
        """A − B"""
        partner = self._roles.partner[track]
        return self.anchor_mm(track) - self._wavelengths.halves_to_mm(partner, self.second_halves) if partner else 0

    def effect_mm(self, lane: int, anchor_mm: int, apart_mm: int) -> int:
        """A + share × (A − B)"""
        return anchor_mm + shared(apart_mm, self._roles.share[lane])

    @inline
    def _lane_count(self, track: int) -> int:
        return 1 + TRACK_LANES if self._roles.partner[track] else TRACK_LANES

    def _lane(self, track: int, index: int) -> int:
        """The pair's lanes: first the geometry-free one, or without a partner phase less code; then the track's."""
        if index:
            return self._lanes.of_track(track, index - 1)
        return self._lanes.of_slot(self._roles.partner[track] or self._roles.anchor[track])

    def _guide(self, track: int) -> int:
        """The lane that best pins A down."""
        guide, least_mm = _NO_LANE, _UNKNOWN_MM
        for index in range(1 if self._roles.partner[track] else 0, self._lane_count(track)):
            lane = self._lane(track, index)
            if self._lanes.jump_sigma[lane] and self._doubt_mm(track, lane) < least_mm:
                guide, least_mm = lane, self._doubt_mm(track, lane)
        return guide

    def _doubt_mm(self, track: int, lane: int) -> int:
        """σ(A) = σ(lane) + |share| × σ(A − B)"""
        sigma = self._lanes.jump_sigma
        return sigma[lane] + (abs(self._roles.share[lane]) * (sigma[self._lane(track, 0)] // 8) >> SHARE_BITS)

    def _cost_of_none(self, track: int) -> int:
        cost = 0
        for index in range(self._lane_count(track)):
            lane = self._lane(track, index)
            cost += self.search.loss(self._lanes.jump[lane], self._lanes.jump_sigma[lane])
        return cost

    def _centre(self, track: int, anchor_mm: int, apart_mm: int) -> None:
        """On the whole cycles nearest to those jumps."""
        self.first_halves = self._wavelengths.nearest_whole(self._roles.anchor[track], anchor_mm)
        partner = self._roles.partner[track]
        if partner:
            self.second_halves = self._wavelengths.nearest_whole(partner, self.anchor_mm(track) - apart_mm)

    def _search_pair(self, track: int, doubt_mm: int, half_cost: int) -> None:
        wavelengths, search, anchor = self._wavelengths, self.search, self._roles.anchor[track]
        self._add_terms(track)
        radius = _NARROWEST_RADIUS + doubt_mm // (wavelengths.in_parts(anchor, 1) // 9)  # 4.5 σ
        search.run(min(radius, _WIDEST_RADIUS), -self.first_halves, -self.second_halves, half_cost)
        blur = search.loss(doubt_mm if doubt_mm < _UNKNOWN_MM else 0, wavelengths.in_parts(anchor, 1) // 2)
        if self._roles.partner[track]:
            blur += search.loss(self._lanes.jump_sigma[self._lane(track, 0)], wavelengths.in_parts(anchor, 2))
        self._conclude(self._cost_of_none(track), blur, radius <= _WIDEST_RADIUS)

    def _add_terms(self, track: int) -> None:
        """What each lane has left at the centre, and what half a cycle of each signal adds to it."""
        lanes, anchor_mm, apart_mm = self._lanes, self.anchor_mm(track), self.apart_mm(track)
        per_first = self._wavelengths.in_parts(self._roles.anchor[track], 32)
        per_second = self._wavelengths.in_parts(self._roles.partner[track], 32)
        for index in range(self._lane_count(track)):
            lane = self._lane(track, index)
            jump, sigma, share = lanes.jump[lane], lanes.jump_sigma[lane], self._roles.share[lane]
            if lanes.kind[lane] == GEOMETRY_FREE:
                self.search.add(jump - 8 * apart_mm, sigma, 1, per_first, -per_second)
            elif sigma:
                rest = jump - self.effect_mm(lane, anchor_mm, apart_mm)
                per_anchor = per_first + (per_first * share >> SHARE_BITS)
                self.search.add(rest, sigma, 8, per_anchor, -(per_second * share >> SHARE_BITS))

    def _conclude(self, none: int, blur: int, searched_all: bool) -> None:
        """`blur` is the loss of σ itself, in parts of a cycle. Where noise spans cycles, some slip fits anything."""
        search, cost = self.search, self.search.cost
        self.first_halves += search.best_first
        self.second_halves += search.best_second
        self.gain = none - cost - 3 * cost // 8  # a jump that fits no slip well is more likely noise
        if blur > _FREE_BLUR:
            self.gain -= min(blur - _FREE_BLUR, max(none, MOST_LOSS) // 2)
        whole = not (search.best_first | search.best_second) & 1
        self.margin = min(search.runner_up, none) - cost
        self.sure_of_none = searched_all and _wins(none, cost)
        self.sure = searched_all and whole and _wins(cost, cost + self.margin)


@inline
def _wins(cost: int, rival: int) -> bool:
    return cost < _POOR_FIT and rival - cost >= _SIZE_MARGIN
