"""What the orbits predict for each phase, at the position that the codes give."""

from typing import NamedTuple

import numpy as np

from slipwatch_host.constants import LIGHT_M_S
from slipwatch_host.inputs.orbits.ephemerides import Ephemerides
from slipwatch_host.recording.rows import Flags, Floats
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.running import running_sum

LEAST_SATELLITES = 5  # one more than the unknowns, so that a wrong solution shows
_FLIGHT_S, _RATE_STEP_S = 0.075, 0.05
_EARTH_RATE_RAD_S = 7.2921151467e-5
_EQUATOR_M, _POLE_M = 6_378_137.0, 6_356_752.3
_ZENITH_DELAY_M, _SCALE_HEIGHT_M = 2.4, 8000
_MAPPING = 1.2e-3, 2.9e-3, 6.3e-2  # of dry air at middle latitudes
_LOWEST_SINE = 0.05
_IONOSPHERE_M = 3
_FREE_STEPS = 5  # from the Earth's centre
_TOLERANCES_M = (1e5, 1e4, 1000, 100, 30, 15, 10)
_CODE_AGREES_M = 30


class Geometry(NamedTuple):
    """By satellite and epoch."""

    has_orbit: Flags
    predicted_m: Floats  # range and troposphere, less the satellite's clock; NaN without an orbit, or at the horizon
    slopes: Floats  # of that, by the antenna's three coordinates, the receiver's clock in m, and the time tag in ms
    position_m: Floats  # by epoch, like the next
    clock_m: Floats


class _Sky:
    """Each satellite's state at a nominal time of sending, from which the true one is a short straight step."""

    def __init__(self, block: Block, ephemerides: Ephemerides) -> None:
        # A float cannot hold the tag's milliseconds and GPS time both to the nanosecond.
        whole_s, rest_ms = np.divmod(np.repeat(block.times_ms, 2), 1000)
        earlier_s = np.tile([_FLIGHT_S, _FLIGHT_S - _RATE_STEP_S], len(block.times_ms)) - rest_ms / 1000
        states = [
            ephemerides.states(satellite, whole_s.astype(float), earlier_s) for satellite in block.satellites.tolist()
        ]
        positions_m = np.array([position_m for position_m, _ in states])
        self._position_m = positions_m[:, ::2]
        self.velocity_m_s = (positions_m[:, 1::2] - self._position_m) / _RATE_STEP_S
        self.clock_m = LIGHT_M_S * np.array([clock_s[::2] for _, clock_s in states])

    def sent_from_m(self, lag_m: Floats) -> Floats:
        """`lag_m` is the time from sending to the epoch's tag, times c."""
        return self._position_m + self.velocity_m_s * (_FLIGHT_S - lag_m / LIGHT_M_S)[..., None]


def geometry_of(block: Block, ephemerides: Ephemerides) -> Geometry | None:
    """None if the codes give no position in the whole block."""
    sky = _Sky(block, ephemerides)
    has_code = np.isfinite(block.code_m)
    counts = block.by_satellite(has_code)
    code_m = block.by_satellite(np.nan_to_num(block.code_m)) / np.where(counts, counts, np.nan) + sky.clock_m
    position_m, clock_m, fixed = _code_fixes(sky.sent_from_m(code_m), code_m)
    if not fixed.any():
        return None
    position_m = np.column_stack([np.interp(block.times_s, block.times_s[fixed], axis) for axis in position_m[fixed].T])
    range_m, _ = _ranges(sky.sent_from_m(np.full_like(code_m, _FLIGHT_S * LIGHT_M_S)), position_m)
    clock_m = _clock_m(code_m - range_m, clock_m, fixed)
    # The time of sending comes from the predicted code, which no single bad code can spoil.
    range_m, toward = _ranges(sky.sent_from_m(range_m + clock_m), position_m)
    up, height_m = _verticals(position_m)
    reach = block.epochs_in(60, 12)  # the noise of a code's height must not reach the phases
    height_m = running_sum(height_m, reach) / running_sum(np.ones(len(height_m)), reach)
    sine = _dot(toward, up)
    delay_m = _troposphere_m(sine) * np.exp(-np.maximum(height_m, -500) / _SCALE_HEIGHT_M)
    rate_m_ms = _dot(toward, sky.velocity_m_s) / 1000
    slopes = np.dstack([-toward, np.ones_like(range_m), rate_m_ms])
    predicted_m = np.where(sine > _LOWEST_SINE, range_m + delay_m - sky.clock_m, np.nan)
    return Geometry(np.isfinite(range_m + sky.clock_m), predicted_m, np.nan_to_num(slopes), position_m, clock_m)


def normal_equations(slopes: Floats, weights: Floats, weighted: Floats) -> tuple[Floats, Floats]:
    """HᵀWH and HᵀWv of each epoch. The arguments are by satellite and epoch, and `weighted` is Wv."""
    transposed = slopes.transpose(1, 2, 0)
    return (transposed * weights.T[:, None]) @ slopes.transpose(1, 0, 2), transposed @ weighted.T[..., None]


def _code_fixes(satellites_m: Floats, code_m: Floats) -> tuple[Floats, Floats, Flags]:
    """Position and clock of each epoch, and whether enough codes agree on them."""
    usable = np.isfinite(code_m + satellites_m[..., 0])
    state_m = np.zeros((code_m.shape[1], 4))
    for tolerance_m in (np.inf,) * _FREE_STEPS + _TOLERANCES_M:
        range_m, toward = _ranges(satellites_m, state_m[:, :3])
        misfit_m, weights = code_m - range_m - state_m[:, 3], usable.astype(float)
        if tolerance_m < np.inf:  # without an atmosphere, the position is 25 m too high
            sine = np.clip(np.nan_to_num(_dot(toward, _verticals(state_m[:, :3])[0])), 0.03, 1)
            misfit_m -= _troposphere_m(sine) + _IONOSPHERE_M / np.sqrt(0.1 + 0.9 * sine**2)
            weights *= sine
        misfit_m = np.where(usable, misfit_m, 0)
        weights /= 1 + (misfit_m / tolerance_m) ** 2
        slopes = np.dstack([-np.nan_to_num(toward), np.ones_like(range_m)])
        normal, right = normal_equations(slopes, weights, weights * misfit_m)
        state_m += np.clip(np.linalg.solve(normal + 1e-9 * np.eye(4), right)[..., 0], -1e9, 1e9)
    agreeing = (usable & (np.abs(misfit_m) < _CODE_AGREES_M)).sum(axis=0)
    return state_m[:, :3], state_m[:, 3], (agreeing >= LEAST_SATELLITES) & (2 * agreeing > usable.sum(axis=0))


def _clock_m(excess_m: Floats, solved_m: Floats, fixed: Flags) -> Floats:
    """Where there was no fix, the clock is the median excess of the codes, if there are any."""
    clock_m = np.where(fixed, solved_m, np.nan)
    guessed = ~fixed & np.isfinite(excess_m).any(axis=0)
    clock_m[guessed] = np.nanmedian(excess_m[:, guessed], axis=0)
    known = np.flatnonzero(np.isfinite(clock_m))
    return np.interp(np.arange(len(clock_m)), known, clock_m[known])


def _ranges(satellites_m: Floats, position_m: Floats) -> tuple[Floats, Floats]:
    """|s − x| + ω (sₓ x_y − s_y xₓ) / c, which allows for the Earth's turn in flight; and the unit vectors."""
    away_m = satellites_m - position_m
    distance_m = np.sqrt(_dot(away_m, away_m))
    turn_m2 = satellites_m[..., 0] * position_m[:, 1] - satellites_m[..., 1] * position_m[:, 0]
    return distance_m + _EARTH_RATE_RAD_S / LIGHT_M_S * turn_m2, away_m / distance_m[..., None]


def _verticals(position_m: Floats) -> tuple[Floats, Floats]:
    """The ellipsoid's normal, and the height above it."""
    axes_m = np.array([_EQUATOR_M, _EQUATOR_M, _POLE_M])
    normal = position_m / axes_m**2
    height_m = (np.linalg.norm(position_m / axes_m, axis=1) - 1) * _EQUATOR_M
    return normal / (np.linalg.norm(normal, axis=1, keepdims=True) + 1e-30), height_m


def _troposphere_m(elevation_sine: Floats) -> Floats:
    """At sea level, mapped by 1 / (sin e + a / (sin e + b / (sin e + c))), which holds down to 3°."""
    sine, (a, b, c) = np.maximum(elevation_sine, 0), _MAPPING
    return _ZENITH_DELAY_M / (sine + a / (sine + b / (sine + c)))


def _dot(one: Floats, other: Floats) -> Floats:
    return np.einsum("...i,...i->...", one, other)  # type: ignore[no-any-return]
