"""Precise orbits: reads SP3 files of versions a to d, and interpolates between their samples."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from math import hypot, isnan, nan

import numpy as np

from slipwatch.signals import SYSTEMS, satellite_number
from slipwatch_host.constants import LIGHT_M_S
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.orbits.models import Floats, Orbit, States, Vector
from slipwatch_host.inputs.rinex.times import TIME_SYSTEMS, gps_ms

_START = re.compile(rb"\s*#[a-d ][PV ]\d{4} ")
_POINTS = 10  # of a polynomial: millimetres with samples 15 minutes apart
_NODES = np.linspace(-1, 1, _POINTS)
_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES))
_LONGEST_STEP_S = 1800
_MARGIN_S = 1  # a signal received at the first sample was sent before it
_NO_CLOCK_US = 999_999
_CLOCK_EVENT, _MANOEUVRE = slice(74, 75), slice(78, 79)
_OTHER_TIME_SYSTEMS = {"ccc": ("GPS", 0), "TAI": ("GPS", -19), "GLO": ("UTC", -10_800)}  # with seconds to add


def is_sp3(head: bytes) -> bool:
    return _START.match(head) is not None


class Tabulated(Orbit):
    """Evenly spaced `samples`, each a position and a clock, which may be NaN."""

    def __init__(self, first_s: float, step_s: float, samples: Floats) -> None:
        half_s = step_s * (len(samples) - 1) / 2
        known = samples[~np.isnan(samples[:, 3]), 3]
        super().__init__(first_s + half_s, float(np.median(known)) if len(known) else 0)
        self.valid_s = half_s + step_s
        self.fit_s = first_s - _MARGIN_S, first_s + 2 * half_s + _MARGIN_S
        self._step_s, self._samples = step_s, samples

    def position_m(self, time_s: float) -> Vector:
        place = (time_s - self.time_s) / self._step_s + (len(self._samples) - 1) / 2
        first = min(max(int(place) - _POINTS // 2 + 1, 0), len(self._samples) - _POINTS)
        powers = (2 * (place - first) / (_POINTS - 1) - 1) ** np.arange(_POINTS - 1, -1, -1)
        x, y, z = (powers @ _TO_COEFFICIENTS @ self._samples[first : first + _POINTS, :3]).tolist()
        return x, y, z

    def states(self, since_s: Floats) -> States:
        count = len(self._samples)
        place = since_s / self._step_s + (count - 1) / 2
        before = np.clip(place.astype(int), 0, count - 2)
        first = np.clip(before - _POINTS // 2 + 1, 0, count - _POINTS)
        firsts, window = np.unique(first, return_inverse=True)
        coefficients = _TO_COEFFICIENTS @ self._samples[firsts[:, None] + np.arange(_POINTS), :3]
        node = (2 * (place - first) / (_POINTS - 1) - 1)[:, None]
        position_m, slope_m = np.zeros((2, len(place), 3))
        for power in range(_POINTS):
            slope_m = slope_m * node + position_m
            position_m = position_m * node + coefficients[window, power]
        velocity_m_s = slope_m * 2 / ((_POINTS - 1) * self._step_s)
        early_s, late_s = self._samples[before, 3], self._samples[before + 1, 3]
        relativity_s = -2 * (position_m * velocity_m_s).sum(axis=1) / LIGHT_M_S**2
        return position_m, early_s + (late_s - early_s) * (place - before) + relativity_s


class Samples:
    """Those of all SP3 files, so that one day leads into the next."""

    def __init__(self, on_damage: Callable[[str], object]) -> None:
        self._on_damage = on_damage
        self._by_time: defaultdict[int, dict[float, tuple[float, ...]]] = defaultdict(dict)

    def read(self, lines: Iterable[bytes]) -> None:
        time_system, ahead_s, time_s = "", 0, None
        for line in lines:
            try:
                if is_sp3(line):
                    time_system, ahead_s = "", 0
                elif line.startswith(b"%c") and not time_system:
                    time_system, ahead_s = _time_system(line[9:12].decode())
                elif line.startswith(b"*"):
                    time_s = None  # until the line has been read
                    time_s = gps_ms(line[1:31], time_system or "GPS") / 1000 + ahead_s
                elif line.startswith(b"P") and time_s is not None:
                    self._add(line, time_s)
            except ValueError:
                self._on_damage("an SP3 record")

    def orbits(self) -> Iterator[tuple[int, Tabulated]]:
        """One for each satellite's run of evenly spaced samples."""
        for satellite, samples in self._by_time.items():
            times_s, start = sorted(samples), 0
            steps_s = np.diff(times_s)
            for end in [*(np.flatnonzero(abs(np.diff(steps_s)) > 1e-3) + 2).tolist(), len(times_s)]:
                if end - start >= _POINTS and steps_s[start] <= _LONGEST_STEP_S:
                    run = np.array([samples[time_s] for time_s in times_s[start:end]])
                    yield satellite, Tabulated(times_s[start], float(steps_s[start]), run)
                start = end - 1

    def _add(self, line: bytes, time_s: float) -> None:
        system = SYSTEMS.find(line[1:2].decode().replace(" ", "G") or "?")
        satellite = satellite_number(system, int(line[2:4])) if system >= 0 else 0
        if len(line.rstrip()) < 46:
            raise ValueError("cut short")
        position_m = [1000 * float(line[at : at + 14]) for at in (4, 18, 32)]
        if not satellite or not any(position_m) or line[_MANOEUVRE] == b"M":
            return
        if not 2e7 < hypot(*position_m) < 5e7:
            raise ValueError("no orbit of a navigation satellite")
        clock_us = float(line[46:60]) if len(line.rstrip()) >= 60 and line[_CLOCK_EVENT] != b"E" else nan
        known = self._by_time[satellite].get(time_s)
        if known is None or isnan(known[3]):
            self._by_time[satellite][time_s] = (*position_m, clock_us / 1e6 if abs(clock_us) < _NO_CLOCK_US else nan)


def _time_system(name: str) -> tuple[str, int]:
    if name not in _OTHER_TIME_SYSTEMS and name not in TIME_SYSTEMS:
        raise InputError(f"SP3 in the unknown time system {name!r}: get the file again")
    return _OTHER_TIME_SYSTEMS.get(name, (name, 0))
