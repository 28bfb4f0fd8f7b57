"""Estimates the jump across a link, by least squares on the anchors of its satellite with correlated noise."""

from typing import NamedTuple

import numpy as np

from slipwatch_host.recording.rows import Floats, Integers
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.pieces import Link, Piece, Pieces
from slipwatch_host.second_pass.residuals import Residuals
from slipwatch_host.second_pass.running import SIGMAS_PER_MEDIAN, running_quantile, running_sum

_SAMPLES_S = np.array([0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 35, 45, 60])  # from the link's ends, outwards
_SLOWEST_SAMPLING_S = 2.5  # at longer intervals, the samples reach further
_MULTIPATH_M, _MULTIPATH_M_DB, _MULTIPATH_S = 0.008, 0.003, 5
L1_M = 0.19
_WANDER_LAG_S, _LEAST_WANDER_M2_S, _UNKNOWN_WANDER_M2_S = 10, 0.001**2, 0.004**2
_IONOSPHERE_WANDER_M2_S = 0.0005**2
_DRIFT_M_S, _IONOSPHERE_DRIFT_M_S = 0.005, 0.002
_BENDING_M2_S3 = 5e-5**2


class Jump(NamedTuple):
    cycles: float
    sigma: float


class Arcs:
    """Anchors, and those that bridges have joined. Each arc has one unknown level."""

    def __init__(self, block: Block, residuals: Residuals, pieces: Pieces) -> None:
        self._block, self._residuals = block, residuals
        self._arc = np.zeros(block.cycles.shape, np.int32)  # 0 outside the anchors
        self._taken_out = np.zeros(block.cycles.shape)  # cycles
        numbered = enumerate(((row, piece) for row, own in enumerate(pieces.anchors) for piece in own), 1)
        for number, (row, piece) in numbered:
            self._arc[row, piece.epochs] = number
        steps_m = np.diff(residuals.cycles, prepend=np.nan) * block.wavelength_m[:, None]
        inside = (self._arc > 0) & (np.diff(self._arc, prepend=0) == 0)
        squares_m2 = np.maximum(running_sum(np.where(inside, steps_m**2 / 2, 0), 4), 0)
        self._white_m2 = (squares_m2 + block.noise_m**2) / (running_sum(inside.astype(float), 4) + 1)
        self._wander_m2_s = _wanders_m2_s(block, residuals)
        usual_dbhz = np.array([running_quantile(own, block.epochs_in(60, 12), 0.85) for own in block.cn0_dbhz])
        fading_db = np.nan_to_num(np.maximum(usual_dbhz - block.cn0_dbhz, 0))
        self._multipath_m = np.sqrt(_MULTIPATH_M**2 + self._white_m2 + (_MULTIPATH_M_DB * fading_db) ** 2)
        samples = np.round(_SAMPLES_S / min(block.interval_s, _SLOWEST_SAMPLING_S)).astype(int)
        self._samples = np.union1d(samples, np.arange(4))

    def join(self, link: Link, cycles: float) -> None:
        arc, taken_out = self._arc[link.row], self._taken_out[link.row]
        later = arc == arc[link.after.first]
        taken_out[later] += cycles + taken_out[link.before.last] - taken_out[link.after.first]
        arc[later] = arc[link.before.last]

    def hide(self, row: int, anchor: Piece) -> None:
        self._arc[row, anchor.epochs] = 0

    def jump(self, link: Link, alone: bool = False) -> Jump:
        """x = (GᵀK⁻¹G)⁻¹ GᵀK⁻¹z, where G tells each sample's arc. The jump is the difference of two levels in x."""
        block, row, start, end = self._block, link.row, link.before.last, link.after.first
        rows, epochs = self._sampled(np.array([row]) if alone else block.siblings(row), start, end)
        values_m = self._residuals.metres[rows, epochs] - self._taken_out[rows, epochs] * block.wavelength_m[rows]
        arcs, firsts, member = np.unique(self._arc[rows, epochs], return_index=True, return_inverse=True)
        design, rough_m = np.eye(len(arcs))[member], values_m[firsts]
        values_m = values_m - rough_m[member]
        weighted = np.linalg.solve(self._covariance(link, rows, epochs), np.column_stack([design, values_m]))
        covariance = np.linalg.inv(design.T @ weighted[:, :-1])
        right = design.T @ weighted[:, -1]
        levels_m = covariance @ right
        # Samples that scatter more than the model allows, as in a disturbed ionosphere, widen σ.
        misfit = (values_m @ weighted[:, -1] - right @ levels_m) / max(len(rows) - len(arcs), 1)
        contrast = (arcs == self._arc[row, end]).astype(float) - (arcs == self._arc[row, start])
        wavelength_m, taken_out = block.wavelength_m[row], self._taken_out[row]
        cycles = contrast @ (levels_m + rough_m) / wavelength_m + taken_out[end] - taken_out[start]
        return Jump(float(cycles), float(np.sqrt(contrast @ covariance @ contrast * max(misfit, 1)) / wavelength_m))

    def _sampled(self, rows: Integers, start: int, end: int) -> tuple[Integers, Integers]:
        chain = self._residuals.track.chain
        within = start + (end - start) * np.arange(1, 3) // 3
        epochs = np.unique(np.concatenate([start - self._samples, within, end + self._samples]))
        epochs = epochs[(epochs >= 0) & (epochs < len(chain))]
        epochs = epochs[chain[epochs] == chain[start]]
        own_rows, own_epochs = np.nonzero(self._arc[rows[:, None], epochs])
        return rows[own_rows], epochs[own_epochs]

    def _covariance(self, link: Link, rows: Integers, epochs: Integers) -> Floats:
        """The satellite and its ionosphere each wander, drift and bend; multipath and white noise are a signal's own.

        With t from the link's middle, a random walk has the covariance min(|t|, |u|) if t and u lie on one side,
        a drift t·u, and a wandering drift m² (3M − m) / 6, where m and M are the smaller and larger of |t| and |u|.
        """
        block = self._block
        instants, place = np.unique(epochs, return_inverse=True)  # siblings share them, so each is worked out once
        times_s = block.times_s[instants] - (block.times_s[link.before.last] + block.times_s[link.after.first]) / 2
        drift, away_s = np.outer(times_s, times_s), np.abs(times_s)
        walk = np.minimum.outer(away_s, away_s) * (drift > 0)
        bending = _BENDING_M2_S3 * walk**2 * (3 * np.maximum.outer(away_s, away_s) - walk) / 6
        satellite = self._wander_m2_s[block.owner[link.row]] * walk + _DRIFT_M_S**2 * drift + bending
        track = self._track_error_m2(link) * np.outer(times_s > 0, times_s > 0)
        ionosphere = _IONOSPHERE_WANDER_M2_S * walk + _IONOSPHERE_DRIFT_M_S**2 * drift + bending
        memory = np.exp(np.abs(np.subtract.outer(times_s, times_s)) / -_MULTIPATH_S)
        dispersion, multipath_m = (block.wavelength_m[rows] / L1_M) ** 2, self._multipath_m[rows, epochs]
        covariance: Floats = (dispersion[:, None] * ionosphere[place]).take(place, 1) * dispersion
        covariance += (satellite + track)[place].take(place, 1)
        covariance += (multipath_m[:, None] * memory[place]).take(place, 1) * multipath_m * np.equal.outer(rows, rows)
        covariance.flat[:: len(rows) + 1] += self._white_m2[rows, epochs]
        return covariance

    def _track_error_m2(self, link: Link) -> float:
        """Most of a step's error is one epoch's noise, which the next step takes back. A little of it stays."""
        slopes = self._residuals.slopes[self._block.owner[link.row], link.before.last]
        variances_m2 = self._residuals.track.covariance[link.epochs] @ slopes @ slopes
        return float(variances_m2.max() / 2 + variances_m2.sum() / 10)


def _wanders_m2_s(block: Block, residuals: Residuals) -> Floats:
    """How fast each satellite's residual walks, as its quietest signal shows."""
    lag = block.epochs_in(_WANDER_LAG_S, 2)
    runs = np.cumsum(~(block.locked & residuals.comparable(block)) | block.unresolved, axis=1)
    wanders_m2_s = np.full(len(runs), np.nan)
    for row, (cycles, run) in enumerate(zip(residuals.cycles, runs, strict=True)):
        moves = np.abs(cycles[lag:] - cycles[:-lag])[run[lag:] == run[:-lag]]
        if len(moves) > 30:
            sigma_m = SIGMAS_PER_MEDIAN * np.median(moves) * block.wavelength_m[row]
            wanders_m2_s[row] = sigma_m**2 / (lag * block.interval_s)
    quietest = np.fmin.reduceat(wanders_m2_s, block.first_row)
    return np.where(np.isnan(quietest), _UNKNOWN_WANDER_M2_S, np.maximum(quietest, _LEAST_WANDER_M2_S))
