"""u-blox: RXM-SFRBX, TIM-TM2, MON-VER, and the time of RXM-RAWX."""

import re
import struct

from slipwatch.signals import GPS, QZSS
from slipwatch_host.inputs.logs.bits import bits_of_words
from slipwatch_host.inputs.logs.notes import Mark, Notes
from slipwatch_host.inputs.orbits.models import WEEK_S
from slipwatch_host.inputs.rinex.times import leap_seconds

START = rb"\xb5\x62(?:\x02[\x13\x15]|\x0d\x03|\x0a\x04)"

_GPS, _GALILEO, _BEIDOU, _QZSS, _GLONASS = 0, 2, 3, 5, 6
_E5A = 3
_BEIDOU_D1_D2 = (0, 1, 2, 3, 4, 10)  # B1I, B2I and B3I
_UNKNOWN_SLOT = 255
_NEW_FALLING, _TIME_VALID, _NEW_RISING = 0x04, 0x40, 0x80
_UTC = 2


def decode(frame: bytes, notes: Notes) -> None:
    message, payload = frame[2:4], frame[6:-2]
    if message == b"\x02\x15":
        tow_s, week = struct.unpack_from("<dH", payload)
        notes.tell_time(week, tow_s)
    elif message == b"\x02\x13":
        _subframe(payload, notes)
    elif message == b"\x0d\x03":
        _marks(payload, notes)
    elif len(payload) >= 40:  # shorter, it is the request
        _version(payload, notes)


def _subframe(payload: bytes, notes: Notes) -> None:
    system, prn, signal, frequency, count = payload[:5]
    words, subframes = struct.unpack_from(f"<{count}I", payload, 8), notes.subframes
    if system in (_GPS, _QZSS):
        subframes.lnav_words(GPS if system == _GPS else QZSS, prn, words)
    elif system == _GALILEO and signal == _E5A:
        subframes.fnav(prn, bits_of_words(words))
    elif system == _GALILEO and count in (8, 9):
        subframes.inav(prn, bits_of_words(words[:4]), bits_of_words(words[4:]))
    elif system == _BEIDOU and signal in _BEIDOU_D1_D2:
        subframes.beidou(prn, bits_of_words(words, 30))
    elif system == _GLONASS and prn != _UNKNOWN_SLOT:  # the fourth word numbers the superframe and the frame
        subframes.glonass(prn, frequency - 7, bits_of_words(words), words[3])


def _marks(payload: bytes, notes: Notes) -> None:
    flags, *times = struct.unpack_from("<xB2xHHIIII", payload)
    edges = (_NEW_RISING, times[0], times[2], times[3]), (_NEW_FALLING, times[1], times[4], times[5])
    for edge, week, tow_ms, rest_ns in edges:
        if flags & edge:
            time_ms = week * WEEK_S * 1000 + tow_ms
            if flags >> 3 & 3 == _UTC:
                time_ms += 1000 * leap_seconds(time_ms // 86_400_000)
            mark = Mark(time_ms * 10**6 + rest_ns, edge == _NEW_RISING, bool(flags & _TIME_VALID))
            notes.marks.setdefault(mark, notes.subframes.now_s)


def _version(payload: bytes, notes: Notes) -> None:
    extensions = dict(re.findall(rb"(MOD|FWVER)=([^\0]*)", payload[40:]))
    notes.describe(receiver=b"U-BLOX " + extensions.get(b"MOD", b""), firmware=extensions.get(b"FWVER", payload[:30]))
