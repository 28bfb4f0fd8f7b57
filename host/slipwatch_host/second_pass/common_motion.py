"""Predicts each satellite's change of range from the other satellites, without orbits.

Within a short window, step(s, t) = polynomial(s, t) + clock(t) + direction(s) · move(t). Directions and moves are
both unknown, and are fitted in turn. That shows where a phase stepped, but is too loose to size it across a gap.
"""

import numpy as np

from slipwatch_host.recording.rows import Floats
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.running import column_medians, running_quantile

_WINDOW_EPOCHS = 48
_TOLERANCES_M = (100, 10, 3, 1, 0.3, 0.1, 0.05, 0.03, 0.03, 0.03)
_FIRST_WITH_DIRECTIONS = 2  # until then, wild steps would pass for motion
LEAST_SATELLITES = 7
_LEAST_EPOCHS = 12
_SHORT_WINDOW_S = 100  # in which a range's rate is a parabola
_LEAST_INDEPENDENCE = 0.2  # below it, the other satellites and epochs know too little of this one
_RIDGE = 1e-3


def unexplained_steps_m(block: Block, steps_m: Floats) -> Floats:
    """By signal and epoch, as `steps_m` is; NaN where too little is known."""
    strength = (
        np.where(np.isfinite(steps_m), np.nan_to_num(block.cn0_dbhz), -1) + np.arange(len(steps_m))[:, None] / 1e4
    )
    strongest = strength == np.maximum.reduceat(strength, block.first_row)[block.owner]
    ranges_m = np.fmax.reduceat(np.where(strongest, steps_m, np.nan), block.first_row)
    clock_m = np.cumsum(column_medians(np.diff(ranges_m, prepend=np.nan)))
    count = ranges_m.shape[1]
    width = min(_WINDOW_EPOCHS, count)
    windows = np.minimum(np.arange(0, count, width), count - width)[:, None] + np.arange(width)
    trend_m = np.array([running_quantile(own, 3) for own in ranges_m - clock_m])
    degree = 2 if width * block.interval_s < _SHORT_WINDOW_S else 4
    given_m, trend_m = ((values[:, windows]).transpose(1, 0, 2) for values in (ranges_m - clock_m, trend_m))
    predicted_m = np.empty_like(ranges_m)
    predicted_m[:, windows] = _predicted_m(given_m, given_m - trend_m, degree).transpose(1, 0, 2)
    return steps_m - clock_m - predicted_m[block.owner]


def _predicted_m(given_m: Floats, misfit_m: Floats, degree: int) -> Floats:
    """By window, satellite and epoch. No value has a part in its own prediction."""
    known = np.isfinite(given_m)
    known &= known.sum(axis=2, keepdims=True) >= _LEAST_EPOCHS
    count, satellites, width = known.shape
    values_m = np.where(known, given_m, 0)
    values_m -= (middle_m := values_m.sum(axis=2, keepdims=True) / np.maximum(known.sum(axis=2, keepdims=True), 1))
    misfit_m = np.where(known, misfit_m, 0)
    powers = np.broadcast_to(np.vander(np.linspace(-1, 1, width), degree + 1), (count, width, degree + 1))
    clock_m, moves = np.zeros((count, 1, width)), np.zeros((count, width, 3))
    for turn, tolerance_m in enumerate(_TOLERANCES_M):
        weights = known / (1 + (misfit_m / tolerance_m) ** 2) ** 2
        if turn == _FIRST_WITH_DIRECTIONS:
            moves = np.linalg.svd(weights * misfit_m, full_matrices=False)[2][:, :3].swapaxes(1, 2)
            moves = np.pad(moves, ((0, 0), (0, 0), (0, 3 - moves.shape[2])))
        ridge = [1e-12] * (degree + 1) + [1e-6] * 3
        terms, epoch_leverage = _fit(np.dstack([powers, moves]), weights, values_m - clock_m, ridge)
        smooth_m, directions = terms[..., :-3] @ powers.swapaxes(1, 2), terms[..., -3:]
        directions /= np.linalg.norm(directions, axis=1, keepdims=True) + 1e-12
        slopes = np.dstack([np.ones((count, satellites, 1)), directions])
        state, leverage = _fit(
            slopes, weights.swapaxes(1, 2), (values_m - smooth_m).swapaxes(1, 2), [1e-9] + [_RIDGE] * 3
        )
        # A value with the leverage h misses the fit of all the others by 1 / (1 − h) times its residual.
        independence = (1 - leverage.swapaxes(1, 2)) * (1 - epoch_leverage)
        misfit_m = (values_m - smooth_m - slopes @ state.swapaxes(1, 2)) / np.maximum(independence, 1e-6)
        clock_m, moves = state[:, None, :, 0], state[..., 1:]
    agreeing = (known & (np.abs(misfit_m) < 2 * _TOLERANCES_M[-1])).sum(axis=1, keepdims=True)
    enough = (agreeing >= LEAST_SATELLITES) & (2 * agreeing > known.sum(axis=1, keepdims=True))
    return np.where(known & enough & (independence > _LEAST_INDEPENDENCE), middle_m + values_m - misfit_m, np.nan)


def _fit(design: Floats, weights: Floats, values: Floats, ridge: list[float]) -> tuple[Floats, Floats]:
    """x = (AᵀWA + R)⁻¹ AᵀWv and the leverages, for each row of each window. A window's rows share their A."""
    normal = (weights @ _outer(design)).reshape(*weights.shape[:2], len(ridge), len(ridge))
    inverse = np.linalg.inv(normal * (1 + 1e-12 * np.eye(len(ridge))) + np.diag(ridge))
    leverage = weights * (inverse.reshape(*weights.shape[:2], -1) @ _outer(design).swapaxes(1, 2))
    return (inverse @ ((weights * values) @ design)[..., None])[..., 0], leverage


def _outer(rows: Floats) -> Floats:
    return (rows[..., :, None] * rows[..., None, :]).reshape(*rows.shape[:2], -1)
