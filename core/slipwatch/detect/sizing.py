"""Finds the slip that best explains a track's lanes, and whether it beats "no slip" and all other sizes."""

from slipwatch.detect.arithmetic import shared, signed_level
from slipwatch.detect.lanes import Lanes
from slipwatch.detect.roles import Roles
from slipwatch.detect.search import Search
from slipwatch.detect.wavelength import length_mm
from slipwatch.detect.window import Window
from slipwatch.viper import const, micropython, ptr16, ptr32

_HALF = const(0x10000000)

# Costs, in quarters.
_SIZE_MARGIN = const(32)  # a size is sure when every other costs this much more,
_POOR_FIT = const(80)  # and it costs less than this itself
_CAUSAL_SLACK = const(12)  # by how much the oldest frame alone may speak against the slip
_FREE_BLUR = const(24)
_MOST_LOSS = const(106)  # of one term

_WIDEST_RADIUS = const(28)  # half cycles
_ALIASING_MM = const(0x1400000)  # geometry-free levels alias beyond 33 km


class Sizing:
    """After pair() or other(): the best slip, what it gains over "no slip", and whether either is sure."""

    def __init__(self, window: Window, lanes: Lanes, roles: Roles) -> None:
        self._roles = roles
        self._lanes = lanes
        self._window = window
        self.search = Search()
        self.first = self.second = 0  # in half cycles
        self.gain = 0
        self.sure = self.sure_of_none = False

    @micropython.viper
    def pair(self, track: int, half_penalty: int) -> object:
        """For the anchor and the partner. A slip of A and B mm moves a lane by A + share × (A − B)."""
        roles = self._roles
        search = self.search
        jumps = ptr32(self._lanes.jump)
        sigmas = ptr16(self._lanes.jump_sigma)
        shares = ptr32(roles.share)
        wavelength = ptr32(self._window.wavelength)
        anchor = ptr16(roles.anchor)[track]
        partner = ptr16(roles.partner)[track]
        own = int(roles.slot_lanes) + (partner or anchor)  # geometry-free, else phase less code
        end = 3 * track + (3 if partner else 2)
        self.first = self.second = self.gain = 0
        self.sure = self.sure_of_none = False
        none = int(search.loss(jumps[own] - _HALF, sigmas[own]))
        apart_mm = 0
        centre_mm = 0
        doubt_mm = _HALF
        if partner:
            if not sigmas[own]:
                return None
            apart_mm = (jumps[own] - _HALF) >> 3
        elif sigmas[own]:
            centre_mm = jumps[own] - _HALF
            doubt_mm = sigmas[own]
        # Centre the search on the lane that best pins the anchor's jump down.
        for lane in range(3 * track, end):
            if sigmas[lane]:
                none += int(search.loss(jumps[lane] - _HALF, sigmas[lane]))
                share = shares[lane] - _HALF
                sigma_mm = sigmas[lane] + ((share if share > 0 else 0 - share) * (sigmas[own] >> 3) >> 12)
                if sigma_mm < doubt_mm:
                    centre_mm = jumps[lane] - _HALF - int(shared(apart_mm, share))
                    doubt_mm = sigma_mm
        if doubt_mm == _HALF and not partner:
            return None
        if (centre_mm ^ centre_mm >> 31) > _ALIASING_MM or (apart_mm ^ apart_mm >> 31) > _ALIASING_MM:
            self.gain = none - _MOST_LOSS if none > _MOST_LOSS else 0
            return None
        first = int(self._nearest_halves(anchor, centre_mm))
        centre_mm = int(self.millimetres(anchor, first))
        per_first = wavelength[anchor] >> 7
        per_second = wavelength[partner] >> 7
        second = 0
        if partner:
            second = int(self._nearest_halves(partner, centre_mm - apart_mm))
            apart_mm = centre_mm - int(self.millimetres(partner, second))
            search.add(jumps[own] - _HALF - 8 * apart_mm, sigmas[own], per_first, 0 - per_second, 0)
        elif sigmas[own]:
            search.add(jumps[own] - _HALF - centre_mm, sigmas[own], per_first, 0, 3)
        for lane in range(3 * track, end):
            if sigmas[lane]:
                share = shares[lane] - _HALF
                rest = jumps[lane] - _HALF - centre_mm - int(shared(apart_mm, share))
                per_anchor = per_first + (per_first * share >> 12)
                search.add(rest, sigmas[lane], per_anchor, 0 - (per_second * share >> 12), 3)
        radius = 3 + doubt_mm // (wavelength[anchor] // (9 << 12))  # 4.5 σ
        search.run(radius if radius < _WIDEST_RADIUS else _WIDEST_RADIUS, 0 - first, 0 - second, half_penalty)
        blur = int(search.loss(doubt_mm if doubt_mm < _HALF else 0, per_first >> 6))
        if partner:
            blur += int(search.loss(sigmas[own], per_first >> 4))
        self._conclude(first, second, none, blur, radius <= _WIDEST_RADIUS)

    def other(self, slot: int, anchor_mm: int, apart_mm: int, half_penalty: int) -> None:
        """For a further signal, given the jumps of the anchor and of anchor less partner. The result is `first`."""
        lanes, search = self._lanes, self.search
        lane = self._roles.slot_lanes + slot
        own_mm = anchor_mm + shared(apart_mm, self._roles.share[lane] - _HALF)
        eighths = signed_level(((own_mm & 0x3FFFFFF) << 3) - lanes.jump[lane] + _HALF)
        centre = self._nearest_halves(slot, eighths >> 3)
        sigma = lanes.jump_sigma[lane]
        search.add(eighths - 8 * self.millimetres(slot, centre), sigma, self._window.wavelength[slot] >> 7, 0, 0)
        search.run(3, -centre, 0, half_penalty)
        blur = search.loss(sigma, self._window.wavelength[slot] >> 11)
        self._conclude(centre, 0, search.loss(eighths, sigma), blur, abs(eighths >> 3) <= _ALIASING_MM)

    def comes_later(self, track: int) -> bool:
        """Whether the oldest frame alone denies the pair's slip. Then it is one in the look-ahead."""
        roles, lanes, search = self._roles, self._lanes, self.search
        anchor, partner = roles.anchor[track], roles.partner[track]
        anchor_mm = self.millimetres(anchor, self.first)
        apart_mm = anchor_mm - self.millimetres(partner, self.second) if partner else 0
        loss = 0
        for index in range(4 if partner else 3):
            lane = 3 * track + index - 1 if index else roles.slot_lanes + (partner or anchor)
            sigma = lanes.error_sigma[lane] if lanes.jump_sigma[lane] else 0
            effect = 8 * apart_mm
            if index or not partner:
                effect = anchor_mm + shared(apart_mm, roles.share[lane] - _HALF)
            error = lanes.errors[3 * lane] - _HALF
            loss += search.loss(error - effect, sigma) - search.loss(error, sigma)
        return loss > _CAUSAL_SLACK

    @micropython.viper
    def millimetres(self, slot: int, halves: int) -> int:
        if not halves:
            return 0
        wavelength = ptr32(self._window.wavelength)[slot]
        rest = ptr16(self._window.wavelength_rest)[slot]
        return (int(length_mm(wavelength, rest, halves >> 1, (halves & 1) << 11)) ^ _HALF) - _HALF

    def _conclude(self, first: int, second: int, none: int, blur: int, searched_all: bool) -> None:
        """`blur` is the loss of σ itself, in parts of a cycle. Where noise spans cycles, some slip fits anything."""
        search = self.search
        cost = search.cost
        self.first, self.second = first + search.first, second + search.second
        # A jump that fits no slip well is more likely noise.
        self.gain = none - cost - 3 * cost // 8
        if blur > _FREE_BLUR:
            self.gain -= min(blur - _FREE_BLUR, max(none, _MOST_LOSS) // 2)
        self.sure_of_none = searched_all and cost - none >= _SIZE_MARGIN and none < _POOR_FIT
        self.sure = (
            searched_all
            and min(search.runner_up, none) - cost >= _SIZE_MARGIN
            and cost < _POOR_FIT
            and not (search.first | search.second) & 1
        )

    @micropython.viper
    def _nearest_halves(self, slot: int, millimetres: int) -> int:
        """Twice the nearest whole number of cycles. Beyond 65 m it takes two steps, so that nothing overflows."""
        wavelength = ptr32(self._window.wavelength)[slot]
        rough = 0
        if (millimetres >> 16) + 1 >> 1:
            rough = 2 * ((millimetres << 3) // (wavelength >> 9))
            millimetres -= int(self.millimetres(slot, rough))
        return rough + 2 * (((millimetres << 12) + (wavelength >> 1)) // wavelength)
