"""Septentrio: the decoded ephemerides, the raw navigation bits, and ReceiverSetup."""

import re
import struct
from math import pi

from slipwatch.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS
from slipwatch_host.inputs.logs.bits import bits_of_words
from slipwatch_host.inputs.logs.ephemeris import ANGLES, FNAV, INAV, ephemeris_of
from slipwatch_host.inputs.logs.notes import Notes
from slipwatch_host.inputs.logs.structs import numbers_of
from slipwatch_host.inputs.orbits.models import WEEK_S

_ORBIT = (
    "toc:I af2,af1,af0,crs,dn:f m0:d cuc:f e:d cus:f root_a:d toe:I cic:f node:d cis:f i0:d crc:f perigee:d "
    "node_rate,idot:f -:2x week:H"
)
_LNAV = f"-:3x codes,ura,health,l2p:B iodc:H iode,iode3,fit:B -:x tgd:f {_ORBIT}"
_EPHEMERIDES = {
    5891: (GPS, _LNAV),
    4095: (QZSS, _LNAV),
    4081: (BEIDOU, f"-:3x ura,health,iodc,iode:B -:2x tgd,tgd2:f {_ORBIT}"),
    4002: (
        GALILEO,
        "source:B root_a,m0,e,i0,perigee,node:d node_rate,idot,dn,cuc,cus,crc,crs,cic,cis:f toe,toc:I af2,af1:f af0:d "
        "week:H -:2x iode,status:H -:x ura_fnav,ura:B -:x tgd,tgd2:f",
    ),
    4004: (GLONASS, "channel:B x,y,z:d vx,vy,vz,ax,ay,az,gamma,tau:f -:4x toe:I week:H -:2x age,status:B"),
}
_GPS_RAW, _QZSS_RAW, _GLONASS_RAW, _FNAV_RAW, _INAV_RAW, _BEIDOU_RAW = 4017, 4066, 4026, 4022, 4023, 4047
_RAW = {_GPS_RAW: 10, _QZSS_RAW: 10, _GLONASS_RAW: 3, _FNAV_RAW: 8, _INAV_RAW: 8, _BEIDOU_RAW: 10}  # in words
_RECEIVER_SETUP = 5902
_FROM_FNAV = 16
_UNKNOWN = -2e10
_CHANNEL_OFFSET = 8
# The first number of each range of satellites, and its PRN.
_FIRST_NUMBERS = ((223, 41), (181, 1), (141, 1), (71, 1), (63, 25), (62, 0), (38, 1), (0, 0))

_BLOCKS = [block | revision << 13 for block in (*_EPHEMERIDES, *_RAW, _RECEIVER_SETUP) for revision in range(8)]
START = rb"\$@..(?:%s)" % b"|".join(re.escape(struct.pack("<H", block)) for block in _BLOCKS)


def decode(frame: bytes, notes: Notes) -> None:
    block, tow_ms, week, number = struct.unpack_from("<H2xIHB", frame, 4)
    block &= 0x1FFF
    prn = next(number - first + prn for first, prn in _FIRST_NUMBERS if number >= first)
    notes.tell_time(week, tow_ms / 1000)
    if block in _EPHEMERIDES:
        system, layout = _EPHEMERIDES[block]
        notes.on_ephemeris(ephemeris_of(system, prn, _terms(system, numbers_of(layout, frame[15:]))))
    elif block == _RECEIVER_SETUP:
        _setup(frame, notes)
    elif prn and frame[15]:  # the receiver's own check passed
        _subframe(block, prn, frame, tow_ms, notes)


def _terms(system: int, terms: dict[str, float]) -> dict[str, float]:
    status = int(terms.get("status", 0))
    if system == GLONASS:
        gps_s = terms["week"] * WEEK_S + terms["toe"]
        return terms | {"gps_s": gps_s, "channel": terms["channel"] - _CHANNEL_OFFSET, "health": status >> 2 & 1}
    if terms.get("iode3", terms["iode"]) != terms["iode"]:
        raise ValueError("of two issues")
    if system == GALILEO:  # four bits each for E1, E5b and E5a, the lowest of which says that the others hold
        terms["health"] = sum((status >> at + 1 & 7) << to for at, to in ((0, 0), (4, 6), (8, 3)) if status >> at & 1)
        terms |= {"codes": FNAV, "ura": terms["ura_fnav"]} if terms["source"] == _FROM_FNAV else {"codes": INAV}
    delays = {name: 0.0 for name in ("tgd", "tgd2") if terms.get(name) == _UNKNOWN}
    return terms | delays | {name: pi * terms[name] for name in ANGLES}


def _subframe(block: int, prn: int, frame: bytes, tow_ms: int, notes: Notes) -> None:
    words, subframes = struct.unpack_from(f"<{_RAW[block]}I", frame, 20), notes.subframes
    bits = bits_of_words(words)
    if block in (_GPS_RAW, _QZSS_RAW):
        subframes.lnav_words(GPS if block == _GPS_RAW else QZSS, prn, words)
    elif block == _GLONASS_RAW:  # a string takes two seconds
        subframes.glonass(prn, frame[18] - _CHANNEL_OFFSET, bits, round(tow_ms / 1000) - 2 * int(bits[1:5], 2))
    elif block == _FNAV_RAW:
        subframes.fnav(prn, bits)
    elif block == _INAV_RAW:
        subframes.inav(prn, bits[:114], bits[114:])
    else:
        subframes.beidou(prn, bits)


def _setup(frame: bytes, notes: Notes) -> None:
    names = "marker receiver_number receiver firmware antenna_number antenna height_m east_m north_m"
    entries = dict(zip(names.split(), struct.unpack_from("<60s80x20s20s20s20s20s3f", frame, 16), strict=True))
    if product := frame[328:368].strip(b"\0"):  # only later revisions name it; the other is the board's code
        entries["receiver"] = b"SEPT " + product.upper()
    notes.describe(**entries)
