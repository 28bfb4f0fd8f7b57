"""What is left of each phase without geometry, motion and clock: a slow drift, noise, and the slips."""

from typing import NamedTuple

import numpy as np

from slipwatch_host.recording.rows import Flags, Floats, Integers
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.geometry import Geometry
from slipwatch_host.second_pass.motion import Motion, Track
from slipwatch_host.second_pass.running import running_quantile, running_sum, tapered_sum

_SOLUTIONS = 3  # each with the drifts and weights that the one before has shown
_DRIFT_S, _DRIFT_EPOCHS = 40, 12
_UNKNOWN_DRIFT_M_S = 0.002
_TIE_S = 200
_ROUGH_M, _JUMP_M = 0.015, 0.04


class Residuals(NamedTuple):
    """By signal and epoch; NaN where there is no phase, orbit or wavelength."""

    metres: Floats
    cycles: Floats  # without the drift
    track: Track
    slopes: Floats  # the geometry's

    def comparable(self, block: Block) -> Flags:
        """Where a phase can be held against the one before it."""
        chain = self.track.chain
        known = np.isfinite(self.cycles + block.before(self.cycles)) & (block.previous >= 0)
        return known & (chain == chain[block.previous])  # type: ignore[no-any-return]


def residuals_of(block: Block, geometry: Geometry, cycles: Floats) -> Residuals:
    wavelength_m = np.where(block.tuned, block.wavelength_m, np.nan)[:, None]
    excess_m = cycles * wavelength_m - geometry.predicted_m[block.owner]
    sigma_m = np.sqrt(2 * block.noise_m**2 + (_UNKNOWN_DRIFT_M_S * block.interval_s) ** 2)
    drift_m = np.zeros_like(excess_m)
    turning_m = np.zeros_like(geometry.predicted_m)
    for _ in range(_SOLUTIONS):
        track = Motion(block, geometry, excess_m - drift_m - turning_m[block.owner], sigma_m).track()
        turning_m = _turning_m(block, geometry, track)
        moves = np.diff(track.offset, axis=0, prepend=track.offset[:1])
        moved_m = np.cumsum(np.einsum("sti,ti->st", geometry.slopes, moves), axis=1)
        metres = excess_m - (moved_m + turning_m)[block.owner]
        held = block.locked & (np.diff(track.chain, prepend=-1) == 0)
        steps_m = np.where(held, np.diff(metres, prepend=np.nan), np.nan)
        drifts_m = _drift_rates_m_s(block, steps_m) * np.diff(block.times_s, prepend=0)
        drift_m = np.cumsum(drifts_m, axis=1)
        sigma_m = _scatter_m(block, steps_m - drifts_m)
    return Residuals(metres, (metres - drift_m) / wavelength_m, track, geometry.slopes)


def _turning_m(block: Block, geometry: Geometry, track: Track) -> Floats:
    """Σ ΔH·δ: an error δ of the code position shows in a range as the satellite's direction H turns.

    Phases give δ but for a constant that runs away, so its mean over minutes is taken to be zero.
    """
    error_m, reach = track.offset[:, :3].copy(), block.epochs_in(_TIE_S, _DRIFT_EPOCHS)
    for epochs in chains_of(track.chain):
        own_m = error_m[epochs].T
        error_m[epochs] = (own_m - tapered_sum(own_m, reach) / tapered_sum(np.ones(len(epochs)), reach)).T
    known = geometry.has_orbit
    turns = np.diff(geometry.slopes[..., :3], axis=1) * (known[:, 1:] & known[:, :-1])[..., None]
    return np.cumsum(np.pad(np.einsum("sti,ti->st", turns, error_m[:-1]), ((0, 0), (1, 0))), axis=1)


def chains_of(chain: Integers) -> list[Integers]:
    """The epochs of each."""
    order = np.argsort(chain, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(chain[order])) + 1)


def _drift_rates_m_s(block: Block, steps_m: Floats) -> Floats:
    """A running median for each satellite, refined by a weighted mean for it, and then for each of its signals."""
    reach, interval_s = block.epochs_in(_DRIFT_S, _DRIFT_EPOCHS), block.interval_s
    # Of a satellite's steps in one epoch, the smallest is the least likely to hold a slip.
    sizes_m = np.nan_to_num(np.abs(steps_m), nan=np.inf)
    smallest = sizes_m == np.minimum.reduceat(sizes_m, block.first_row)[block.owner]
    coarse_m = np.zeros((len(block.satellites), steps_m.shape[1]))
    for own, series in zip(
        coarse_m, np.fmax.reduceat(np.where(smallest, steps_m, np.nan), block.first_row), strict=True
    ):
        if np.isfinite(series).sum() >= _DRIFT_EPOCHS:
            own[:] = running_quantile(series, reach)
    rest_m = steps_m - coarse_m[block.owner]
    usual_m = _ROUGH_M + _UNKNOWN_DRIFT_M_S * interval_s
    usable = np.abs(rest_m) < usual_m + _JUMP_M
    rest_m = np.where(usable, rest_m, 0)
    weights = usable * (0.004 / block.noise_m / (1 + (rest_m / usual_m) ** 2)) ** 2
    sums_m, spans_s = tapered_sum(weights * rest_m, reach), tapered_sum(weights, reach) * interval_s
    # As if 3 s of data had shown no drift of the satellite, and 15 s no drift of the signal against it.
    shared_m_s = (block.by_satellite(sums_m) / (block.by_satellite(spans_s) + 3))[block.owner]
    return coarse_m[block.owner] / interval_s + (sums_m + 15 * shared_m_s) / (spans_s + 15)


def _scatter_m(block: Block, steps_m: Floats) -> Floats:
    """From the neighbouring steps. Where there is none, as after a loss of lock, the signal counts as rough."""
    squares_m2 = np.where(np.isfinite(steps_m), np.minimum(steps_m**2, _JUMP_M**2), _ROUGH_M**2)
    return np.sqrt(block.noise_m**2 / 2 + np.maximum(running_sum(squares_m2, 4) - squares_m2, 0) / 8 + 0.003**2)
