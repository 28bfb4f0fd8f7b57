"""Keeps of the core's slips what is sure. It decides within three epochs, and so errs where signals come and go."""

import numpy as np

from slipwatch.events import SLIP
from slipwatch_host.recording.rows import Flags, Floats
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.edits import LARGEST_SIZE_CYCLES, Edits
from slipwatch_host.second_pass.running import running_sum
from slipwatch_host.second_pass.views import View, against_satellites, against_siblings

_BLATANT = 6  # times its limit. Across a gap the core leans on code, whose multipath exceeds a limit several times
_CALM_EPOCHS = 2  # on either side


def sure_edits(block: Block) -> Edits:
    edits = Edits(block)
    named, sizes, blatant = _claims(block)
    troubled, sized = _troubled(block), sizes != 0
    siblings, satellites, steps = _views(block, sizes)
    worsened = satellites.stepped & (np.abs(steps + sizes) < np.abs(steps))
    refuted = siblings.stepped | worsened | (np.abs(sizes) >= LARGEST_SIZE_CYCLES)
    has_witness = _any_sibling(block, block.locked & ~named & ~sized & siblings.smooth)
    confirmed = satellites.smooth | (siblings.smooth & has_witness)
    edits.sizes = np.where(_any_sibling(block, sized & (refuted | (troubled & ~confirmed))), 0, sizes)
    if (edits.sizes != sizes).any():
        siblings, satellites, _ = _views(block, edits.sizes)
    uneven = siblings.uneven | satellites.uneven
    believed = (
        (named | sized) & ~block.flagged & (~troubled | uneven | (~block.locked & ~siblings.smooth & (blatant | sized)))
    )
    alone = (satellites.stepped & ~siblings.smooth & ~block.unresolved) | (satellites.uneven & siblings.uneven)
    edits.flags = (believed | siblings.stepped | alone) & ~satellites.smooth & (edits.sizes == 0)
    return edits


def _views(block: Block, sizes: Floats) -> tuple[View, View, Floats]:
    resized = block.cycles - np.cumsum(sizes, axis=1)
    return against_siblings(block, resized), *against_satellites(block, resized)


def _any_sibling(block: Block, marks: Flags) -> Flags:
    return (block.by_satellite(marks) > 0)[block.owner]


def _claims(block: Block) -> tuple[Flags, Floats, Flags]:
    """By signal and epoch: where the core names a slip without a size, its sizes, and where no noise explains it."""
    named, blatant = np.zeros((2, *block.cycles.shape), bool)
    sizes = np.zeros(block.cycles.shape)
    rows = {(signal.satellite, signal.name): row for row, signal in enumerate(block.signals)}
    for epoch, event in block.findings:
        if event.kind == SLIP:
            cycles = event.cycles or {}
            for name in {*event.signals, *cycles}:
                row = rows.get((event.satellite, name))
                if row is not None and block.has_phase[row, epoch]:
                    named[row, epoch], sizes[row, epoch] = name not in cycles, cycles.get(name, 0)
                    blatant[row, epoch] = any(abs(value) > _BLATANT * limit for value, limit in event.evidence.values())
    return named, sizes, blatant


def _troubled(block: Block) -> Flags:
    """Near the epochs in which a signal of the same satellite has a flag, is lost or comes back."""
    breaks = block.has_phase & ~block.locked & (block.previous >= 0)
    breaks[:, 1:] |= block.has_phase[:, :-1] & ~block.has_phase[:, 1:]
    return (running_sum(block.by_satellite(breaks), _CALM_EPOCHS) > 0)[block.owner]
