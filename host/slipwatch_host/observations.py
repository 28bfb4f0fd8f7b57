"""Keeps the measurements that pass through a monitor, for the commands that need them afterwards."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slipwatch import Monitor
from slipwatch.gpstime import UNKNOWN_WEEK, WEEK_MS, week_near
from slipwatch.measurements import FROM_MSM, SOURCE_KIND
from slipwatch.signals import UNKNOWN_CHANNEL, carrier_500hz, needs_channel, signal_name
from slipwatch_host.constants import LIGHT_M_S

CYCLES_MODULUS = 1 << 30
FRACTIONS = 4096
_DEGREES = 127  # of a cell of Sky.elevations, which holds degrees + 1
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

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Signal(NamedTuple):
    """One signal of one satellite: a row per epoch with a measurement, and NaN for a value that it lacks."""

    name: str
    hz: float  # on channel 0, if `untuned`
    untuned: bool  # its GLONASS channel never became known
    derived: bool  # its cycles were worked out from a distance, and so are wrong if it is `untuned`
    epoch: Integers
    cycles: Floats
    code_m: Floats
    doppler_hz: Floats
    cn0_dbhz: Floats
    phase_state: NDArray[np.uint8]
    lock_lost: Flags  # says the receiver
    starts_arc: Flags

    @property
    def phase_epochs(self) -> Integers:
        return self.epoch[~np.isnan(self.cycles)]


class Epochs:
    """The times of a monitor's epochs, which are counted from 0. Call count() from Monitor.on_epoch."""

    def __init__(self, monitor: Monitor) -> None:
        self._timeline = monitor.epoch.timeline
        self.weeks: list[int] = []
        self.tows_ms: list[int] = []

    def count(self) -> None:
        self.weeks.append(self._timeline.week)
        self.tows_ms.append(self._timeline.tow_ms)

    def recent(self, tow_ms: int) -> int:
        """The latest epoch with that time of week: an event's, while it is being reported."""
        return next(epoch for epoch in reversed(range(len(self.tows_ms))) if self.tows_ms[epoch] == tow_ms)

    def gps_ms(self) -> list[int]:
        """Since 1980-01-06, or since the first epoch's Sunday if the date never became known."""
        weeks, tows_ms = self.weeks.copy(), self.tows_ms
        dated = next((epoch for epoch, week in enumerate(weeks) if week != UNKNOWN_WEEK), 0)
        weeks[dated] = max(weeks[dated], 0)
        for epoch in [*reversed(range(dated)), *range(dated + 1, len(weeks))]:
            if weeks[epoch] == UNKNOWN_WEEK:
                known = epoch + 1 if epoch < dated else epoch - 1
                weeks[epoch] = week_near(weeks[known], tows_ms[known], tows_ms[epoch])
        return [week * WEEK_MS + tow_ms for week, tow_ms in zip(weeks, tows_ms, strict=True)]


class Observations:
    """Call keep() from Monitor.on_epoch. Memory grows by 23 bytes a measurement."""

    def __init__(self, monitor: Monitor) -> None:
        self._table = table = monitor.epoch.table
        self._sky = monitor.epoch.sky
        self._measured = np.asarray(table.measured)
        names = (*MEASUREMENTS, "lock_lost", "unused", "source")
        self._live = {name: np.asarray(getattr(table, name)) for name in names}
        self._kept = {name: bytearray() for name in names}
        self.first_row = [0]  # of each epoch, and one more for the end

    def keep(self) -> None:
        slots = np.flatnonzero(self._measured[: self._table.slots_used])
        self.first_row.append(self.first_row[-1] + len(slots))
        for name, column in self._live.items():
            self._kept[name] += column[slots].tobytes()

    def columns(self) -> dict[str, NDArray[np.integer]]:
        """A row for each signal and epoch, in the order of time, under the names of the core's table."""
        return {name: np.frombuffer(self._kept[name], column.dtype) for name, column in self._live.items()}

    def by_satellite(self) -> Iterator[tuple[int, list[Signal]]]:
        """Satellite numbers and their signals, both in order."""
        columns = self.columns()
        ends = np.array(self.first_row[1:])
        for satellite in np.unique(columns["satellite"]).tolist():
            own = np.flatnonzero(columns["satellite"] == satellite)
            signals = []
            for number in np.unique(columns["signal"][own]).tolist():
                rows = own[columns["signal"][own] == number]
                epoch = np.searchsorted(ends, rows, side="right")
                signals.append(self._signal(satellite, number, epoch, {name: columns[name][rows] for name in columns}))
            yield satellite, signals

    def _signal(self, satellite: int, number: int, epoch: Integers, rows: dict[str, NDArray[np.integer]]) -> Signal:
        channel = self._sky.channel(satellite)
        hz = 500.0 * carrier_500hz(satellite, number, channel)
        has_phase = rows["phase_state"] != 0
        code_m = ranges_m(rows["code_m"], rows["code_fraction"])
        cycles = np.full(len(epoch), np.nan)
        cycles[has_phase] = unwrapped(rows["cycles"][has_phase]) + rows["cycle_fraction"][has_phase] / FRACTIONS
        # The MSM decoder clears the source when a channel arrives.
        from_msm = np.isin(rows["source"] & SOURCE_KIND, (FROM_MSM, 0))
        # Until it knows the channel, the MSM decoder counts cycles of channel 0. The code tells which it did.
        retuned = cycles * hz / (500 * carrier_500hz(satellite, number, 0))
        expected = code_m * hz / LIGHT_M_S
        cycles = np.where(from_msm & (abs(retuned - expected) < abs(cycles - expected)), retuned, cycles)
        return Signal(
            name=signal_name(number),
            hz=hz,
            untuned=channel == UNKNOWN_CHANNEL and needs_channel(satellite, number),
            derived=bool(from_msm.any()),
            epoch=epoch,
            cycles=cycles,
            code_m=code_m,
            doppler_hz=np.where(rows["doppler_mhz"], rows["doppler_mhz"] / 1000, np.nan),
            cn0_dbhz=np.where(rows["cn0"], rows["cn0"], np.nan),
            phase_state=rows["phase_state"].astype(np.uint8),
            lock_lost=has_phase & (rows["lock_lost"] != 0),
            starts_arc=has_phase & (rows["unused"] != 0),
        )


def unwrapped(cycles: NDArray[np.integer]) -> Integers:
    """The core keeps phase modulo 2³⁰. The first value, and each step, is taken as the one nearest to zero."""
    steps = np.ediff1d(cycles.astype(np.int64), to_begin=cycles[:1])
    return np.cumsum((steps + CYCLES_MODULUS // 2) % CYCLES_MODULUS - CYCLES_MODULUS // 2)


def ranges_m(whole: NDArray[np.integer], fraction: NDArray[np.integer]) -> Floats:
    """Of the core's two columns for code; NaN where there is none."""
    return np.where(whole, whole + fraction / FRACTIONS, np.nan)


def elevations_deg(cells: NDArray[np.uint8]) -> NDArray[np.int8]:
    """Of copies of Sky.elevations; -1 where unknown."""
    return (cells & _DEGREES).astype(np.int8) - 1
