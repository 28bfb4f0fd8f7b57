"""Records what each test of the core measured at every epoch, in the units of the events."""

from array import array
from collections import defaultdict
from typing import NamedTuple

from slipwatch import Monitor
from slipwatch.detect.blewitt import Blewitt
from slipwatch.detect.evidence import LIMIT_SIGMAS
from slipwatch.detect.filters import GEOMETRY_FREE, RANGE, WIDE_LANE
from slipwatch.detect.joint import Joint
from slipwatch.signals import satellite_name, signal_name
from slipwatch_host.recording.spool import Spool

BLOCK_EPOCHS = 4000  # more than a day at 30 s

_TESTS = ("range", "doppler", "wide-lane", "geometry-free", "code")  # by kind of lane


class Key(NamedTuple):
    """`test` is an event's name for it, or "doppler" for the range test with Doppler as its prediction."""

    sat: str
    test: str
    signals: tuple[str, ...]  # the one or two that the quantity is formed from


class Series:
    """Columns, a row per epoch in which the test ran.

    Geometry-free values are in cycles of the first signal, wide-lane values in wide-lane cycles, others in metres.
    """

    def __init__(self) -> None:
        self.epoch = array("i")  # counts the stream's epochs from 0, as Monitor.on_epoch does
        self.deviation = array("f")  # the quantity less its prediction from earlier epochs
        self.value = array("f")  # the jump that the test estimates; with blewitt, the deviation
        self.limit = array("f")  # beyond which an event names the test

    def add(self, epoch: int, deviation: float, value: float, limit: float) -> None:
        self.epoch.append(epoch)
        self.deviation.append(deviation)
        self.value.append(value)
        self.limit.append(limit)


class Readings:
    """Make it before the monitor is fed. It takes 16 bytes per test, satellite and epoch: on disk, if they are many."""

    def __init__(self, monitor: Monitor) -> None:
        self._detector = monitor.detector
        self._table = monitor.epoch.table
        self._series: defaultdict[tuple[int, int, int, int], Series] = defaultdict(Series)
        self._spool = Spool()
        self._epoch = 0
        self._detector.on_decided = self._record

    def series(self, only: int = 0) -> dict[Key, Series]:
        """Of all satellites, or only of that one."""
        found = {}
        for key in sorted(key for key in self._series if only in (0, key[0])):
            satellite, kind, *signals = key
            names = tuple(signal_name(one) for one in signals if one)
            whole = found[Key(satellite_name(satellite), _TESTS[kind], names)] = Series()
            for name, column in vars(whole).items():
                column.frombytes(self._spool.joined((key, name)))
                column.extend(getattr(self._series[key], name))
        return found

    def _store(self) -> None:
        for key, series in self._series.items():
            if series.epoch:
                for name, column in vars(series).items():
                    self._spool.add((key, name), column.tobytes())
                self._series[key] = Series()

    def _record(self) -> None:
        if isinstance(self._detector, Joint):
            self._record_joint(self._detector)
        elif isinstance(self._detector, Blewitt):
            self._record_blewitt(self._detector)
        self._epoch += 1
        if not self._epoch % BLOCK_EPOCHS:
            self._store()

    def _record_joint(self, joint: Joint) -> None:
        lanes, roles, wavelength = joint.lanes, joint.combinations.roles, joint.window.wavelengths.length
        signal = self._table.signal
        for track, satellite in enumerate(self._table.satellite_of):
            anchor, partner = roles.anchor[track], roles.partner[track]
            for lane in lanes.active[lanes.first[track] : lanes.last[track]] if satellite else ():
                if not lanes.jump_sigma[lane]:
                    continue
                kind, second, scale = lanes.kind[lane], 0, 1e-3
                if kind == GEOMETRY_FREE:
                    second, scale = lanes.slot_of(lane), 512 / wavelength[anchor]
                elif kind == WIDE_LANE:
                    second, scale = partner, 4096 / wavelength[anchor] - 4096 / wavelength[partner]
                elif kind == RANGE:
                    second = partner
                self._series[satellite, kind, signal[anchor], signal[second]].add(
                    self._epoch,
                    lanes.error(lane) * scale,
                    lanes.jump[lane] * scale,
                    LIMIT_SIGMAS * lanes.jump_sigma[lane] * abs(scale),
                )

    def _record_blewitt(self, blewitt: Blewitt) -> None:
        table = self._table
        for kind, values, limits in (
            (GEOMETRY_FREE, blewitt.free_value, blewitt.free_limit),
            (WIDE_LANE, blewitt.wide_value, blewitt.wide_limit),
        ):
            for slot in range(1, table.slots_used):
                if limits[slot] and table.signal[slot]:
                    key = table.satellite[slot], kind, table.signal[blewitt.anchor[slot]], table.signal[slot]
                    self._series[key].add(self._epoch, values[slot] / 1000, values[slot] / 1000, limits[slot] / 1000)
