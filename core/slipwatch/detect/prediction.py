"""Predicts each lane for the three frames, and says how far off it should be.

The error is e = observed − predicted − receiver clock. Its σ is the lane's learned noise, weighted by the satellite's
elevation, and widened while the filter is young or after it has coasted through a gap.
"""

from slipwatch.arithmetic import rounded
from slipwatch.detect.coasting import coasts_calmly, sigma_after_calm_gap
from slipwatch.detect.filters import RANGE, SIXTEENTHS
from slipwatch.detect.lanes import LARGEST_SIGMA, Lanes
from slipwatch.detect.levels import wrap
from slipwatch.detect.window import cell
from slipwatch.marks import hot, inline

_MOST_GROWTH = 4096  # in 1/16


@hot
def predict(lanes: Lanes, first: int, last: int) -> None:
    """Turn the levels in `errors` into errors, and set `sigma`, for that stretch of `active`."""
    for index in range(first, last):
        lane = lanes.active[index]
        _subtract_prediction(lanes, lane)
        lanes.sigma[lane] = min(_expected_error(lanes, lane), LARGEST_SIGMA)


@inline
def _subtract_prediction(lanes: Lanes, lane: int) -> None:
    """Later frames keep the change of the error."""
    kind, level, rate = lanes.kind[lane], lanes.level[lane], lanes.rate[lane]
    previous = 0
    for frame in range(lanes.seen[lane]):
        error = lanes.errors[cell(lane, frame)] - level - lanes.clock[cell(kind, frame)]
        lanes.errors[cell(lane, frame)] = wrap(error - previous)
        previous = wrap(error)
        if kind == RANGE:
            rate = wrap(rate + rounded(lanes.acceleration[lane] + frame * (lanes.jerk[lane] >> SIXTEENTHS), SIXTEENTHS))
        level = wrap(level + rate)


@inline
def _expected_error(lanes: Lanes, lane: int) -> int:
    """σ = noise × weight × youth, and no less than the kind's floor; 0 if the lane cannot tell."""
    filters, kind, age = lanes.filters, lanes.kind[lane], lanes.age[lane]
    if not (age and lanes.seen[lane]):
        return 0
    youth = filters.youth[filters.row(kind, min(age, filters.longest[kind]))]
    sigma = (lanes.noise[lane] * lanes.weight[lane] >> 2 * SIXTEENTHS) * youth >> SIXTEENTHS
    if not sigma:
        return 0
    return _after_gap(lanes, lane, max(sigma, filters.floor[kind]))


@inline
def _after_gap(lanes: Lanes, lane: int, sigma: int) -> int:
    """σ × (1 + gap × (β + α/4) × (1 + gap/8) / 2), a fit to the growth of the filters' errors."""
    filters, gap = lanes.filters, lanes.missed[lane]
    if not gap:
        return sigma
    if coasts_calmly(lanes, lane):
        return sigma_after_calm_gap(lanes, sigma, gap)
    row = filters.row(lanes.kind[lane], lanes.epochs_remembered(lane))
    growth = gap * (filters.beta[row] + filters.alpha[row] // 4) * (8 + gap) >> 8
    return sigma + (sigma // 4 * min(growth, _MOST_GROWTH) // 4)
