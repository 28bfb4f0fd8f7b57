"""The receiver's position from its pseudoranges, to a few kilometres: enough for elevations."""

import numpy as np

from slipwatch_host.constants import LIGHT_M_S
from slipwatch_host.inputs.orbits.models import Orbit, Vector

_MIN_SATELLITES = 5  # one more than the unknowns, so that a wrong fix shows
_AGREE_M = 10_000
_RADIUS_M = (6_300_000, 7_500_000)


def receiver_position_m(codes_m: dict[Orbit, float], time_s: float) -> Vector | None:
    """From one pseudorange for each satellite, which is given by its orbit."""
    ranges_m = [code_m + LIGHT_M_S * orbit.clock_at(time_s) for orbit, code_m in codes_m.items()]
    return rough_position_m([orbit.position_m(time_s) for orbit in codes_m], ranges_m)


def rough_position_m(satellites_m: list[Vector], ranges_m: list[float]) -> Vector | None:
    """The ranges are free of the satellites' clocks. Those that fit worst are left out until the rest agree."""
    satellites, ranges = np.array(satellites_m), np.array(ranges_m)
    while len(ranges) >= max(_MIN_SATELLITES, len(ranges_m) // 2):
        position, clock_m = np.zeros(3), 0.0
        for _ in range(6):
            away = position - satellites
            distances = np.linalg.norm(away, axis=1)
            misfits = ranges - distances - clock_m
            slopes = np.column_stack([away / distances[:, None], np.ones(len(ranges))])
            step = np.linalg.lstsq(slopes, misfits, rcond=None)[0]
            position, clock_m = position + step[:3], clock_m + step[3]
        worst = int(np.abs(misfits).argmax())
        if abs(misfits[worst]) < _AGREE_M:
            x, y, z = position.tolist()
            return (x, y, z) if _RADIUS_M[0] < np.linalg.norm(position) < _RADIUS_M[1] else None
        satellites, ranges = np.delete(satellites, worst, axis=0), np.delete(ranges, worst)
    return None
