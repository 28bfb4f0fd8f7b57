"""Turns an epoch's measurements into the levels of the newest frame.

Phase is L = λΦ and code is P, both less the steps of the receiver's clock so far. Doppler is integrated by the
trapezoid rule, D −= λ (f′ + f) Δt / 2, which gives a phase that cannot slip.
"""

from slipwatch.arithmetic import fits, rounded, scaled, signed
from slipwatch.columns import int32s
from slipwatch.detect.arcs import Arcs
from slipwatch.detect.clock_steps import ClockSteps, light_mm
from slipwatch.detect.levels import shifted, wrap
from slipwatch.detect.wavelengths import length_mm
from slipwatch.detect.window import FRESH, HAS_CODE, HAS_DOPPLER, LEAP_BITS, NEWEST, RETURNED, Window, cell
from slipwatch.labels import Labels
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import FRACTION_BITS
from slipwatch.timeline import Timeline

_HALF_COUNT = 1 << 29  # cycles are counted modulo twice this
_FARTHEST_M = 1 << 26  # that a code can move and still be compared with its phase
_FASTEST_MHZ = 1 << 26  # of two Dopplers together
_DOPPLER_STEP_MS = 2500  # over longer steps, Doppler predicts nothing useful


@compiled
class Intake:
    def __init__(self, window: Window, labels: Labels) -> None:
        self._window = window
        self._labels = labels
        self._table = table = window.table
        self._arcs = Arcs(window)
        self.steps = ClockSteps(window)
        self.starts_arc = False  # some signal does, in the newest frame
        self._code_offset = 0
        # At the slot's last phase.
        self._cycles = int32s(table.slots)
        self._code_m = int32s(table.slots)
        self._doppler_mhz = int32s(table.slots)

    def take(self, timeline: Timeline) -> None:
        """The complete epoch."""
        self._arcs.flag(timeline.now_ms, timeline.interval_ms or timeline.step_ms)
        self.steps.begin()
        self._follow_motion(timeline.step_ms)
        self._convert(timeline.step_ms)
        if self.steps.conclude():
            self._undo_clock_step()

    @hot
    def _follow_motion(self, step_ms: int) -> None:
        """Compare each phase with its code in whole cycles and metres, since levels cannot hold the largest jumps."""
        window, table = self._window, self._table
        for slot in range(1, table.slots_used):
            at = cell(slot, NEWEST)
            if not window.flags[at]:
                continue
            ahead, code_m, last_m = self._cycles_moved(slot), table.code_m[slot], self._code_m[slot]
            if code_m and last_m and abs(code_m - last_m) < _FARTHEST_M and not window.flags[at] & FRESH:
                ahead = self.steps.vote(slot, ahead, code_m - last_m, step_ms)
            else:
                self.steps.abstain(slot)
            if not fits(ahead, LEAP_BITS + 1) and not window.flags[at] & FRESH:
                window.leap[at] = signed(rounded(ahead, LEAP_BITS), 16)
            self._cycles[slot], self._code_m[slot] = table.cycles[slot], code_m

    @inline
    def _cycles_moved(self, slot: int) -> int:
        moved = self._table.cycles[slot] - self._cycles[slot]
        if -_HALF_COUNT <= moved < _HALF_COUNT:
            return moved
        return self._unwrap_count(slot, moved)

    def _unwrap_count(self, slot: int, moved: int) -> int:
        """The count of cycles has wrapped, and the level must not."""
        window, half = self._window, -_HALF_COUNT if moved > 0 else _HALF_COUNT
        window.offset[slot] = wrap(window.offset[slot] + 2 * window.wavelengths.level_of(slot, half, 0))
        return moved + half + half

    @hot
    def _convert(self, step_ms: int) -> None:
        window, table = self._window, self._table
        code_offset, all_flags = self._code_offset, 0
        for slot in range(1, table.slots_used):
            at = cell(slot, NEWEST)
            if not window.flags[at]:
                continue
            phase = window.wavelengths.level_of(slot, table.cycles[slot], table.cycle_fraction[slot])
            window.phase[at] = wrap(window.offset[slot] + phase)
            window.code[at] = wrap(_code_mm(table.code_m[slot], table.code_fraction[slot]) - code_offset)
            drifts = self._labels.any_drift and self._labels.code_drifts(slot)
            if table.code_m[slot] and not (window.wavelengths.untuned[slot] or drifts):
                window.flags[at] |= HAS_CODE
            if window.wants_doppler[slot] and step_ms <= _DOPPLER_STEP_MS:
                self._integrate_doppler(slot, step_ms)
            all_flags |= window.flags[at]
        self.starts_arc = all_flags & FRESH != 0

    @inline
    def _integrate_doppler(self, slot: int, step_ms: int) -> None:
        window, at = self._window, cell(slot, NEWEST)
        now_mhz, last_mhz = wrap(self._table.doppler_mhz[slot]), self._doppler_mhz[slot]
        if self._labels.doppler_turned and (now_mhz < 0) != (last_mhz < 0):
            last_mhz = -last_mhz
        if now_mhz and last_mhz and abs(now_mhz + last_mhz) < _FASTEST_MHZ and not window.flags[at] & RETURNED:
            thousandths = scaled(now_mhz + last_mhz, step_ms, 2000)  # of a cycle
            fraction = (thousandths % 1000 << FRACTION_BITS) // 1000
            moved_mm = length_mm(window.wavelengths.length[slot], 0, thousandths // 1000, fraction)  # to a millionth
            window.doppler[at] = wrap(window.doppler[at] - moved_mm)
            window.flags[at] |= HAS_DOPPLER
        self._doppler_mhz[slot] = now_mhz

    def _undo_clock_step(self) -> None:
        window = self._window
        phase_mm, code_mm = light_mm(self.steps.phase_ms), light_mm(self.steps.code_ms)
        self._code_offset = wrap(self._code_offset + code_mm)
        for slot in range(1, self._table.slots_used):
            window.lower(slot, NEWEST, phase_mm)
            window.code[cell(slot, NEWEST)] = wrap(window.code[cell(slot, NEWEST)] - code_mm)


@inline
def _code_mm(metres: int, fraction: int) -> int:
    """1000 × (metres + fraction/4096), but for whole turns of a level."""
    return shifted(1000 * (metres >> 12), 12) + 1000 * (metres & 4095) + (1000 * fraction >> FRACTION_BITS)
