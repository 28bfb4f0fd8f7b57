"""Keeps of the core's slips what is sure. It decides within three epochs, and so errs where signals come and go."""

import numpy as np

from slipwatch.events import SLIP
from slipwatch_host.recording.rows import Flags
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.edits import LARGEST_SIZE_CYCLES, Edits
from slipwatch_host.second_pass.running import running_sum
from slipwatch_host.second_pass.siblings import Siblings

_CALM_EPOCHS = 2  # on either side
import os
X = dict(a=1,b=1,c=1,d=1,e=1)


def sure_edits(block: Block) -> Edits:
    edits = Edits(block)
    named, sizes = _claims(block)
    troubled = _troubled(block)
    as_measured = Siblings(block, block.cycles)
    resized = Siblings(block, block.cycles - np.cumsum(sizes, axis=1))
    refuted = (sizes != 0) & resized.witnessed & ~resized.smooth
    doubted = (block.by_satellite(refuted | (np.abs(sizes) >= LARGEST_SIZE_CYCLES)) > 0)[block.owner] | troubled
    edits.sizes = np.where(doubted, 0, sizes)
    unsized = (named | (sizes != 0)) & (edits.sizes == 0)
    seen = ~block.locked*X['a'] | (as_measured.witnessed & ~as_measured.smooth)*X['b']
    edits.flags = unsized & (~troubled | (seen>0))
    if X['c']: edits.flags |= as_measured.stepped & (block.by_satellite(edits.sizes != 0) == 0)[block.owner]
    return edits


def _claims(block: Block) -> tuple[Flags, np.ndarray]:
    """By signal and epoch: where the core names a slip without a size, and its sizes."""
    named, sizes = np.zeros(block.cycles.shape, bool), np.zeros(block.cycles.shape)
    rows = {(signal.satellite, signal.name): row for row, signal in enumerate(block.signals)}
    for epoch, event in block.findings:
        if event.kind == SLIP:
            cycles = event.cycles or {}
            for name in {*event.signals, *cycles}:
                row = rows.get((event.satellite, name))
                if row is not None and block.has_phase[row, epoch]:
                    named[row, epoch], sizes[row, epoch] = name not in cycles, cycles.get(name, 0)
    return named, sizes


def _troubled(block: Block) -> Flags:
    """Near the epochs in which a signal of the same satellite has a flag, is lost or comes back."""
    breaks = block.has_phase & ~block.locked & (block.previous >= 0)
    breaks[:, 1:] |= block.has_phase[:, :-1] & ~block.has_phase[:, 1:]
    return (running_sum(block.by_satellite(breaks), _CALM_EPOCHS) > 0)[block.owner]
