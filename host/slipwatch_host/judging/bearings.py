"""In which direction arcs break."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from slipwatch import Monitor
from slipwatch.gpstime import WEEK_MS
from slipwatch.health.watch import Watch
from slipwatch_host.inputs.orbits.elevations import azimuth_deg
from slipwatch_host.inputs.orbits.ephemerides import Ephemerides
from slipwatch_host.inputs.orbits.fix import receiver_position_m
from slipwatch_host.inputs.orbits.models import Vector

Azimuths = Callable[[int, int], float | None]  # in degrees, given a satellite and GPS time in milliseconds

_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_MOST_SAMPLES = 256
_FEWEST_BREAKS, _FEWEST_SATELLITES = 10, 3
_TIMES_AS_OFTEN = 3


class _Sample(NamedTuple):
    time_ms: int
    codes_m: dict[int, int]  # by satellite
    breaks: tuple[list[int], list[int]]  # so far, by satellite: on one frequency and on two


class Bearings:
    """Takes over the detector's calls to the watch. Its samples grow rarer as the input grows longer."""

    def __init__(self, monitor: Monitor, watch: Watch) -> None:
        self._epoch = monitor.epoch
        self._watch = watch
        self._samples: list[_Sample] = []
        self._step_s, self._due_s = 30, 0
        monitor.detector.on_settled = self._follow

    def direction(self, frequencies: int, azimuths: Azimuths) -> str | None:
        """The middle of three points of the compass that have most of the breaks, and far more than their share."""
        tracked, breaks = [0] * len(_POINTS), [0] * len(_POINTS)
        broken: list[set[int]] = [set() for _ in _POINTS]
        for before, sample in pairwise(self._samples):
            for satellite in before.codes_m.keys() | sample.codes_m.keys():
                if (azimuth := azimuths(satellite, (before.time_ms + sample.time_ms) // 2)) is not None:
                    point = round(azimuth / 45) % len(_POINTS)
                    tracked[point] += 1
                    if new := sample.breaks[frequencies - 1][satellite] - before.breaks[frequencies - 1][satellite]:
                        breaks[point] += new
                        broken[point].add(satellite)
        sides = [(point - 1, point, (point + 1) % len(_POINTS)) for point in range(len(_POINTS))]
        side = max(sides, key=lambda side: (sum(breaks[point] for point in side), breaks[side[1]]))
        there, time_there = sum(breaks[point] for point in side), sum(tracked[point] for point in side)
        elsewhere, time_elsewhere = sum(breaks) - there, sum(tracked) - time_there
        enough = there >= _FEWEST_BREAKS and len(set().union(*(broken[point] for point in side))) >= _FEWEST_SATELLITES
        clear = there > 2 * elsewhere and there * time_elsewhere > _TIMES_AS_OFTEN * elsewhere * time_there
        return _POINTS[side[1]] if enough and clear else None

    def by_orbits(self, ephemerides: Ephemerides, stated_position_m: Vector | None) -> Azimuths:
        receiver_m = stated_position_m
        if self._samples:
            time_ms, codes_m, _ = max(self._samples, key=lambda sample: len(sample.codes_m))
            orbits = {ephemerides.nearest(satellite, time_ms / 1000): code_m for satellite, code_m in codes_m.items()}
            ranges_m = {orbit: float(code_m) for orbit, code_m in orbits.items() if orbit}
            receiver_m = receiver_position_m(ranges_m, time_ms / 1000) or receiver_m

        def azimuths(satellite: int, time_ms: int) -> float | None:
            orbit = ephemerides.nearest(satellite, time_ms / 1000)
            return azimuth_deg(receiver_m, orbit.position_m(time_ms / 1000)) if orbit and receiver_m else None

        return azimuths

    def _follow(self) -> None:
        watch, timeline, table = self._watch, self._epoch.timeline, self._epoch.table
        watch.take_epoch()
        if watch.span_s >= self._due_s:
            slots = [slot for slot in range(1, table.slots_used) if table.measured[slot] and table.code_m[slot]]
            codes_m = {table.satellite[slot]: table.code_m[slot] for slot in slots}
            breaks = list(watch.single.breaks_of), list(watch.dual.breaks_of)
            self._samples.append(_Sample(max(timeline.week, 0) * WEEK_MS + timeline.tow_ms, codes_m, breaks))
            if len(self._samples) > _MOST_SAMPLES:
                self._samples, self._step_s = self._samples[::2], 2 * self._step_s
            self._due_s = watch.span_s + self._step_s
