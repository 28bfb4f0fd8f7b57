"""Decides which links have a sure size."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slipwatch_host.recording.rows import Integers
from slipwatch_host.second_pass.block import Block
from slipwatch_host.second_pass.jumps import Arcs, Jump
from slipwatch_host.second_pass.pieces import Link, Pieces
from slipwatch_host.second_pass.residuals import Residuals

NO_SLIP_CYCLES = 0.35  # multipath moves a phase by a quarter of a cycle at most
_LONGEST_S, _LONGEST_EPOCHS = 65, 4.5
_NEAR_WHOLE_CYCLES = 0.3
_SURE = 20  # high, as real errors often exceed σ by half
_WEAK_S = 10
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

    def measurable(link: Link) -> bool:
        start, end = link.before.last, link.after.first
        near = block.times_s[end] - block.times_s[start] <= longest_s(block)
        return bool(near and start >= settled[link.row] and chain[start] == chain[end])

    links = list(filter(measurable, pieces.links()))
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
    # A short anchor that fits neither of its neighbours is more likely wrong than they are.
    for one, other in pairwise(sorted(links)):
        open_ends = all(link in found and found[link].size is None for link in (one, other))
        weak = one.after == other.before and one.after.length <= block.epochs_in(_WEAK_S, _WEAK_S)
        if open_ends and weak and one.row == other.row and measurable(link := Link(one.row, one.before, other.after)):
            arcs.hide(one.row, one.after)
            jump = arcs.jump(link)
            if (size := _size(block, residuals, arcs, link, jump, last_try=False)) is not None:
                del found[one], found[other]
                found[link] = Verdict(jump, size)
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
