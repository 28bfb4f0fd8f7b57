"""Carries the track across a short loss of all signals, by a search for all their whole cycles at once."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slipwatch_host.recording.rows import Floats, Integers
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.geometry import Geometry
from slipwatch_host.second_pass.pieces import Pieces
from slipwatch_host.second_pass.residuals import Residuals, chains_of

_LONGEST_S, _LONGEST_SIGNAL_S = 20, 35
_LEAST_EPOCHS, _LEVEL_EPOCHS = 3, 5
_LEAST_SIGNALS = 9
_LEVEL_M, _LEVEL_M_S = 0.011, 0.0012  # the error of a jump: multipath, and drift
_COASTING_M, _COASTING_M_S2, _MOST_COASTING_M = 0.2, 0.06, 4  # the error of going straight on
_LEVEL_GROUND = 0.85  # the share of that variance which the vertical lacks
_GUESSES = 4000
_OUTLIER_CHI2, _LEAD_CHI2 = 9, 10
_RIVAL_M = 0.12  # nearer solutions differ in a signal or two, not in the track


class _Jumps(NamedTuple):
    """By signal. Each is slopes · shift, plus whole wavelengths."""

    metres: Floats
    variance_m2: Floats
    wavelength_m: Floats
    slopes: Floats


def join_outages(block: Block, geometry: Geometry, residuals: Residuals) -> None:
    """Shifts the residuals after each outage that it can cross, and gives both sides one chain."""
    track, least = residuals.track, block.epochs_in(1, _LEAST_EPOCHS)
    chains = [epochs for epochs in chains_of(track.chain) if len(epochs) >= 2 * least]
    gaps = [
        pair for pair in pairwise(chains) if 0 < block.times_s[pair[1][0]] - block.times_s[pair[0][-1]] <= _LONGEST_S
    ]
    if not gaps:
        return
    pieces, states_m = Pieces(block, residuals), track.offset[:, :4] + np.pad(geometry.position_m, ((0, 0), (0, 1)))
    for before, after in gaps:
        jumps = _jumps(block, residuals, pieces, before, after)
        if jumps and (found := _search(jumps, *_coasted(block, states_m, before, after))):
            shift_m, start = (geometry.slopes[:, after[0], :4] @ found[0])[block.owner, None], after[0]
            residuals.metres[:, start:] -= shift_m
            residuals.cycles[:, start:] -= shift_m / block.wavelength_m[:, None]
            track.chain[after] = track.chain[before[0]]
            track.covariance[start, :4, :4] = found[1]


def _jumps(block: Block, residuals: Residuals, pieces: Pieces, before: Integers, after: Integers) -> _Jumps | None:
    rows, jumps_m, variances_m2, chain = [], [], [], residuals.track.chain
    least = block.epochs_in(1, _LEAST_EPOCHS)
    for row, own in enumerate(pieces.all):
        steady = [piece for piece in own if piece.length >= least and not block.unresolved[row, piece.first]]
        earlier = next((piece for piece in reversed(steady) if chain[piece.last] == chain[before[0]]), None)
        later = next((piece for piece in steady if chain[piece.first] == chain[after[0]]), None)
        if (
            earlier
            and later
            and (span_s := block.times_s[later.first] - block.times_s[earlier.last]) < _LONGEST_SIGNAL_S
        ):
            cycles = residuals.cycles[row]
            jump = cycles[later.epochs][:_LEVEL_EPOCHS].mean() - cycles[earlier.epochs][-_LEVEL_EPOCHS:].mean()
            noise_m2 = (block.noise_m[row, [earlier.last, later.first]] ** 2).sum()
            rows.append(row)
            jumps_m.append(jump * block.wavelength_m[row])
            variances_m2.append(noise_m2 + _LEVEL_M**2 + (_LEVEL_M_S * span_s) ** 2)
    if len(rows) < _LEAST_SIGNALS:
        return None
    slopes = residuals.slopes[block.owner[rows], after[0], :4]
    return _Jumps(np.array(jumps_m), np.array(variances_m2), block.wavelength_m[rows], slopes)


def _coasted(block: Block, states_m: Floats, before: Integers, after: Integers) -> tuple[Floats, Floats]:
    """The shift of position and clock if both went on at the mean of their rates on either side; its covariance."""
    times_s, lag = block.times_s, block.epochs_in(1, 1)
    ends = (before[-1 - lag], before[-1]), (after[0], after[lag])
    rate_m_s = np.mean(
        [(states_m[late] - states_m[early]) / (times_s[late] - times_s[early]) for early, late in ends], 0
    )
    gap_s = times_s[after[0]] - times_s[before[-1]]
    up = np.append(states_m[after[0], :3] / np.linalg.norm(states_m[after[0], :3]), 0)
    sigma_m = min(_COASTING_M + _COASTING_M_S2 * gap_s**2, _MOST_COASTING_M)
    shift_m = rate_m_s * gap_s - (states_m[after[0]] - states_m[before[-1]])
    return shift_m, sigma_m**2 * (np.eye(4) - _LEVEL_GROUND * np.outer(up, up))


def _search(jumps: _Jumps, shift_m: Floats, covariance: Floats) -> tuple[Floats, Floats] | None:
    """A Kalman update for each signal and each integer that may fit it. Only the best guesses go on to the next."""
    shifts_m, costs = shift_m[None], np.zeros(1)
    waiting = np.ones(len(jumps.metres), bool)
    while waiting.any():
        variances_m2 = np.einsum("si,ij,sj->s", jumps.slopes, covariance, jumps.slopes) + jumps.variance_m2
        surest = int(np.where(waiting, variances_m2 / jumps.wavelength_m**2, np.inf).argmin())
        waiting[surest] = False
        slopes, wavelength_m, variance_m2 = jumps.slopes[surest], jumps.wavelength_m[surest], variances_m2[surest]
        reach = round(3 * np.sqrt(variance_m2) / wavelength_m)
        nearest_m = (jumps.metres[surest] - shifts_m @ slopes + wavelength_m / 2) % wavelength_m - wavelength_m / 2
        misfits_m = nearest_m[:, None] + wavelength_m * np.arange(-reach, reach + 1)
        squares = misfits_m**2 / variance_m2
        if not reach:  # the others have pinned the track, so a misfit is this signal's own fault
            misfits_m, squares = misfits_m * (squares < _OUTLIER_CHI2), np.minimum(squares, _OUTLIER_CHI2)
        totals = (costs[:, None] + squares).ravel()
        best = np.argpartition(totals, min(_GUESSES, len(totals)) - 1)[:_GUESSES]
        gain = covariance @ slopes / variance_m2
        shifts_m, costs = shifts_m[best // squares.shape[1]] + np.outer(misfits_m.ravel()[best], gain), totals[best]
        covariance = covariance - np.outer(gain, slopes @ covariance)
    winner = costs.argmin()
    rivals = np.linalg.norm(shifts_m[:, :3] - shifts_m[winner, :3], axis=1) > _RIVAL_M
    lead = costs[rivals].min(initial=costs.max()) - costs[winner]
    return (shifts_m[winner], covariance) if lead > _LEAD_CHI2 and costs[winner] < 2 * len(waiting) else None
