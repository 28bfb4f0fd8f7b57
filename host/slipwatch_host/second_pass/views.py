"""Two views of each signal that need no orbit: against the others of its satellite, and against other satellites."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from slipwatch_host.recording.rows import Flags, Floats
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.common_motion import unexplained_steps_m
from slipwatch_host.second_pass.running import running_quantile, running_scatter

_REACH_EPOCHS = 12
_STEP_M, _STEP_SIGMAS = 0.12, 5  # two thirds of the shortest wavelength
_SMOOTH_M, _SMOOTH_SIGMAS = 0.06, 4
_WILD_M = 2  # more than a poor fit is off
_RAMP_STEPS = 1.25
_LONGEST_GAP_S = 65  # in which the ionosphere moves less than a step


class View(NamedTuple):
    """By signal and epoch. An outlier's steps are none of these."""

    stepped: Flags  # plainly
    uneven: Flags  # or at least not smooth
    smooth: Flags


def against_siblings(block: Block, cycles: Floats) -> View:
    """From the geometry-free λᵢφᵢ − λⱼφⱼ. Stepped means against all of them, and smooth against at least one."""
    metres = cycles * np.where(block.tuned, block.wavelength_m, np.nan)[:, None]
    breaks = np.cumsum(~block.locked, axis=1)
    witnesses, against, doubting, agreeing = (np.zeros(cycles.shape, np.int8) for _ in range(4))
    for first in block.first_row:
        for pair in combinations(block.siblings(first).tolist(), 2):
            apart_m = metres[pair[0]] - metres[pair[1]]
            both = np.flatnonzero(np.isfinite(apart_m))
            earlier, later = both[:-1], both[1:]
            recent = block.times_s[later] - block.times_s[earlier] <= _LONGEST_GAP_S
            held = [breaks[row, later] == breaks[row, earlier] for row in pair]
            view = _judged(np.diff(apart_m[both]), held[0] & held[1])
            for row, sibling_held in zip(pair, held[::-1], strict=True):
                witness = sibling_held & recent & (block.previous[row, later] == earlier)
                witnesses[row, later] += witness
                against[row, later] += witness & view.stepped
                doubting[row, later] += witness & view.uneven
                agreeing[row, later] += witness & view.smooth
    return View((against > 0) & (against == witnesses), (doubting > 0) & (agreeing == 0), agreeing > 0)


def against_satellites(block: Block, cycles: Floats) -> tuple[View, Floats]:
    """With the steps themselves, in cycles."""
    steps = np.where(block.locked & block.tuned[:, None], np.diff(cycles, prepend=np.nan), np.nan)
    steps_m = unexplained_steps_m(block, steps * block.wavelength_m[:, None])
    view = View(*map(np.array, zip(*(_judged(own, np.isfinite(own)) for own in steps_m), strict=True)))
    # The fit is trusted only where it has just worked for this signal, or will next.
    trusted = np.roll(view.smooth, 1, axis=1) | np.roll(view.smooth, -1, axis=1) | (np.abs(steps_m) > _WILD_M)
    return View(view.stepped & trusted, view.uneven & trusted, view.smooth), steps_m / block.wavelength_m[:, None]


def _judged(steps_m: Floats, held: Flags) -> View:
    """One series. The steps in which lock was `held` show its drift and noise."""
    sigma_m = np.zeros_like(steps_m)
    if held.sum() > _REACH_EPOCHS:
        steps_m = steps_m - running_quantile(np.where(held, steps_m, np.nan), _REACH_EPOCHS)
        sigma_m = running_scatter(np.where(held, steps_m, np.nan), _REACH_EPOCHS)
    least_m = np.maximum(_STEP_M, _STEP_SIGMAS * sigma_m)
    neighbours_m = np.pad(np.where(held, steps_m, 0), 1)
    # An outlier's two steps cancel.
    lasting = (np.abs(steps_m + neighbours_m[:-2]) > least_m / 2) & (np.abs(steps_m + neighbours_m[2:]) > least_m / 2)
    # A tracking loop may take two or three epochs to slip. The largest step of those stands for it.
    largest = (np.abs(steps_m) > np.abs(neighbours_m[:-2])) & (np.abs(steps_m) >= np.abs(neighbours_m[2:]))
    ramp = largest & (np.abs(steps_m + neighbours_m[:-2] + neighbours_m[2:]) > _RAMP_STEPS * least_m)
    smooth = np.abs(steps_m) < np.clip(_SMOOTH_SIGMAS * sigma_m, _SMOOTH_M, _STEP_M)
    return View(lasting & ((np.abs(steps_m) > least_m) | (ramp & ~smooth)), lasting & ~smooth, smooth)
