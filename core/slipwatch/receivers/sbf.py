"""Septentrio SBF: measurements from MeasEpoch, elevations from SatVisibility.

MeasEpoch has a type 1 sub-block for a satellite's first signal, followed by a type 2 sub-block for each other one,
whose code and Doppler are offsets from the first's. Phase is an offset from the signal's own code.
"""

from slipwatch.arithmetic import nearest, rounded, signed
from slipwatch.columns import uint16s
from slipwatch.epoch import Epoch
from slipwatch.gpstime import UNKNOWN_WEEK
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import (
    BATCH_ROWS,
    CYCLES_MASK,
    FRACTION_BITS,
    FRACTION_MASK,
    FROM_SBF,
    LOCK_UNBOUNDED_MS,
    NO_PHASE,
    RESOLVED,
    UNRESOLVED,
)
from slipwatch.receivers.carriers import LIMB_BITS, Carriers, Ruler, put_length
from slipwatch.receivers.decoder import Dates, Decoder, signal_table
from slipwatch.receivers.little_endian import TOO_LARGE, int8, int16, uint16, uint24, uint30
from slipwatch.signals import LIGHT_M_PER_S, LOWEST_CHANNEL, SYSTEMS, satellite_number, signal_number

_MEAS_EPOCH = 4027
_SAT_VISIBILITY = 4012
_MEAS3_RANGES = 4109
_OLD_MEAS_EPOCH, _SHORT_MEAS_EPOCH, _GEN_MEAS_EPOCH = 5889, 5890, 5944

# Offsets in a block.
_ID = 4
_TOW = 8
_WEEK = 12
_COUNT = 14
_FIRST_SIZE = 15
_OTHER_SIZE = 16
_COMMON_FLAGS = 17
_MEAS_HEAD = 20
_VISIBILITY_HEAD = 16
_E6B_USED = 64
_SCRAMBLED = 128

# In a type 1 sub-block.
_FIRST_BYTES = 20
_TYPE = 1
_SVID = 2
_CODE_MSB = 3
_CODE_LSB = 4
_DOPPLER = 8
_CARRIER_LSB = 12
_CARRIER_MSB = 14
_CN0 = 15
_LOCK_TIME = 16
_OBS_INFO = 18
_N2 = 19

# In a type 2 sub-block, which starts with its Type.
_OTHER_BYTES = 12
_OTHER_LOCK_TIME = 1
_OTHER_CN0 = 2
_OFFSETS_MSB = 3
_OTHER_CARRIER_MSB = 4
_OTHER_OBS_INFO = 5
_CODE_OFFSET_LSB = 6
_OTHER_CARRIER_LSB = 8
_DOPPLER_OFFSET_LSB = 10

_HALF_CYCLE = 4
_LAST_MS = 990  # of a second of lock: short by the epoch's slack, so that 0 twice in 1 s is a loss
_GALILEO_E6 = 19
_SLOT_PENDING = 62  # the SVID of any GLONASS satellite until the receiver has read its slot
_EXTENDED_TYPE = 31  # the type is in ObsInfo then. Higher ones belong to other antennas
_SHORTEST_CODE = 64  # in limbs: 1 km, which also covers the first signal's "do not use"
_FASTEST = 1 << 27  # in 0.4 mHz. Scaled to any other band, it still fits the batch
_CEILING_S, _OTHER_CEILING_S = 65534, 254  # of lock times

# "Do not use".
_NO_CN0 = 255
_NO_CODE_OFFSET = -1 << 18
_NO_CARRIER_OFFSET = -1 << 23
_NO_DOPPLER_OFFSET = -1 << 20

# The first and last SVID of each range, and the RINEX name of the first.
_NUMBERING = (
    "1 37 G01,38 61 R01,63 68 R25,71 106 E01,120 140 S20,141 180 C01,181 190 J01,191 197 I01,198 215 S41,"
    "216 222 I08,223 245 C41"
)
_SIGNALS = (
    "0:1C 1:1W 2:2W 3:2L 4:5Q 5:1L 6:1C 7:2L 8:1C 9:1P 10:2P 11:2C 12:3Q 13:1P 14:5P 15:5A 17:1C 19:6C 20:5Q 21:7Q "
    "22:8Q 24:1C 25:5I 26:5Q 27:6L 28:2I 29:7I 30:6I 32:1L 33:1Z 34:7D 36:9A 38:1E 39:5P"
)


@compiled
class Sbf(Decoder):
    def __init__(self, buffer: bytearray, epoch: Epoch) -> None:
        Decoder.__init__(self, "sbf", buffer, epoch)
        self._carriers = Carriers(epoch)
        self._ruler = Ruler(self._carriers, 1000 * LIGHT_M_PER_S)
        self._signals = signal_table((_SIGNALS,), 64)
        self._e6b, self._e6c = signal_number("6B"), signal_number("6C")
        self._satellites = bytearray(256)
        for entry in _NUMBERING.split(","):
            first, last, name = entry.split()
            for svid in range(int(first), int(last) + 1):
                self._satellites[svid] = satellite_number(SYSTEMS.index(name[0]), int(name[1:]) + svid - int(first))
        # By row: where its sub-block is, and the row of its satellite's type 1 sub-block.
        self._block_at = uint16s(BATCH_ROWS)
        self._first_row = bytearray(BATCH_ROWS)

    def decode(self, start: int, length: int) -> bool:
        block = uint16(self.buffer, start + _ID) & 0x1FFF  # the rest is its revision
        if block == _MEAS_EPOCH:
            return self._measurements(start, length)
        if block == _SAT_VISIBILITY:
            return self._visibility(start, length)
        if block == _MEAS3_RANGES:
            self.epoch.summary.notice("SBF Meas3 blocks are not decoded: enable MeasEpoch")
        elif block == _OLD_MEAS_EPOCH or block == _SHORT_MEAS_EPOCH or block == _GEN_MEAS_EPOCH:
            self.epoch.summary.notice("The SBF measurements of the PolaRx2 are not decoded: convert them to RINEX")
        return True

    def _visibility(self, start: int, length: int) -> bool:
        """Each sub-block starts with SVID, FreqNr, azimuth and elevation, the last two in 0.01°."""
        data = self.buffer
        if length < _VISIBILITY_HEAD:
            return False
        count, size = data[start + _COUNT], data[start + _FIRST_SIZE]
        if count and (size < 6 or _VISIBILITY_HEAD + count * size > length):
            return False
        for index in range(count):
            at = start + _VISIBILITY_HEAD + index * size
            degrees = nearest(int16(data, at + 4), 100)  # "do not use" is impossible
            self.epoch.sky.set_elevation(self._satellites[data[at]], degrees)
        return True

    def _measurements(self, start: int, length: int) -> bool:
        data = self.buffer
        if length < _MEAS_HEAD or not self._fits(start, length):
            return False
        flags, week, tow_ms = data[start + _COMMON_FLAGS], uint16(data, start + _WEEK), uint30(data, start + _TOW)
        if flags & _SCRAMBLED:
            self.epoch.summary.notice("SBF MeasEpoch is scrambled: the receiver lacks the permission for measurements")
        # Until the receiver has a time, it sends "do not use".
        elif tow_ms != TOO_LARGE and self.epoch.begin_from(
            1 << FROM_SBF, week if week < 0x8000 else UNKNOWN_WEEK, tow_ms
        ):
            self._signals[_GALILEO_E6] = self._e6b if flags & _E6B_USED else self._e6c
            self._walk(start)
        return True

    def _fits(self, start: int, length: int) -> bool:
        data = self.buffer
        first_size, other_size = data[start + _FIRST_SIZE], data[start + _OTHER_SIZE]
        at, end = start + _MEAS_HEAD, start + length
        for _ in range(data[start + _COUNT]):
            if first_size < _FIRST_BYTES or at + first_size > end:
                return False
            if data[at + _N2] and (other_size < _OTHER_BYTES or data[at + _N2] >= BATCH_ROWS):
                return False
            at += first_size + data[at + _N2] * other_size
        return at <= end

    @hot
    def _walk(self, start: int) -> None:
        """Take the main antenna's sub-blocks, in batches of whole satellites."""
        data, count, at = self.buffer, 0, start + _MEAS_HEAD
        for _ in range(data[start + _COUNT]):
            others = data[at + _N2]
            if count + others >= BATCH_ROWS:
                self._take(count)
                count = 0
            first, main_antenna = count, data[at + _TYPE] <= _EXTENDED_TYPE
            for index in range(others + 1):
                if main_antenna:
                    self._block_at[count], self._first_row[count] = at, first
                    count += 1
                at += data[start + (_OTHER_SIZE if index else _FIRST_SIZE)]
        self._take(count)

    def _take(self, count: int) -> None:
        batch = self.epoch.batch
        batch.source = FROM_SBF
        self._names(count)
        self._carriers.identify(count)
        self._codes(count)
        self._ruler.convert(count, True, batch.code_m, batch.code_fraction)
        self._ruler.convert(count, False, batch.cycles, batch.cycle_fraction)
        self._phases(count)
        self._dopplers(count)
        self.epoch.take(count)

    @inline
    def _is_first(self, row: int) -> bool:
        return self._first_row[row] == row

    @inline
    def _place(self, row: int, in_first: int, in_other: int) -> int:
        """Of a field that both types of sub-block have."""
        return self._block_at[row] + (in_first if self._is_first(row) else in_other)

    @hot
    def _names(self, count: int) -> None:
        """Satellite, signal, GLONASS channel, C/N0 and the half-cycle flag."""
        data, batch = self.buffer, self.epoch.batch
        for row in range(count):
            satellite = self._satellites[data[self._block_at[self._first_row[row]] + _SVID]]
            number, info = data[self._place(row, _TYPE, 0)], data[self._place(row, _OBS_INFO, _OTHER_OBS_INFO)]
            if number > _EXTENDED_TYPE:
                satellite = number = 0
            elif number == _EXTENDED_TYPE:
                number += 1 + (info >> 3)
            elif 8 <= number <= 11 and self._is_first(row):  # GLONASS, whose channels are counted from 1
                self.epoch.sky.set_channel(satellite, LOWEST_CHANNEL + (info >> 3) - 1)
            batch.satellite[row], batch.signal[row] = satellite, self._signals[number]
            if not (satellite and batch.signal[row]):
                self._leave_out(row, number)
            batch.phase_state[row] = UNRESOLVED if info & _HALF_CYCLE else RESOLVED
            batch.cn0[row] = _cn0(data[self._place(row, _CN0, _OTHER_CN0)], number)

    def _leave_out(self, row: int, number: int) -> None:
        data = self.buffer
        has_phase = int8(data, self._place(row, _CARRIER_MSB, _OTHER_CARRIER_MSB)) << 16 != _NO_CARRIER_OFFSET
        svid = data[self._block_at[self._first_row[row]] + _SVID]
        if has_phase and data[self._place(row, _TYPE, 0)] <= _EXTENDED_TYPE and svid != _SLOT_PENDING:
            self.epoch.leave_out(self.epoch.batch.satellite[row], svid, number)

    @hot
    def _codes(self, count: int) -> None:
        """The code in mm, for the Ruler, in the columns of both code and phase."""
        data, batch = self.buffer, self.epoch.batch
        for row in range(count):
            at = self._block_at[self._first_row[row]]
            high = ((data[at + _CODE_MSB] & 15) << 16 | uint16(data, at + _CODE_LSB + 2)) << 16 - LIMB_BITS
            offset = 0 if self._is_first(row) else self._code_offset(self._block_at[row])
            low = uint16(data, at + _CODE_LSB) + offset
            if offset == _NO_CODE_OFFSET or high + (low >> LIMB_BITS) < _SHORTEST_CODE:
                high = low = 0
            put_length(batch.code_m, batch.code_fraction, row, high, low)
            put_length(batch.cycles, batch.cycle_fraction, row, high, low)

    @inline
    def _code_offset(self, at: int) -> int:
        return signed(self.buffer[at + _OFFSETS_MSB], 3) << 16 | uint16(self.buffer, at + _CODE_OFFSET_LSB)

    @hot
    def _phases(self, count: int) -> None:
        """Add the offset to the code in cycles; and the lock time."""
        data, batch = self.buffer, self.epoch.batch
        for row in range(count):
            high = int8(data, self._place(row, _CARRIER_MSB, _OTHER_CARRIER_MSB))
            thousandths = high << 16 | uint16(data, self._place(row, _CARRIER_LSB, _OTHER_CARRIER_LSB))
            if thousandths == _NO_CARRIER_OFFSET or not batch.cycles[row]:
                batch.phase_state[row] = NO_PHASE
            whole = thousandths // 1000
            fraction = batch.cycle_fraction[row] + nearest(512 * (thousandths - 1000 * whole), 125)
            batch.cycles[row] = (batch.cycles[row] + whole + (fraction >> FRACTION_BITS)) & CYCLES_MASK
            batch.cycle_fraction[row] = fraction & FRACTION_MASK
            self._lock(row)

    @inline
    def _lock(self, row: int) -> None:
        at = self._place(row, _LOCK_TIME, _OTHER_LOCK_TIME)
        lock_s = uint16(self.buffer, at) if self._is_first(row) else self.buffer[at]
        ceiling_s = _CEILING_S if self._is_first(row) else _OTHER_CEILING_S
        least_ms = 1000 * lock_s if lock_s <= ceiling_s else LOCK_UNBOUNDED_MS  # else "do not use"
        self.epoch.batch.set_lock(row, least_ms, least_ms + _LAST_MS if lock_s < ceiling_s else LOCK_UNBOUNDED_MS)

    @hot
    def _dopplers(self, count: int) -> None:
        doppler_mhz = self.epoch.batch.doppler_mhz
        for row in range(count):
            if self._is_first(row):
                doppler_mhz[row] = self._first_doppler_mhz(self._block_at[row] + _DOPPLER)
            else:
                doppler_mhz[row] = self._other_doppler_mhz(row, self._first_row[row])

    @inline
    def _first_doppler_mhz(self, at: int) -> int:
        """32 bits of 0.1 mHz, of which the lowest two are dropped to fit."""
        value = int8(self.buffer, at + 3) << 22 | uint24(self.buffer, at) >> 2
        return (2 * value + 3) // 5 if abs(value) < _FASTEST else 0

    @inline
    def _other_doppler_mhz(self, row: int, first: int) -> int:
        """first × f / f1 + offset"""
        data, at, first_mhz = self.buffer, self._block_at[row], self.epoch.batch.doppler_mhz[first]
        offset = signed(data[at + _OFFSETS_MSB] >> 3, 5) << 16 | uint16(data, at + _DOPPLER_OFFSET_LSB)
        divisor = self._carriers.frequency_of_row(first)
        if offset == _NO_DOPPLER_OFFSET or not first_mhz or not divisor:
            return 0
        return _in_proportion(first_mhz, self._carriers.frequency_of_row(row), divisor) + (offset + 10) // 10


@inline
def _cn0(quarters: int, signal_type: int) -> int:
    """All but GPS's P(Y) count from 10 dB-Hz."""
    return rounded(quarters, 2) + (0 if 1 <= signal_type <= 2 else 10) if quarters != _NO_CN0 else 0


@inline
def _in_proportion(value: int, frequency: int, divisor: int) -> int:
    """value × frequency / divisor by long division: 6 bits at a time, as frequencies have 23."""
    quotient = remainder = 0
    for shift in range(24, -1, -6):
        digit = value >> shift if shift == 24 else value >> shift & 63
        remainder = 64 * remainder + digit * frequency
        quotient = 64 * quotient + remainder // divisor
        remainder %= divisor
    return quotient


def create(buffer: bytearray, epoch: Epoch, dates: Dates) -> Decoder:
    return Sbf(buffer, epoch)
