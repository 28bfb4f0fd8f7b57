"""Turns the residuals and bridges into edits, which overrule those made without orbits."""

from bisect import bisect

import numpy as np

from slipwatch_host.recording.rows import Flags, Floats, Integers
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.bridges import longest_s, verdicts
from slipwatch_host.second_pass.changes import Limits
from slipwatch_host.second_pass.edits import LARGEST_SIZE_CYCLES, Edits
from slipwatch_host.second_pass.geometry import Geometry
from slipwatch_host.second_pass.jumps import L1_M, Jump
from slipwatch_host.second_pass.outages import join_outages
from slipwatch_host.second_pass.pieces import STEADY_CYCLES, Link, Piece, Pieces
from slipwatch_host.second_pass.residuals import residuals_of
from slipwatch_host.second_pass.running import running_scatter

_STEP_LIMITS = 3  # a step outside the anchors is a slip at this many times the limit of a piece
_STEP_CYCLES = 0.7  # or at this, on a noisy signal, whose limit would let a whole cycle pass
_STEP_SIGMAS = 4
_JUMP_CYCLES, _JUMP_SIGMAS = 0.45, 3
_BLIND_CYCLES = 0.15  # of scatter, at which a slip can pass for no step
_ALIKE_M = 0.025
_CLOCK_CYCLES = 0.8  # so that a cycle on every signal is not taken for the clock
_IONOSPHERE_M_S = 0.02  # on L1, in a storm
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
        self._natural = _natural(block, held_steps)
        self._scatter = np.nan_to_num([running_scatter(own, block.epochs_in(5, 8)) for own in held_steps])
        self._sharp = self.checked & (self._scatter < _BLIND_CYCLES)

    def overrule(self, settled: Integers) -> None:
        """`settled` is each signal's last epoch that an earlier block has decided."""
        self._flag_steps()
        for link, verdict in verdicts(self._block, self._residuals, self._pieces, settled).items():
            at = link.row, link.epochs
            # A flag of the core stands where the residual is too rough to refute it.
            hidden = verdict.size == 0 and (self._edits.flags[at] & ~self._sharp[at] & self._block.locked[at]).any()
            creeps = self._block.locked[at].all() and (np.abs(self._steps[at]) < _STEP_CYCLES).all()
            if verdict.size is None or hidden or (verdict.size and creeps and self._is_natural(link)):
                self._flag_jump(link, verdict.jump)
            else:
                self._bridge(link, verdict.size)

    def _flag_steps(self) -> None:
        """Drops the flags that no step bears out, and the sizes that leave one. What steps then gets a flag."""
        edits, limits = self._edits, np.array(self._pieces.limit_cycles)[:, None]
        least = np.maximum(np.minimum(_STEP_LIMITS * limits, _STEP_CYCLES), _STEP_SIGMAS * self._scatter)
        edits.flags &= ~self._sharp | (np.abs(self._steps) > 0.5)
        stepped = (np.abs(self._steps) > least) & ~self._natural
        edits.sizes[stepped] = 0
        edits.flags |= stepped & (np.abs(self._steps + self._given) > least)

    def _is_natural(self, link: Link) -> bool:
        """Whether the satellite's clock or the ionosphere made all its steps."""
        at = link.row, link.epochs
        return bool(self._natural[at].any() and (self._natural[at] | (np.abs(self._steps[at]) < STEADY_CYCLES)).all())

    def _flag_jump(self, link: Link, jump: Jump) -> None:
        """A jump of unknown size needs a flag somewhere, even if no single step is large."""
        at = link.row, link.epochs
        plain = abs(jump.cycles) > max(_JUMP_CYCLES, _JUMP_SIGMAS * jump.sigma)
        if plain and not self._is_natural(link) and not (self._edits.flags[at] | self._block.flagged[at]).any():
            steps = np.nan_to_num(self._steps[at] * np.sign(jump.cycles), nan=-np.inf)
            epoch = link.epochs.start + steps.argmax() if np.isfinite(steps).any() else link.after.first
            self._edits.flags[link.row, epoch] = True
            self._edits.sizes[link.row, epoch] = 0

    def _bridge(self, link: Link, size: int) -> None:
        """Replaces the link's edits by those that bring each of its phases to the earlier anchor's level."""
        block, edits, row, epochs = self._block, self._edits, link.row, link.epochs
        untouched = size == 0 and block.locked[row, epochs].all()
        levels = self._outliers_out(link) if untouched else self._rounded(link, size)
        levels += np.cumsum(self._given[row, epochs])
        present = block.has_phase[row, epochs]
        # A flag would go with its phase, so that phase stays. The next one then needs a flag too.
        marked = block.flagged[row, epochs] | block.unresolved[row, epochs]
        misfits = np.isnan(levels) & marked & self._limits.keep_flags
        kept = present & (np.isfinite(levels) | misfits)
        sizes, removed = np.zeros(len(levels)), present & ~kept
        sizes[kept & ~misfits] = np.diff(levels[kept & ~misfits], prepend=0)
        if np.abs(sizes).max() >= LARGEST_SIZE_CYCLES or (self._limits.keep_values and (sizes.any() or removed.any())):
            edits.sizes[row, epochs] = 0
            edits.flags[row, epochs] = (edits.flags[row, epochs] & (not untouched)) | (sizes != 0)
            return
        edits.reset(row, epochs)
        edits.sizes[row, epochs], edits.removed[row, epochs] = sizes, removed
        edits.flags[row, epochs][kept] = np.append(False, misfits[kept][:-1]) & ~misfits[kept]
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


def _natural(block: Block, steps: Floats) -> Flags:
    """Steps of a satellite's clock, the same distance on all its signals, or of the ionosphere, which goes as λ²."""
    steps_m = steps * block.wavelength_m[:, None]
    ionosphere_m = steps_m * (L1_M / block.wavelength_m[:, None]) ** 2
    clock = _alike(block, steps_m) & (np.abs(steps) < _CLOCK_CYCLES)
    return clock | (_alike(block, ionosphere_m) & (np.abs(ionosphere_m) < _IONOSPHERE_M_S * block.interval_s))


def _alike(block: Block, metres: Floats) -> Flags:
    spread_m = np.fmax.reduceat(metres, block.first_row) - np.fmin.reduceat(metres, block.first_row)
    return ((spread_m < _ALIKE_M) & (block.by_satellite(np.isfinite(metres)) > 1))[block.owner]
