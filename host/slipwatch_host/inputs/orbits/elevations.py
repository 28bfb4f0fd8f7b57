"""Keeps the core's elevations and GLONASS channels up to date from broadcast orbits."""

from math import asin, atan2, degrees, dist, hypot

from slipwatch.epoch import Epoch
from slipwatch.gpstime import UNKNOWN_WEEK, WEEK_MS
from slipwatch.signals import UNKNOWN_CHANNEL
from slipwatch.sky import UNKNOWN_ELEVATION
from slipwatch_host.inputs.orbits.ephemerides import Ephemerides
from slipwatch_host.inputs.orbits.fix import receiver_position_m
from slipwatch_host.inputs.orbits.models import Orbit, Vector

_REFRESH_S = 60  # a satellite climbs half a degree in this time
_FIX_S = 600
_RETRY_S = 5
_SQUARED_AXIS_RATIO = 1 - 6.69437999e-3  # of the WGS 84 ellipsoid


def elevation_deg(receiver_m: Vector, satellite_m: Vector) -> float:
    normal = receiver_m[0], receiver_m[1], receiver_m[2] / _SQUARED_AXIS_RATIO
    height_m = sum(up * (far - near) for up, far, near in zip(normal, satellite_m, receiver_m, strict=True))
    return degrees(asin(max(-1, min(height_m / (hypot(*normal) * dist(satellite_m, receiver_m) or 1), 1))))


def azimuth_deg(receiver_m: Vector, satellite_m: Vector) -> float:
    x, y, z = receiver_m[0], receiver_m[1], receiver_m[2] / _SQUARED_AXIS_RATIO
    dx, dy, dz = (far - near for far, near in zip(satellite_m, receiver_m, strict=True))
    east, north = (x * dy - y * dx) * hypot(x, y, z), (x * x + y * y) * dz - z * (x * dx + y * dy)
    return degrees(atan2(east, north)) % 360


class Elevations:
    """Raw logs state no position and headers are often wrong, so the pseudoranges are asked first."""

    def __init__(self, ephemerides: Ephemerides, epoch: Epoch) -> None:
        self._ephemerides = ephemerides
        self._epoch = epoch
        self._fix_m: Vector | None = None
        self._fixed_s = self._refreshed_s = 0.0
        self._tracked = b""
        self._with_orbit: set[int] = set()
        self._dated = self._covered = self._placed = self._uncovered = False

    def update(self, stated_position_m: Vector | None) -> None:
        """Call while the table holds a complete epoch."""
        timeline, sky = self._epoch.timeline, self._epoch.sky
        if timeline.week == UNKNOWN_WEEK:
            return
        self._dated = True
        time_s = (timeline.week * WEEK_MS + timeline.tow_ms) / 1000
        tracked = bytes(self._epoch.table.satellite_of)
        wait_s = _REFRESH_S if self._placed else _RETRY_S
        if tracked == self._tracked and abs(time_s - self._refreshed_s) < wait_s:
            return
        self._tracked, self._refreshed_s = tracked, time_s
        orbits = {
            satellite: orbit
            for satellite in filter(None, tracked)
            if (orbit := self._ephemerides.nearest(satellite, time_s))
        }
        for satellite in self._with_orbit - orbits.keys():
            sky.elevations[satellite] = UNKNOWN_ELEVATION
        self._with_orbit = set(orbits)
        self._covered |= bool(orbits)
        self._uncovered |= not orbits
        if self._fix_m is None or abs(time_s - self._fixed_s) >= _FIX_S:
            self._fix_m, self._fixed_s = receiver_position_m(self._codes_m(orbits), time_s) or self._fix_m, time_s
        receiver_m = self._fix_m or stated_position_m
        for satellite, orbit in orbits.items():
            if orbit.channel is not None and sky.channel(satellite) == UNKNOWN_CHANNEL:
                sky.set_channel(satellite, orbit.channel)
            if receiver_m:
                sky.set_elevation(satellite, round(elevation_deg(receiver_m, orbit.position_m(time_s))))
                self._placed = True

    def shortfall(self) -> str:
        """What the user should know at the end, if anything."""
        if not self._dated:
            return "No elevations from --nav, as the data carry no date: add --date"
        if not self._covered:
            return "No elevations from --nav, which has no orbits for these satellites at this time: give the same day"
        if not self._placed:
            return "No elevations from --nav: a position needs five satellites, or APPROX POSITION XYZ in the header"
        if self._uncovered:
            return "Part of the time has no elevations from --nav: add the orbits of the other days"
        return "Some orbits in --nav are damaged, and were left out" if self._ephemerides.damaged else ""

    def _codes_m(self, orbits: dict[int, Orbit]) -> dict[Orbit, float]:
        table = self._epoch.table
        return {
            orbits[satellite]: table.code_m[slot]
            for slot in range(1, table.slots_used)
            if table.measured[slot] and table.code_m[slot] and (satellite := table.satellite[slot]) in orbits
        }
