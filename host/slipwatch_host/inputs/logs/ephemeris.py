"""A decoded ephemeris, whichever protocol brought it: from its bits to numbers, and from those to a dated record."""

from collections import defaultdict
from collections.abc import Collection
from math import hypot, pi
from statistics import median_low
from typing import NamedTuple

from slipwatch.gpstime import gps_day
from slipwatch.signals import BEIDOU, GALILEO, GLONASS, GPS, QZSS, satellite_number, system_of
from slipwatch_host.inputs.logs.bits import sign_and_magnitude, signed
from slipwatch_host.inputs.orbits.models import BEIDOU_LAG_S, WEEK_S, Record, orbit_of
from slipwatch_host.inputs.rinex.times import leap_seconds

INAV, FNAV = 0b10_0000_0101, 0b01_0000_0010  # Galileo's two messages, as RINEX names its data sources
ANGLES = ("m0", "node", "i0", "perigee", "dn", "node_rate", "idot")  # broadcast in semicircles

_DAY_S = 86_400
_MOSCOW_S = 10_800
_GLONASS_FIRST_DAY, _FOUR_YEARS = gps_day(1996, 1, 1), 1461
_GLONASS_AXIS_KM = (25_400, 25_620)
_FIRST_WEEK = {GALILEO: 1024, BEIDOU: 1356}
_WEEKS = 1024  # every system's count starts again after a multiple of this
_WEEK_END_S = 14_400  # so near to it, the stated week may be that of the sending
_OLDEST_S = WEEK_S
_LARGEST = 1e10

_KEPLER_ORDER = (
    "af0 af1 af2 iode crs dn m0 cuc e cus root_a toe cic node cis i0 crc perigee node_rate idot "
    "codes week l2p accuracy health tgd {} sent {}"
)
_GLONASS_ORDER = "clock gamma sent x vx ax health y vy ay channel z vz az age"
_LAST_FIELDS = {GALILEO: ("tgd2", "spare"), BEIDOU: ("tgd2", "iodc")}


def _powers(**exponents: int) -> dict[str, float]:
    return {name: 2.0**exponent for name, exponent in exponents.items()}


def _kepler_units(
    clock: tuple[int, int, int], radius: int, angle: int, time_s: int, delay_s: float
) -> dict[str, float]:
    return (
        _powers(af0=clock[0], af1=clock[1], af2=clock[2], crs=radius, crc=radius, e=-33, root_a=-19)
        | dict.fromkeys(("cuc", "cus", "cic", "cis"), 2.0**angle)
        | dict.fromkeys(ANGLES[:4], pi * 2**-31)
        | dict.fromkeys(ANGLES[4:], pi * 2**-43)
        | {"toe": time_s, "toc": time_s, "tgd": delay_s, "tgd2": delay_s}
    )


# What the lowest bit of a field is worth. Those that are not named are counts, and have no sign.
_UNITS = {
    GPS: _kepler_units((-31, -43, -55), -5, -29, 16, 2**-31),
    QZSS: _kepler_units((-31, -43, -55), -5, -29, 16, 2**-31),
    GALILEO: _kepler_units((-34, -46, -59), -5, -29, 60, 2**-32),
    BEIDOU: _kepler_units((-33, -50, -66), -6, -31, 8, 1e-10),
    GLONASS: _powers(x=-11, y=-11, z=-11, vx=-20, vy=-20, vz=-20, ax=-30, ay=-30, az=-30, gamma=-40, tau=-30),
}
_UNSIGNED = ("e", "root_a", "toe", "toc")
_NO_DELAY = "10000000"  # of GPS and QZSS


class Ephemeris(NamedTuple):
    """`terms` are in RINEX's units. For GLONASS they hold `gps_s`, or else `tb` with the `day` in four years."""

    satellite: int
    terms: dict[str, float]

    def record(self, now_s: float) -> Record:
        """`now_s` settles what the message leaves open of the date. Raises ValueError if it is no orbit of then."""
        system, terms = system_of(self.satellite), defaultdict(float, self.terms)
        if system == GLONASS:
            time_s, order = _date_glonass(terms, now_s), _GLONASS_ORDER
        else:
            time_s = _date_kepler(terms, system, now_s)
            order = _KEPLER_ORDER.format(*_LAST_FIELDS.get(system, ("iodc", "fit")))
        record = Record(self.satellite, time_s, [terms[name] for name in order.split()])
        if abs(time_s - now_s) > _OLDEST_S or not 0 < time_s < _LARGEST:
            raise ValueError("of another time")
        orbit_of(record)
        return record


def time_of(ephemerides: Collection[Ephemeris], near_s: float) -> float:
    """For a log that tells no time; 0 if they do not either. Only the weeks of GPS and QZSS need `near_s`."""
    for systems in ((GALILEO, BEIDOU), (GPS, QZSS)):
        times_s = [
            _stated_s(
                terms, system, (terms["week"] + _FIRST_WEEK[system]) * WEEK_S if system in _FIRST_WEEK else near_s
            )
            for satellite, terms in ephemerides
            if (system := system_of(satellite)) in systems
        ]
        if times_s:
            return median_low(times_s)
    return 0


def ephemeris_of(system: int, prn: float, terms: dict[str, float]) -> Ephemeris:
    """With the accuracy and the fit interval turned from an index and a flag into RINEX's values."""
    if not all(abs(value) < _LARGEST for value in terms.values()):
        raise ValueError("out of range")
    if not (satellite := satellite_number(system, int(prn))):
        raise ValueError("no such satellite")
    if "ura" in terms:
        terms["accuracy"] = (_sisa_m if system == GALILEO else _ura_m)(int(terms["ura"]))
    if system == GPS:
        terms["fit"] = 6 if terms.get("fit") else 4
    elif system == QZSS:
        terms["l2p"] = 1  # always, so RTCM does not send it
    return Ephemeris(satellite, terms)


def terms_of(system: int, fields: dict[str, str]) -> dict[str, float]:
    units, number = _UNITS[system], sign_and_magnitude if system == GLONASS else signed
    terms = {
        name: float(number(bits) if name in units and name not in _UNSIGNED else int(bits, 2)) * units.get(name, 1)
        for name, bits in fields.items()
    }
    if fields.get("tgd") == _NO_DELAY:
        terms["tgd"] = 0
    if system == GALILEO:
        terms["health"] = galileo_health(terms)
    return terms


def galileo_health(terms: dict[str, float]) -> float:
    signals = ("e1", "e5a", "e5b")
    return sum((2 * terms.get(f"{one}_hs", 0) + terms.get(f"{one}_dvs", 0)) * 8**at for at, one in enumerate(signals))


def _nearest(value: float, period: float, near: float) -> float:
    return value + period * round((near - value) / period)


def _stated_s(terms: dict[str, float], system: int, near_s: float) -> float:
    week, lag_s = (terms["week"] + _FIRST_WEEK[BEIDOU], BEIDOU_LAG_S) if system == BEIDOU else (terms["week"], 0)
    return _nearest(week * WEEK_S + terms["toe"] + lag_s, _WEEKS * WEEK_S, near_s)


def _date_kepler(terms: dict[str, float], system: int, now_s: float) -> float:
    """Completes the terms, and returns the clock's reference time."""
    if max(terms["toe"], terms["toc"]) >= WEEK_S:
        raise ValueError("no time of the week")
    toe_s = _stated_s(terms, system, now_s)
    if not _WEEK_END_S < terms["toe"] < WEEK_S - _WEEK_END_S:
        neighbour_s = toe_s + (WEEK_S if terms["toe"] <= _WEEK_END_S else -WEEK_S)
        toe_s = neighbour_s if abs(neighbour_s - now_s) < _DAY_S else toe_s
    week_start_s = toe_s - terms["toe"]
    terms["week"] = week_start_s // WEEK_S - (_FIRST_WEEK[BEIDOU] if system == BEIDOU else 0)
    terms["sent"] = _nearest(terms["sent"], WEEK_S, terms["toe"]) if "sent" in terms else round(now_s - week_start_s)
    return _nearest(week_start_s + terms["toc"], WEEK_S, toe_s)


def _date_glonass(terms: dict[str, float], now_s: float) -> float:
    """Completes the terms, and returns the reference time."""
    leap_s = leap_seconds(int(now_s // _DAY_S))
    if "gps_s" in terms:
        utc_s = _nearest(terms["gps_s"], _WEEKS * WEEK_S, now_s) - leap_s
    elif terms["tb"] > 96 or terms["day"] > _FOUR_YEARS:
        raise ValueError("no time")
    else:
        since_s = (_GLONASS_FIRST_DAY + terms["day"] - 1) * _DAY_S + 900 * terms["tb"] - _MOSCOW_S
        utc_s = _nearest(since_s, _DAY_S * (_FOUR_YEARS if terms["day"] else 1), now_s)
    if "hour" in terms:
        terms["moscow_s"] = 3600 * terms["hour"] + 60 * terms["minute"] + 30 * terms["half_minute"]
    sent_s = _nearest(terms["moscow_s"] - _MOSCOW_S, _DAY_S, utc_s) if "moscow_s" in terms else utc_s
    terms["sent"], terms["clock"] = sent_s % WEEK_S, -terms["tau"]
    if not (_is_glonass_orbit(terms) and -7 <= terms["channel"] <= 13):
        raise ValueError("no orbit of GLONASS")
    return utc_s + leap_s


def _is_glonass_orbit(terms: dict[str, float]) -> bool:
    """Its strings carry no issue number, but coordinates of different times give another energy."""
    x, y, z, spin = terms["x"], terms["y"], terms["z"], 7.292115e-5
    speed = hypot(terms["vx"] - spin * y, terms["vy"] + spin * x, terms["vz"])
    inverse_axis = 2 / (hypot(x, y, z) or 1) - speed * speed / 398_600.44
    return 1 / _GLONASS_AXIS_KM[1] < inverse_axis < 1 / _GLONASS_AXIS_KM[0]


def _ura_m(index: int) -> float:
    return round(2 ** (1 + index / 2), 1) if index <= 6 else 2.0 ** (min(index, 15) - 2)


def _sisa_m(index: int) -> float:
    """-1 if there is no prediction."""
    if index > 125:
        return -1
    stretch = min(max(index // 25 - 1, 0), 3)
    first, first_m, step_m = ((0, 0, 0.01), (50, 0.5, 0.02), (75, 1, 0.04), (100, 2, 0.16))[stretch]
    return first_m + (index - first) * step_m
