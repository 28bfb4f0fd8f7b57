"""NovAtel OEM4 to OEM7 binary logs: measurements from RANGE and RANGECMP.

Both give accumulated Doppler range (ADR), which is the negative of RINEX's phase.
"""

from slipwatch.epoch import Epoch
from slipwatch.measurements import BATCH_ROWS, FROM_NOVATEL
from slipwatch.receivers.carriers import LIGHT_M_PER_S, Carriers, Ruler
from slipwatch.receivers.decoder import Dates, Decoder, signal_table
from slipwatch.receivers.ieee import read_doubles, read_floats
from slipwatch.signals import SYSTEMS, satellite_number
from slipwatch.viper import const, micropython, ptr8, ptr16, ptr32

_RANGE = const(43)
_RANGECMP = const(140)
_RANGECMP2 = const(1273)
_RANGECMP4 = const(2050)
_RANGECMP5 = const(2537)

# Offsets in the header.
_LONG_HEADER = const(0x12)
_HEADER_BYTES = const(3)
_MESSAGE_ID = const(4)
_MESSAGE_TYPE = const(6)
_TIME_STATUS = const(13)
_WEEK = const(14)
_TOW = const(16)
_CRC = const(4)
_NOT_WANTED = const(0xE1)  # in the type: a command's response, a format other than binary, or the second antenna
_TIME_UNKNOWN = const(20)

# In a RANGE record, which starts with the PRN.
_RANGE_BYTES = const(44)
_GLOFREQ = const(2)
_PSR = const(4)
_ADR = const(16)
_DOPPLER = const(28)
_CN0 = const(32)
_LOCKTIME = const(36)
_STATUS = const(40)
_LONG_LOCK_MS = const(131_072_000)  # 2¹⁷ s, from where read_floats nears its limit

# In a RANGECMP record, which starts with the status. Its fields straddle bytes.
_PACKED_BYTES = const(24)
_PACKED_DOPPLER = const(4)  # 28 bits, in 1/256 Hz
_PACKED_PSR = const(7)  # 36 bits from the upper nibble, in 1/128 m
_PACKED_ADR = const(12)  # 32 bits, in 1/256 cycle, and only modulo 2²³ cycles
_PACKED_PRN = const(17)
_PACKED_LOCKTIME = const(18)  # 21 bits in 1/32 s, then 5 of C/N0 − 20 and 6 of the GLONASS channel + 7
_PACKED_LOCK_CEILING = const(0x1FFFFF)
_ADR_ROLL = const(1 << 23)
_LONGEST_PACKED_M = const(190_000_000)  # just under 2³⁰ cycles of the shortest wave

# The tracking status: flags in its second byte, and in its fourth.
_PHASE_LOCKED = const(4)
_PARITY_KNOWN = const(8)
_CODE_LOCKED = const(16)
_HALF_CYCLE_ADDED = const(16)

_GLONASS = const(1)
_CYCLES_MASK = const(0x3FFFFFFF)
_LONGEST_RANGE_M = const(500_000_000)
_NO_PHASE = const(0)
_RESOLVED = const(1)
_UNRESOLVED = const(2)
_RESOLVED_BY_HALF = const(3)
_LOCK_UNBOUNDED_MS = const(0x1FFFFFFF)

# By the status's system: the RINEX system, what its PRNs exceed RINEX's by, and the signal of each signal type.
_SYSTEM_LETTERS = "GRSECJI"
_PRN_OFFSETS = bytes((0, 37, 100, 0, 0, 192, 0, 0))
_SIGNALS = (
    "0:1C 5:2P 9:2W 14:5Q 16:1L 17:2S",
    "0:1C 1:2C 5:2P 6:3Q",
    "0:1C 6:5I",
    "1:1C 2:1C 6:6B 7:6C 12:5Q 17:7Q 20:8Q",
    "0:2I 1:7I 2:6I 4:2I 5:7I 6:6I 7:1P 9:5P 11:7D",
    "0:1C 14:5Q 16:1L 17:2S 27:6L",
    "0:5A",
    "",
)


class Novatel(Decoder):
    def __init__(self, buffer: bytearray, epoch: Epoch) -> None:
        Decoder.__init__(self, "novatel", buffer, epoch)
        self._carriers = Carriers(epoch)
        self._ruler = Ruler(self._carriers, 128 * LIGHT_M_PER_S)
        self._signals = signal_table(_SIGNALS, 32)
        self._satellites = bytearray(8 * 64)  # by system and RINEX's PRN
        for system, letter in enumerate(_SYSTEM_LETTERS):
            for prn in range(64):
                self._satellites[64 * system + prn] = satellite_number(SYSTEMS.index(letter), prn)

    def decode(self, start: int, length: int) -> int:
        data = self.buffer
        if data[start + 2] != _LONG_HEADER or data[start + _MESSAGE_TYPE] & _NOT_WANTED:
            return 1
        message = data[start + _MESSAGE_ID] | data[start + _MESSAGE_ID + 1] << 8
        if message == _RANGE or message == _RANGECMP:
            return self._measurements(start, length, _RANGE_BYTES if message == _RANGE else _PACKED_BYTES)
        if message == _RANGECMP2 or message == _RANGECMP4 or message == _RANGECMP5:
            self.epoch.summary.notice(
                "NovAtel RANGECMP2, RANGECMP4 and RANGECMP5 are not decoded: enable RANGECMPB or RANGEB"
            )
        return 1

    def _measurements(self, start: int, length: int, size: int) -> int:
        data = self.buffer
        at = start + data[start + _HEADER_BYTES] + 4  # past the count of records
        room = start + length - _CRC - at
        left = data[at - 4] | data[at - 3] << 8
        if room < left * size or data[at - 2] or data[at - 1] or data[start + _TOW + 3] >= 64:
            return 0
        week = data[start + _WEEK] | data[start + _WEEK + 1] << 8
        tow = start + _TOW
        tow_ms = data[tow] | data[tow + 1] << 8 | data[tow + 2] << 16 | data[tow + 3] << 24
        epoch = self.epoch
        if data[start + _TIME_STATUS] != _TIME_UNKNOWN and 0 < week < 0x8000 and epoch.begin(week, tow_ms):
            epoch.batch.source = FROM_NOVATEL
            while left:
                count = min(left, BATCH_ROWS)
                if size == _RANGE_BYTES:
                    self._read_range(at, count)
                else:
                    self._read_packed(at, count)
                epoch.take(count)
                at += count * size
                left -= count
        return 1

    def _read_range(self, at: int, count: int) -> None:
        data, batch = self.buffer, self.epoch.batch
        read_doubles(data, at + _PSR, _RANGE_BYTES, count, 0, batch.code_m, batch.code_fraction)
        read_doubles(data, at + _ADR, _RANGE_BYTES, count, 1, batch.cycles, batch.cycle_fraction)
        read_floats(data, at + _DOPPLER, _RANGE_BYTES, count, batch.doppler_mhz)
        read_floats(data, at + _LOCKTIME, _RANGE_BYTES, count, batch.lock_min_ms)
        read_floats(data, at + _CN0, _RANGE_BYTES, count, batch.lock_max_ms)  # by way of a free column
        self._range_tracking(at, count)
        self._status(at + _STATUS, at, _RANGE_BYTES, count)

    def _read_packed(self, at: int, count: int) -> None:
        batch = self.epoch.batch
        self._packed_code(at, count)
        self._status(at, at + _PACKED_PRN, _PACKED_BYTES, count)
        self._carriers.identify(count)
        self._ruler.convert(count, 0, batch.cycles, batch.cycle_fraction)
        self._packed_phase(at, count)

    @micropython.viper
    def _status(self, at: int, prn_at: int, size: int, count: int) -> object:
        """Names, GLONASS channel and validity."""
        data = ptr8(self.buffer)
        satellites = ptr8(self._satellites)
        signals = ptr8(self._signals)
        prn_offsets = ptr8(_PRN_OFFSETS)
        batch = self.epoch.batch
        satellite = ptr8(batch.satellite)
        signal = ptr8(batch.signal)
        phase_state = ptr8(batch.phase_state)
        cycles = ptr32(batch.cycles)
        code_m = ptr32(batch.code_m)
        for row in range(count):
            system = data[at + 2] & 7
            prn = data[prn_at] - prn_offsets[system]
            satellite[row] = 0 if prn >> 6 else satellites[64 * system + prn]
            signal[row] = signals[32 * system + (data[at + 2] >> 5 | (data[at + 3] & 3) << 3)]
            if system == _GLONASS:
                channel = data[prn_at + _GLOFREQ] if size == _RANGE_BYTES else data[at + _PACKED_LOCKTIME + 3] >> 2
                self.epoch.sky.set_channel(satellite[row], channel - 7)
            flags = data[at + 1]
            if not flags & _CODE_LOCKED or code_m[row] > _LONGEST_RANGE_M:
                code_m[row] = 0
            if not flags & _PHASE_LOCKED or not cycles[row]:
                phase_state[row] = _NO_PHASE
            elif not flags & _PARITY_KNOWN:
                phase_state[row] = _UNRESOLVED
            else:
                phase_state[row] = _RESOLVED_BY_HALF if data[at + 3] & _HALF_CYCLE_ADDED else _RESOLVED
            at += size
            prn_at += size

    @micropython.viper
    def _range_tracking(self, at: int, count: int) -> object:
        """C/N0 and lock time, from the thousandths that read_floats left. Both are checked by their exponents."""
        data = ptr8(self.buffer)
        batch = self.epoch.batch
        cn0 = ptr8(batch.cn0)
        lock_min_ms = ptr32(batch.lock_min_ms)
        lock_max_ms = ptr32(batch.lock_max_ms)
        for row in range(count):
            cn0[row] = (lock_max_ms[row] + 500) // 1000 if data[at + _CN0 + 3] < 0x43 else 0  # from 0 to 128
            lock_max_ms[row] = lock_min_ms[row]
            if data[at + _LOCKTIME + 3] >= 0x48:  # from 2¹⁷ up, or with a sign
                lock_min_ms[row] = _LONG_LOCK_MS if data[at + _LOCKTIME + 3] < 0x7F else 0
                lock_max_ms[row] = _LOCK_UNBOUNDED_MS
            at += _RANGE_BYTES

    @micropython.viper
    def _packed_code(self, at: int, count: int) -> object:
        """Code, Doppler, C/N0 and lock time. The phase columns get the code too, as the Ruler wants it."""
        data = ptr8(self.buffer)
        batch = self.epoch.batch
        code_m = ptr32(batch.code_m)
        code_fraction = ptr16(batch.code_fraction)
        cycles = ptr32(batch.cycles)
        cycle_fraction = ptr16(batch.cycle_fraction)
        doppler_mhz = ptr32(batch.doppler_mhz)
        cn0 = ptr8(batch.cn0)
        lock_min_ms = ptr32(batch.lock_min_ms)
        lock_max_ms = ptr32(batch.lock_max_ms)
        for row in range(count):
            field = at + _PACKED_PSR
            metres = data[field + 4] << 21 | data[field + 3] << 13 | data[field + 2] << 5 | data[field + 1] >> 3
            code_m[row] = metres
            code_fraction[row] = (data[field + 1] & 7) << 9 | data[field] >> 4 << 5
            cycles[row] = metres >> 7 if metres < _LONGEST_PACKED_M else 0
            cycle_fraction[row] = 0
            field = at + _PACKED_DOPPLER
            hertz = (((data[field + 3] & 15) ^ 8) << 16 | data[field + 2] << 8 | data[field + 1]) - (8 << 16)
            doppler_mhz[row] = 1000 * hertz + ((125 * data[field] + 16) >> 5) if -(1 << 18) < hertz < 1 << 18 else 0
            field = at + _PACKED_LOCKTIME
            ticks = data[field] | data[field + 1] << 8 | (data[field + 2] & 31) << 16
            lock_min_ms[row] = 125 * ticks >> 2
            lock_max_ms[row] = lock_min_ms[row] + 32 if ticks < _PACKED_LOCK_CEILING else _LOCK_UNBOUNDED_MS
            cn0[row] = 20 + (data[field + 2] >> 5 | (data[field + 3] & 3) << 3)
            at += _PACKED_BYTES

    @micropython.viper
    def _packed_phase(self, at: int, count: int) -> object:
        """Of the phases that fit the ADR, take the one nearest to the code, which the columns hold in cycles."""
        data = ptr8(self.buffer)
        batch = self.epoch.batch
        cycles = ptr32(batch.cycles)
        cycle_fraction = ptr16(batch.cycle_fraction)
        for row in range(count):
            field = at + _PACKED_ADR
            whole = 0 - (data[field + 3] << 16 | data[field + 2] << 8 | data[field + 1]) - (1 if data[field] else 0)
            beyond_code = ((whole - cycles[row] + _ADR_ROLL // 2) & (_ADR_ROLL - 1)) - _ADR_ROLL // 2
            cycles[row] = (cycles[row] + beyond_code) & _CYCLES_MASK
            cycle_fraction[row] = ((0 - data[field]) & 255) << 4
            at += _PACKED_BYTES


def create(buffer: bytearray, epoch: Epoch, dates: Dates) -> Decoder:
    return Novatel(buffer, epoch)
