"""The classic combinations of two signals, in floating point. No event depends on them."""

from typing import NamedTuple

from slipwatch_host.constants import LIGHT_M_S
from slipwatch_host.recording.rows import Floats


class Carrier(NamedTuple):
    """What was measured on one signal, epoch by epoch."""

    hz: float | Floats
    cycles: Floats
    code_m: Floats


def geometry_free(first: Carrier, second: Carrier) -> Floats:
    """In cycles of the first carrier."""
    return first.cycles - first.hz / second.hz * second.cycles


def wide_lane(first: Carrier, second: Carrier) -> Floats:
    """The Melbourne-Wübbena combination, in its own cycles."""
    narrow_m = (first.hz * first.code_m + second.hz * second.code_m) / (first.hz + second.hz)
    return first.cycles - second.cycles - narrow_m * (first.hz - second.hz) / LIGHT_M_S


def multipath_m(first: Carrier, second: Carrier) -> Floats:
    """Of the first carrier's code, plus a constant for each arc."""
    phase_m, other_m = first.cycles * LIGHT_M_S / first.hz, second.cycles * LIGHT_M_S / second.hz
    return first.code_m - phase_m - 2 * second.hz**2 / (first.hz**2 - second.hz**2) * (phase_m - other_m)
