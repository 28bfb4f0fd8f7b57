"""Cuts each signal's residual into unbroken pieces. The long ones anchor the bridges."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slipwatch_host.recording.rows import Floats
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.residuals import Residuals

STEADY_CYCLES, _NOISY_CYCLES = 0.15, 0.35
_ANCHOR_EPOCHS, _ANCHOR_S = 4, 1.5
_MEMORY_S = (2, 20)  # of the level that a phase is held against


class Piece(NamedTuple):
    first: int
    last: int

    @property
    def epochs(self) -> slice:
        return slice(self.first, self.last + 1)

    @property
    def length(self) -> int:
        return self.last - self.first + 1


class Link(NamedTuple):
    """Two neighbouring anchors of a signal."""

    row: int
    before: Piece
    after: Piece

    @property
    def epochs(self) -> slice:
        """Those in which the phase may have jumped."""
        return slice(self.before.last + 1, self.after.first + 1)


class Pieces:
    """The lists are by signal."""

    def __init__(self, block: Block, residuals: Residuals) -> None:
        self.limit_cycles: list[float] = []
        self.all: list[list[Piece]] = []
        self.anchors: list[list[Piece]] = []
        memory = min(block.epochs_in(_MEMORY_S[0], _ANCHOR_EPOCHS), block.epochs_in(_MEMORY_S[1], 1))
        least = block.epochs_in(_ANCHOR_S, _ANCHOR_EPOCHS)
        held = block.locked & residuals.comparable(block)
        for row, cycles in enumerate(residuals.cycles):
            steps = np.abs(np.diff(cycles))[held[row, 1:]]
            limit = float(np.clip(4 * np.median(steps) if len(steps) else 0, STEADY_CYCLES, _NOISY_CYCLES))
            known = np.flatnonzero(np.isfinite(cycles))
            starts = _starts(cycles[known], held[row, known].tolist(), limit, memory)
            pieces = [Piece(int(known[first]), int(known[stop - 1])) for first, stop in pairwise([*starts, len(known)])]
            self.limit_cycles.append(limit)
            self.all.append(pieces)
            self.anchors.append([one for one in pieces if one.length >= least and not block.unresolved[row, one.first]])

    def links(self) -> list[Link]:
        return [Link(row, *pair) for row, anchors in enumerate(self.anchors) for pair in pairwise(anchors)]


def _starts(cycles: Floats, held: list[bool], limit: float, memory: int) -> list[int]:
    """A piece goes on while each phase lies within the limit of the mean of its last few."""
    values, starts = (cycles - cycles[:1]).tolist(), []
    total, count = 0.0, 0
    for at, value in enumerate(values):
        if not (count and held[at] and -limit < value - total / count < limit):
            starts.append(at)
            total, count = value, 1
        elif count < memory:
            total, count = total + value, count + 1
        else:
            total += value - values[at - memory]
    return starts
