"""The store of a recording: the core's own integers, 24 bytes a measurement, and their meaning as real numbers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Column = NDArray[Any]
Floats = NDArray[np.float64]
Integers = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]

CYCLES_MODULUS = 1 << 30
FRACTIONS = 4096
# Columns of the core's table: those that a decoder fills, and those that tell how a phase joins the one before.
MEASUREMENTS = (
    "satellite",
    "signal",
    "phase_state",
    "cycles",
    "cycle_fraction",
    "code_m",
    "code_fraction",
    "doppler_mhz",
    "cn0",
)
CONTINUITY = ("lock_lost", "lock_held", "unused", "source")


class Rows(NamedTuple):
    """A row for each signal and epoch, in the order of time."""

    columns: dict[str, Column]
    starts: Integers  # the first row of each epoch, and one more for the end

    @property
    def epochs(self) -> int:
        return len(self.starts) - 1

    def only(self, wanted: Flags) -> "Rows":
        starts = np.searchsorted(np.flatnonzero(wanted), self.starts)
        return Rows({name: column[wanted] for name, column in self.columns.items()}, starts)


def unwrapped(cycles: Column) -> Integers:
    """The core keeps phase modulo 2³⁰. The first value, and each step, is taken as the one nearest to zero."""
    steps = cycles.astype(np.int64)
    steps[1:] -= cycles[:-1]
    return np.cumsum(((steps + CYCLES_MODULUS // 2) & (CYCLES_MODULUS - 1)) - CYCLES_MODULUS // 2)
