"""Feeds the oldest frame to the filters, and moves them on by one interval.

With the error e clipped at 4 σ:  level += α·e + rate,  rate += β·e + acceleration,  and so on for a range's higher
states. The level also takes all that was clipped off, so that a jump which nobody took out raises no second alarm.
"""

from slipwatch.arithmetic import clip, rounded, times, times_rounded
from slipwatch.detect.coasting import coasts_calmly, follow_calmly
from slipwatch.detect.filters import (
    CURVE_TERMS,
    DOPPLER_RANGE,
    FULL_GAIN,
    GAIN_BITS,
    GEOMETRY_FREE,
    KINDS,
    RANGE,
    SIXTEENTHS,
)
from slipwatch.detect.lanes import MOST_NOISE, QUARTERS, WILD, Lanes
from slipwatch.detect.levels import HALF_TURN, wrap
from slipwatch.detect.window import FRAMES, OLDEST, cell
from slipwatch.marks import compiled, hot, inline

_NOISE_EPOCHS = 8
_LEAST_NOISE = 10  # in 1/16 of the kind's floor
_LARGEST_ERROR = 1 << 16
_LONGEST_COAST = 10  # epochs for which a range can be extrapolated
_MOST_COUNTED = 255


@hot
def learn(lanes: Lanes) -> None:
    for index in range(lanes.active_count):
        lane = lanes.active[index]
        if lanes.age[lane] and (lanes.seen[lane] or lanes.kind[lane] != DOPPLER_RANGE):
            _update(lanes, lane)
        elif lanes.seen[lane]:
            _start(lanes, lane)
        else:
            lanes.age[lane] = 0  # an integral of Doppler cannot coast
        lanes.seen[lane] = 0
    for at in range(FRAMES * KINDS):
        lanes.clock[at] = 0


@compiled
def _start(lanes: Lanes, lane: int) -> None:
    kind = lanes.kind[lane]
    lanes.level[lane] = wrap(lanes.level[lane] + lanes.error(lane) + lanes.clock[cell(kind, OLDEST)])
    lanes.rate[lane] = lanes.missed[lane] = 0
    lanes.age[lane] = 1
    if kind == RANGE:
        lanes.acceleration[lane] = lanes.jerk[lane] = lanes.snap[lane] = 0
    elif kind == GEOMETRY_FREE:
        lanes.calm_level[lanes.slot_of(lane)], lanes.calm_rate[lanes.slot_of(lane)] = lanes.level[lane], 0
    if not lanes.noise[lane]:
        lanes.noise[lane] = lanes.filters.starting_noise(kind, lanes.interval_ms)
        lanes.memory[lane] = QUARTERS * lanes.filters.usual[kind] - 1
        lanes.was_low[lane] = False


@inline
def _update(lanes: Lanes, lane: int) -> None:
    age, error, clipped = lanes.age[lane], 0, 0
    if lanes.seen[lane]:
        error = lanes.error(lane)
        clipped = _learn_from(lanes, lane, error)
    if coasts_calmly(lanes, lane):
        follow_calmly(lanes, lane)
    _step(lanes, lane, lanes.gains_row(lane, age), error, clipped)
    lanes.missed[lane] = 0 if lanes.seen[lane] else min(lanes.missed[lane] + 1, _MOST_COUNTED)
    if lanes.kind[lane] == RANGE:
        _check_curve(lanes, lane, clipped != error)


@inline
def _learn_from(lanes: Lanes, lane: int, error: int) -> int:
    """Noise, memory and age. Returns the clipped error."""
    sigma = lanes.sigma[lane] if lanes.unrest[lanes.kind[lane]] else 0
    limit = _largest_error(lanes, lane, sigma)
    if sigma:
        _learn_noise(lanes, lane, abs(error), sigma)
        _adapt_memory(lanes, lane, error < 0)
    lanes.age[lane] = min(lanes.age[lane] + 1, _MOST_COUNTED)
    return clip(error, limit)


@inline
def _largest_error(lanes: Lanes, lane: int, sigma: int) -> int:
    """4 σ. A range that cannot predict yet takes each new term whole, as far as its cells allow."""
    limit, age = WILD * lanes.restless_sigma(lane), lanes.age[lane]
    if sigma and limit <= _LARGEST_ERROR:
        return limit
    return HALF_TURN >> SIXTEENTHS * (age - 1) if lanes.kind[lane] == RANGE and age < CURVE_TERMS else _LARGEST_ERROR


@inline
def _learn_noise(lanes: Lanes, lane: int, size: int, sigma: int) -> None:
    """σ² += (e² − σ²) / n, which to first order is σ += σ (z² − 1) / 2n, with z = |e|/σ clipped at 4."""
    z = (size << SIXTEENTHS) // sigma if size < WILD * sigma else WILD << SIXTEENTHS
    noise, excess = lanes.noise[lane], (z * z >> SIXTEENTHS) - (1 << SIXTEENTHS)
    noise += (noise * excess >> SIXTEENTHS + 1) // min(lanes.age[lane] + 2, _NOISE_EPOCHS) + 1
    if _LEAST_NOISE * lanes.filters.floor[lanes.kind[lane]] < noise < MOST_NOISE:
        lanes.noise[lane] = noise


@inline
def _adapt_memory(lanes: Lanes, lane: int, low: bool) -> None:
    """Errors that keep their sign show that the filter lags; alternating ones, that it chases noise."""
    kind, memory = lanes.kind[lane], lanes.memory[lane]
    if low == lanes.was_low[lane]:
        if memory > QUARTERS * (lanes.filters.shortest[kind] - 1):
            lanes.memory[lane] = memory - 1
    elif memory < QUARTERS * lanes.filters.longest[kind] - 1:
        lanes.memory[lane] = memory + 1
    lanes.was_low[lane] = low


@inline
def _step(lanes: Lanes, lane: int, row: int, error: int, clipped: int) -> None:
    """rate += β·e + acceleration;  level += α·e + rate + receiver clock. After a gap, e has built up over all of it."""
    kind, alpha = lanes.kind[lane], lanes.filters.alpha[row]
    moved = error if alpha == FULL_GAIN else error - clipped + rounded(alpha * clipped, GAIN_BITS)
    per_epoch = clipped // (1 + lanes.missed[lane]) if lanes.missed[lane] else clipped
    rate = wrap(lanes.rate[lane] + times_rounded(per_epoch, lanes.filters.beta[row], GAIN_BITS))
    if kind == RANGE:
        rate = wrap(rate + rounded(lanes.acceleration[lane], SIXTEENTHS))
        _bend(lanes, lane, row, per_epoch)
    lanes.rate[lane] = rate
    lanes.level[lane] = wrap(wrap(lanes.level[lane] + moved) + rate + lanes.clock[cell(kind, OLDEST)])


@inline
def _bend(lanes: Lanes, lane: int, row: int, error: int) -> None:
    """acceleration += γ·e + jerk;  jerk += δ·e + snap;  snap += ε·e"""
    filters = lanes.filters
    acceleration = lanes.acceleration[lane] + times(error, filters.gamma[row], GAIN_BITS)
    jerk = lanes.jerk[lane] + times(error, filters.delta[row], GAIN_BITS)
    lanes.acceleration[lane] = wrap(acceleration + rounded(lanes.jerk[lane], SIXTEENTHS))
    lanes.jerk[lane] = wrap(jerk + rounded(lanes.snap[lane], SIXTEENTHS))
    lanes.snap[lane] = wrap(lanes.snap[lane] + times(error, filters.epsilon[row], GAIN_BITS))


@inline
def _check_curve(lanes: Lanes, lane: int, wild: bool) -> None:
    """A cubic that is fed clipped errors swings ever wider, and a young one has nothing to coast on."""
    lanes.wild_errors[lane] = lanes.wild_errors[lane] + 1 if wild else 0
    if lanes.wild_errors[lane] > 1 or lanes.missed[lane] > (_LONGEST_COAST if lanes.age[lane] > CURVE_TERMS else 0):
        lanes.age[lane] = lanes.wild_errors[lane] = 0
