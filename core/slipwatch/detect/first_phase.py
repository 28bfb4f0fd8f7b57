"""Tests the first phase of an arc, which has no past to differ from.

With G0, G1 and G2 the geometry-free phase in the three frames, G0 is an outlier if it lies off the line through the
other two: |(G2 − G1) − (G1 − G0)| > ½ cycle + |G2 − G1|. The arc then starts an epoch later.
"""

from slipwatch.detect.draft import Draft
from slipwatch.detect.levels import wrap
from slipwatch.detect.window import BREAKS, FRESH, HAS_PHASE, LOCK_LOST, MIDDLE, NEWEST, OLDEST, Window, cell
from slipwatch.event_record import AN_OUTLIER, GEOMETRY_FREE_TEST
from slipwatch.marks import compiled, hot, inline
from slipwatch.signals import SATELLITES

_LIMIT_MM = 100


@hot
def check_first_phases(window: Window, draft: Draft) -> None:
    for satellite in range(1, SATELLITES):
        track = window.table.track_of[satellite]
        jump_mm = _jump_mm(window, track) if track else 0
        if jump_mm:
            _drop_first_phases(window, draft, track, jump_mm)


@compiled
def _jump_mm(window: Window, track: int) -> int:
    """Of a pair of signals that starts in the oldest frame; 0 if none is off."""
    untuned = window.wavelengths.untuned
    first = jump_mm = 0
    slot = window.table.first_slot[track]
    while slot:
        flags = window.oldest_flags(slot)
        if flags and flags & (FRESH | LOCK_LOST) != FRESH:
            return 0  # the satellite has a past, and the method judges it
        if flags and _goes_on(window, slot, MIDDLE) and _goes_on(window, slot, NEWEST):
            if first and untuned[first] == untuned[slot]:
                jump_mm = _off_line_mm(window, first, slot) or jump_mm
            first = first or slot
        slot = window.table.next_slot[slot]
    return jump_mm


@inline
def _goes_on(window: Window, slot: int, frame: int) -> bool:
    return window.flags[cell(slot, frame)] & (HAS_PHASE | BREAKS) == HAS_PHASE


@compiled
def _off_line_mm(window: Window, first: int, second: int) -> int:
    middle = window.phases_apart(first, second, MIDDLE)
    before = wrap(middle - window.phases_apart(first, second, OLDEST))
    after = wrap(window.phases_apart(first, second, NEWEST) - middle)
    return after - before if abs(after - before) > _LIMIT_MM + abs(after) else 0


@compiled
def _drop_first_phases(window: Window, draft: Draft, track: int, jump_mm: int) -> None:
    table = window.table
    slot = table.first_slot[track]
    while not window.oldest_flags(slot):  # a signal with only a code has no wavelength
        slot = table.next_slot[slot]
    cycle_mm = window.wavelengths.in_parts(slot, 1)
    thousandths = 1000 * (jump_mm % cycle_mm) // cycle_mm
    draft.begin(AN_OUTLIER, track)
    draft.add_evidence(GEOMETRY_FREE_TEST, jump_mm // cycle_mm, thousandths, 1000 * _LIMIT_MM // cycle_mm)
    while slot:
        if window.oldest_flags(slot) & FRESH and window.flags[cell(slot, MIDDLE)]:
            window.flags[cell(slot, MIDDLE)] |= FRESH
            draft.add_signal(slot)
        slot = table.next_slot[slot]
    draft.report()
