"""Solves for the change of the antenna's position and clock between epochs, on which most phases agree."""

from typing import NamedTuple

import numpy as np

from slipwatch_host.constants import LIGHT_M_S
from slipwatch_host.recording.rows import Flags, Floats, Integers
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.geometry import LEAST_SATELLITES, Geometry, normal_equations
from slipwatch_host.second_pass.running import column_medians

UNKNOWNS = 5
_TOLERANCES_M = (10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0, 0)  # the loss tightens, so that it finds the majority
_PLENTY = 7  # satellites that cannot agree by chance
_LONGEST_STEP_S, _MOST_SKIPPED = 10, 10
_WANDER_M_S = 0.003  # of a signal, while epochs are skipped
_AGREES_M = 0.05  # a quarter of a cycle


class Track(NamedTuple):
    """By epoch."""

    offset: Floats  # from the geometry's position, clock and time tag, but for a constant in each chain
    chain: Integers  # the same for epochs that phases tie together
    covariance: Floats  # of the step that led here


class _Steps(NamedTuple):
    change: Floats
    covariance: Floats
    agreeing: Floats  # satellites; 0 if there is no solution


class Motion:
    """`excess_m` is phase less prediction, and `sigma_m` the scatter of its change from one epoch to the next."""

    def __init__(self, block: Block, geometry: Geometry, excess_m: Floats, sigma_m: Floats) -> None:
        self._block, self._geometry, self._excess_m, self._sigma_m = block, geometry, excess_m, sigma_m
        self._breaks = np.cumsum(block.flagged | block.starts_arc | ~block.has_phase, axis=1)

    def track(self) -> Track:
        """An epoch is tied to the latest one before it that gives a solution."""
        times_s, count = self._block.times_s, len(self._block.times_s)
        origin = np.full(count, -1)
        change, covariance = np.zeros((count, UNKNOWNS)), np.zeros((count, UNKNOWNS, UNKNOWNS))
        longest_s = max(_LONGEST_STEP_S, 2.5 * self._block.interval_s)
        for lag in range(1, _MOST_SKIPPED + 2):
            # A receiver may flag every signal where none has slipped.
            for heed_flags, least in ((True, LEAST_SATELLITES), (False, _PLENTY)):
                epochs = lag + np.flatnonzero(origin[lag:] < 0)
                epochs = epochs[times_s[epochs] - times_s[epochs - lag] <= longest_s]
                if len(epochs):
                    steps = self._solve(epochs - lag, epochs, heed_flags)
                    solved = steps.agreeing >= least
                    origin[epochs[solved]] = epochs[solved] - lag
                    change[epochs[solved]], covariance[epochs[solved]] = steps.change[solved], steps.covariance[solved]
        offset, chain = change, np.arange(count)
        for epoch, earlier in enumerate(origin.tolist()):
            if earlier >= 0:
                offset[epoch] += offset[earlier]
                chain[epoch] = chain[earlier]
            elif epoch:
                offset[epoch] = offset[epoch - 1]
        return Track(offset, chain, covariance)

    def _solve(self, earlier: Integers, later: Integers, heed_flags: bool) -> _Steps:
        """Reweighted least squares with w = 1 / (s² (1 + v² / 6s²)²), where s² is σ² plus the tolerance squared."""
        block = self._block
        moved_m = self._excess_m[:, later] - self._excess_m[:, earlier]
        used = np.isfinite(moved_m)
        if heed_flags:
            used &= self._breaks[:, later] == self._breaks[:, earlier]
        moved_m = np.where(used, moved_m, 0)
        skipped_s = np.maximum(block.times_s[later] - block.times_s[earlier] - block.interval_s, 0)
        variance_m2 = self._sigma_m[:, later] ** 2 + _WANDER_M_S**2 * skipped_s
        slopes, prior = self._geometry.slopes[:, later], self._prior(earlier, later)
        change = np.zeros((len(later), UNKNOWNS))
        change[:, 3] = column_medians(np.where(used, moved_m, np.nan))
        misfit_m = moved_m - change[:, 3]
        for tolerance_m in _TOLERANCES_M:
            widened_m2 = variance_m2 + tolerance_m**2
            weights = used / (widened_m2 * (1 + misfit_m**2 / (6 * widened_m2)) ** 2)
            normal, right = normal_equations(
                slopes, block.by_satellite(weights), block.by_satellite(weights * misfit_m)
            )
            change += np.linalg.solve(normal + prior, right)[..., 0]
            misfit_m = moved_m - np.einsum("sti,ti->st", slopes, change)[block.owner]
        return _Steps(
            change, np.linalg.inv(normal + prior).astype(float), self._agreeing(misfit_m, np.sqrt(variance_m2), used)
        )

    def _prior(self, earlier: Integers, later: Integers) -> Floats:
        """Tags are whole milliseconds, and a stepped clock may or may not move the instant of measuring.

        So where either steps, the instant is an unknown too. Elsewhere it is held at zero.
        """
        interval_ms = max(round(1000 * self._block.interval_s), 1)
        uneven = (self._block.times_ms[later] - self._block.times_ms[earlier]) % interval_ms != 0
        stepped = np.abs(self._geometry.clock_m[later] - self._geometry.clock_m[earlier]) > LIGHT_M_S / 2000
        prior = np.tile(1e-6 * np.eye(UNKNOWNS), (len(later), 1, 1))
        prior[:, 4, 4] = np.where(uneven | stepped, 1, 1e18)
        return prior

    def _agreeing(self, misfit_m: Floats, sigma_m: Floats, used: Flags) -> Floats:
        agrees = used & (np.abs(misfit_m) < np.minimum(3 * sigma_m, _AGREES_M))
        satellites = (self._block.by_satellite(agrees) > 0).sum(axis=0)
        dissenting = (self._block.by_satellite(used) > 0).sum(axis=0) - satellites
        share = (agrees / sigma_m).sum(axis=0) / ((used / sigma_m).sum(axis=0) + 1e-9)
        # Among few satellites, a wrong solution can blame a sound one.
        enough = satellites >= np.minimum(LEAST_SATELLITES + dissenting, _PLENTY)
        return np.where(enough & (share >= np.where(satellites > _PLENTY, 0.5, 0.7)), satellites, 0)
