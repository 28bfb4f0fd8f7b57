"""Holds each signal against the others of its satellite, which needs no orbit."""

from itertools import combinations

import numpy as np

from slipwatch_host.recording.rows import Flags, Floats
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.running import running_quantile, running_scatter

_REACH_EPOCHS = 12
_STEP_M, _STEP_SIGMAS = 0.12, 6  # two thirds of the shortest wavelength
_SMOOTH_M, _SMOOTH_SIGMAS = 0.04, 4  # a cycle on both L1 and L2 makes 0.054 m


class Siblings:
    """By signal and epoch, from the steps of the geometry-free differences λᵢφᵢ − λⱼφⱼ between locked signals."""

    def __init__(self, block: Block, cycles: Floats) -> None:
        steps_m = np.where(block.locked & block.tuned[:, None], np.diff(cycles, prepend=np.nan), np.nan)
        steps_m *= block.wavelength_m[:, None]
        witnesses, against, agreeing = (np.zeros(cycles.shape, np.int8) for _ in range(3))
        for first in block.first_row:
            for pair in combinations(block.siblings(first).tolist(), 2):
                apart_m = steps_m[pair[0]] - steps_m[pair[1]]
                if np.isfinite(apart_m).any():
                    stepped, smooth = _judged(apart_m)
                    for row in pair:
                        witnesses[row] += np.isfinite(apart_m)
                        against[row] += stepped
                        agreeing[row] += smooth
        self.witnessed: Flags = witnesses > 0
        self.smooth: Flags = agreeing > 0  # against at least one
        self.stepped: Flags = self.witnessed & (against == witnesses)  # against all, and it stayed


def _judged(apart_m: Floats) -> tuple[Flags, Flags]:
    if np.isfinite(apart_m).sum() > _REACH_EPOCHS:
        apart_m = apart_m - running_quantile(apart_m, _REACH_EPOCHS)  # the ionosphere's drift
        sigma_m = running_scatter(apart_m, _REACH_EPOCHS)
    else:
        sigma_m = np.zeros_like(apart_m)
    least_m, neighbours_m = np.maximum(_STEP_M, _STEP_SIGMAS * sigma_m), np.pad(np.nan_to_num(apart_m), 1)
    # An outlier's two steps cancel.
    lasting = (np.abs(apart_m + neighbours_m[:-2]) > least_m / 2) & (np.abs(apart_m + neighbours_m[2:]) > least_m / 2)
    smooth = np.abs(apart_m) < np.clip(_SMOOTH_SIGMAS * sigma_m, _SMOOTH_M, _STEP_M)
    return (np.abs(apart_m) > least_m) & lasting, smooth
