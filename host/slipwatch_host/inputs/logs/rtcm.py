"""RTCM 3: the ephemerides, and the station's position and equipment."""

import re
from math import dist, hypot

from slipwatch.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS
from slipwatch_host.inputs.logs.bits import bits_of, fields_of, signed
from slipwatch_host.inputs.logs.ephemeris import FNAV, INAV, ephemeris_of, terms_of
from slipwatch_host.inputs.logs.notes import Notes

_ORBIT = "crs:{0} dn:16 m0:32 cuc:{0} e:32 cus:{0} root_a:32 toe:{1} cic:{0} node:32 cis:{0} i0:32 crc:{0} perigee:32"
_GPS, _GALILEO, _BEIDOU = (_ORBIT.format(*widths) + " node_rate:24" for widths in ((16, 16), (16, 14), (18, 17)))
_GALILEO_START = f"prn:6 week:12 iode:10 ura:8 idot:14 toc:14 af2:6 af1:21 af0:31 {_GALILEO} tgd:10"
_EPHEMERIDES = {
    1019: (
        GPS,
        f"prn:6 week:10 ura:4 codes:2 idot:14 iode:8 toc:16 af2:8 af1:16 af0:22 iodc:10 {_GPS} "
        "tgd:8 health:6 l2p:1 fit:1",
    ),
    1020: (
        GLONASS,
        "prn:6 channel:5 -:4 hour:5 minute:6 half_minute:1 health:1 -:1 tb:7 vx:24 x:27 ax:5 vy:24 y:27 ay:5 "
        "vz:24 z:27 az:5 -:1 gamma:11 -:3 tau:22 -:5 age:5 -:5 day:11",
    ),
    1042: (
        BEIDOU,
        f"prn:6 week:13 ura:4 idot:14 iode:5 toc:17 af2:11 af1:22 af0:24 iodc:5 {_BEIDOU} tgd:10 tgd2:10 health:1",
    ),
    1044: (
        QZSS,
        f"prn:4 toc:16 af2:8 af1:16 af0:22 iode:8 {_GPS} idot:14 codes:2 week:10 ura:4 health:6 tgd:8 iodc:10 fit:1",
    ),
    1045: (GALILEO, f"{_GALILEO_START} e5a_hs:2 e5a_dvs:1"),
    1046: (GALILEO, f"{_GALILEO_START} tgd2:10 e5b_hs:2 e5b_dvs:1 e1_hs:2 e1_dvs:1"),
}
_POSITION = "-:34 x:38 -:2 y:38 -:2 z:38"
_POSITIONS = {1005: _POSITION, 1006: _POSITION + " height:16"}
_TEXTS = ("antenna", "antenna_number", "receiver", "firmware", "receiver_number")
_TEXT_COUNTS = {1007: 1, 1008: 2, 1033: 5}
_SAME_PLACE_M = 0.001


def _start(message: int) -> bytes:
    """A pattern for the two bytes that start with its 12 bits."""
    high, low = bytes([message >> 4]), message << 4 & 255
    return re.escape(high) + b"[%s-%s]" % (re.escape(bytes([low])), re.escape(bytes([low + 15])))


START = rb"\xd3\0.(?:%s)" % b"|".join(map(_start, [*_EPHEMERIDES, *_POSITIONS, *_TEXT_COUNTS]))


def decode(frame: bytes, notes: Notes) -> None:
    payload = frame[3:-3]
    bits = bits_of(payload)
    message = int(bits[:12], 2)
    if message in _EPHEMERIDES:
        system, layout = _EPHEMERIDES[message]
        terms = terms_of(system, fields_of(layout, bits[12:]))
        if system == GLONASS:
            terms["channel"] -= 7
        elif system == GALILEO:
            terms["codes"] = FNAV if message == 1045 else INAV
        notes.on_ephemeris(ephemeris_of(system, terms["prn"], terms))
    elif message in _POSITIONS:
        _position(fields_of(_POSITIONS[message], bits), notes)
    elif message in _TEXT_COUNTS:
        texts, at = {}, 3
        for name in _TEXTS[: _TEXT_COUNTS[message]]:
            texts[name] = payload[at + 1 : at + 1 + payload[at]]
            at += 1 + payload[at] + (name == "antenna")  # the number of its setup follows
        if at <= len(payload):
            notes.describe(**texts)


def _position(fields: dict[str, str], notes: Notes) -> None:
    x, y, z = (signed(fields[axis]) / 10_000 for axis in "xyz")
    if hypot(x, y, z) < 6e6:  # a receiver that is still surveying sends zeros
        return
    notes.antenna_m = notes.antenna_m or (x, y, z)
    notes.antenna_moved |= dist(notes.antenna_m, (x, y, z)) > _SAME_PLACE_M
    if "height" in fields:
        notes.describe(height_m=int(fields["height"], 2) / 10_000)
