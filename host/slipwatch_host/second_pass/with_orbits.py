"""Turns the residuals and bridges into edits, which overrule those made without orbits."""

from bisect import bisect

import numpy as np

from slipwatch_host.recording.rows import Flags, Floats, Integers
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.bridges import longest_s, verdicts
from slipwatch_host.second_pass.changes import Limits
from slipwatch_host.second_pass.edits import LARGEST_SIZE_CYCLES, Edits
from slipwatch_host.second_pass.geometry import Geometry
from slipwatch_host.second_pass.jumps import Jump
from slipwatch_host.second_pass.outages import join_outages
from slipwatch_host.second_pass.pieces import Link, Piece, Pieces
from slipwatch_host.second_pass.residuals import residuals_of
from slipwatch_host.second_pass.running import running_scatter

_STEP_LIMITS = 3  # a step outside the anchors is a slip at this many times the limit of a piece
_STEP_SIGMAS = 4
_JUMP_CYCLES, _JUMP_SIGMAS = 0.45, 3
_BLIND_CYCLES = 0.25  # of scatter, at which one cycle no longer stands out
_SHARED_CYCLES, _SHARED_M = 0.8, 0.025
_ROUNDS_WELL = 0.25
_OUTLIER_CYCLES, _OUTLIER_EPOCHS = 0.4, 4
_LEVEL_EPOCHS = 3


class WithOrbits:
    """Judges the phases as they are after the sizes in `edits`, so that it need only find those that are wrong."""

    def __init__(self, block: Block, geometry: Geometry, edits: Edits, limits: Limits) -> None:
        self._block, self._edits, self._limits = block, edits, limits
        self._given = edits.sizes.copy()
        self._residuals = residuals_of(block, geometry, block.cycles - np.cumsum(self._given, axis=1))
        join_outages(block, geometry, self._residuals)
        self._pieces = Pieces(block, self._residuals)
        recent = block.times_s - block.times_s[block.previous] <= longest_s(block)
        self.checked: Flags = self._residuals.comparable(block) & recent
        cycles = self._residuals.cycles
        self._steps = np.where(self.checked, cycles - block.before(cycles), np.nan)
        held_steps = np.where(block.locked, self._steps, np.nan)
        self._shared = _shared(block, held_steps)
        self._scatter = np.nan_to_num([running_scatter(own, block.epochs_in(5, 8)) for own in held_steps])

    def overrule(self, settled: Integers) -> None:
        self._flag_steps()
        for link, verdict in verdicts(self._block, self._residuals, self._pieces, settled).items():
            if verdict.size is None:
                self._flag_jump(link, verdict.jump)
            else:
                self._bridge(link, verdict.size)

    def _flag_steps(self) -> None:
        edits, limits = self._edits, np.array(self._pieces.limit_cycles)[:, None]
        least = np.maximum(_STEP_LIMITS * limits, _STEP_SIGMAS * self._scatter)
        edits.flags &= ~self.checked | (self._scatter > _BLIND_CYCLES) | (np.abs(self._steps) > 0.5)
        stepped = (np.abs(self._steps) > least) & ~self._shared
        edits.sizes[stepped] = 0
        edits.flags |= stepped & (np.abs(self._steps + self._given) > least)

    def _flag_jump(self, link: Link, jump: Jump) -> None:
        """A jump of unknown size needs a flag somewhere, even if no single step is large."""
        at = link.row, link.epochs
        plain = abs(jump.cycles) > max(_JUMP_CYCLES, _JUMP_SIGMAS * jump.sigma)
        explained = self._shared[at].all() and abs(jump.cycles) < _SHARED_CYCLES
        if plain and not explained and not (self._edits.flags[at] | self._block.flagged[at]).any():
            steps = np.nan_to_num(self._steps[at] * np.sign(jump.cycles), nan=-np.inf)
            epoch = link.epochs.start + steps.argmax() if np.isfinite(steps).any() else link.after.first
            self._edits.flags[link.row, epoch] = True
            self._edits.sizes[link.row, epoch] = 0

    def _bridge(self, link: Link, size: int) -> None:
        block, edits, row, epochs = self._block, self._edits, link.row, link.epochs
        untouched = size == 0 and block.locked[row, epochs].all()
        levels = self._outliers_out(link) if untouched else self._rounded(link, size)
        levels += np.cumsum(self._given[row, epochs])
        if self._limits.keep_flags:  # they would go with their phases
            stays = np.isnan(levels) & (block.lock_lost | block.unresolved)[row, epochs]
            levels[stays] = np.nan_to_num(levels[np.maximum.accumulate(np.isfinite(levels) * np.arange(len(levels)))])[
                stays
            ]
        kept = np.isfinite(levels) & block.has_phase[row, epochs]
        sizes, removed = np.diff(levels[kept], prepend=0), block.has_phase[row, epochs] & ~kept
        if np.abs(sizes).max() >= LARGEST_SIZE_CYCLES or (self._limits.keep_values and (sizes.any() or removed.any())):
            edits.reset(row, epochs)
            edits.flags[row, epochs][kept] = sizes != 0
            return
        edits.reset(row, epochs)
        edits.sizes[row, epochs][kept] = sizes
        edits.removed[row, epochs] = removed
        edits.cleared[row, epochs] = not self._limits.keep_flags
        edits.inside_bridge[row, epochs.start : link.after.first] = True

    def _rounded(self, link: Link, size: int) -> Floats:
        """For each epoch of the link: the cycles to take out, or NaN if no whole number fits."""
        levels = np.full(link.epochs.stop - link.epochs.start, np.nan)
        levels[-1] = size
        for piece, cycles in self._inner(link, size):
            unit = 0.5 if self._block.unresolved[link.row, piece.first] else 1
            nearest = round(cycles / unit) * unit
            if abs(cycles - nearest) < _ROUNDS_WELL * unit:
                levels[piece.first - link.epochs.start : piece.last + 1 - link.epochs.start] = nearest
        return levels

    def _outliers_out(self, link: Link) -> Floats:
        """The same, where the receiver kept its lock and the phase came back to its level."""
        levels = np.zeros(link.epochs.stop - link.epochs.start)
        for piece, cycles in self._inner(link, 0):
            least = max(_OUTLIER_CYCLES, _STEP_SIGMAS * self._scatter[link.row, piece.first])
            if abs(cycles) > least:
                levels[piece.first - link.epochs.start : piece.last + 1 - link.epochs.start] = np.nan
        return levels

    def _inner(self, link: Link, size: int) -> list[tuple[Piece, float]]:
        """The short pieces inside a bridge, each with its height over the line between the anchors."""
        cycles, chain = self._residuals.cycles[link.row], self._residuals.track.chain
        start, end, own = link.before.last, link.after.first, self._pieces.all[link.row]
        low = cycles[start + 1 - _LEVEL_EPOCHS : start + 1].mean()
        slope = (cycles[end : end + _LEVEL_EPOCHS].mean() - size - low) / (end - start)
        return [
            (piece, float(cycles[piece.epochs].mean() - low - slope * ((piece.first + piece.last) / 2 - start)))
            for piece in own[bisect(own, link.before) : bisect(own, link.after) - 1]
            if chain[piece.first] == chain[start]
        ]


def _shared(block: Block, steps: Floats) -> Flags:
    """Steps of less than a cycle that are the same distance on all of a satellite's signals, as its clock's are."""
    steps_m = steps * block.wavelength_m[:, None]
    spread_m = np.fmax.reduceat(steps_m, block.first_row) - np.fmin.reduceat(steps_m, block.first_row)
    alike = (spread_m < _SHARED_M) & (block.by_satellite(np.isfinite(steps)) > 1)
    return alike[block.owner] & (np.abs(steps) < _SHARED_CYCLES)
