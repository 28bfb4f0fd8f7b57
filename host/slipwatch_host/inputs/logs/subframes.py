"""Puts ephemerides together from the pieces that satellites broadcast. The layouts are the interface documents'."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from slipwatch.signals import BEIDOU, GALILEO, GLONASS, satellite_number
from slipwatch_host.inputs.logs.bits import (
    beidou_data,
    bits_of_words,
    crc24q_holds,
    fields_of,
    glonass_hamming_holds,
    gps_parity_holds,
)
from slipwatch_host.inputs.logs.ephemeris import FNAV, INAV, Ephemeris, ephemeris_of, terms_of
from slipwatch_host.inputs.orbits.models import is_beidou_geo

# A layout for each piece, from number 1. `issue` must be the same in all pieces that have it.
_LNAV = (
    "-:24 count:17 -:7 week:10 codes:2 ura:4 health:6 iodc_high:2 l2p:1 -:87 tgd:8 issue:8 toc:16 af2:8 af1:16 af0:22",
    "-:48 issue:8 crs:16 dn:16 m0:32 cuc:16 e:32 cus:16 root_a:32 toe:16 fit:1",
    "-:48 cic:16 node:32 cis:16 i0:32 crc:16 perigee:32 node_rate:24 issue:8 idot:14",
)
_INAV = (
    "-:6 issue:10 toe:14 m0:32 e:32 root_a:32",
    "-:6 issue:10 node:32 i0:32 perigee:32 idot:14",
    "-:6 issue:10 node_rate:24 dn:16 cuc:16 cus:16 crc:16 crs:16 ura:8",
    "-:6 issue:10 prn:6 cic:16 cis:16 toc:14 af0:31 af1:21 af2:6",
    "-:47 tgd:10 tgd2:10 e5b_hs:2 e1_hs:2 e5b_dvs:1 e1_dvs:1 week:12 sent:20",
)
_FNAV = (
    "-:6 prn:6 issue:10 toc:14 af0:31 af1:21 af2:6 ura:8 -:41 tgd:10 e5a_hs:2 week:12 sent:20 e5a_dvs:1",
    "-:6 issue:10 m0:32 node_rate:24 e:32 root_a:32 node:32 idot:14",
    "-:6 issue:10 i0:32 perigee:32 dn:16 cuc:16 cus:16 crc:16 crs:16 toe:14",
    "-:6 issue:10 cic:16 cis:16",
)
_D1 = (
    "-:18 sent:20 health:1 iodc:5 ura:4 week:13 toc:17 tgd:10 tgd2:10 -:64 af2:11 af0:24 af1:22 iode:5",
    "-:38 dn:16 cuc:18 m0:32 e:32 cus:18 crc:18 crs:18 root_a:32 toe:2",
    "-:38 toe:15 i0:32 cic:18 node_rate:24 cis:18 idot:14 node:32 perigee:32",
)
_D2 = (
    "-:18 sent:20 -:4 health:1 iodc:5 ura:4 week:13 toc:17 tgd:10 tgd2:10",
    "",
    "-:80 af0:24 af1:4",
    "-:42 af1:18 af2:11 iode:5 dn:16 cuc:14",
    "-:42 cuc:4 m0:32 cus:18 e:10",
    "-:42 e:22 root_a:32 cic:10",
    "-:42 cic:8 cis:18 toe:17 i0:21",
    "-:42 i0:11 crc:18 crs:18 node_rate:19",
    "-:42 node_rate:5 node:32 perigee:27",
    "-:42 perigee:5 idot:14",
)
_STRINGS = (
    "-:9 hour:5 minute:6 half_minute:1 vx:24 ax:5 x:27",
    "-:5 health:1 -:3 tb:7 -:5 vy:24 ay:5 y:27",
    "-:6 gamma:11 -:4 vz:24 az:5 z:27",
    "-:5 tau:22 -:5 age:5 -:22 day:11 prn:5",
)
_GPS_PREAMBLE, _BEIDOU_PREAMBLE = "10001011", "11100010010"
# An issue number comes again after some hours. A log without time tags is measured in pieces.
_FRESH_S, _FRESH_PIECES = 600, 10_000


class _Piece(NamedTuple):
    fields: dict[str, str]
    frame: object
    time_s: float
    number: int  # among all pieces of the log


class Subframes:
    """Each method takes one piece, and raises ValueError if it is damaged. `now_s` is the log's time, or 0."""

    def __init__(self, on_ephemeris: Callable[[Ephemeris], object]) -> None:
        self.now_s = 0.0
        self._on_ephemeris = on_ephemeris
        self._pieces: dict[tuple[int, int, Sequence[str]], dict[int, _Piece]] = {}
        self._count = 0

    def lnav_words(self, system: int, prn: int, words: Sequence[int]) -> None:
        """Of GPS or QZSS: ten words of 30 bits. Other messages fail the parity."""
        _require(len(words) == 10 and all(map(gps_parity_holds, words)))
        self.lnav(system, prn, bits_of_words((word >> 6 for word in words), 24))

    def lnav(self, system: int, prn: int, data: str) -> None:
        """Without its parity."""
        _require(data.startswith(_GPS_PREAMBLE))
        if terms := self._add(system, prn, _LNAV, int(data[43:46], 2), data):
            terms |= {"iodc": 256 * terms["iodc_high"] + terms["iode"], "sent": 6 * terms["count"]}
            self._on_ephemeris(ephemeris_of(system, prn, terms))

    def inav(self, prn: int, even: str, odd: str) -> None:
        """The two halves of a page, without their tails."""
        _require(even[0] + odd[0] == "01" and crc24q_holds(even[:114] + odd[:106]))
        word, alert = even[2:114] + odd[2:18], even[1] == "1"
        if not alert and (terms := self._add(GALILEO, prn, _INAV, int(word[:6], 2), word)):
            self._on_ephemeris(ephemeris_of(GALILEO, prn, terms | {"codes": INAV}))

    def fnav(self, prn: int, page: str) -> None:
        _require(crc24q_holds(page[:238]))
        if terms := self._add(GALILEO, prn, _FNAV, int(page[:6], 2), page):
            self._on_ephemeris(ephemeris_of(GALILEO, prn, terms | {"codes": FNAV}))

    def beidou(self, prn: int, bits: str) -> None:
        """D1 or D2. They have no issue number, so all pieces must be of one frame."""
        _require(len(bits) >= 300 and bits.startswith(_BEIDOU_PREAMBLE))
        geo = is_beidou_geo(satellite_number(BEIDOU, prn))
        data = beidou_data(bits[: 150 if geo else 300])
        subframe, second = int(data[15:18], 2), int(data[18:38], 2)
        layouts, number, step_s = (_D2, int(data[38:42], 2) * (subframe == 1), 3) if geo else (_D1, subframe, 6)
        if terms := self._add(BEIDOU, prn, layouts, number, data, second - step_s * number):
            self._on_ephemeris(ephemeris_of(BEIDOU, prn, terms))

    def glonass(self, prn: int, channel: int, string: str, frame: object) -> None:
        """`frame` is whatever the receiver gives that is the same for the strings of one frame only."""
        _require(glonass_hamming_holds(string[:85]))
        if terms := self._add(GLONASS, prn, _STRINGS, int(string[1:5], 2), string, frame):
            self._on_ephemeris(ephemeris_of(GLONASS, prn, terms | {"channel": channel}))

    def _add(
        self, system: int, prn: int, layouts: Sequence[str], number: int, bits: str, frame: object = None
    ) -> dict[str, float] | None:
        """The terms, once this piece completes a set that belongs together."""
        self._count += 1
        if not 1 <= number <= len(layouts):
            return None
        pieces = self._pieces.setdefault((system, prn, layouts), {})
        pieces[number] = _Piece(fields_of(layouts[number - 1], bits), frame, self.now_s, self._count)
        needed = [pieces.get(number) for number, layout in enumerate(layouts, 1) if layout]
        fresh = [
            piece.fields
            for piece in needed
            if piece
            and piece.frame == frame
            and abs(self.now_s - piece.time_s) <= _FRESH_S
            and self._count - piece.number <= _FRESH_PIECES
        ]
        issues = {fields["issue"] for fields in fresh if "issue" in fields}
        if len(fresh) < len(needed) or len(issues) > 1:
            return None
        pieces.clear()
        joined = {"iode": issues.pop()} if issues else {}
        for fields in fresh:
            joined |= {name: joined.get(name, "") + part for name, part in fields.items() if name != "issue"}
        terms = terms_of(system, joined)
        _require(terms.get("prn", prn) == prn and terms.get("toe") == terms.get("toc"))
        return terms


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("damaged or inconsistent")
