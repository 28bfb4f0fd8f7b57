"""The observations of RTCM's legacy messages: 1002 and 1004 for GPS and SBAS, 1010 and 1012 for GLONASS.

Ranges are worked on in 0.5 mm, the unit of phase. Each band's code and phase are offsets from the L1 code.
"""

from slipwatch.arithmetic import rounded, signed
from slipwatch.columns import int8s, int32s, uint16s
from slipwatch.epoch import Epoch
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import BATCH_ROWS, CYCLES_MASK, LOCK_UNBOUNDED_MS, NO_PHASE, RESOLVED
from slipwatch.receivers.carriers import LIMB_BITS, LIMB_MASK, Carriers, Ruler, put_length
from slipwatch.receivers.decoder import signal_table
from slipwatch.receivers.rtcm.bits import is_valid, read_column
from slipwatch.signals import GLONASS, GPS, LIGHT_M_PER_S, LOWEST_CHANNEL, SBAS, satellite_number

_GPS_L1_BITS = 74
_GLONASS_L1_BITS = 79
_L2_BITS = 51
_FIRST_SBAS_ID = 40  # PRN 120

_IDENTIFIERS = 64
_PHASE_BITS, _L2_CODE_BITS = 20, 14
_LIGHT_MS = 2 * LIGHT_M_PER_S
_CODE_UNIT = 40  # 0.02 m

# Phase minus code is kept in its field by adding or removing 1500 cycles. A step is taken for such a rollover if it
# is that long to within 40 m, which allows for code noise. Steps are counted in 2¹² units, or 2.048 m.
_ROLLOVER_CYCLES = 1500
_STEP_BITS = 12
_L1_ROLLOVER_STEPS = 138
_L2_ROLLOVER_STEPS = 177
_ROLLOVER_SLACK_STEPS = 20
_ROLLED_BITS = 28  # no true stream rolls so far

_LONGEST_LOCK = 127
_SHORT_MS = 10  # takes the epoch's slack off a lock time's upper end, so that 0 twice in 1 s is a loss

# The code indicators of GPS L1 and L2, then of GLONASS: DF010, DF016, DF039, DF046.
_SIGNALS = ("0:1C 1:1P", "0:2X 1:2P 2:2D 3:2W", "0:1C 1:1P", "0:2C 1:2P 2:2P 3:2P")


def _least_lock_s(indicator: int) -> int:
    """DF013: the step doubles after every 24 values."""
    return 937 if indicator == _LONGEST_LOCK else ((24 + indicator % 24) << indicator // 24) - 24


@inline
def bits_per_satellite(glonass: bool, bands: int) -> int:
    return (_GLONASS_L1_BITS if glonass else _GPS_L1_BITS) + (bands - 1) * _L2_BITS


@compiled
class Legacy:
    def __init__(self, buffer: bytearray, epoch: Epoch, carriers: Carriers) -> None:
        self._buffer = buffer
        self._epoch = epoch
        self._carriers = carriers
        self._ruler = Ruler(carriers, 2000 * LIGHT_M_PER_S)
        self._signal_numbers = signal_table(_SIGNALS, 4)
        self._satellite_numbers = bytearray(2 * _IDENTIFIERS)  # by GLONASS or not, and identifier
        for number in range(_IDENTIFIERS):
            system, prn = (GPS, number) if number < _FIRST_SBAS_ID else (SBAS, number - 20)
            self._satellite_numbers[number] = satellite_number(system, prn)
            self._satellite_numbers[_IDENTIFIERS + number] = satellite_number(GLONASS, number)
        self._lock_s = uint16s([_least_lock_s(indicator) for indicator in range(_LONGEST_LOCK + 1)])
        # By GLONASS or not, band and identifier: the last phase minus code in steps, and the cycles rolled away.
        self._last_steps = int8s(4 * _IDENTIFIERS)
        self._rolled_cycles = int32s(4 * _IDENTIFIERS)
        # By the message's satellites, of which there are at most 31.
        self._identifier, self._l1_code, self._light_ms = int32s(BATCH_ROWS), int32s(BATCH_ROWS), int32s(BATCH_ROWS)
        self._code_indicator, self._cn0 = int32s(BATCH_ROWS), int32s(BATCH_ROWS)

    def take(self, bit: int, count: int, glonass: bool, bands: int) -> None:
        buffer, batch = self._buffer, self._epoch.batch
        stride = bits_per_satellite(glonass, bands)
        read_column(buffer, bit, 6, stride, count, self._identifier)
        read_column(buffer, bit + 6, 1, stride, count, self._code_indicator)
        bit += 7
        if glonass:
            read_column(buffer, bit, 5, stride, count, self._cn0)  # DF040, by way of a free column
            for row in range(count):
                self._epoch.sky.set_channel(self._satellite(row, True), LOWEST_CHANNEL + self._cn0[row])
            bit += 5
        read_column(buffer, bit, 24 + glonass, stride, count, self._l1_code)
        bit += 24 + glonass
        # The batch's columns hold the raw fields at first.
        read_column(buffer, bit, _PHASE_BITS, stride, count, batch.cycles)
        read_column(buffer, bit + 20, 7, stride, count, batch.lock_min_ms)
        read_column(buffer, bit + 27, 8 - glonass, stride, count, self._light_ms)
        bit += 35 - glonass
        read_column(buffer, bit, 8, stride, count, self._cn0)
        self._take_band(count, glonass, 0)
        if bands == 2:
            read_column(buffer, bit + 8, 2, stride, count, self._code_indicator)
            read_column(buffer, bit + 10, _L2_CODE_BITS, stride, count, batch.code_m)
            read_column(buffer, bit + 24, _PHASE_BITS, stride, count, batch.cycles)
            read_column(buffer, bit + 44, 7, stride, count, batch.lock_min_ms)
            read_column(buffer, bit + 51, 8, stride, count, self._cn0)
            self._take_band(count, glonass, 1)

    def _take_band(self, count: int, glonass: bool, band: int) -> None:
        batch, first = self._epoch.batch, _IDENTIFIERS * (2 * glonass + band)
        self._tracking(count, glonass, band)
        self._follow_rollovers(count, first, _L2_ROLLOVER_STEPS if band else _L1_ROLLOVER_STEPS)
        self._ranges(count, glonass, band)
        self._carriers.identify(count)
        self._ruler.convert(count, True, batch.code_m, batch.code_fraction)
        self._ruler.convert(count, False, batch.cycles, batch.cycle_fraction)
        for row in range(count):
            batch.cycles[row] = (batch.cycles[row] - self._rolled_cycles[first + self._identifier[row]]) & CYCLES_MASK
        self._epoch.take(count)

    @inline
    def _satellite(self, row: int, glonass: bool) -> int:
        return self._satellite_numbers[_IDENTIFIERS * glonass + self._identifier[row]]

    @hot
    def _tracking(self, count: int, glonass: bool, band: int) -> None:
        """Names, C/N0 and lock time. These messages have no Doppler."""
        batch = self._epoch.batch
        for row in range(count):
            batch.satellite[row] = self._satellite(row, glonass)
            batch.signal[row] = self._signal_numbers[4 * (2 * glonass + band) + self._code_indicator[row]]
            batch.cn0[row] = rounded(self._cn0[row], 2)
            batch.doppler_mhz[row] = 0
            indicator = batch.lock_min_ms[row]
            if not (indicator or is_valid(batch.cycles[row], _PHASE_BITS)):  # no phase, and no word on lock
                batch.set_lock(row, LOCK_UNBOUNDED_MS, LOCK_UNBOUNDED_MS)
            elif indicator < _LONGEST_LOCK:
                batch.set_lock(row, 1000 * self._lock_s[indicator], 1000 * self._lock_s[indicator + 1] - _SHORT_MS)
            else:
                batch.set_lock(row, 1000 * self._lock_s[indicator], LOCK_UNBOUNDED_MS)

    @hot
    def _follow_rollovers(self, count: int, first: int, rollover_steps: int) -> None:
        phases = self._epoch.batch.cycles
        for row in range(count):
            if is_valid(phases[row], _PHASE_BITS):
                at = first + self._identifier[row]
                steps = signed(phases[row], _PHASE_BITS) >> _STEP_BITS | 1  # never 0, which stands for none yet
                jump = steps - self._last_steps[at]
                if self._last_steps[at] and abs(abs(jump) - rollover_steps) <= _ROLLOVER_SLACK_STEPS:
                    rolled = self._rolled_cycles[at] + (_ROLLOVER_CYCLES if jump > 0 else -_ROLLOVER_CYCLES)
                    self._rolled_cycles[at] = signed(rolled, _ROLLED_BITS)
                self._last_steps[at] = steps

    @hot
    def _ranges(self, count: int, glonass: bool, band: int) -> None:
        """Code and phase, for the Ruler."""
        batch = self._epoch.batch
        for row in range(count):
            whole_ms, l1_code = self._light_ms[row] << glonass, self._l1_code[row]  # GLONASS counts in 2 ms
            high = whole_ms * (_LIGHT_MS >> LIMB_BITS) + (l1_code >> LIMB_BITS) * _CODE_UNIT
            low = whole_ms * (_LIGHT_MS & LIMB_MASK) + (l1_code & LIMB_MASK) * _CODE_UNIT
            phase, code = batch.cycles[row], batch.code_m[row] if band else 0
            batch.phase_state[row] = NO_PHASE
            batch.cycles[row] = batch.cycle_fraction[row] = batch.code_m[row] = batch.code_fraction[row] = 0
            if whole_ms and is_valid(phase, _PHASE_BITS):
                batch.phase_state[row] = RESOLVED
                if not batch.satellite[row]:
                    self._epoch.leave_out(0, self._identifier[row], 0)
                put_length(batch.cycles, batch.cycle_fraction, row, high, low + signed(phase, _PHASE_BITS))
            if whole_ms and is_valid(code, _L2_CODE_BITS):
                put_length(batch.code_m, batch.code_fraction, row, high, low + signed(code, _L2_CODE_BITS) * _CODE_UNIT)
