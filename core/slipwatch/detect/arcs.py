"""Flags how each new phase joins the signal's last one.

An *arc* is a run of phases that share one ambiguity, so that a jump between them means something. It outlasts gaps and
losses of lock, which are flagged and tested. It ends where no prediction reaches, or where the wavelength changes.
"""

from slipwatch.columns import int32s
from slipwatch.detect.window import (
    FRESH,
    HALF_CHANGED,
    HALF_UNRESOLVED,
    HAS_PHASE,
    LOCK_HELD,
    LOCK_LOST,
    LONGEST_GAP,
    MIDDLE,
    NEWEST,
    OLDEST,
    RETURNED,
    Window,
    cell,
)
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import RESOLVED_BY_HALF, UNRESOLVED
from slipwatch.timeline import MEMORY_MS, elapsed_ms

# In place of a phase state.
_NO_ARC = 0
_RETUNED = RESOLVED_BY_HALF + 1


@compiled
class Arcs:
    def __init__(self, window: Window) -> None:
        self._window = window
        self._table = table = window.table
        # Of the slot's last phase.
        self._state = bytearray(table.slots)
        self._phase_ms = int32s(table.slots)

    @hot
    def flag(self, now_ms: int, interval_ms: int) -> None:
        """The newest frame."""
        window, table = self._window, self._table
        if window.sky.retuned:
            self._retune()
        for slot in range(1, table.slots_used):
            if not table.has_phase(slot):
                continue
            if window.sky.is_masked(table.satellite[slot]):
                self._state[slot] = _NO_ARC
                continue
            flags = HAS_PHASE | self._joint(slot, elapsed_ms(now_ms, self._phase_ms[slot]), interval_ms)
            if table.phase_state[slot] == UNRESOLVED:
                flags |= HALF_UNRESOLVED
            window.flags[cell(slot, NEWEST)] = flags
            window.cn0[cell(slot, NEWEST)] = table.cn0[slot]
            self._state[slot] = table.phase_state[slot]
            self._phase_ms[slot] = now_ms

    @inline
    def _joint(self, slot: int, step_ms: int, interval_ms: int) -> int:
        table, state = self._table, self._state[slot]
        if table.unused[slot] or state == _NO_ARC or step_ms > MEMORY_MS:
            if self._window.wavelengths.tune(slot):  # its undecided phases were taken for another band
                self._window.flags[cell(slot, OLDEST)] = self._window.flags[cell(slot, MIDDLE)] = 0
            return FRESH
        flags = LOCK_LOST if table.lock_lost[slot] else 0
        if step_ms > interval_ms + interval_ms // 2:
            flags |= RETURNED | LOCK_HELD if table.lock_held[slot] and not table.lock_lost[slot] else RETURNED
        if state == _RETUNED or (flags & RETURNED and step_ms // LONGEST_GAP > interval_ms):
            return flags | FRESH
        return flags | HALF_CHANGED if state != table.phase_state[slot] else flags

    def _retune(self) -> None:
        self._window.sky.retuned = False
        for slot in range(1, self._table.slots_used):
            if self._table.signal[slot] and self._state[slot] != _NO_ARC and self._window.wavelengths.tune(slot):
                self._state[slot] = _RETUNED
