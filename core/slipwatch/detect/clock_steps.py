"""Finds the steps of the receiver's clock.

Many receivers keep their clock near GPS time by stepping it a whole millisecond, which is 300 km of range. Some step
only the codes, some only the phases, some both. No satellite moves so far between epochs, so each signal can vote on
the step. Boyer and Moore's majority vote finds the winner without storing the votes.
"""

from slipwatch.arithmetic import fits, nearest
from slipwatch.columns import int32s
from slipwatch.detect.levels import HALF_TURN, shifted, wrap
from slipwatch.detect.window import FRESH, NEWEST, RETURNED, Window, cell
from slipwatch.marks import compiled, inline
from slipwatch.signals import LIGHT_M_PER_S

_LIGHT_MS_MM = LIGHT_M_PER_S
_LIGHT_MS_M = LIGHT_M_PER_S // 1000
_LARGEST_STEP_MS = 59
_LONGEST_INTERVAL_MS = 100_000  # over more, a satellite's own motion can pass for a step
_STEP_SLACK_BITS = 16  # of cycles: 12 km
_PACE_SLACK_BITS = 13  # of metres
_NO_PACE = HALF_TURN


@compiled
class ClockSteps:
    """begin() an epoch, let each signal vote() or abstain(), and conclude()."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._pace_m = int32s(window.table.slots)  # how far the code last moved in one epoch
        self.phase_ms = self.code_ms = 0  # the step in the newest frame; during the vote, the one that leads
        self._lead = self._voters = 0

    @inline
    def begin(self) -> None:
        self.phase_ms = self.code_ms = self._lead = self._voters = 0

    @inline
    def abstain(self, slot: int) -> None:
        self._pace_m[slot] = _NO_PACE

    @inline
    def vote(self, slot: int, moved_cycles: int, moved_m: int, step_ms: int) -> int:
        """Given how far its phase and its code moved. Returns the cycles by which the phase outran the code."""
        cycles_per_256_m = (256_000 << 12) // self._window.wavelengths.length[slot]
        cycles_per_ms = (_LIGHT_MS_M >> 8) * cycles_per_256_m
        ahead = moved_cycles - (moved_m >> 8) * cycles_per_256_m
        ahead_ms = nearest(ahead, cycles_per_ms)
        code_ms = nearest(moved_m, _LIGHT_MS_M) if step_ms <= _LONGEST_INTERVAL_MS else 0
        spliced = self._follow_pace(slot, moved_m - code_ms * _LIGHT_MS_M, code_ms != 0 and ahead_ms == 0)
        whole = fits(ahead - ahead_ms * cycles_per_ms, _STEP_SLACK_BITS)
        if spliced or not whole or max(abs(ahead_ms), abs(code_ms)) > _LARGEST_STEP_MS:
            ahead_ms = code_ms = 0
        self._count(code_ms + ahead_ms, code_ms)
        return ahead

    def conclude(self) -> bool:
        """Whether there is a step for which three in four have voted."""
        if 2 * self._lead < self._voters:
            self.phase_ms = self.code_ms = 0
        return self.phase_ms != 0 or self.code_ms != 0

    @inline
    def _follow_pace(self, slot: int, pace_m: int, both_stepped: bool) -> bool:
        """True if neither the satellite nor a clock step moves so. Then the data are pieced together here."""
        flags, at, last_m = self._window.flags, cell(slot, NEWEST), self._pace_m[slot]
        self._pace_m[slot] = _NO_PACE
        if flags[at] & RETURNED:
            return False
        if both_stepped and last_m != _NO_PACE and not fits(pace_m - last_m, _PACE_SLACK_BITS):
            flags[at] |= FRESH | RETURNED
            return True
        self._pace_m[slot] = pace_m
        return False

    @inline
    def _count(self, phase_ms: int, code_ms: int) -> None:
        if not self._lead:
            self.phase_ms, self.code_ms = phase_ms, code_ms
        self._lead += 1 if phase_ms == self.phase_ms and code_ms == self.code_ms else -1
        self._voters += 1


@compiled
def light_mm(milliseconds: int) -> int:
    """c × t, as a level."""
    return wrap(shifted(milliseconds * (_LIGHT_MS_MM >> 12), 12) + milliseconds * (_LIGHT_MS_MM & 4095))
