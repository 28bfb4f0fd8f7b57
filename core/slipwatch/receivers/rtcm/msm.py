"""The observations of RTCM's multiple signal messages, MSM4 to MSM7.

A message holds masks of its satellites, its signals and the cells that pair them. Then comes each satellite field
for all satellites, and each signal field for all cells.
"""

from slipwatch.arithmetic import rounded, signed
from slipwatch.columns import Int32s, int32s
from slipwatch.epoch import Epoch
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import BATCH_ROWS, LOCK_UNBOUNDED_MS, NO_PHASE, RESOLVED, UNRESOLVED
from slipwatch.receivers.carriers import LIMB_BITS, LIMB_MASK, Carriers, Ruler, put_length
from slipwatch.receivers.decoder import signal_table
from slipwatch.receivers.rtcm.bits import bit_is_set, is_valid, read_column
from slipwatch.signals import (
    BEIDOU,
    GALILEO,
    GLONASS,
    GPS,
    LIGHT_M_PER_S,
    LOWEST_CHANNEL,
    NAVIC,
    QZSS,
    SBAS,
    satellite_number,
)

# By message number, from 1070 in tens.
MSM_SYSTEMS = (GPS, GLONASS, GALILEO, SBAS, QZSS, BEIDOU, NAVIC)
MSM_GLONASS = 1
TOO_SHORT = -1

_SATELLITE_MASK = 73
_SIGNAL_MASK = 137
_CELL_MASK = 169
_MOST_CELLS = 64
_NO_RANGE_MS = 255
_CODE_BITS, _PHASE_BITS = 22, 24  # of the fine ranges, once they are in 2⁻³¹ ms
_ROUGH_BITS = 21  # likewise, of the rough range's unit
_ROUGH_RATE_BITS, _FINE_RATE_BITS = 14, 15
_LONGEST_LOCK, _LONGEST_EXTENDED_LOCK = 15, 704

# By message number, from 1070 in tens: the RINEX signal of each signal ID. Beyond the standard's
# there are those that RTKLIB-EX reads, which PocketSDR and some stations send.
_SIGNALS = (
    "2:1C 3:1P 4:1W 8:2C 9:2P 10:2W 15:2S 16:2L 17:2X 22:5I 23:5Q 24:5X 30:1S 31:1L 32:1X",
    "2:1C 3:1P 8:2C 9:2P 14:3I 15:3Q 16:3X 18:4A 19:4B 20:4X 22:6A 23:6B 24:6X",
    "2:1C 3:1A 4:1B 5:1X 6:1Z 8:6C 9:6A 10:6B 11:6X 12:6Z 14:7I 15:7Q 16:7X 18:8I 19:8Q 20:8X 22:5I 23:5Q 24:5X",
    "2:1C 22:5I 23:5Q 24:5X",
    "2:1C 3:1E 5:1E 6:1Z 7:1B 9:6S 10:6L 11:6X 12:6E 13:6Z 15:2S 16:2L 17:2X 22:5I 23:5Q 24:5X 25:5D 26:5P 27:5Z "
    "30:1S 31:1L 32:1X",
    "2:2I 3:2Q 4:2X 5:1S 6:1L 7:1Z 8:6I 9:6Q 10:6X 11:6D 12:6P 13:6Z 14:7I 15:7Q 16:7X 18:8D 19:8P 20:8X "
    "22:5D 23:5P 24:5X 25:7D 26:7P 27:7Z 30:1D 31:1P 32:1X",
    "2:1D 3:1P 4:1X 8:9A 9:9B 10:9C 11:9X 22:5A 23:5B 24:5C 25:5X",
)


@compiled
class Msm:
    """measure() a message, then take() it."""

    def __init__(self, buffer: bytearray, epoch: Epoch, carriers: Carriers) -> None:
        self._buffer = buffer
        self._epoch = epoch
        self._carriers = carriers
        self._ruler = Ruler(carriers, 1000 << 31)  # MSM7 counts phase in 2⁻³¹ ms
        # Doppler in mHz per 0.1 mm/s of range rate, times 2²⁸.
        self._doppler_factors = int32s([(50 * each << 28) // LIGHT_M_PER_S for each in carriers.frequency_500hz])
        self._signal_numbers = signal_table(_SIGNALS, 33)
        self._satellite_numbers = bytearray(
            satellite_number(system, index + (20 if system == SBAS else 1))
            for system in MSM_SYSTEMS
            for index in range(64)
        )
        self._bit = self._system = self._satellites = self._signals = self._cells = 0
        self._has_rates = self._extended = 0  # MSM5 and MSM7; MSM6 and MSM7
        # By the message's satellites, its signals and its cells.
        self._satellite, self._satellite_id, self._signal_id = bytearray(64), bytearray(64), bytearray(32)
        self._whole_ms, self._rough_range, self._rough_rate = int32s(64), int32s(64), int32s(64)
        self._cell_satellite, self._cell_signal = bytearray(_MOST_CELLS), bytearray(_MOST_CELLS)
        self._half_cycle, self._cn0 = int32s(BATCH_ROWS), int32s(BATCH_ROWS)

    def measure(self, first_bit: int, bits: int, system: int, kind: int) -> int:
        """Read the masks, and count the cells. TOO_SHORT if the message cannot hold them."""
        if bits < _CELL_MASK:
            return TOO_SHORT
        self._system = system
        self._has_rates = has_rates = kind & 1
        self._extended = extended = 1 if kind >= 6 else 0
        self._satellites = self._read_mask(first_bit + _SATELLITE_MASK, 64, self._satellite_id)
        self._signals = self._read_mask(first_bit + _SIGNAL_MASK, 32, self._signal_id)
        for index in range(self._satellites):
            self._satellite[index] = self._satellite_numbers[64 * system + self._satellite_id[index] - 1]
        header_bits = _CELL_MASK + self._satellites * self._signals
        if header_bits > min(bits, _CELL_MASK + _MOST_CELLS):
            return TOO_SHORT
        self._cells = self._read_cells(first_bit + _CELL_MASK)
        self._bit = first_bit + header_bits
        data_bits = self._satellites * (18 + 18 * has_rates) + self._cells * (48 + 17 * extended + 15 * has_rates)
        return self._cells if header_bits + data_bits <= bits else TOO_SHORT

    def take(self) -> None:
        batch, start, first = self._epoch.batch, self._read_satellites(), 0
        while first < self._cells:
            count = min(self._cells - first, BATCH_ROWS)
            self._read_cell_fields(start, first, count)
            self._ranges(first, count)
            if self._carriers.identify(count):
                self._epoch.summary.notice(
                    "RTCM MSM4 and MSM6 name no GLONASS channels: they are unknown until 1020, MSM5 or MSM7 gives them"
                )
            self._ruler.convert(count, True, batch.code_m, batch.code_fraction)
            self._ruler.convert(count, False, batch.cycles, batch.cycle_fraction)
            self._tracking(first, count)
            self._epoch.take(count)
            first += count

    def _read_cell_fields(self, bit: int, first: int, count: int) -> None:
        """The batch's columns hold the raw fields at first."""
        batch, extended = self._epoch.batch, self._extended
        bit = self._read_cell_field(bit, 15 + 5 * extended, first, count, batch.code_m)  # DF400, DF405
        bit = self._read_cell_field(bit, 22 + 2 * extended, first, count, batch.cycles)  # DF401, DF406
        bit = self._read_cell_field(bit, 4 + 6 * extended, first, count, batch.lock_min_ms)  # DF402, DF407
        bit = self._read_cell_field(bit, 1, first, count, self._half_cycle)  # DF420
        bit = self._read_cell_field(bit, 6 + 4 * extended, first, count, self._cn0)  # DF403, DF408
        if self._has_rates:
            self._read_cell_field(bit, _FINE_RATE_BITS, first, count, batch.doppler_mhz)  # DF404

    def _read_satellites(self) -> int:
        """Returns where the cells' fields start."""
        buffer, bit, count = self._buffer, self._bit, self._satellites
        read_column(buffer, bit, 8, 8, count, self._whole_ms)  # DF397
        bit += 8 * count
        if self._has_rates:
            if self._system == MSM_GLONASS:
                read_column(buffer, bit, 4, 4, count, self._rough_rate)  # DF419, by way of a free column
                for index in range(count):
                    if self._rough_rate[index] <= 13:
                        self._epoch.sky.set_channel(self._satellite[index], LOWEST_CHANNEL + self._rough_rate[index])
            bit += 4 * count
            read_column(buffer, bit + 10 * count, _ROUGH_RATE_BITS, _ROUGH_RATE_BITS, count, self._rough_rate)  # DF399
        read_column(buffer, bit, 10, 10, count, self._rough_range)  # DF398
        return bit + (10 + _ROUGH_RATE_BITS * self._has_rates) * count

    def _read_cell_field(self, bit: int, width: int, first: int, count: int, values: Int32s) -> int:
        """Returns where the next field starts."""
        read_column(self._buffer, bit + first * width, width, width, count, values)
        return bit + self._cells * width

    @hot
    def _read_mask(self, bit: int, width: int, members: bytearray) -> int:
        """List the IDs, which count from 1, whose bit is set. Returns how many."""
        count = 0
        for index in range(width):
            if bit_is_set(self._buffer, bit + index):
                members[count] = index + 1
                count += 1
        return count

    @hot
    def _read_cells(self, bit: int) -> int:
        signals, cells = self._signals, 0
        for satellite in range(self._satellites):
            for index in range(signals):
                if bit_is_set(self._buffer, bit):
                    self._cell_satellite[cells], self._cell_signal[cells] = satellite, self._signal_id[index]
                    cells += 1
                bit += 1
        return cells

    @hot
    def _ranges(self, first: int, count: int) -> None:
        """Names, and rough plus fine ranges for the Ruler."""
        batch = self._epoch.batch
        code_shift, phase_shift = 2 if self._extended else 7, 0 if self._extended else 2
        for row in range(count):
            index, signal_id = self._cell_satellite[first + row], self._cell_signal[first + row]
            batch.satellite[row] = self._satellite[index]
            batch.signal[row] = self._signal_numbers[33 * self._system + signal_id]
            code, phase = batch.code_m[row] << code_shift, batch.cycles[row] << phase_shift
            rough = (self._whole_ms[index] << 10 | self._rough_range[index]) << _ROUGH_BITS - LIMB_BITS
            has_range = 0 < self._whole_ms[index] < _NO_RANGE_MS
            batch.phase_state[row] = NO_PHASE
            batch.cycles[row] = batch.cycle_fraction[row] = batch.code_m[row] = batch.code_fraction[row] = 0
            if has_range and is_valid(code, _CODE_BITS):
                put_length(batch.code_m, batch.code_fraction, row, rough, signed(code, _CODE_BITS))
            if has_range and is_valid(phase, _PHASE_BITS):
                put_length(batch.cycles, batch.cycle_fraction, row, rough, signed(phase, _PHASE_BITS))
                batch.phase_state[row] = UNRESOLVED if self._half_cycle[row] else RESOLVED
                if not (batch.satellite[row] and batch.signal[row]):
                    self._epoch.leave_out(batch.satellite[row], self._satellite_id[index], signal_id)

    @hot
    def _tracking(self, first: int, count: int) -> None:
        """C/N0, Doppler and lock time."""
        batch, extended, has_rates = self._epoch.batch, self._extended, self._has_rates
        for row in range(count):
            batch.cn0[row] = rounded(self._cn0[row], 4) if extended else self._cn0[row]
            batch.doppler_mhz[row] = self._doppler_mhz(row, self._cell_satellite[first + row]) if has_rates else 0
            indicator = batch.lock_min_ms[row]
            # Septentrio sends this for a skipped phase, with lock unbroken.
            if not indicator and batch.phase_state[row] == NO_PHASE:
                batch.set_lock(row, LOCK_UNBOUNDED_MS, LOCK_UNBOUNDED_MS)
            elif extended:
                self._extended_lock(row, indicator)
            else:
                self._lock(row, indicator)

    @inline
    def _doppler_mhz(self, row: int, index: int) -> int:
        """−rate × f / c, with |rate| < 2²⁷ in 0.1 mm/s and the factor below 2²⁸, in limbs."""
        rough, fine = self._rough_rate[index], self._epoch.batch.doppler_mhz[row]
        if not (is_valid(rough, _ROUGH_RATE_BITS) and is_valid(fine, _FINE_RATE_BITS)):
            return 0
        rate = -10_000 * signed(rough, _ROUGH_RATE_BITS) - signed(fine, _FINE_RATE_BITS)
        factor = self._doppler_factors[self._carriers.of_row[row]]
        cross = (rate >> LIMB_BITS) * (factor & LIMB_MASK) + (rate & LIMB_MASK) * (factor >> LIMB_BITS)
        return (rate >> LIMB_BITS) * (factor >> LIMB_BITS) + rounded(cross, LIMB_BITS)

    @inline
    def _lock(self, row: int, indicator: int) -> None:
        """DF402 doubles with each step from 32 ms."""
        most_ms = (32 << indicator) - 1 if indicator < _LONGEST_LOCK else LOCK_UNBOUNDED_MS
        self._epoch.batch.set_lock(row, 16 << indicator if indicator else 0, most_ms)

    @inline
    def _extended_lock(self, row: int, indicator: int) -> None:
        """DF407 has 64 steps of 1 ms, and then the step doubles after every 32. Higher values are reserved."""
        shift = max(indicator // 32 - 1, 0)
        least_ms = indicator - 32 * shift << shift if indicator <= _LONGEST_EXTENDED_LOCK else 0
        most_ms = least_ms + (1 << shift) - 1 if indicator < _LONGEST_EXTENDED_LOCK else LOCK_UNBOUNDED_MS
        self._epoch.batch.set_lock(row, least_ms, most_ms)
