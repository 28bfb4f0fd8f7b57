"""Sorts RTCM 3 messages, and reads their time tags, dates and GLONASS channels."""

from slipwatch.epoch import Epoch
from slipwatch.gpstime import DAY_MS, WEEK_MS, gps_day
from slipwatch.measurements import FROM_LEGACY_RTCM, FROM_MSM
from slipwatch.receivers.carriers import Carriers
from slipwatch.receivers.decoder import Dates, Decoder
from slipwatch.receivers.rtcm.bits import read_column
from slipwatch.receivers.rtcm.clock import MOSCOW_MS, UNKNOWN_DAY, TagClock
from slipwatch.receivers.rtcm.legacy import Legacy
from slipwatch.receivers.rtcm.msm import Msm
from slipwatch.signals import satellite_number, system_of
from slipwatch.viper import const, words

_HEADER = const(3)
_CRC = const(3)
_STATION = const(12)  # DF003, in bits from the start of the message like the other offsets
_TIME_TAG = const(24)
_TAG_MASK = const(0x3FFFFFFF)

_MSM_GLONASS = const(1)  # counted from 1070 in tens
_MSM_BEIDOU = const(5)
_GLONASS = const(1)
_BEIDOU_BEHIND_MS = const(14_000)
_LONGEST_DAY_MS = const(86_401_000)  # with a leap second
_MJD_OF_GPS_DAY_ZERO = const(44_244)

# Each station is a source of its own, so that a caster's change of station starts new arcs. So is each kind of MSM,
# as a receiver may steer its clock in one and not in another.
_KIND_SHIFT = const(4)
_STATION_SHIFT = const(6)
_STATIONS = const(4)  # remembered

_UNDECIDED = const(0)
_PREFER_MSM = const(1)
_KEEP_LEGACY = const(2)

# By message: where the week is, its width and its zero as a GPS week; likewise toc, and its unit in seconds.
_EPHEMERIDES = {
    1019: (18, 10, 0, 56, 16, 16),  # GPS: DF076, DF081
    1042: (18, 13, 1356, 54, 17, 8),  # BeiDou: DF489, DF493
    1044: (446, 10, 0, 16, 16, 16),  # QZSS: DF452, DF430
    1045: (18, 12, 1024, 62, 14, 60),  # Galileo: DF289, DF293
    1046: (18, 12, 1024, 62, 14, 60),
}
_SHORTEST_EPHEMERIS_BITS = const(485)
_GLONASS_EPHEMERIS_BITS = const(360)


class Rtcm(Decoder):
    def __init__(self, buffer: bytearray, epoch: Epoch, dates: Dates) -> None:
        Decoder.__init__(self, "rtcm", buffer, epoch)
        carriers = Carriers(epoch)
        self._msm = Msm(buffer, epoch, carriers)
        self._legacy = Legacy(buffer, epoch, carriers)
        self._dates = dates
        self._clock = TagClock(epoch, dates)
        self._first_bit = 0  # of the message being read
        self._value = words(1)
        self._stations = [-1] * _STATIONS
        self._next_station = 0
        # For GPS and for GLONASS: the newest time tag of each kind of message, and which kind is in use.
        self._msm_tag, self._legacy_tag = [-1, -1], [-1, -1]
        self._choice = [_UNDECIDED, _UNDECIDED]

    def decode(self, start: int, length: int) -> int:
        bits = 8 * (length - _HEADER - _CRC)
        if bits < 12:  # empty frames keep a link alive
            return 1
        self._first_bit = 8 * (start + _HEADER)
        message = self._field(0, 12)
        if 1071 <= message <= 1137:
            return self._multiple_signals(message // 10 - 107, message % 10, bits)
        if 1001 <= message <= 1004 or 1009 <= message <= 1012:
            return self._legacy_observations(message, bits)
        if message == 1013:
            return self._system_parameters(bits)
        if message == 1020:
            return self._glonass_ephemeris(bits)
        if message in _EPHEMERIDES:
            return self._ephemeris(message, bits)
        return 1

    def _multiple_signals(self, system: int, kind: int, bits: int) -> int:
        if not 4 <= kind <= 7:
            if 1 <= kind <= 3:
                self.epoch.summary.notice("RTCM MSM1 to MSM3 are not decoded: enable MSM4 or MSM7")
            return 1
        cells = self._msm.measure(self._first_bit, bits, system, kind)
        if cells < 0:
            return 0
        more = self._field(54, 1)
        if system == _MSM_GLONASS:
            wanted = self._begin_glonass(self._field(_TIME_TAG, 3), self._field(_TIME_TAG + 3, 27), more)
        else:
            wanted = self._begin_gps(_BEIDOU_BEHIND_MS if system == _MSM_BEIDOU else 0, more)
        if wanted > 0 and cells:
            if system <= _MSM_GLONASS:
                self._msm_tag[system] = self._field(_TIME_TAG + 3 * system, 30 - 3 * system)
            self._set_source(FROM_MSM | (kind - 4) << _KIND_SHIFT)
            self._msm.take()
        return int(wanted >= 0)

    def _legacy_observations(self, message: int, bits: int) -> int:
        if message & 1:
            self.epoch.summary.notice("RTCM 1001, 1003, 1009 and 1011 are not decoded: enable 1004 and 1012, or MSM7")
            return 1
        glonass = int(message > 1004)
        flag = 51 if glonass else 54  # DF005, and after it the count of satellites
        if bits < flag + 10:
            return 0
        count = self._field(flag + 1, 5)
        bands = 1 if message % 4 else 2
        if bits < flag + 10 + count * self._legacy.bits_per_satellite(glonass, bands):
            return 0
        if glonass:
            wanted = self._begin_glonass(UNKNOWN_DAY, self._field(_TIME_TAG, 27), self._field(flag, 1))
        else:
            wanted = self._begin_gps(0, self._field(flag, 1))
        if wanted > 0 and not self._superseded(glonass, self._field(_TIME_TAG, 30 - 3 * glonass)):
            self._set_source(FROM_LEGACY_RTCM)
            self._legacy.take(self._first_bit + flag + 10, count, glonass, bands)
        return int(wanted >= 0)

    def _superseded(self, glonass: int, tag: int) -> bool:
        """Whether to leave a legacy message to MSM, which is finer and has no rollover, until MSM misses an epoch."""
        previous, msm_tag = self._legacy_tag[glonass], self._msm_tag[glonass]
        self._legacy_tag[glonass] = tag
        if tag != previous and previous >= 0 and self._choice[glonass] != _KEEP_LEGACY:
            if msm_tag != previous and msm_tag != tag:
                self._choice[glonass] = _KEEP_LEGACY
            elif self._choice[glonass] == _UNDECIDED:
                self._choice[glonass] = _PREFER_MSM
                self._release_legacy_slots(glonass)
        return self._choice[glonass] == _PREFER_MSM

    def _release_legacy_slots(self, glonass: int) -> None:
        """A slot without a source goes to the next one that has its signal, as a new arc."""
        table = self.epoch.table
        for slot in range(1, table.slots_used):
            legacy = table.signal[slot] and table.source[slot] % (1 << _KIND_SHIFT) == FROM_LEGACY_RTCM
            if legacy and (system_of(table.satellite[slot]) == _GLONASS) == glonass:
                table.source[slot] = 0

    def _begin_gps(self, behind_ms: int, more: int) -> int:
        """1 if the rows are wanted, 0 if not, -1 for an impossible time."""
        tow_ms = self._field(_TIME_TAG, 30)
        if tow_ms > _TAG_MASK - behind_ms:  # some firmware lets BeiDou's tag go negative as the GPS week starts
            tow_ms = tow_ms - _TAG_MASK - 1
        return int(self._clock.gps((tow_ms + behind_ms) % WEEK_MS, more)) if tow_ms < WEEK_MS else -1

    def _begin_glonass(self, day: int, moscow_ms: int, more: int) -> int:
        return int(self._clock.glonass(day, moscow_ms, more)) if moscow_ms < _LONGEST_DAY_MS else -1

    def _set_source(self, source: int) -> None:
        station = self._field(_STATION, 12)
        stations = self._stations
        if station not in stations:
            if stations[0] >= 0:
                self.epoch.summary.notice(
                    "RTCM from several stations: each signal is followed at one station at a time"
                )
            stations[self._next_station] = station
            self._next_station = (self._next_station + 1) % _STATIONS
        self.epoch.batch.source = source | stations.index(station) << _STATION_SHIFT

    def _system_parameters(self, bits: int) -> int:
        if bits < 70:
            return 0
        self._clock.state_leap_seconds(self._field(62, 8))  # DF054
        day = self._field(24, 16) - _MJD_OF_GPS_DAY_ZERO  # DF051
        if day >= 0:
            self._dates.state_gps(day // 7, day % 7 * DAY_MS + self._field(40, 17) % 86_400 * 1000)  # DF052
        return 1

    def _ephemeris(self, message: int, bits: int) -> int:
        if bits < _SHORTEST_EPHEMERIS_BITS:
            return 0
        week_at, week_bits, first_week, toc_at, toc_bits, toc_unit_s = _EPHEMERIDES[message]
        toc_s = self._field(toc_at, toc_bits) * toc_unit_s
        # GPS and QZSS send the week's first orbit in the week before, and name that one.
        if (0 if first_week else 3600) <= toc_s < WEEK_MS // 1000:
            self._clock.orbit(first_week + self._field(week_at, week_bits), 1000 * toc_s, first_week > 0)
        return 1

    def _glonass_ephemeris(self, bits: int) -> int:
        if bits < _GLONASS_EPHEMERIS_BITS:
            return 0
        self.epoch.sky.set_channel(satellite_number(_GLONASS, self._field(12, 6)), self._field(18, 5) - 7)  # DF040
        quarter_hours = self._field(41, 7)  # DF110
        day = self._field(268, 11)  # DF129, from 1 in the four years
        four_years = self._field(325, 5)  # DF134, from 1 in 1996
        if self._field(281, 1) and day and four_years and quarter_hours <= 96:  # DF131: the last is valid
            day += gps_day(1992 + 4 * four_years, 1, 1) - 1
            tow_ms = day % 7 * DAY_MS + quarter_hours * 900_000 - MOSCOW_MS
            self._clock.orbit(day // 7 + tow_ms // WEEK_MS, tow_ms % WEEK_MS, True)
        return 1

    def _field(self, offset: int, width: int) -> int:
        read_column(self.buffer, self._first_bit + offset, width, 0, 1, self._value)
        return self._value[0]


def create(buffer: bytearray, epoch: Epoch, dates: Dates) -> Decoder:
    return Rtcm(buffer, epoch, dates)
