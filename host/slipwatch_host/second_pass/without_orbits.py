"""Keeps of the core's slips what is sure. It decides within three epochs, and so errs where signals come and go."""

import numpy as np

from slipwatch.events import SLIP
from slipwatch_host.recording.rows import Flags, Floats
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.common_motion import LEAST_SATELLITES
from slipwatch_host.second_pass.edits import LARGEST_SIZE_CYCLES, Edits
from slipwatch_host.second_pass.running import running_sum
from slipwatch_host.second_pass.views import View, against_satellites, against_siblings

_BLATANT = 6  # times its limit. Across a gap the core leans on code, whose multipath exceeds a limit several times
_CALM_EPOCHS = 2  # on either side


def sure_edits(block: Block) -> Edits:
    edits = Edits(block)
    named, sizes, blatant = _claims(block)
    measured = _Views(block, block.cycles)
    troubled = _troubled(block) | _unconfirmed(block, measured)
    claimed = _Views(block, block.cycles - np.cumsum(sizes, axis=1)) if sizes.any() else measured
    edits.sizes = np.where(_any_sibling(block, _doubts(block, sizes, named, troubled, measured, claimed)), 0, sizes)
    # Where a satellite is resized, its other signals are held against the result.
    siblings, satellites = (
        View(*np.where(_any_sibling(block, edits.sizes != 0), after, before))
        for after, before in ((claimed.siblings, measured.siblings), (claimed.satellites, measured.satellites))
    )
    shown = siblings.uneven | satellites.uneven | (~block.locked & ~siblings.smooth & (blatant | (sizes != 0)))
    suspect = named | (sizes != 0)
    # A jolt makes the core name several satellites at once, and a sibling's trouble leaves a witness.
    singled_out = block.locked & ~siblings.smooth & ((block.by_satellite(suspect) > 0).sum(axis=0) == 1)
    believed = suspect & ~block.flagged & (shown | singled_out | ~troubled)
    found = siblings.stepped | (satellites.stepped & ~siblings.smooth & ~block.unresolved)
    edits.flags = (believed | found | (satellites.uneven & siblings.uneven)) & ~satellites.smooth & (edits.sizes == 0)
    return edits


class _Views:
    def __init__(self, block: Block, cycles: Floats) -> None:
        self.siblings = against_siblings(block, cycles)
        self.satellites, self.steps = against_satellites(block, cycles)


def _doubts(block: Block, sizes: Floats, named: Flags, troubled: Flags, measured: _Views, claimed: _Views) -> Flags:
    """The sizes that are refuted, or that lie in trouble and are not confirmed."""
    worsened = claimed.satellites.stepped & (np.abs(measured.steps) < np.abs(claimed.steps))
    needless = measured.satellites.smooth & claimed.satellites.uneven
    refuted = needless | worsened | claimed.siblings.stepped | (np.abs(sizes) >= LARGEST_SIZE_CYCLES)
    has_witness = _any_sibling(block, block.locked & ~named & (sizes == 0) & claimed.siblings.smooth)
    mended = claimed.satellites.smooth & np.isfinite(measured.steps) & ~measured.satellites.smooth
    confirmed = mended | (claimed.siblings.smooth & has_witness)
    return (sizes != 0) & (refuted | (troubled & ~confirmed))  # type: ignore[no-any-return]


def _unconfirmed(block: Block, measured: _Views) -> Flags:
    """A satellite's only signal, where there are satellites enough and yet no motion fits: a jolt looks like slips."""
    locked = block.by_satellite(block.locked)
    return (locked == 1)[block.owner] & ((locked > 0).sum(axis=0) > LEAST_SATELLITES) & np.isnan(measured.steps)  # type: ignore[no-any-return]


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
