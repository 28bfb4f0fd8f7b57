"""What a receiver's log tells beside measurements, and the core has no use for: its position, and azimuths."""

import binascii
import re
import struct
from collections import defaultdict, deque
from collections.abc import Iterable
from contextlib import suppress
from itertools import accumulate
from statistics import median
from typing import NamedTuple

from pynmeagps import NMEAMessageError, NMEAParseError, NMEAReader, NMEATypeError

from slipwatch import Monitor
from slipwatch.signals import SYSTEMS, satellite_number

# Group 1 is the same in a message's repeats. The binary ones are UBX NAV-PVT and NAV-SAT, and SBF SatVisibility.
_NMEA = re.compile(rb"(\$[A-OQ-Z][A-Z](?:GGA|RMC|GSV,\d+,\d+)),[ -#%-)+-~]{0,200}\*[0-9A-Fa-f]{2}")
_UBX = re.compile(rb"(\xb5\x62\x01[\x07\x35])(..)", re.DOTALL)
_SBF = re.compile(rb"\$@..(\xac[\x0f\x2f\x4f\x6f])(..)", re.DOTALL)
_NAV_PVT = b"\xb5\x62\x01\x07"
_LONGEST_FRAME = 4096
_REPEAT_MS = 10_000  # a satellite moves a tenth of a degree in this time, and parsing is slow

# A protocol's numbers for satellites: the first and last of a range, and the RINEX name of the first.
# The core's own tables are private to its compiled decoders; a test keeps the two in step.
_ANY_SYSTEM = "1 32 G01,33 64 S20,65 96 R01,120 158 S20,193 202 J01,301 340 E01,401 463 C01"
_QZSS, _BEIDOU = "1 10 J01,193 202 J01", "1 63 C01,101 163 C01,201 263 C01,301 363 C01,401 463 C01"
_GSV_NUMBERS = {
    "GP": _ANY_SYSTEM,
    "GN": _ANY_SYSTEM,
    "GL": "1 32 R01,65 96 R01",
    "GA": "1 40 E01,101 140 E01,201 240 E01,301 340 E01,401 440 E01",
    "GB": _BEIDOU,
    "BD": _BEIDOU,
    "GQ": _QZSS,
    "QZ": _QZSS,
    "GI": "1 14 I01",
}
_UBX_NUMBERS = dict(
    enumerate(["1 40 G01", "120 158 S20", "1 40 E01", "1 63 C01", "", "1 10 J01", "1 32 R01", "1 14 I01"])
)
_SBF_NUMBERS = (
    "1 37 G01,38 61 R01,63 68 R25,71 106 E01,120 140 S20,141 180 C01,181 190 J01,191 197 I01,198 215 S41,"
    "216 222 I08,223 245 C41"
)


class Position(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    height_m: float | None  # above the ellipsoid


class Direction(NamedTuple):
    epoch: int
    azimuth_deg: float
    elevation_deg: float


class Whereabouts:
    """Give read() the bytes before the monitor gets them, and call follow() from Monitor.on_epoch and at the end."""

    def __init__(self, monitor: Monitor) -> None:
        self.directions: defaultdict[int, list[Direction]] = defaultdict(list)  # by satellite number
        self.fixes: defaultdict[str, list[Position]] = defaultdict(list)  # by message
        self._monitor = monitor
        self._tail = b""
        self._read_bytes = 0
        self._waiting: deque[tuple[int, bytes, bytes]] = deque()  # where it ends in the stream, its kind, the frame
        self._used: dict[bytes, tuple[int, int]] = {}  # by kind: at which epoch, and time of week

    def read(self, chunk: bytes) -> None:
        text, old = self._tail + chunk, len(self._tail)
        spans = [(match.end(), match.start(), match[1]) for match in _NMEA.finditer(text)]
        for pattern, envelope in ((_UBX, 8), (_SBF, 0)):
            for match in pattern.finditer(text):
                spans.append((match.start() + envelope + int.from_bytes(match[2], "little"), match.start(), match[1]))
        for end, start, kind in sorted(spans):
            if old < end <= len(text):
                self._waiting.append((self._read_bytes - old + end, kind, text[start:end]))
        self._read_bytes += len(chunk)
        self._tail = text[-_LONGEST_FRAME:]

    def follow(self) -> None:
        """Use the messages that the monitor has passed."""
        monitor = self._monitor
        passed_bytes = self._read_bytes - monitor.framer.held()
        epoch, tow_ms = max(monitor.summary.epochs - 1, 0), monitor.epoch.timeline.tow_ms
        while self._waiting and self._waiting[0][0] <= passed_bytes:
            _, kind, frame = self._waiting.popleft()
            last_epoch, last_tow_ms = self._used.get(kind, (epoch, tow_ms))
            if last_epoch == epoch or abs(tow_ms - last_tow_ms) >= _REPEAT_MS:
                self._used[kind] = epoch, tow_ms
                # A damaged message is the monitor's to count.
                with suppress(NMEAMessageError, NMEAParseError, NMEATypeError, ValueError, TypeError, struct.error):
                    self._parse(kind, frame, epoch)

    def position(self) -> tuple[str, Position] | None:
        """The best kind of message that gave fixes, and their median."""
        for message in ("NMEA GGA", "UBX NAV-PVT", "NMEA RMC"):
            if fixes := self.fixes.get(message):
                heights_m = [fix.height_m for fix in fixes if fix.height_m is not None]
                latitudes, longitudes, _ = zip(*fixes, strict=True)
                return message, Position(median(latitudes), median(longitudes), median(heights_m or [0]) or None)
        return None

    def _parse(self, kind: bytes, frame: bytes, epoch: int) -> None:
        if kind.startswith(b"$"):
            self._parse_nmea(frame, epoch)
        elif not frame.startswith(b"$@"):
            sums = list(accumulate(frame[2:-2]))
            if frame[-2:] == bytes((sums[-1] % 256, sum(sums) % 256)):
                self._parse_ubx(kind, frame[6:-2], epoch)
        elif len(frame) >= 16 and frame[15] and binascii.crc_hqx(frame[4:], 0) == int.from_bytes(frame[2:4], "little"):
            blocks = [struct.unpack_from("<BxHh", frame, 16 + index * frame[15]) for index in range(frame[14])]
            self._see(epoch, [(_satellite(_SBF_NUMBERS, svid), az / 100, el / 100) for svid, az, el in blocks])

    def _parse_nmea(self, sentence: bytes, epoch: int) -> None:
        message = NMEAReader.parse(sentence + b"\r\n")
        if message is None:
            return
        fields = vars(message)
        if message.msgID == "GSV":
            views = [[fields.get(f"{name}_{place:02d}", "") for name in ("svid", "az", "elv")] for place in range(1, 5)]
            numbers = _GSV_NUMBERS.get(message.talker, "")
            known = [view for view in views if "" not in view]
            self._see(epoch, [(_satellite(numbers, svid), float(az), float(el)) for svid, az, el in known])
        elif fields.get("quality") or fields.get("status") == "A":
            height_m = None if fields.get("alt", "") == "" else fields["alt"] + (fields.get("sep") or 0)
            self._fix(f"NMEA {message.msgID}", float(fields.get("lat", "")), float(fields.get("lon", "")), height_m)

    def _parse_ubx(self, kind: bytes, payload: bytes, epoch: int) -> None:
        if kind == _NAV_PVT:
            fix_type, flags, longitude, latitude, height_mm = struct.unpack_from("<BBxxiii", payload, 20)
            if flags & 1 and 2 <= fix_type <= 4:
                self._fix("UBX NAV-PVT", latitude / 1e7, longitude / 1e7, height_mm / 1000)
        else:
            blocks = struct.iter_unpack("<BBxbh6x", payload[8:])
            self._see(epoch, [(_satellite(_UBX_NUMBERS.get(gnss, ""), sv), az, el) for gnss, sv, el, az in blocks])

    def _fix(self, message: str, latitude_deg: float, longitude_deg: float, height_m: float | None) -> None:
        if abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180 and abs(height_m or 0) < 1e7:
            self.fixes[message].append(Position(latitude_deg, longitude_deg, height_m))

    def _see(self, epoch: int, views: Iterable[tuple[int, float, float]]) -> None:
        for satellite, azimuth_deg, elevation_deg in views:
            # A satellite whose orbit is unknown has impossible angles, or 0 for both.
            if satellite and (azimuth_deg or elevation_deg) and 0 <= azimuth_deg <= 360 and abs(elevation_deg) <= 90:
                self.directions[satellite].append(Direction(epoch, azimuth_deg, elevation_deg))


def _satellite(numbers: str, number: int) -> int:
    for first, last, name in map(str.split, filter(None, numbers.split(","))):
        if int(first) <= number <= int(last):
            return satellite_number(SYSTEMS.index(name[0]), int(name[1:]) + number - int(first))
    return 0
