"""What is to be done to each phase of a block."""

from collections.abc import Iterator

import numpy as np

from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.changes import FLAG_ADDED, FLAG_CLEARED, PHASE_REMOVED, SIZED, Change

# The core counts modulo 2³⁰, so a size this large may be another one, such as a writer's wrap at 10⁹.
LARGEST_SIZE_CYCLES = 1 << 22


class Edits:
    """By signal and epoch."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self.sizes = np.zeros(block.cycles.shape)  # cycles, taken out from that epoch on
        self.flags, self.cleared, self.removed = (np.zeros(block.cycles.shape, bool) for _ in range(3))
        self.inside_bridge = np.zeros(block.cycles.shape, bool)  # so the next epoch's edits depend on this one's

    def reset(self, row: int, epochs: slice) -> None:
        self.sizes[row, epochs] = self.flags[row, epochs] = self.cleared[row, epochs] = self.removed[row, epochs] = 0

    def spare_unseen_phases(self) -> None:
        """Weak phases stay in a RINEX file. A slip may lie anywhere among them, so none is taken out after them."""
        returns = self._block.starts_arc & (self._block.previous >= 0)
        self.flags |= returns & (self.sizes != 0)
        self.sizes[returns] = self.cleared[returns] = 0

    def listed(self, row: int, epochs: slice) -> Iterator[Change]:
        block = self._block
        signal, times_ms = block.signals[row], block.times_ms
        for kind, chosen in (
            (SIZED, self.sizes[row] != 0),
            (FLAG_CLEARED, self.cleared[row] & ~self.removed[row] & (block.lock_lost[row] | block.unresolved[row])),
            (FLAG_ADDED, self.flags[row] & ~block.lock_lost[row]),
            (PHASE_REMOVED, self.removed[row]),
        ):
            for epoch in (epochs.start + np.flatnonzero(chosen[epochs])).tolist():
                cycles = float(self.sizes[row, epoch]) if kind == SIZED else 0
                since_ms = int(times_ms[block.previous[row, epoch]]) if kind == FLAG_CLEARED else 0
                yield Change(int(times_ms[epoch]), signal.satellite, signal.number, kind, cycles, since_ms)
