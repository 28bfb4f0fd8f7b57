"""NMEA 0183: elevations from GSV, the date from RMC and ZDA."""

from slipwatch.columns import int32s
from slipwatch.epoch import Epoch
from slipwatch.marks import compiled, hot, inline
from slipwatch.receivers.decoder import Dates, Decoder
from slipwatch.receivers.little_endian import uint24
from slipwatch.signals import BEIDOU, GALILEO, GLONASS, GPS, NAVIC, QZSS, SBAS, satellite_number

_GSV = int.from_bytes(b"GSV", "little")
_RMC = int.from_bytes(b"RMC", "little")
_ZDA = int.from_bytes(b"ZDA", "little")
_FIRST_FIELD = len("$GPGSV,")
_MOST_FIELDS = 20
_NO_NUMBER = 9_999_999


@compiled
class Nmea(Decoder):
    def __init__(self, buffer: bytearray, epoch: Epoch, dates: Dates) -> None:
        Decoder.__init__(self, "nmea", buffer, epoch)
        self._dates = dates
        self._fields = int32s(_MOST_FIELDS)

    @hot
    def decode(self, start: int, length: int) -> bool:
        data = self.buffer
        if data[start + _FIRST_FIELD - 1] != ord(",") or data[start + 1] == ord("P"):  # "$P" starts a maker's own
            return True
        kind = uint24(data, start + 3)
        if kind == _GSV:
            self._elevations(data[start + 2], self._split(start + _FIRST_FIELD))
        elif (kind == _RMC or kind == _ZDA) and self._dates.wanted():
            self._date(kind, start + _FIRST_FIELD)
        return True

    def _date(self, kind: int, at: int) -> None:
        count, fields = self._split(at), self._fields
        hour, minute = fields[0] // 10_000, fields[0] // 100 % 100
        if kind == _ZDA and count >= 4:  # hhmmss, day, month, year
            self._dates.state(fields[3], fields[2], fields[1], hour, minute)
        elif kind == _RMC and count >= 9:  # hhmmss, status, ..., ddmmyy
            while self.buffer[at] != ord(","):
                at += 1
            if self.buffer[at + 1] == ord("A"):  # without a fix, the date may be the firmware's default
                year = 1980 + (fields[8] + 20) % 100
                self._dates.state(year, fields[8] // 100 % 100, fields[8] // 10_000, hour, minute)

    @hot
    def _split(self, at: int) -> int:
        """Put the whole part of each field's number into _fields, and count them."""
        data = self.buffer
        for field in range(_MOST_FIELDS):
            self._fields[field] = self._number(at)
            while data[at] != ord(","):
                if data[at] == ord("*"):
                    return field + 1
                at += 1
            at += 1
        return _MOST_FIELDS

    @inline
    def _number(self, at: int) -> int:
        """A negative one gives 0."""
        data = self.buffer
        value = 0 if data[at] == ord("-") or _is_digit(data[at]) else _NO_NUMBER
        while _is_digit(data[at]) and value < _NO_NUMBER:
            value = 10 * value + data[at] - ord("0")
            at += 1
        return value

    def _elevations(self, talker: int, count: int) -> None:
        """After three counts, each satellite has identifier, elevation, azimuth and C/N0."""
        fields = self._fields
        for field in range(3, count - 3, 4):
            # A satellite whose orbit is unknown has empty angles, or 0 for both.
            if fields[field + 1] or fields[field + 2]:
                self.epoch.sky.set_elevation(_satellite(talker, fields[field]), fields[field + 1])


@inline
def _is_digit(byte: int) -> bool:
    return ord("0") <= byte <= ord("9")


@compiled
def _satellite(talker: int, number: int) -> int:
    """By the talker's second letter. Beside NMEA 4.11's numbers, makers add 100 to 400 to tell systems apart."""
    if talker == ord("P") or talker == ord("N"):  # GP, GN
        return _satellite_of_any_system(number)
    if talker == ord("L"):
        return satellite_number(GLONASS, number - 64 if number > 64 else number)
    if talker == ord("Q") or talker == ord("Z"):  # GQ, QZ
        return satellite_number(QZSS, number - 192 if number > 192 else number)
    if talker == ord("A"):
        return satellite_number(GALILEO, number % 100)
    if talker == ord("B") or talker == ord("D"):  # GB, BD
        return satellite_number(BEIDOU, number % 100)
    return satellite_number(NAVIC, number) if talker == ord("I") else 0


@compiled
def _satellite_of_any_system(number: int) -> int:
    if number <= 32:
        return satellite_number(GPS, number)
    if number <= 64 or 120 <= number <= 158:
        return satellite_number(SBAS, number - (13 if number <= 64 else 100))
    if number > 300:
        return satellite_number(GALILEO, number - 300) or satellite_number(BEIDOU, number - 400)
    return satellite_number(GLONASS, number - 64) or satellite_number(QZSS, number - 192)


def create(buffer: bytearray, epoch: Epoch, dates: Dates) -> Decoder:
    return Nmea(buffer, epoch, dates)
