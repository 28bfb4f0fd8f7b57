"""NovAtel OEM4 to OEM7 binary logs and Unicore's kindred ones: measurements from RANGE, RANGECMP and OBSVM.

All give accumulated Doppler range (ADR), which is the negative of RINEX's phase. Unicore also sends NovAtel's messages,
but with its own signal types, and only the tracking state tells the makers apart.
"""

from slipwatch.arithmetic import nearest, rounded, signed
from slipwatch.columns import int32s
from slipwatch.epoch import Epoch
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import BATCH_ROWS, CYCLES_MASK, FROM_NOVATEL, LOCK_UNBOUNDED_MS
from slipwatch.receivers.carriers import Carriers, Ruler, put_length
from slipwatch.receivers.decoder import Dates, Decoder, signal_table
from slipwatch.receivers.frames import NOVATEL_CRC, NOVATEL_LONG_HEADER, UNICORE_HEADER, UNICORE_SYNC
from slipwatch.receivers.ieee import read_doubles, read_floats
from slipwatch.receivers.little_endian import TOO_LARGE, uint16, uint24, uint30
from slipwatch.signals import LIGHT_M_PER_S, LOWEST_CHANNEL, QZSS, SYSTEMS, satellite_number, signal_number

_RANGE = 43
_RANGECMP = 140
_RANGECMP2 = 1273
_RANGECMP3 = 1734
_RANGECMP4 = 2050
_RANGECMP5 = 2537
_RANGEGPSL1 = 631
_OBSVM, _OBSVMCMP = 12, 138  # in Unicore's frames

# Offsets in the header.
_HEADER_BYTES = 3
_MESSAGE_ID = 4
_MESSAGE_TYPE = 6
_TIME_STATUS = 13
_WEEK = 14
_NOT_WANTED = 0xE1  # in the type: a command's response, a format other than binary, or the second antenna
_TIME_UNKNOWN = 20

# In Unicore's header.
_UNICORE_TIME_STATUS = 9
_UNICORE_WEEK = 10  # then the time of week, as in NovAtel's
_UNICORE_TIME_UNKNOWN = 201

# In a RANGE record, which starts with the PRN.
_RANGE_BYTES = 44
_GLOFREQ = 2
_PSR = 4
_ADR = 16
# Back from its end, where an OBSVM record has them too.
_DOPPLER = 16
_CN0 = 12
_LOCKTIME = 8
_STATUS = 4
_LONG_LOCK_MS = 131_072_000  # 2¹⁷ s, from where read_floats nears its limit

# In an OBSVM record, which starts with the GLONASS channel + 7. Its C/N0 is in 0.01 dB-Hz.
_OBSVM_BYTES = 40
_OBSVM_PRN = 2
_OBSVM_ADR = 12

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

# The tracking status: the state in its first byte, flags in its second byte, and in its fourth.
_STATE = 31
_NOVATEL_LOCKED, _UNICORE_LOCKED = 4, 3  # to NovAtel 3 is a pull-in, which has no phase lock yet
_PHASE_LOCKED = 4
_PARITY_KNOWN = 8
_CODE_LOCKED = 16
_HALF_CYCLE_ADDED = 16
_L2C = 4  # Unicore's: the type of L2 P(Y) stands for L2C
_L2_TYPE = 9

_GLONASS_ID, _SBAS_ID = 1, 2
_FIRST_L1S_PRN = 183  # QZSS's L1S comes as SBAS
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
    "0:1C 14:5Q 16:1L 17:2S 27:6L 28:6S",
    "0:5A",
    "",
)
_UNICORE_SIGNALS = (
    "0:1C 3:1L 6:5I 9:2W 11:1S 14:5Q 17:2L",
    "0:1C 5:2C 6:3I 7:3Q",
    "0:1C 6:5I",
    "1:1B 2:1C 12:5Q 17:7Q 18:6B 22:6C",
    "0:2I 4:2Q 5:7Q 6:6Q 8:1P 12:5P 13:7P 17:7I 21:6I 23:1D 28:5D",
    "0:1C 1:1E 3:1L 4:1Z 6:5I 9:2W 11:1S 14:5Q 17:2L 21:6Z 27:6E",
    "6:5A 14:5C",
    "",
)


@compiled
class Novatel(Decoder):
    def __init__(self, buffer: bytearray, epoch: Epoch) -> None:
        Decoder.__init__(self, "novatel", buffer, epoch)
        self._carriers = Carriers(epoch)
        self._ruler = Ruler(self._carriers, 128 * LIGHT_M_PER_S)
        self._signals = signal_table(_SIGNALS + _UNICORE_SIGNALS, _SIGNAL_TYPES)
        self._l2c, self._l1s = signal_number("2S"), signal_number("1Z")
        self._unicore = False
        self._satellites = bytearray(_SYSTEM_IDS * _PRNS)  # by system and RINEX's PRN
        for system, letter in enumerate(_SYSTEM_LETTERS):
            for prn in range(_PRNS):
                self._satellites[_PRNS * system + prn] = satellite_number(SYSTEMS.index(letter), prn)
        self._cn0_thousandths = int32s(BATCH_ROWS)

    def decode(self, start: int, length: int) -> bool:
        data, summary = self.buffer, self.epoch.summary
        message, end = uint16(data, start + _MESSAGE_ID), start + length - NOVATEL_CRC
        if data[start + 2] == UNICORE_SYNC:
            if message == _OBSVM:
                timed = data[start + _UNICORE_TIME_STATUS] != _UNICORE_TIME_UNKNOWN
                return self._measurements(start + UNICORE_HEADER, end, _OBSVM_BYTES, start + _UNICORE_WEEK, timed)
            if message == _OBSVMCMP:
                summary.notice("Unicore OBSVMCMP is not decoded: enable OBSVMB or RANGECMPB")
        elif data[start + 2] == NOVATEL_LONG_HEADER and not data[start + _MESSAGE_TYPE] & _NOT_WANTED:
            if message == _RANGE or message == _RANGECMP or message == _RANGEGPSL1:
                size = _PACKED_BYTES if message == _RANGECMP else _RANGE_BYTES
                timed = data[start + _TIME_STATUS] != _TIME_UNKNOWN
                return self._measurements(start + data[start + _HEADER_BYTES], end, size, start + _WEEK, timed)
            if message == _RANGECMP2 or message == _RANGECMP3 or message == _RANGECMP4 or message == _RANGECMP5:
                summary.notice("NovAtel RANGECMP2 to RANGECMP5 are not decoded: enable RANGECMPB or RANGEB")
        return True

    def _measurements(self, at: int, end: int, size: int, week_at: int, timed: bool) -> bool:
        """`at` is the count of records."""
        data, epoch = self.buffer, self.epoch
        left, week, tow_ms = uint16(data, at), uint16(data, week_at), uint30(data, week_at + 2)
        at += 4
        if at + left * size > end or uint16(data, at - 2) or tow_ms == TOO_LARGE:
            return False
        if timed and 0 < week < 0x8000 and epoch.begin_from(1 << FROM_NOVATEL, week, tow_ms):
            epoch.batch.source = FROM_NOVATEL
            self._tell_maker(at if size == _PACKED_BYTES else at + size - _STATUS, size, left)
            while left:
                count = min(left, BATCH_ROWS)
                if size == _PACKED_BYTES:
                    self._read_packed(at, count)
                else:
                    self._read_range(at, size, count)
                epoch.take(count)
                at, left = at + count * size, left - count
        return True

    def _tell_maker(self, at: int, size: int, count: int) -> None:
        """By the first status that tells. Without one it is the maker of the last message."""
        if size == _OBSVM_BYTES:
            self._unicore = True
            return
        for _ in range(count):
            state = self.buffer[at] & _STATE
            if self.buffer[at + 1] & _PHASE_LOCKED and (state == _NOVATEL_LOCKED or state == _UNICORE_LOCKED):
                self._unicore = state == _UNICORE_LOCKED
                return
            at += size

    def _read_range(self, at: int, size: int, count: int) -> None:
        """RANGE or OBSVM."""
        data, batch, end = self.buffer, self.epoch.batch, at + size
        adr = _ADR if size == _RANGE_BYTES else _OBSVM_ADR
        read_doubles(data, at + _PSR, size, count, False, batch.code_m, batch.code_fraction)
        read_doubles(data, at + adr, size, count, True, batch.cycles, batch.cycle_fraction)
        read_floats(data, end - _DOPPLER, size, count, batch.doppler_mhz)
        read_floats(data, end - _LOCKTIME, size, count, batch.lock_min_ms)
        read_floats(data, end - _CN0, size, count, self._cn0_thousandths)
        self._range_tracking(end, size, count)
        self._status(end - _STATUS, at if size == _RANGE_BYTES else at + _OBSVM_PRN, size, count)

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
            flags, system = data[at + 1], data[at + 2] & 7
            has_phase = flags & _PHASE_LOCKED and batch.cycles[row]
            self._name(row, at, data[prn_at], has_phase)
            if system == _GLONASS_ID:
                self.epoch.sky.set_channel(batch.satellite[row], LOWEST_CHANNEL + self._channel(at, prn_at, size))
            batch.keep_code_if(row, flags & _CODE_LOCKED)
            if self._unicore:  # which has no flags for half cycles
                batch.set_phase_state(row, has_phase, 1, 0)
            else:
                batch.set_phase_state(row, has_phase, flags & _PARITY_KNOWN, data[at + 3] & _HALF_CYCLE_ADDED)
            at, prn_at = at + size, prn_at + size

    @inline
    def _name(self, row: int, at: int, number: int, has_phase: int) -> None:
        data, batch = self.buffer, self.epoch.batch
        system, signal_type = data[at + 2] & 7, uint16(data, at + 2) >> 5 & 31
        prn = number - _PRN_OFFSETS[system]
        satellite = self._satellites[_PRNS * system + prn] if 0 <= prn < _PRNS else 0
        signal = self._signals[_SIGNAL_TYPES * (system + _SYSTEM_IDS * self._unicore) + signal_type]
        if self._unicore and signal and signal_type == _L2_TYPE and data[at + 3] & _L2C:
            signal = self._l2c
        elif system == _SBAS_ID and number >= _FIRST_L1S_PRN and not signal_type:
            satellite, signal = satellite_number(QZSS, number - _FIRST_L1S_PRN + 1), self._l1s
        batch.satellite[row], batch.signal[row] = satellite, signal
        if has_phase and not (satellite and signal):
            self.epoch.leave_out(satellite, number, signal_type)

    @inline
    def _channel(self, status_at: int, prn_at: int, size: int) -> int:
        if size == _PACKED_BYTES:
            return self.buffer[status_at + _PACKED_LOCKTIME + 3] >> 2
        return self.buffer[prn_at + _GLOFREQ if size == _RANGE_BYTES else prn_at - _OBSVM_PRN]

    @hot
    def _range_tracking(self, end: int, size: int, count: int) -> None:
        """C/N0 and lock time, from the thousandths that read_floats left. Both are checked by their exponents."""
        data, batch = self.buffer, self.epoch.batch
        for row in range(count):
            if size == _OBSVM_BYTES:
                batch.cn0[row] = min(nearest(uint16(data, end - _CN0), 100), 128)
            else:
                batch.cn0[row] = nearest(self._cn0_thousandths[row], 1000) if data[end - _CN0 + 3] < 0x43 else 0
            batch.lock_max_ms[row] = batch.lock_min_ms[row]
            if data[end - _LOCKTIME + 3] >= 0x48:  # from 2¹⁷ up, or with a sign
                batch.set_lock(row, _LONG_LOCK_MS if data[end - _LOCKTIME + 3] < 0x7F else 0, LOCK_UNBOUNDED_MS)
            end += size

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
