"""u-blox UBX: measurements from RXM-RAWX, elevations from NAV-SAT, the date from NAV-TIMEGPS and NAV-PVT."""

from slipwatch.epoch import Epoch
from slipwatch.gpstime import UNKNOWN_WEEK, WEEK_MS
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import BATCH_ROWS, FRACTION_BITS, FRACTION_MASK, FROM_UBX, LOCK_UNBOUNDED_MS
from slipwatch.receivers.decoder import Dates, Decoder, signal_table
from slipwatch.receivers.frames import (
    RAWX_BLOCK,
    RAWX_HEAD,
    RAWX_NUM_MEAS,
    RXM_RAWX,
    UBX_CHECKSUM,
    UBX_HEADER,
    ubx_message,
)
from slipwatch.receivers.ieee import read_doubles, read_floats
from slipwatch.receivers.little_endian import TOO_LARGE, int8, uint16, uint24, uint30
from slipwatch.signals import LOWEST_CHANNEL, SYSTEMS, satellite_number

_RXM_RAW = 0x0210
_TRK_MEAS, _TRK_D5 = 0x0310, 0x030A
_NAV_PVT = 0x0107
_NAV_TIMEGPS = 0x0120
_NAV_SAT = 0x0135

# RXM-RAWX: offsets in its head, then in each measurement.
_WEEK = 8
_LEAP_S = 10
_REC_STAT = 12
_CP_MES = 8
_DO_MES = 16
_GNSS_ID = 20
_SV_ID = 21
_SIG_ID = 22  # reserved, and 0, on the M8
_FREQ_ID = 23
_LOCKTIME = 24
_CNO = 26
_TRK_STAT = 30
_PR_VALID = 1
_CP_VALID = 2
_HALF_CYC = 4
_SUB_HALF_CYC = 8
_LOCKTIME_CEILING_MS = 64500
_SBAS_RESOLVED_MS = 8000  # for SBAS the lock time tells, as in RTKLIB, and not the flag
_HALF_MS = 2548  # in 1/4096 ms. It also makes up for the 1/4096 s that read_doubles may cut off

# NAV-SAT: likewise.
_SAT_HEAD = 8
_NUM_SVS = 5
_SAT_BLOCK = 12
_ELEV = 3  # then two bytes of azimuth

# NAV-PVT and NAV-TIMEGPS.
_VALID = 11
_DATE_AND_TIME = 3

_SBAS_ID, _GLONASS_ID = 1, 6
_FIRST_SBAS_SV = 100
_GNSS_IDS, _PRNS, _SIG_IDS = 8, 64, 16

# By gnssId: the RINEX system, and the RINEX signal of each sigId.
_SYSTEM_LETTERS = "GSEC-JRI"
_SIGNALS = (
    "0:1C 3:2L 4:2S 6:5I 7:5Q",
    "0:1C",
    "0:1C 1:1B 3:5I 4:5Q 5:7I 6:7Q 8:6B 9:6C 10:6A",
    "0:2I 1:2I 2:7I 3:7I 4:6I 5:1P 6:1D 7:5P 8:5D 10:6I",
    "",
    "0:1C 1:1Z 4:2S 5:2L 8:5I 9:5Q 12:1E",
    "0:1C 2:2C",
    "0:5A",
)


@compiled
class Ubx(Decoder):
    def __init__(self, buffer: bytearray, epoch: Epoch, dates: Dates) -> None:
        Decoder.__init__(self, "ubx", buffer, epoch)
        self._dates = dates
        self._signals = signal_table(_SIGNALS, _SIG_IDS)
        self._satellites = bytearray(_GNSS_IDS * _PRNS)
        for gnss, letter in enumerate(_SYSTEM_LETTERS):
            for prn in range(_PRNS if letter in SYSTEMS else 0):
                self._satellites[_PRNS * gnss + prn] = satellite_number(SYSTEMS.index(letter), prn)

    def decode(self, start: int, length: int) -> bool:
        message, at, size = ubx_message(self.buffer, start), start + UBX_HEADER, length - UBX_HEADER - UBX_CHECKSUM
        if not size:  # a poll
            return True
        if message == RXM_RAWX:
            return self._rawx(at, size)
        if message == _NAV_SAT:
            return self._elevations(at, size)
        if message == _NAV_PVT or message == _NAV_TIMEGPS:
            self._date(message, at, size)
        elif message == _RXM_RAW or message == _TRK_MEAS or message == _TRK_D5:
            self.epoch.summary.notice("UBX RXM-RAW and TRK are not decoded: enable RXM-RAWX, or use convbin")
        return True

    def _date(self, message: int, at: int, size: int) -> None:
        data = self.buffer
        if not self._dates.wanted() or size <= _VALID or data[at + _VALID] & _DATE_AND_TIME != _DATE_AND_TIME:
            return
        if message == _NAV_PVT:
            self._dates.state(uint16(data, at + 4), data[at + 6], data[at + 7], data[at + 8], data[at + 9])
        elif uint30(data, at) != TOO_LARGE and uint16(data, at + _WEEK) < 0x2000:
            self._dates.state_gps(uint16(data, at + _WEEK), uint30(data, at) % WEEK_MS)

    def _rawx(self, at: int, size: int) -> bool:
        if size < RAWX_HEAD:  # a longer one has had its size checked against its count
            return False
        data, epoch = self.buffer, self.epoch
        tow_ms, week = self._tow_ms(at), uint16(data, at + _WEEK)
        if tow_ms == TOO_LARGE or week >= 0x8000:
            return False
        if data[at + _REC_STAT] & 1 and data[at + _LEAP_S] < 64:
            epoch.timeline.leap_seconds = data[at + _LEAP_S]
        left = data[at + RAWX_NUM_MEAS]
        # Week 0 is a receiver that does not know the date yet.
        if left and epoch.begin_from(1 << FROM_UBX, week + tow_ms // WEEK_MS or UNKNOWN_WEEK, tow_ms % WEEK_MS):
            at += RAWX_HEAD
            while left:
                count = min(left, BATCH_ROWS)
                self._take(at, count)
                at, left = at + RAWX_BLOCK * count, left - count
        return True

    def _tow_ms(self, at: int) -> int:
        """rcvTow, by way of the batch's first row."""
        batch = self.epoch.batch
        read_doubles(self.buffer, at, 0, 1, False, batch.code_m, batch.code_fraction)
        if batch.code_m[0] > WEEK_MS // 1000:
            return TOO_LARGE
        fine_ms = 1000 * batch.code_fraction[0] + _HALF_MS
        self.epoch.tag_rest_us = 1000 * ((fine_ms & FRACTION_MASK) - (FRACTION_MASK >> 1)) >> FRACTION_BITS
        return 1000 * batch.code_m[0] + (fine_ms >> FRACTION_BITS)

    def _take(self, at: int, count: int) -> None:
        data, batch = self.buffer, self.epoch.batch
        read_doubles(data, at, RAWX_BLOCK, count, False, batch.code_m, batch.code_fraction)
        read_doubles(data, at + _CP_MES, RAWX_BLOCK, count, False, batch.cycles, batch.cycle_fraction)
        read_floats(data, at + _DO_MES, RAWX_BLOCK, count, batch.doppler_mhz)
        self._read_tracking(at, count)
        batch.source = FROM_UBX
        self.epoch.take(count)

    @hot
    def _read_tracking(self, at: int, count: int) -> None:
        """Names, validity and lock time of the rows whose values are in the batch."""
        data, batch = self.buffer, self.epoch.batch
        for row in range(count):
            self._name(row, at)
            status, lock_ms = data[at + _TRK_STAT], uint16(data, at + _LOCKTIME)
            has_phase = status & _CP_VALID and batch.cycles[row] | batch.cycle_fraction[row]
            batch.keep_code_if(row, status & _PR_VALID)
            resolved = lock_ms > _SBAS_RESOLVED_MS if data[at + _GNSS_ID] == _SBAS_ID else status & _HALF_CYC
            batch.set_phase_state(row, has_phase, resolved, status & _SUB_HALF_CYC)
            batch.set_lock(row, lock_ms, lock_ms if lock_ms < _LOCKTIME_CEILING_MS else LOCK_UNBOUNDED_MS)
            batch.cn0[row] = data[at + _CNO]
            if has_phase and not (batch.satellite[row] and batch.signal[row]):
                self.epoch.leave_out(batch.satellite[row], data[at + _SV_ID], data[at + _SIG_ID])
            at += RAWX_BLOCK

    @inline
    def _name(self, row: int, at: int) -> None:
        data, batch = self.buffer, self.epoch.batch
        gnss, signal_id = data[at + _GNSS_ID], data[at + _SIG_ID]
        satellite = batch.satellite[row] = self._satellite(gnss, data[at + _SV_ID])
        if satellite:
            batch.signal[row] = self._signals[_SIG_IDS * gnss + signal_id] if signal_id < _SIG_IDS else 0
            if gnss == _GLONASS_ID:
                self.epoch.sky.set_channel(satellite, LOWEST_CHANNEL + data[at + _FREQ_ID])

    @inline
    def _satellite(self, gnss: int, sv: int) -> int:
        prn = sv - _FIRST_SBAS_SV if gnss == _SBAS_ID else sv
        return self._satellites[_PRNS * gnss + prn] if gnss < _GNSS_IDS and 0 <= prn < _PRNS else 0

    def _elevations(self, at: int, size: int) -> bool:
        """Each block starts with gnssId and svId."""
        data = self.buffer
        if size < _SAT_HEAD or size != _SAT_HEAD + _SAT_BLOCK * data[at + _NUM_SVS]:
            return False
        for index in range(data[at + _NUM_SVS]):
            block = at + _SAT_HEAD + _SAT_BLOCK * index
            # A satellite whose orbit is unknown has an impossible elevation, or 0 for both angles.
            if uint24(data, block + _ELEV):
                self.epoch.sky.set_elevation(self._satellite(data[block], data[block + 1]), int8(data, block + _ELEV))
        return True


def create(buffer: bytearray, epoch: Epoch, dates: Dates) -> Decoder:
    return Ubx(buffer, epoch, dates)
