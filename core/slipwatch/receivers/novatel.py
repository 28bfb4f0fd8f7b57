"""NovAtel OEM4 to OEM7 binary logs: measurements from RANGE and RANGECMP.

Both give accumulated Doppler range (ADR), which is the negative of RINEX's phase.
"""

from slipwatch.arithmetic import nearest, rounded, signed
from slipwatch.columns import int32s
from slipwatch.epoch import Epoch
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import BATCH_ROWS, CYCLES_MASK, FROM_NOVATEL, LOCK_UNBOUNDED_MS
from slipwatch.receivers.carriers import Carriers, Ruler, put_length
from slipwatch.receivers.decoder import Dates, Decoder, signal_table
from slipwatch.receivers.frames import NOVATEL_CRC, NOVATEL_LONG_HEADER
from slipwatch.receivers.ieee import read_doubles, read_floats
from slipwatch.receivers.little_endian import TOO_LARGE, uint16, uint24, uint30
from slipwatch.signals import LIGHT_M_PER_S, LOWEST_CHANNEL, SYSTEMS, satellite_number

_RANGE = 43
_RANGECMP = 140
_RANGECMP2 = 1273
_RANGECMP4 = 2050
_RANGECMP5 = 2537

# Offsets in the header.
_HEADER_BYTES = 3
_MESSAGE_ID = 4
_MESSAGE_TYPE = 6
_TIME_STATUS = 13
_WEEK = 14
_TOW = 16
_NOT_WANTED = 0xE1  # in the type: a command's response, a format other than binary, or the second antenna
_TIME_UNKNOWN = 20

# In a RANGE record, which starts with the PRN.
_RANGE_BYTES = 44
_GLOFREQ = 2
_PSR = 4
_ADR = 16
_DOPPLER = 28
_CN0 = 32
_LOCKTIME = 36
_STATUS = 40
_LONG_LOCK_MS = 131_072_000  # 2¹⁷ s, from where read_floats nears its limit

# In a RANGECMP record, which starts with the status. Its fields straddle bytes.
_PACKED_BYTES = 24
_PACKED_DOPPLER = 4  # 28 bits, in 1/256 Hz
_PACKED_PSR = 7  # 36 bits from the upper nibble, in 1/128 m
_PACKED_ADR = 12  # 32 bits, in 1/256 cycle, and only modulo 2²³ cycles
_PACKED_PRN = 17
_PACKED_LOCKTIME = 18  # 21 bits in 1/32 s, then 5 of C/N0 − 20 and 6 of the GLONASS channel + 7
_PACKED_LOCK_CEILING = 0x1FFFFF
_ADR_BITS = 23
_LONGEST_PACKED_M = 190_000_000  # just under 2³⁰ cycles of the shortest wave

# The tracking status: flags in its second byte, and in its fourth.
_PHASE_LOCKED = 4
_PARITY_KNOWN = 8
_CODE_LOCKED = 16
_HALF_CYCLE_ADDED = 16

_GLONASS_ID = 1
_SYSTEM_IDS, _PRNS, _SIGNAL_TYPES = 8, 64, 32

# By the status's system: the RINEX system, what its PRNs exceed RINEX's by, and the signal of each signal type.
_SYSTEM_LETTERS = "GRSECJI"
_PRN_OFFSETS = (0, 37, 100, 0, 0, 192, 0, 0)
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


@compiled
class Novatel(Decoder):
    def __init__(self, buffer: bytearray, epoch: Epoch) -> None:
        Decoder.__init__(self, "novatel", buffer, epoch)
        self._carriers = Carriers(epoch)
        self._ruler = Ruler(self._carriers, 128 * LIGHT_M_PER_S)
        self._signals = signal_table(_SIGNALS, _SIGNAL_TYPES)
        self._satellites = bytearray(_SYSTEM_IDS * _PRNS)  # by system and RINEX's PRN
        for system, letter in enumerate(_SYSTEM_LETTERS):
            for prn in range(_PRNS):
                self._satellites[_PRNS * system + prn] = satellite_number(SYSTEMS.index(letter), prn)
        self._cn0_thousandths = int32s(BATCH_ROWS)

    def decode(self, start: int, length: int) -> bool:
        data = self.buffer
        if data[start + 2] != NOVATEL_LONG_HEADER or data[start + _MESSAGE_TYPE] & _NOT_WANTED:
            return True
        message = uint16(data, start + _MESSAGE_ID)
        if message == _RANGE or message == _RANGECMP:
            return self._measurements(start, length, _RANGE_BYTES if message == _RANGE else _PACKED_BYTES)
        if message == _RANGECMP2 or message == _RANGECMP4 or message == _RANGECMP5:
            self.epoch.summary.notice(
                "NovAtel RANGECMP2, RANGECMP4 and RANGECMP5 are not decoded: enable RANGECMPB or RANGEB"
            )
        return True

    def _measurements(self, start: int, length: int, size: int) -> bool:
        data, epoch = self.buffer, self.epoch
        at = start + data[start + _HEADER_BYTES] + 4  # past the count of records
        left, week, tow_ms = uint16(data, at - 4), uint16(data, start + _WEEK), uint30(data, start + _TOW)
        if at + left * size > start + length - NOVATEL_CRC or uint16(data, at - 2) or tow_ms == TOO_LARGE:
            return False
        if data[start + _TIME_STATUS] != _TIME_UNKNOWN and 0 < week < 0x8000 and epoch.begin(week, tow_ms):
            epoch.batch.source = FROM_NOVATEL
            while left:
                count = min(left, BATCH_ROWS)
                if size == _RANGE_BYTES:
                    self._read_range(at, count)
                else:
                    self._read_packed(at, count)
                epoch.take(count)
                at, left = at + count * size, left - count
        return True

    def _read_range(self, at: int, count: int) -> None:
        data, batch = self.buffer, self.epoch.batch
        read_doubles(data, at + _PSR, _RANGE_BYTES, count, False, batch.code_m, batch.code_fraction)
        read_doubles(data, at + _ADR, _RANGE_BYTES, count, True, batch.cycles, batch.cycle_fraction)
        read_floats(data, at + _DOPPLER, _RANGE_BYTES, count, batch.doppler_mhz)
        read_floats(data, at + _LOCKTIME, _RANGE_BYTES, count, batch.lock_min_ms)
        read_floats(data, at + _CN0, _RANGE_BYTES, count, self._cn0_thousandths)
        self._range_tracking(at, count)
        self._status(at + _STATUS, at, _RANGE_BYTES, count)

    def _read_packed(self, at: int, count: int) -> None:
        batch = self.epoch.batch
        self._unpack(at, count)
        self._status(at, at + _PACKED_PRN, _PACKED_BYTES, count)
        self._carriers.identify(count)
        self._ruler.convert(count, False, batch.cycles, batch.cycle_fraction)
        self._packed_phase(at, count)

    @hot
    def _status(self, at: int, prn_at: int, size: int, count: int) -> None:
        """Names, GLONASS channel and validity."""
        data, batch = self.buffer, self.epoch.batch
        for row in range(count):
            flags, system, signal_type = data[at + 1], data[at + 2] & 7, uint16(data, at + 2) >> 5 & 31
            prn = data[prn_at] - _PRN_OFFSETS[system]
            batch.satellite[row] = self._satellites[_PRNS * system + prn] if 0 <= prn < _PRNS else 0
            batch.signal[row] = self._signals[_SIGNAL_TYPES * system + signal_type]
            if system == _GLONASS_ID:
                number = data[prn_at + _GLOFREQ] if size == _RANGE_BYTES else data[at + _PACKED_LOCKTIME + 3] >> 2
                self.epoch.sky.set_channel(batch.satellite[row], LOWEST_CHANNEL + number)
            has_phase = flags & _PHASE_LOCKED and batch.cycles[row]
            batch.keep_code_if(row, flags & _CODE_LOCKED)
            batch.set_phase_state(row, has_phase, flags & _PARITY_KNOWN, data[at + 3] & _HALF_CYCLE_ADDED)
            at, prn_at = at + size, prn_at + size

    @hot
    def _range_tracking(self, at: int, count: int) -> None:
        """C/N0 and lock time, from the thousandths that read_floats left. Both are checked by their exponents."""
        data, batch = self.buffer, self.epoch.batch
        for row in range(count):
            batch.cn0[row] = nearest(self._cn0_thousandths[row], 1000) if data[at + _CN0 + 3] < 0x43 else 0  # 0 to 128
            batch.lock_max_ms[row] = batch.lock_min_ms[row]
            if data[at + _LOCKTIME + 3] >= 0x48:  # from 2¹⁷ up, or with a sign
                batch.set_lock(row, _LONG_LOCK_MS if data[at + _LOCKTIME + 3] < 0x7F else 0, LOCK_UNBOUNDED_MS)
            at += _RANGE_BYTES

    @hot
    def _unpack(self, at: int, count: int) -> None:
        """All but the phase."""
        for row in range(count):
            self._packed_code(row, at + _PACKED_PSR)
            self._packed_doppler(row, at + _PACKED_DOPPLER)
            self._packed_tracking(row, at + _PACKED_LOCKTIME)
            at += _PACKED_BYTES

    @inline
    def _packed_code(self, row: int, at: int) -> None:
        """The phase columns get its whole metres too, for the Ruler."""
        data, batch = self.buffer, self.epoch.batch
        metres = batch.code_m[row] = uint24(data, at + 2) << 5 | data[at + 1] >> 3
        batch.code_fraction[row] = (uint16(data, at) >> 4 & 127) << 5
        put_length(batch.cycles, batch.cycle_fraction, row, metres >> 7 if metres < _LONGEST_PACKED_M else 0, 0)

    @inline
    def _packed_doppler(self, row: int, at: int) -> None:
        hertz, fraction = signed(uint24(self.buffer, at + 1), 20), self.buffer[at]
        self.epoch.batch.doppler_mhz[row] = 1000 * hertz + rounded(1000 * fraction, 8) if abs(hertz) < 1 << 18 else 0

    @inline
    def _packed_tracking(self, row: int, at: int) -> None:
        data, batch = self.buffer, self.epoch.batch
        ticks = uint24(data, at) & _PACKED_LOCK_CEILING
        lock_ms = 125 * ticks // 4
        batch.set_lock(row, lock_ms, lock_ms + 32 if ticks < _PACKED_LOCK_CEILING else LOCK_UNBOUNDED_MS)
        batch.cn0[row] = 20 + (uint16(data, at + 2) >> 5 & 31)

    @hot
    def _packed_phase(self, at: int, count: int) -> None:
        """Of the phases that fit the ADR, take the one nearest to the code, which the columns hold in cycles."""
        data, batch = self.buffer, self.epoch.batch
        for row in range(count):
            fraction = data[at + _PACKED_ADR]
            whole = -uint24(data, at + _PACKED_ADR + 1) - (1 if fraction else 0)
            batch.cycles[row] = (batch.cycles[row] + signed(whole - batch.cycles[row], _ADR_BITS)) & CYCLES_MASK
            batch.cycle_fraction[row] = (-fraction & 255) << 4
            at += _PACKED_BYTES


def create(buffer: bytearray, epoch: Epoch, dates: Dates) -> Decoder:
    return Novatel(buffer, epoch)
