"""NovAtel: the ephemerides, raw and decoded, and VERSION."""

import re
import struct
from math import sqrt

from slipwatch.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS
from slipwatch_host.inputs.logs.bits import bits_of
from slipwatch_host.inputs.logs.ephemeris import FNAV, INAV, ephemeris_of, galileo_health
from slipwatch_host.inputs.logs.notes import Notes
from slipwatch_host.inputs.logs.structs import numbers_of
from slipwatch_host.inputs.orbits.models import WEEK_S

_GPSEPHEM, _VERSION, _GLOEPHEMERIS, _GALEPHEMERIS, _BDSEPHEMERIS = 7, 37, 723, 1122, 1696
# By message: the system, and where its subframes start. RAWEPHEM, QZSSRAWEPHEM and QZSSRAWSUBFRAME.
_RAW = {41: (GPS, (12, 42, 72)), 1331: (QZSS, (12, 42, 72)), 1330: (QZSS, (8,))}
_GPS = (
    "prn:I sent:d health,iode,iode3:I -:4x week:I toe,axis,dn,m0,e,perigee,cuc,cus,crc,crs,cic,cis,i0,idot,node,"
    "node_rate:d iodc:I toc,tgd,af0,af1,af2:d -:12x variance:d"
)
_GLONASS = (
    "slot,channel:H -:2x week:H tow_ms:I -:12x status:I x,y,z,vx,vy,vz,ax,ay,az,tau:d -:8x gamma:d "
    "moscow_s:I -:8x age:I"
)
_GALILEO = (
    "prn,has_fnav,has_inav:I e1_hs,e5a_hs,e5b_hs,e1_dvs,e5a_dvs,e5b_dvs,ura:B -:x iode,toe:I "
    "root_a,dn,m0,e,perigee,cuc,cus,crc,crs,cic,cis,i0,idot,node,node_rate:d -:56x tgd,tgd2:d"
)
_GALILEO_CLOCKS = (("has_fnav", FNAV, 148), ("has_inav", INAV, 176))
_BEIDOU = (
    "prn,week:I accuracy:d health:I tgd,tgd2:d iodc,toc:I af0,af1,af2:d iode,toe:I "
    "root_a,e,perigee,dn,m0,node,node_rate,i0,idot,cuc,cus,crc,crs,cic,cis:d"
)
_UNKNOWN_TIME = 20
_NOT_BINARY = 0xE0  # another format, or a response to a command

_MESSAGES = (_GPSEPHEM, _VERSION, _GLOEPHEMERIS, _GALEPHEMERIS, _BDSEPHEMERIS, *_RAW)
START = rb"\xaa\x44\x12.(?:%s)" % b"|".join(re.escape(struct.pack("<H", message)) for message in _MESSAGES)


def decode(frame: bytes, notes: Notes) -> None:
    message, kind, time_status, week, tow_ms = struct.unpack_from("<HB6xBHI", frame, 4)
    body = frame[frame[3] : -4]
    if kind & _NOT_BINARY:
        return
    if time_status != _UNKNOWN_TIME:
        notes.tell_time(week, tow_ms / 1000)
    if message in _RAW:
        system, starts = _RAW[message]
        for start in starts:
            notes.subframes.lnav(system, body[0] - (192 if system == QZSS else 0), bits_of(body[start : start + 30]))
    elif message == _GPSEPHEM:
        _gps(numbers_of(_GPS, body), notes)
    elif message == _GLOEPHEMERIS:
        _glonass(numbers_of(_GLONASS, body), notes)
    elif message == _GALEPHEMERIS:
        _galileo(body, notes)
    elif message == _BDSEPHEMERIS:
        terms = numbers_of(_BEIDOU, body)
        notes.on_ephemeris(ephemeris_of(BEIDOU, terms["prn"], terms))
    else:
        model, number, firmware = struct.unpack_from("<8x16s16s16x16s", body)
        notes.describe(receiver=b"NOV " + model, receiver_number=number, firmware=firmware)


def _gps(terms: dict[str, float], notes: Notes) -> None:
    if terms["iode"] != terms["iode3"]:
        raise ValueError("of two issues")
    terms |= {"root_a": sqrt(terms["axis"]), "accuracy": sqrt(terms["variance"])}
    notes.on_ephemeris(ephemeris_of(GPS, terms["prn"], terms))


def _glonass(terms: dict[str, float], notes: Notes) -> None:
    terms |= {kind + axis: terms[kind + axis] / 1000 for kind in ("", "v", "a") for axis in "xyz"}
    terms["gps_s"] = terms["week"] * WEEK_S + round(terms["tow_ms"] / 1000)
    terms |= {"channel": terms["channel"] - 7, "health": float(terms["status"] >= 4)}
    notes.on_ephemeris(ephemeris_of(GLONASS, terms["slot"] - 37, terms))


def _galileo(body: bytes, notes: Notes) -> None:
    """It names no week, so it takes the one that puts it nearest to the header's time."""
    terms = numbers_of(_GALILEO, body)
    terms |= {"health": galileo_health(terms), "week": round((notes.subframes.now_s - terms["toe"]) / WEEK_S)}
    for received, source, start in _GALILEO_CLOCKS:
        if terms[received] and notes.subframes.now_s:
            clock = numbers_of("toc:I af0,af1,af2:d", body[start:])
            notes.on_ephemeris(ephemeris_of(GALILEO, terms["prn"], terms | clock | {"codes": source}))
