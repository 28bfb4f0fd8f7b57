"""Broadcast orbits and clocks, by the systems' interface documents.

Each formula serves one time, in plain floats, for an elevation; and an array of times, for a repair.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from slipwatch.signals import BEIDOU, GALILEO, GLONASS, GPS, NAVIC, QZSS, SBAS, prn_of, system_of
from slipwatch_host.constants import LIGHT_M_S

Vector = tuple[float, float, float]
Floats = NDArray[np.float64]
States = tuple[Floats, Floats]  # Earth-fixed positions in metres, N by 3, and clock offsets in seconds
_Real = TypeVar("_Real", float, Floats)

WEEK_S = 604_800
BEIDOU_LAG_S = 14
# The Earth's gravity in m³/s² and its rate in rad/s, as each system defines them.
_GPS_EARTH = 3.986005e14, 7.2921151467e-5
_EARTH = {
    GALILEO: (3.986004418e14, 7.2921151467e-5),
    BEIDOU: (3.986004418e14, 7.292115e-5),
    GLONASS: (3.986004418e14, 7.292115e-5),
}
# How long before and after its reference time an orbit follows the satellite to millimetres a second.
_FIT_S = {
    GPS: (7500, 7500),
    GLONASS: (1800, 1800),
    GALILEO: (1800, 12_600),
    BEIDOU: (3600, 7200),
    QZSS: (5400, 5400),
    NAVIC: (7200, 7200),
}
# Galileo's bits and the rest of QZSS's concern single signals, whose orbit is good all the same.
_ILL_BITS = {GALILEO: 0, QZSS: 0b100000}
_J2_RADIUS2_M2 = 1.08262575e-3 * 6378136.0**2
_BEIDOU_GEO_TILT_RAD = math.radians(5)
_GLONASS_ROUGH_STEP_S = 450
_GLONASS_STEPS = 10  # the same for every time, or the position would jump where the count changes


class Record(NamedTuple):
    """One broadcast ephemeris. `values` are the numbers of its RINEX 3 record, in that order and those units."""

    satellite: int
    time_s: float  # of the clock terms, in GPS seconds since 1980-01-06 like every time here
    values: Sequence[float]

    @property
    def identity(self) -> tuple[float, ...]:
        """The same in each repeat: with the health, and but for GLONASS the issue and Galileo's kind of message."""
        places = (6,) if system_of(self.satellite) == GLONASS else (3, 20, 24)
        return self.satellite, self.time_s, *(self.values[place] for place in places)


def is_beidou_geo(satellite: int) -> bool:
    return system_of(satellite) == BEIDOU and not 5 < prn_of(satellite) < 59


class Orbit:
    valid_s: float = 86_400  # far beyond the fit interval, and still right to 0.1°
    fit_s: tuple[float, float] | None = None  # the first and last time for states(); None if ill or too coarse
    channel: int | None = None

    def __init__(self, time_s: float, clock_s: float, drift: float = 0) -> None:
        self.time_s = time_s
        self._clock_s, self._drift = clock_s, drift

    def clock_at(self, time_s: float) -> float:
        """Without the periodic terms."""
        return self._clock_s + self._drift * (time_s - self.time_s)

    def position_m(self, time_s: float) -> Vector:
        """Earth-fixed."""
        raise NotImplementedError

    def states(self, since_s: Floats) -> States:
        """At these seconds after `time_s`."""
        raise NotImplementedError


def orbit_of(record: Record) -> Orbit:
    """Raises ValueError or IndexError if its numbers are no orbit."""
    system = system_of(record.satellite)
    return Glonass(record) if system == GLONASS else Geostationary(record) if system == SBAS else Kepler(record)


class Kepler(Orbit):
    """GPS, Galileo, BeiDou, QZSS and NavIC."""

    def __init__(self, record: Record) -> None:
        satellite, time_s, values = record
        super().__init__(time_s, values[0], values[1])
        system = system_of(satellite)
        self._ageing, _, self._crs, motion_correction, self._anomaly = values[2:7]
        self._cuc, self._eccentricity, self._cus, root_axis, toe_s, self._cic, node, self._cis = values[7:15]
        self._inclination, self._crc, self._perigee, self._node_rate = values[15:19]
        self._inclination_rate = sum(values[19:20])
        if not (4000 < root_axis < 8000 and 0 <= self._eccentricity < 0.5):
            raise ValueError("no orbit of a navigation satellite")
        gravity, self._spin = _EARTH.get(system, _GPS_EARTH)
        self._axis_m = root_axis**2
        self._motion = math.sqrt(gravity / self._axis_m**3) + motion_correction
        self._relativity_s = -2 * math.sqrt(gravity) / LIGHT_M_S**2 * self._eccentricity * root_axis
        self._node = node - self._spin * toe_s
        # The week comes from the record's date, since writers disagree on the week number.
        lag_s = BEIDOU_LAG_S if system == BEIDOU else 0
        self._toe_after_s = (toe_s + lag_s - time_s + WEEK_S / 2) % WEEK_S - WEEK_S / 2
        self._beidou_geo = is_beidou_geo(satellite)
        if len(values) > 24 and not int(values[24]) & _ILL_BITS.get(system, -1):
            self.fit_s = _fit_s(system, time_s + self._toe_after_s)

    def position_m(self, time_s: float) -> Vector:
        return self._place(time_s - self.time_s, lambda angle: (math.sin(angle), math.cos(angle)))[:3]

    def states(self, since_s: Floats) -> States:
        *position, relativity_s = self._place(since_s, lambda angle: (np.sin(angle), np.cos(angle)))
        return np.column_stack(position), self._clock_s + (
            self._drift + self._ageing * since_s
        ) * since_s + relativity_s

    def _place(
        self, since_s: _Real, sincos: Callable[[_Real], tuple[_Real, _Real]]
    ) -> tuple[_Real, _Real, _Real, _Real]:
        """The position, and the clock's relativistic term."""
        since_s, eccentricity, zero = since_s - self._toe_after_s, self._eccentricity, 0 * since_s
        eccentric = mean = self._anomaly + self._motion * since_s
        for _ in range(4):
            sine, cosine = sincos(eccentric)
            eccentric = eccentric - (eccentric - eccentricity * sine - mean) / (1 - eccentricity * cosine)
        sine, cosine = sincos(eccentric)
        nearness = 1 - eccentricity * cosine
        true_anomaly = (cosine - eccentricity) / nearness, math.sqrt(1 - eccentricity**2) * sine / nearness
        x, y = _turned(*true_anomaly, *sincos(zero + self._perigee))
        sine2, cosine2 = 2 * x * y, x * x - y * y  # of twice the argument of latitude
        radius_m = self._axis_m * nearness + self._crs * sine2 + self._crc * cosine2
        x, y = _turned(radius_m * x, radius_m * y, *sincos(self._cus * sine2 + self._cuc * cosine2))
        tilt = self._inclination + self._inclination_rate * since_s + self._cis * sine2 + self._cic * cosine2
        y, z = _turned(y, zero, *sincos(tilt))
        x, y = _turned(x, y, *sincos(self._node + self._node_rate * since_s))
        if self._beidou_geo:  # its elements refer to a tilted plane
            y, z = _turned(y, z, *sincos(zero + _BEIDOU_GEO_TILT_RAD))
        x, y = _turned(x, y, *sincos(-self._spin * since_s))
        return x, y, z, self._relativity_s * sine


class Geostationary(Orbit):
    """SBAS."""

    valid_s = 3600  # some are inclined

    def __init__(self, record: Record) -> None:
        super().__init__(record.time_s, record.values[0])
        self._state = _state(record.values)

    def position_m(self, time_s: float) -> Vector:
        x, y, z, vx, vy, vz = self._state
        since_s = time_s - self.time_s
        return x + vx * since_s, y + vy * since_s, z + vz * since_s


class Glonass(Orbit):
    valid_s = 14_400

    def __init__(self, record: Record) -> None:
        _, time_s, values = record
        super().__init__(time_s, values[0], values[1])
        self._state = _state(values)
        self._sun_and_moon = [1000 * values[index] for index in (5, 9, 13)]
        self.channel = round(values[10])
        if not values[6]:
            self.fit_s = _fit_s(GLONASS, time_s)

    def position_m(self, time_s: float) -> Vector:
        since_s = time_s - self.time_s
        x, y, z = self._integrated(since_s, int(abs(since_s) / _GLONASS_ROUGH_STEP_S) + 1)
        return x, y, z

    def states(self, since_s: Floats) -> States:
        """The broadcast clock has the relativistic term in it."""
        return np.column_stack(self._integrated(since_s, _GLONASS_STEPS)), self._clock_s + self._drift * since_s

    def _integrated(self, since_s: _Real, steps: int) -> list[_Real]:
        """Runge-Kutta of the fourth order."""
        step_s, state = since_s / steps, [value + 0 * since_s for value in self._state]
        for _ in range(steps):
            first = self._rates(state)
            second = self._rates(_advanced(state, first, step_s / 2))
            third = self._rates(_advanced(state, second, step_s / 2))
            fourth = self._rates(_advanced(state, third, step_s))
            sums = [a + 2 * (b + c) + d for a, b, c, d in zip(first, second, third, fourth, strict=True)]
            state = _advanced(state, sums, step_s / 6)
        return state[:3]

    def _rates(self, state: list[_Real]) -> list[_Real]:
        """Gravity with the Earth's flattening, and the centrifugal and Coriolis terms of the rotating frame."""
        x, y, z, vx, vy, vz = state
        (gravity, spin), (ax, ay, az) = _EARTH[GLONASS], self._sun_and_moon
        radius2 = x * x + y * y + z * z
        central = -gravity / radius2**1.5
        flattening = 1.5 * central * _J2_RADIUS2_M2 / radius2
        pull = central + flattening * (1 - 5 * z * z / radius2)
        across, along = pull + spin * spin, pull + 2 * flattening
        return [vx, vy, vz, across * x + 2 * spin * vy + ax, across * y - 2 * spin * vx + ay, along * z + az]


def _turned(x: _Real, y: _Real, sine: _Real, cosine: _Real) -> tuple[_Real, _Real]:
    return x * cosine - y * sine, x * sine + y * cosine


def _fit_s(system: int, time_s: float) -> tuple[float, float]:
    before_s, after_s = _FIT_S[system]
    return time_s - before_s, time_s + after_s


def _state(values: Sequence[float]) -> list[float]:
    """Position and velocity, from kilometres to metres."""
    state = [1000 * values[index] for index in (3, 7, 11, 4, 8, 12)]
    if not (2e7**2 < sum(x * x for x in state[:3]) < 5e7**2 and max(map(abs, state[3:])) < 5000):
        raise ValueError("no orbit of a navigation satellite")
    return state


def _advanced(state: list[_Real], rates: list[_Real], step_s: _Real) -> list[_Real]:
    return [value + rate * step_s for value, rate in zip(state, rates, strict=True)]
