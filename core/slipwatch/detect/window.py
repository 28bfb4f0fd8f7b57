"""The last three epochs of every signal, as levels in millimetres: the epoch to decide, and two to look ahead.

Levels are kept modulo 2²⁹ mm (537 km). The tests need only differences, so that loses nothing.
"""

from slipwatch.detect.wavelength import length_mm, wavelength_digits
from slipwatch.epoch import Epoch
from slipwatch.measurements import FROM_MSM, SOURCE_KIND
from slipwatch.signals import UNKNOWN_CHANNEL, carrier_500hz, needs_channel
from slipwatch.viper import const, halfwords, micropython, ptr8, ptr16, ptr32, words

_MASK = const(0x1FFFFFFF)
_HALF = const(0x10000000)

# A slot's cells: three frames, oldest first, of these four.
_PHASE = const(0)
_CODE = const(1)
_DOPPLER = const(2)  # the phase as integrated from Doppler
_FLAGS = const(3)
_FRAME = const(4)
_SLOT = const(12)
_NEWEST = const(8)

_HAS_PHASE = const(1)
_HAS_CODE = const(2)
_HAS_DOPPLER = const(4)  # in this epoch and the one before
_FRESH = const(8)  # the first phase of an arc
_LOCK_LOST = const(16)
_HALF_CHANGED = const(32)  # the receiver's half-cycle state
_UNRESOLVED = const(64)
_RETURNED = const(128)  # after a gap
_CN0_SHIFT = const(8)  # 6 bits
_LEAP_SHIFT = const(14)  # 16 bits: how far phase moved beyond code, in 2¹⁴ cycles. Levels cannot hold so much

_PHASE_UNRESOLVED = const(2)
_RETUNED = const(4)  # in place of a phase state
_MEMORY_MS = const(1_800_000)
_LONGEST_GAP = const(60)  # epochs
_DOPPLER_STEP_MS = const(2500)  # over longer steps, Doppler predicts nothing useful
_LIGHT_MS_M = const(299_792)
_LIGHT_MS_MM = const(299_792_458)
_NO_STEP = const(0x8080)  # a vote: clock steps of phase and code, each plus 128, a byte each


class Window:
    def __init__(self, epoch: Epoch) -> None:
        self.epoch = epoch
        self.table = table = epoch.table
        slots = table.slots
        self.cells = words(_SLOT * slots)
        self.wavelength = words(slots)  # in 1/4096 mm
        self.wavelength_rest = halfwords(slots)  # in 2⁻²⁴ mm
        self.untuned = bytearray(slots)  # the GLONASS channel is unknown, and the wavelength up to 0.25 % off
        self.wants_doppler = bytearray(slots)
        self.previous_ms = words(slots)  # when the slot last had a phase, before the oldest frame
        self.phase_step_ms = self.code_step_ms = 0  # of the receiver's clock, found in the newest frame
        self.starts_arc = 0  # some signal does, in the newest frame
        self._offset = words(slots)  # level = offset + cycles × wavelength
        self._code_offset = 0
        # Of the slot's last phase. State 0 is "no arc".
        self._state = bytearray(slots)
        self._phase_ms = words(slots)
        self._cycles = words(slots)
        self._code_m = words(slots)
        self._pace_m = words(slots)  # how far the code last moved in one step, plus _HALF; 0 if unknown
        self._doppler_mhz = words(slots)

    @micropython.viper
    def advance(self, oldest_ms: int) -> object:
        """Drop the oldest frame, which has that time. The newest keeps its levels, but has no phase."""
        cells = ptr32(self.cells)
        previous_ms = ptr32(self.previous_ms)
        for slot in range(1, int(self.table.slots_used)):
            at = _SLOT * slot
            if cells[at + _FLAGS]:
                previous_ms[slot] = oldest_ms
            for cell in range(at, at + _NEWEST):
                cells[cell] = cells[cell + _FRAME]
            cells[at + _NEWEST + _FLAGS] = 0

    def take(self) -> None:
        """Fill the newest frame from the complete epoch."""
        epoch = self.epoch
        if epoch.sky.retuned:
            epoch.sky.retuned = False
            for slot in range(1, self.table.slots_used):
                if self.table.signal[slot] and self._state[slot] and self._tune(slot):
                    self._state[slot] = _RETUNED
        timeline = epoch.timeline
        self._flag(timeline.now_ms, timeline.interval_ms or timeline.step_ms)
        steps = self._convert(timeline.step_ms)
        self.phase_step_ms = (steps >> 8) - 128
        self.code_step_ms = (steps & 255) - 128
        if steps != _NO_STEP:
            self._undo_clock_step()

    def millimetres(self, slot: int, cycles: int) -> int:
        return length_mm(self.wavelength[slot], self.wavelength_rest[slot], cycles, 0)

    @micropython.viper
    def lower(self, slot: int, first_frame: int, millimetres: int) -> object:
        """Take a jump out of the slot's phase, from that frame on."""
        cells = ptr32(self.cells)
        for frame in range(first_frame, 3):
            at = _SLOT * slot + _FRAME * frame + _PHASE
            cells[at] = (cells[at] - millimetres) & _MASK
        offset = ptr32(self._offset)
        offset[slot] = (offset[slot] - millimetres) & _MASK

    def leap_cycles(self, slot: int) -> int:
        """A rough size for a slip of the oldest frame that is too large for levels; else 0."""
        return ((self.cells[_SLOT * slot + _FLAGS] >> _LEAP_SHIFT ^ 0x8000) - 0x8000) << 14

    def _tune(self, slot: int) -> bool:
        """Set the wavelength. True if that changed anything."""
        satellite, signal = self.table.satellite[slot], self.table.signal[slot]
        channel = self.epoch.sky.channel(satellite)
        carrier = carrier_500hz(satellite, signal, channel)
        in_metres = self.table.source[slot] & SOURCE_KIND == FROM_MSM  # then the decoder has used the same guess
        untuned = channel == UNKNOWN_CHANNEL and needs_channel(satellite, signal) and not in_metres
        wavelength, rest = wavelength_digits(carrier, 0, 3), wavelength_digits(carrier, 3, 5)
        changed = wavelength != self.wavelength[slot] or untuned != self.untuned[slot]
        self.wavelength[slot] = wavelength
        self.wavelength_rest[slot] = rest
        self.untuned[slot] = untuned
        return changed

    @micropython.viper
    def _flag(self, now_ms: int, interval_ms: int) -> object:
        """Which slots have a phase, and how it joins their last one."""
        table = self.table
        cells = ptr32(self.cells)
        state = ptr8(self._state)
        phase_ms = ptr32(self._phase_ms)
        measured = ptr8(table.measured)
        phase_state = ptr8(table.phase_state)
        satellite = ptr8(table.satellite)
        unused = ptr8(table.unused)
        lock_lost = ptr8(table.lock_lost)
        cn0 = ptr8(table.cn0)
        elevations = ptr8(self.epoch.sky.elevations)
        mask = int(self.epoch.elevation_mask)
        for slot in range(1, int(table.slots_used)):
            if not measured[slot] or not phase_state[slot]:
                continue
            if 0 < elevations[satellite[slot]] & 127 <= mask:
                state[slot] = 0
                continue
            flags = _HAS_PHASE | (cn0[slot] if cn0[slot] < 64 else 63) << _CN0_SHIFT
            if phase_state[slot] == _PHASE_UNRESOLVED:
                flags |= _UNRESOLVED
            elapsed_ms = (now_ms - phase_ms[slot]) & _MASK
            if unused[slot] or not state[slot] or elapsed_ms > _MEMORY_MS:
                flags |= _FRESH
                self._tune(slot)
            else:
                flags |= lock_lost[slot] * _LOCK_LOST
                if elapsed_ms > interval_ms + (interval_ms >> 1):
                    flags |= _RETURNED
                if state[slot] == _RETUNED or elapsed_ms // _LONGEST_GAP > interval_ms:
                    flags |= _FRESH
                elif state[slot] != phase_state[slot]:
                    flags |= _HALF_CHANGED
            state[slot] = phase_state[slot]
            phase_ms[slot] = now_ms
            cells[_SLOT * slot + _NEWEST + _FLAGS] = flags

    @micropython.viper
    def _convert(self, step_ms: int) -> int:
        """Phase and code to levels. Returns the clock step that three in four signals vote for."""
        table = self.table
        cells = ptr32(self.cells)
        offset = ptr32(self._offset)
        last_cycles = ptr32(self._cycles)
        last_code_m = ptr32(self._code_m)
        pace_m = ptr32(self._pace_m)
        cycles = ptr32(table.cycles)
        fraction = ptr16(table.cycle_fraction)
        code_m = ptr32(table.code_m)
        code_fraction = ptr16(table.code_fraction)
        wavelength = ptr32(self.wavelength)
        wavelength_rest = ptr16(self.wavelength_rest)
        untuned = ptr8(self.untuned)
        wants_doppler = ptr8(self.wants_doppler)
        code_offset = int(self._code_offset)
        leader = _NO_STEP
        lead = 0
        voters = 0
        any_flags = 0
        for slot in range(1, int(table.slots_used)):
            at = _SLOT * slot + _NEWEST
            flags = cells[at + _FLAGS]
            if not flags:
                continue
            moved = cycles[slot] - last_cycles[slot]
            if (moved >> 29) + 1 & 2:  # the count wrapped at 2³⁰
                wrap = -0x20000000 if moved > 0 else 0x20000000
                moved = moved + wrap + wrap
                offset[slot] = (offset[slot] + (2 * int(self.millimetres(slot, wrap)) & _MASK)) & _MASK
            level = int(length_mm(wavelength[slot], wavelength_rest[slot], cycles[slot], fraction[slot]))
            cells[at + _PHASE] = (offset[slot] + level) & _MASK
            code = code_m[slot]
            code_moved = code - last_code_m[slot]
            if code and not untuned[slot]:
                flags |= _HAS_CODE
            level = (((code >> 12) * 1000 & 0x1FFFF) << 12) + (code & 4095) * 1000 + (code_fraction[slot] * 1000 >> 12)
            cells[at + _CODE] = (level - code_offset) & _MASK
            pace = pace_m[slot]
            pace_m[slot] = 0
            if code and last_code_m[slot] and -0x4000000 < code_moved < 0x4000000 and not flags & _FRESH:
                cycles_per_256_m = 1_048_576_000 // wavelength[slot]
                in_cycles = (code_moved >> 8) * cycles_per_256_m
                moved -= in_cycles
                cycles_per_ms = (_LIGHT_MS_M >> 8) * cycles_per_256_m
                apart_ms = (moved + (cycles_per_ms >> 1)) // cycles_per_ms
                # Over more than 100 s a satellite's own motion can pass for a step.
                code_ms = (code_moved + (_LIGHT_MS_M >> 1)) // _LIGHT_MS_M if step_ms <= 100_000 else 0
                code_moved += _HALF - code_ms * _LIGHT_MS_M
                if not flags & _RETURNED:
                    pace_m[slot] = code_moved
                vote = _NO_STEP
                if code_ms and not apart_ms and pace and pace_m[slot] and ((code_moved - pace) >> 13) + 1 >> 1:
                    # Neither the satellite nor a clock step moves so: the data are pieced together here.
                    flags |= _FRESH | _RETURNED
                    pace_m[slot] = 0
                elif -60 < apart_ms < 60 and -60 < code_ms < 60:
                    rest = (moved - apart_ms * cycles_per_ms) >> 15
                    if -2 <= rest < 2:
                        vote += 256 * (code_ms + apart_ms) + code_ms
                if not lead:
                    leader = vote
                lead += 1 if vote == leader else -1
                voters += 1
            any_flags |= flags
            if (moved >> 15) + 1 >> 1 and not flags & _FRESH:
                flags |= ((moved + 0x2000) >> 14 & 0xFFFF) << _LEAP_SHIFT
            last_cycles[slot] = cycles[slot]
            last_code_m[slot] = code
            cells[at + _FLAGS] = flags
            if wants_doppler[slot] and step_ms <= _DOPPLER_STEP_MS:
                self._integrate_doppler(slot, step_ms)
        self.starts_arc = any_flags & _FRESH
        return leader if 2 * lead >= voters else _NO_STEP

    @micropython.viper
    def _integrate_doppler(self, slot: int, step_ms: int) -> object:
        cells = ptr32(self.cells)
        last_mhz = ptr32(self._doppler_mhz)
        at = _SLOT * slot + _NEWEST
        now = ptr32(self.table.doppler_mhz)[slot] & _MASK
        total = ((now ^ _HALF) - _HALF) + ((last_mhz[slot] ^ _HALF) - _HALF)
        if now and last_mhz[slot] and -0x4000000 < total < 0x4000000 and not cells[at + _FLAGS] & _RETURNED:
            # cycles = total × step / 2 000 000, here in thousandths
            moved = total // 2000 * step_ms + total % 2000 * step_ms // 2000
            wavelength = ptr32(self.wavelength)[slot]  # its rest would add a millionth
            moved = int(length_mm(wavelength, 0, moved // 1000, (moved % 1000 << 12) // 1000))
            cells[at + _DOPPLER] = (cells[at + _DOPPLER] - moved) & _MASK
            cells[at + _FLAGS] |= _HAS_DOPPLER
        last_mhz[slot] = now

    def _undo_clock_step(self) -> None:
        phase_mm, code_mm = _light_mm(self.phase_step_ms), _light_mm(self.code_step_ms)
        self._code_offset = (self._code_offset + code_mm) & _MASK
        cells = self.cells
        for slot in range(1, self.table.slots_used):
            self.lower(slot, 2, phase_mm)
            at = _SLOT * slot + _NEWEST + _CODE
            cells[at] = (cells[at] - code_mm) & _MASK


def _light_mm(milliseconds: int) -> int:
    return (((milliseconds * (_LIGHT_MS_MM >> 12) & 0x1FFFF) << 12) + milliseconds * (_LIGHT_MS_MM & 4095)) & _MASK
