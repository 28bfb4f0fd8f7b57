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

    def of_epochs(self, epochs: Integers) -> "Rows":
        """In the order given."""
        starts = np.append(0, np.cumsum(np.diff(self.starts)[epochs]))
        rows = np.repeat(self.starts[epochs] - starts[:-1], np.diff(starts)) + np.arange(starts[-1])
        return Rows({name: column[rows] for name, column in self.columns.items()}, starts)

    def part(self, first: int, stop: int) -> "Rows":
        """Of these epochs, without a copy."""
        starts = self.starts[first : stop + 1]
        return Rows({name: column[starts[0] : starts[-1]] for name, column in self.columns.items()}, starts - starts[0])

    def only(self, wanted: Flags) -> "Rows":
        starts = np.searchsorted(np.flatnonzero(wanted), self.starts)
        return Rows({name: column[wanted] for name, column in self.columns.items()}, starts)


def unwrapped(cycles: Column, start: int = 0) -> Integers:
    """The core keeps phase modulo 2³⁰. The first value is taken as the one nearest `start`, each step nearest zero."""
    steps: Column = np.diff(cycles.astype(np.int64), prepend=start)
    nearest: Integers = ((steps + CYCLES_MODULUS // 2) & (CYCLES_MODULUS - 1)) - CYCLES_MODULUS // 2
    return start + np.cumsum(nearest)
