"""The second pass over a whole recording, block by block."""

import numpy as np

from slipwatch import Settings
from slipwatch_host.console.progress import Progress
from slipwatch_host.inputs.orbits.ephemerides import Ephemerides
from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.rows import Integers
from slipwatch_host.second_pass.block import Block, spans
from slipwatch_host.second_pass.changes import Changes, Limits
from slipwatch_host.second_pass.edits import Edits
from slipwatch_host.second_pass.geometry import geometry_of
from slipwatch_host.second_pass.with_orbits import WithOrbits
from slipwatch_host.second_pass.without_orbits import sure_edits


def review(
    name: str,
    recording: Recording,
    ephemerides: Ephemerides | None,
    settings: Settings,
    limits: Limits,
) -> Changes:
    """The recording must be in the order of time, and have the core's findings."""
    changes = Changes(had_orbits=ephemerides is not None)
    settled: dict[tuple[int, int], int] = {}  # by satellite and signal: the last epoch of a bridge over the handover
    start = 0
    with Progress(f"checking {name}", recording.epochs) as progress:
        for span in spans(recording):
            block = Block(recording.part(span.first, span.stop), settings.elevation_mask)
            phases = [(signal.satellite, signal.number) for signal in block.signals]
            decided = np.array([max(settled.get(phase, 0), start - 1) - span.first for phase in phases], int)
            own = slice(start - span.first, span.handover - span.first)
            edits = _edits(block, ephemerides, limits, decided, own, changes) if phases else Edits(block)
            if settings.min_cn0:
                edits.spare_unseen_phases()
            for row, phase in enumerate(phases):
                last = own.stop - 1 + int(edits.inside_bridge[row, own.stop - 1 :].argmin())
                changes.listed += edits.listed(row, slice(decided[row] + 1, last + 1))
                settled[phase] = span.first + max(last, decided[row])
            start = span.handover
            progress(start)
    changes.listed.sort()
    return changes


def _edits(
    block: Block, ephemerides: Ephemerides | None, limits: Limits, decided: Integers, own: slice, changes: Changes
) -> Edits:
    """Also counts, in `changes`, what was checked among the block's own epochs."""
    edits, has_phase = sure_edits(block), block.has_phase[:, own]
    changes.phases += int(has_phase.sum())
    if ephemerides and (geometry := geometry_of(block, ephemerides)):
        with_orbits = WithOrbits(block, geometry, edits, limits)
        with_orbits.overrule(decided)
        changes.checked_with_orbits += int(with_orbits.checked[:, own].sum())
        lacking = (has_phase & ~geometry.has_orbit[block.owner, own]).any(axis=1)
        changes.without_orbit.update(block.satellites[block.owner[lacking]].tolist())
    if limits.keep_values:
        edits.flags |= edits.sizes != 0
        edits.sizes[:] = 0
    return edits
