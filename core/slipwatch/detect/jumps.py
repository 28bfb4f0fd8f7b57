"""Estimates the jump at the oldest frame, with the help of the two frames after it.

A jump of 1 shows in the filter's next two errors as s1 = 1 − (α + β) and s2 = s1² − β − γ. With r1 and r2 what those
errors would be had the first been zero, least squares gives

    jump = e + (s1·r1 + s2·r2) / I,    σ(jump) = σ / √I,    I = 1 + s1² + s2².

A later frame that fits no such jump shows something else, and is left out. Gains are in 1/256; r < 2¹⁹ and s < 2¹⁰.
"""

from slipwatch.detect.filters import DOPPLER_RANGE, FULL_GAIN, GAIN_BITS, RANGE, SIXTEENTHS
from slipwatch.detect.lanes import LARGEST_SIGMA, WILD, Lanes
from slipwatch.detect.levels import wrap
from slipwatch.detect.window import FRAMES, MIDDLE, NEWEST, cell
from slipwatch.marks import compiled, hot, inline

_ELSE_SIGMAS = 5
_USELESS_DOPPLER_MM = 2000  # as when a receiver sends it with the wrong sign


@hot
def estimate_jumps(lanes: Lanes, first: int, last: int, frames: int) -> None:
    """From at most that many frames, for that stretch of `active`."""
    for index in range(first, last):
        lane = lanes.active[index]
        sigma = lanes.error_sigma[lane] = min(_error_sigma(lanes, lane), LARGEST_SIGMA)
        lanes.cut_short[lane] = False
        if sigma:
            _fit_jump(lanes, lane, sigma, min(lanes.seen[lane], frames))
        else:
            lanes.jump_sigma[lane] = 0


@compiled
def estimate_return(lanes: Lanes, lane: int, cycle: int) -> None:
    """For a signal just back in lock, whose first phase is the least sure: the median of the errors in all frames.

    The first stands if the others are half a cycle away, which is another slip.
    """
    first = lanes.error(lane)
    second = lanes.errors[cell(lane, MIDDLE)] if lanes.seen[lane] > MIDDLE else 0  # both counted from the first
    third = second + lanes.errors[cell(lane, NEWEST)] if lanes.seen[lane] > NEWEST else second // 2
    middle = max(min(second, third), min(max(second, third), 0))
    lanes.jump[lane] = wrap(first + middle) if 2 * abs(middle) <= cycle else first
    lanes.jump_sigma[lane] = lanes.sigma[lane]


@inline
def _error_sigma(lanes: Lanes, lane: int) -> int:
    """One more jump may be a slip. Two more are a burst of noise, which began here if not before."""
    kind, sigma = lanes.kind[lane], lanes.restless_sigma(lane)
    if lanes.seen[lane] == FRAMES:
        burst = min(abs(lanes.errors[cell(lane, MIDDLE)]), abs(lanes.errors[cell(lane, NEWEST)])) // 2
        if burst > 2 * WILD * sigma and kind <= DOPPLER_RANGE:
            sigma = 0  # the prediction has lost the satellite
        elif burst > sigma:
            sigma = min(burst, WILD * sigma)
    return 0 if kind == DOPPLER_RANGE and sigma > _USELESS_DOPPLER_MM else sigma


@inline
def _fit_jump(lanes: Lanes, lane: int, sigma: int, frames: int) -> None:
    filters, row = lanes.filters, lanes.gains_row(lane, lanes.age[lane])
    s = s1 = FULL_GAIN - filters.alpha[row] - filters.beta[row]
    pull, information, r = 0, FULL_GAIN, 0
    for frame in range(MIDDLE, frames):
        r = lanes.errors[cell(lane, frame)] + (s1 * r >> GAIN_BITS)
        if _shows_something_else(r, s, sigma):
            lanes.cut_short[lane] = True
            break
        pull += s * r
        square = s * s >> GAIN_BITS
        information += square
        s = square - filters.beta[row] - (filters.gamma[row] >> SIXTEENTHS if lanes.kind[lane] == RANGE else 0)
    pull //= information
    if s1 < 0:
        pull *= 1 + lanes.missed[lane]  # a wrong rate has acted all through a gap
    lanes.jump[lane] = wrap(lanes.error(lane) + pull)
    lanes.jump_sigma[lane] = (sigma << GAIN_BITS) // _root(information) + 1


@inline
def _shows_something_else(r: int, s: int, sigma: int) -> bool:
    """|r| > 5 σ (1 + |s|/2)"""
    return abs(r) > sigma * (2 * FULL_GAIN + abs(s)) * _ELSE_SIGMAS >> GAIN_BITS + 1


@inline
def _root(information: int) -> int:
    """√I, by Newton's steps from 3/4 + I/4."""
    root = (3 * FULL_GAIN + information) // 4
    for _ in range(1 if information < 8 * FULL_GAIN else 3):
        root = (root + (information << GAIN_BITS) // root) // 2
    return root
