"""Sorts RTCM 3 messages, and reads their time tags, dates and GLONASS channels."""

from slipwatch.cadence import Cadence
from slipwatch.columns import int32s
from slipwatch.epoch import Epoch
from slipwatch.gpstime import DAY_MS, WEEK_MS, gps_day
from slipwatch.marks import compiled, hot
from slipwatch.measurements import FROM_LEGACY_RTCM, FROM_MSM, SOURCE_KIND
from slipwatch.receivers.carriers import Carriers
from slipwatch.receivers.decoder import Dates, Decoder
from slipwatch.receivers.frames import RTCM_CRC, RTCM_HEADER
from slipwatch.receivers.rtcm.bits import read_field
from slipwatch.receivers.rtcm.clock import UNKNOWN_DAY, TagClock
from slipwatch.receivers.rtcm.legacy import Legacy, bits_per_satellite
from slipwatch.receivers.rtcm.msm import MSM_GLONASS, MSM_SYSTEMS, TOO_SHORT, Msm
from slipwatch.receivers.rtcm.time_systems import BEIDOU_BEHIND_MS, MOSCOW_MS
from slipwatch.signals import BEIDOU, GLONASS, GPS, LOWEST_CHANNEL, is_glonass, satellite_number

_STATION = 12  # DF003, in bits from the start of the message like the other offsets
_TIME_TAG = 24
_TAG_MASK = 0x3FFFFFFF

_LONGEST_DAY_MS = 86_401_000  # with a leap second
_MJD_OF_GPS_DAY_ZERO = 44_244

# Each station is a source of its own, so that a caster's change of station starts new arcs. So is each kind of MSM,
# as a receiver may steer its clock in one and not in another.
_KIND_SHIFT = 4
_STATION_SHIFT = 6
_STATIONS = 4  # remembered

_NONE = -1
_UNDECIDED, _PREFER_MSM, _KEEP_LEGACY = range(3)
_IMPOSSIBLE, _UNWANTED, _WANTED = range(3)  # what a time tag is

_GPS_EPHEMERIS, _BEIDOU_EPHEMERIS, _QZSS_EPHEMERIS = 1019, 1042, 1044
_LAST_EPHEMERIS = 1046  # Galileo has the last two
_FIRST_BEIDOU_WEEK, _FIRST_GALILEO_WEEK = 1356, 1024  # as GPS weeks
_SHORTEST_EPHEMERIS_BITS = 485
_GLONASS_EPHEMERIS_BITS = 360


@compiled
class Rtcm(Decoder):
    def __init__(self, buffer: bytearray, epoch: Epoch, dates: Dates) -> None:
        Decoder.__init__(self, "rtcm", buffer, epoch)
        carriers = Carriers(epoch)
        self._msm = Msm(buffer, epoch, carriers)
        self._legacy = Legacy(buffer, epoch, carriers)
        self._dates = dates
        self._clock = TagClock(epoch, dates)
        self._cadence = Cadence(epoch)
        self._first_bit = 0  # of the message being read
        self._stations = int32s([_NONE] * _STATIONS)
        self._next_station = 0
        # For GPS and for GLONASS: the newest time tag of each kind of message, and which kind is in use.
        self._msm_tag, self._legacy_tag = int32s([_NONE, _NONE]), int32s([_NONE, _NONE])
        self._choice = bytearray([_UNDECIDED, _UNDECIDED])

    def decode(self, start: int, length: int) -> bool:
        bits = 8 * (length - RTCM_HEADER - RTCM_CRC)
        if bits < 12:  # empty frames keep a link alive
            return True
        self._first_bit = 8 * (start + RTCM_HEADER)
        message = self._field(0, 12)
        if 1071 <= message <= 1137:
            return self._multiple_signals(message // 10 - 107, message % 10, bits)
        if 1001 <= message <= 1004 or 1009 <= message <= 1012:
            return self._legacy_observations(message, bits)
        if message == 1013:
            return self._system_parameters(bits)
        if message == 1020:
            return self._glonass_ephemeris(bits)
        if message == _GPS_EPHEMERIS or message == _BEIDOU_EPHEMERIS or _QZSS_EPHEMERIS <= message <= _LAST_EPHEMERIS:
            return self._ephemeris(message, bits)
        return True

    def _multiple_signals(self, system: int, kind: int, bits: int) -> bool:
        if not 4 <= kind <= 7:
            if 1 <= kind <= 3:
                self.epoch.summary.notice("RTCM MSM1 to MSM3 are not decoded: enable MSM4 or MSM7")
            return True
        cells = self._msm.measure(self._first_bit, bits, system, kind)
        if cells == TOO_SHORT:
            return False
        more = self._field(54, 1)
        if system == MSM_GLONASS:
            tag = self._begin_glonass(self._field(_TIME_TAG, 3), self._field(_TIME_TAG + 3, 27), more)
        else:
            tag = self._begin_gps(MSM_SYSTEMS[system], more)
        if tag == _WANTED and cells:
            if system <= MSM_GLONASS:
                self._msm_tag[system] = self._field(_TIME_TAG + 3 * system, 30 - 3 * system)
            self._set_source(FROM_MSM | (kind - 4) << _KIND_SHIFT)
            self._msm.take()
            self._cadence.see(MSM_SYSTEMS[system])
        return tag != _IMPOSSIBLE

    def _legacy_observations(self, message: int, bits: int) -> bool:
        if message & 1:
            self.epoch.summary.notice("RTCM 1001, 1003, 1009 and 1011 are not decoded: enable 1004 and 1012, or MSM7")
            return True
        glonass = message > 1004
        flag = 51 if glonass else 54  # DF005, and after it the count of satellites
        if bits < flag + 10:
            return False
        count = self._field(flag + 1, 5)
        bands = 1 if message % 4 else 2
        if bits < flag + 10 + count * bits_per_satellite(glonass, bands):
            return False
        if glonass:
            tag = self._begin_glonass(UNKNOWN_DAY, self._field(_TIME_TAG, 27), self._field(flag, 1))
        else:
            tag = self._begin_gps(GPS, self._field(flag, 1))
        if tag == _WANTED and not self._superseded(glonass, self._field(_TIME_TAG, 30 - 3 * glonass)):
            self._set_source(FROM_LEGACY_RTCM)
            self._legacy.take(self._first_bit + flag + 10, count, glonass, bands)
            self._cadence.see(GLONASS if glonass else GPS)
        return tag != _IMPOSSIBLE

    def _superseded(self, glonass: bool, tag: int) -> bool:
        """Whether to leave a legacy message to MSM, which is finer and has no rollover, until MSM misses an epoch."""
        previous, msm_tag = self._legacy_tag[glonass], self._msm_tag[glonass]
        self._legacy_tag[glonass] = tag
        if tag != previous and previous != _NONE and self._choice[glonass] != _KEEP_LEGACY:
            if msm_tag != previous and msm_tag != tag:
                self._choice[glonass] = _KEEP_LEGACY
            elif self._choice[glonass] == _UNDECIDED:
                self._choice[glonass] = _PREFER_MSM
                self._release_legacy_slots(glonass)
        return self._choice[glonass] == _PREFER_MSM

    def _release_legacy_slots(self, glonass: bool) -> None:
        """A slot without a source goes to the next one that has its signal, as a new arc."""
        table = self.epoch.table
        for slot in range(1, table.slots_used):
            legacy = table.signal[slot] and table.source[slot] & SOURCE_KIND == FROM_LEGACY_RTCM
            if legacy and is_glonass(table.satellite[slot]) == glonass:
                table.source[slot] = 0

    def _begin_gps(self, system: int, more: int) -> int:
        tow_ms, behind_ms = self._field(_TIME_TAG, 30), BEIDOU_BEHIND_MS if system == BEIDOU else 0
        if tow_ms > _TAG_MASK - behind_ms:  # some firmware lets BeiDou's tag go negative as the GPS week starts
            tow_ms = tow_ms - _TAG_MASK - 1
        if tow_ms >= WEEK_MS:
            return _IMPOSSIBLE
        return _WANTED if self._clock.gps(system, (tow_ms + behind_ms) % WEEK_MS, more) else _UNWANTED

    def _begin_glonass(self, day: int, moscow_ms: int, more: int) -> int:
        if moscow_ms >= _LONGEST_DAY_MS:
            return _IMPOSSIBLE
        return _WANTED if self._clock.glonass(day, moscow_ms, more) else _UNWANTED

    def _set_source(self, source: int) -> None:
        self.epoch.batch.source = source | self._index_of(self._field(_STATION, 12)) << _STATION_SHIFT

    def _index_of(self, station: int) -> int:
        for index in range(_STATIONS):
            if self._stations[index] == station:
                return index
        if self._stations[0] != _NONE:
            self.epoch.summary.notice("RTCM from several stations: each signal is followed at one station at a time")
        index = self._next_station
        self._stations[index], self._next_station = station, (index + 1) % _STATIONS
        return index

    def _system_parameters(self, bits: int) -> bool:
        if bits < 70:
            return False
        self._clock.state_leap_seconds(self._field(62, 8))  # DF054
        day = self._field(24, 16) - _MJD_OF_GPS_DAY_ZERO  # DF051
        if day >= 0:
            self._dates.state_gps(day // 7, day % 7 * DAY_MS + self._field(40, 17) % 86_400 * 1000)  # DF052
        return True

    def _ephemeris(self, message: int, bits: int) -> bool:
        if bits < _SHORTEST_EPHEMERIS_BITS:
            return False
        if message == _GPS_EPHEMERIS:
            self._orbit(0, self._field(18, 10), 16 * self._field(56, 16))  # DF076, DF081
        elif message == _QZSS_EPHEMERIS:
            self._orbit(0, self._field(446, 10), 16 * self._field(16, 16))  # DF452, DF430
        elif message == _BEIDOU_EPHEMERIS:
            self._orbit(_FIRST_BEIDOU_WEEK, self._field(18, 13), 8 * self._field(54, 17))  # DF489, DF493
        else:
            self._orbit(_FIRST_GALILEO_WEEK, self._field(18, 12), 60 * self._field(62, 14))  # DF289, DF293
        return True

    def _orbit(self, first_week: int, week: int, toc_s: int) -> None:
        # GPS and QZSS send the week's first orbit in the week before, and name that one.
        if (0 if first_week else 3600) <= toc_s < WEEK_MS // 1000:
            self._clock.orbit(first_week + week, 1000 * toc_s, first_week > 0)

    def _glonass_ephemeris(self, bits: int) -> bool:
        if bits < _GLONASS_EPHEMERIS_BITS:
            return False
        satellite = satellite_number(GLONASS, self._field(12, 6))
        self.epoch.sky.set_channel(satellite, LOWEST_CHANNEL + self._field(18, 5))  # DF040
        quarter_hours = self._field(41, 7)  # DF110
        day = self._field(268, 11)  # DF129, from 1 in the four years
        four_years = self._field(325, 5)  # DF134, from 1 in 1996
        if self._field(281, 1) and day and four_years and quarter_hours <= 96:  # DF131: the last is valid
            day += gps_day(1992 + 4 * four_years, 1, 1) - 1
            tow_ms = day % 7 * DAY_MS + quarter_hours * 900_000 - MOSCOW_MS
            self._clock.orbit(day // 7 + tow_ms // WEEK_MS, tow_ms % WEEK_MS, True)
        return True

    @hot
    def _field(self, offset: int, width: int) -> int:
        return read_field(self.buffer, self._first_bit + offset, width)


def create(buffer: bytearray, epoch: Epoch, dates: Dates) -> Decoder:
    return Rtcm(buffer, epoch, dates)
