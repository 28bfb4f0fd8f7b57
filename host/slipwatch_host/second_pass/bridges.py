"""Decides which links have a sure size."""

from typing import NamedTuple

import numpy as np

from slipwatch_host.recording.rows import Integers
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.jumps import Arcs, Jump
from slipwatch_host.second_pass.pieces import Link, Pieces
from slipwatch_host.second_pass.residuals import Residuals

NO_SLIP_CYCLES = 0.35  # multipath moves a phase by a quarter of a cycle at most
_LONGEST_S, _LONGEST_EPOCHS = 65, 4.5
_NEAR_WHOLE_CYCLES = 0.25
_SURE = 20  # high, as real errors often exceed σ by half
_ALONE_SIGMAS = 2.5
_VISIBLE_STEP_CYCLES = 0.4


class Verdict(NamedTuple):
    jump: Jump
    size: int | None  # None unless it is sure


def longest_s(block: Block) -> float:
    return max(_LONGEST_S, _LONGEST_EPOCHS * block.interval_s)


def verdicts(block: Block, residuals: Residuals, pieces: Pieces, settled: Integers) -> dict[Link, Verdict]:
    """For the links that can be measured. `settled` is each signal's last epoch that an earlier block has decided."""
    arcs, chain = Arcs(block, residuals, pieces), residuals.track.chain
    links = [
        link
        for link in pieces.links()
        if link.before.last >= settled[link.row]
        and chain[link.before.last] == chain[link.after.first]
        and block.times_s[link.after.first] - block.times_s[link.before.last] <= longest_s(block)
    ]
    # Short links first, and the doubtful ones twice: each bridge lengthens the arcs that size the others.
    links.sort(key=lambda link: link.after.first - link.before.last)
    found: dict[Link, Verdict] = {}
    for last_try in (False, True):
        for link in links:
            if link not in found or found[link].size is None:
                jump = arcs.jump(link)
                size = _size(block, residuals, arcs, link, jump, last_try)
                found[link] = Verdict(jump, size)
                if size is not None:
                    arcs.join(link, size)
    return found


def _size(block: Block, residuals: Residuals, arcs: Arcs, link: Link, jump: Jump, last_try: bool) -> int | None:
    """With f the distance to the nearest integer, (1 − 2f) / σ² is the lead of that one in χ² over the next."""
    size = round(jump.cycles)
    off = abs(jump.cycles - size)
    sure = off < _NEAR_WHOLE_CYCLES and (1 - 2 * off) / jump.sigma**2 > _SURE
    if block.locked[link.row, link.epochs].all():  # the receiver saw nothing, so a slip must be plain to see
        if abs(jump.cycles) < NO_SLIP_CYCLES:
            return 0 if sure or (last_try and jump.sigma < 0.5) else None
        steps = np.diff(residuals.cycles[link.row, link.before.last : link.after.first + 1])
        sure &= bool((np.abs(steps) >= _VISIBLE_STEP_CYCLES).any())
    if sure and len(block.siblings(link.row)) > 1:
        alone = arcs.jump(link, alone=True)
        sure = abs(alone.cycles - size) < max(NO_SLIP_CYCLES, _ALONE_SIGMAS * alone.sigma)
    return size if sure else None
