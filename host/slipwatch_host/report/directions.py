"""Each satellite's path across the sky: from orbits where there are any, else as the receiver told it."""

import numpy as np

from slipwatch.gpstime import UNKNOWN_WEEK
from slipwatch.signals import satellite_name
from slipwatch_host.inputs.orbits.elevations import azimuth_deg, elevation_deg
from slipwatch_host.inputs.orbits.ephemerides import Ephemerides
from slipwatch_host.inputs.orbits.fix import receiver_position_m
from slipwatch_host.inputs.orbits.models import Vector
from slipwatch_host.judging.bearings import Azimuths
from slipwatch_host.recording.rows import Integers
from slipwatch_host.recording.whereabouts import Direction
from slipwatch_host.report.material import Material, Satellite

_STEP_MS = 300_000
_FIX_TRIES = 5


def sky_paths(material: Material) -> dict[str, list[Direction]]:
    """A point every few minutes of tracking, at both ends of a pass, and at every event."""
    ephemerides = material.ephemerides if material.summary.last_week != UNKNOWN_WEEK else None
    receiver_m = _receiver_m(material, ephemerides) if ephemerides else None
    paths = {}
    for satellite in material.satellites:
        epochs = _chosen_epochs(satellite, material.times_ms)
        path = _from_orbits(satellite, epochs, material, ephemerides, receiver_m) if ephemerides and receiver_m else []
        told = material.whereabouts.directions.get(satellite.number, [])
        if path := path or _as_told(told, epochs, material.times_ms):
            paths[satellite.name] = path
    return paths


def azimuths(material: Material, paths: dict[str, list[Direction]]) -> Azimuths:
    """By the nearest point of a path."""
    times_ms = {name: material.times_ms[[point.epoch for point in path]] for name, path in paths.items()}

    def azimuth(satellite: int, time_ms: int) -> float | None:
        name = satellite_name(satellite)
        return paths[name][np.argmin(abs(times_ms[name] - time_ms))].azimuth_deg if name in paths else None

    return azimuth


def fill_elevations(material: Material, paths: dict[str, list[Direction]]) -> None:
    """The detector never sees the log's own orbits, but the charts gain from them where it knew no elevation."""
    logged = {record.satellite for record in material.ephemerides.logged} if material.ephemerides else set()
    for satellite in material.satellites:
        if satellite.number in logged and satellite.name in paths and np.isnan(satellite.elevation_deg).all():
            epochs, _, degrees_up = zip(*paths[satellite.name], strict=True)
            satellite.elevation_deg[:] = np.interp(
                range(len(material.times_ms)), epochs, degrees_up, np.nan, np.nan
            ).round()


def _chosen_epochs(satellite: Satellite, times_ms: Integers) -> list[int]:
    steps = np.diff(times_ms[satellite.tracked] // _STEP_MS)
    chosen = np.append(True, steps != 0) | np.append(abs(steps) > 1, True)
    return sorted({*satellite.tracked[chosen].tolist(), *(epoch for epoch, _ in satellite.findings)})


def _as_told(told: list[Direction], epochs: list[int], times_ms: Integers) -> list[Direction]:
    if not told:
        return []
    told_epochs = np.array([direction.epoch for direction in told])
    nearest = [told[index] for index in np.searchsorted((told_epochs[1:] + told_epochs[:-1]) / 2, epochs)]
    return [
        direction._replace(epoch=epoch)
        for epoch, direction in zip(epochs, nearest, strict=True)
        if abs(times_ms[epoch] - times_ms[direction.epoch]) <= 2 * _STEP_MS
    ]


def _from_orbits(
    satellite: Satellite, epochs: list[int], material: Material, ephemerides: Ephemerides, receiver_m: Vector
) -> list[Direction]:
    path = []
    for epoch in epochs:
        time_s = int(material.times_ms[epoch]) / 1000
        if orbit := ephemerides.nearest(satellite.number, time_s):
            position_m = orbit.position_m(time_s)
            path.append(Direction(epoch, azimuth_deg(receiver_m, position_m), elevation_deg(receiver_m, position_m)))
    return path


def _receiver_m(material: Material, ephemerides: Ephemerides) -> Vector | None:
    """As for the core's elevations, the pseudoranges are asked before the header."""
    for epoch in np.linspace(0, len(material.times_ms) - 1, _FIX_TRIES + 2, dtype=int)[1:-1]:
        time_s = int(material.times_ms[epoch]) / 1000
        codes_m = {}
        for satellite in material.satellites:
            signal, orbit = satellite.signals[0], ephemerides.nearest(satellite.number, time_s)
            code_m = signal.part(signal.epoch == epoch).code_m.sum()
            if orbit and code_m > 0:
                codes_m[orbit] = code_m
        if fix_m := receiver_position_m(codes_m, time_s):
            return fix_m
    return material.stream.header.position_m if material.stream.header else None
