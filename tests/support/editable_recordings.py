"""A recording as arrays of floats, for tests to tamper with and play to a monitor."""

import copy
import functools
import json
from dataclasses import dataclass

import numpy as np

from slipwatch import Monitor, Settings
from slipwatch.gpstime import WEEK_MS
from slipwatch.measurements import BATCH_ROWS, FROM_RINEX, LOCK_UNBOUNDED_MS, RESOLVED
from slipwatch.signals import SATELLITES, carrier_500hz, satellite_name, signal_name, signal_number
from slipwatch_host.inputs.selection import Selection
from slipwatch_host.simulator import Scenario, Simulation

LIGHT_M_S = 299_792_458
NUMBERS = {satellite_name(number): number for number in range(1, SATELLITES)}


@dataclass
class Signal:
    """A value per epoch. NaN is "not measured"."""

    phase: np.ndarray
    code: np.ndarray
    doppler: np.ndarray
    cn0: np.ndarray
    lock_lost: np.ndarray
    state: np.ndarray
    hz: float = 0


class Scene:
    def __init__(self, epochs):
        self.gps_ms = np.zeros(epochs, np.int64)
        self.satellites = {}  # name: {signal name: Signal}
        self.channels = {}
        self.elevations = {}  # name: degrees, told at every epoch

    def copy(self):
        return copy.deepcopy(self)

    def signals(self):
        return [signal for signals in self.satellites.values() for signal in signals.values()]

    def steady(self, first=0, last=None):
        """The satellites with all their signals, and no flag, throughout those epochs."""
        span = slice(first, last)
        return [
            sat
            for sat, signals in self.satellites.items()
            if all(
                np.isfinite((s.phase + s.code)[span]).all() and not s.lock_lost[span].any() for s in signals.values()
            )
        ]

    def keep(self, sats=None, signals=None):
        self.satellites = {
            sat: {name: signal for name, signal in own.items() if signals is None or name in signals}
            for sat, own in self.satellites.items()
            if sats is None or sat in sats
        }
        return self

    def keep_epochs(self, epochs):
        self.gps_ms = self.gps_ms[epochs]
        for signal in self.signals():
            for column in ("phase", "code", "doppler", "cn0", "lock_lost", "state"):
                setattr(signal, column, getattr(signal, column)[epochs])
        return self

    def slip(self, sat, epoch, *cycles, until=None):
        """Adds the cycles to the satellite's signals in the order of their names. Returns them by name."""
        sizes = dict.fromkeys(sorted(self.satellites[sat]), 0) | dict(
            zip(sorted(self.satellites[sat]), cycles, strict=False)
        )
        for name, size in sizes.items():
            self.satellites[sat][name].phase[epoch:until] += size
        return sizes

    def blank(self, sat, first, last, signals=None):
        for name in signals or self.satellites[sat]:
            signal = self.satellites[sat][name]
            signal.phase[first:last] = signal.code[first:last] = np.nan

    def step_clock(self, epoch, milliseconds, code=False, phase=False, tag=False):
        self.gps_ms[epoch:] += tag * milliseconds
        for signal in self.signals():
            signal.code[epoch:] += code * milliseconds * LIGHT_M_S / 1000
            signal.phase[epoch:] += phase * milliseconds * signal.hz / 1000

    def play(self, before=None, **settings):
        """The events as in JSON, each with the index of its "epoch" and that of the epoch it was "out" at."""
        events = Events()
        index_of = {int(ms % WEEK_MS): index for index, ms in enumerate(self.gps_ms)}

        def note(event):
            events.append(json.loads(event.to_json()) | {"epoch": index_of[event.tow_ms], "out": index})

        events.monitor = monitor = Monitor(note, Settings(**settings))
        if before:
            before(monitor)
        epoch = monitor.epoch
        for sat, channel in self.channels.items():
            epoch.sky.set_channel(NUMBERS[sat], channel)
        columns = [
            (NUMBERS[sat], signal_number(name), _rows(signal))
            for sat, signals in self.satellites.items()
            for name, signal in signals.items()
        ]
        for index, gps_ms in enumerate(self.gps_ms.tolist()):
            for sat, degrees in self.elevations.items():
                epoch.sky.set_elevation(NUMBERS[sat], degrees)
            if epoch.begin(*divmod(gps_ms, WEEK_MS)):
                rows = [(sat, signal, *own[index]) for sat, signal, own in columns if own[index][0] or own[index][3]]
                for first in range(0, len(rows), BATCH_ROWS):
                    _take(epoch, rows[first : first + BATCH_ROWS])
        monitor.finish()
        return events


class Events(list):
    monitor = None

    def of(self, kind):
        return [event for event in self if event["event"] == kind]

    def places(self):
        return [(event["event"], event["sat"], event["epoch"]) for event in self]

    def slips(self):
        return {(event["sat"], event["epoch"]): event["cycles"] for event in self.of("slip")}


def _rows(signal):
    phase, code, doppler = (
        np.nan_to_num([signal.phase * 4096, signal.code * 4096, signal.doppler * 1000]).round().astype(int)
    )
    columns = (
        np.where(np.isfinite(signal.phase), signal.state, 0),
        *(phase >> 12 & (1 << 30) - 1, phase & 4095, code >> 12, code & 4095, doppler),
        signal.cn0,
        np.where(signal.lock_lost, 0, LOCK_UNBOUNDED_MS),
    )
    return np.transpose(columns).tolist()


def _take(epoch, rows):
    batch = epoch.batch
    batch.source = FROM_RINEX
    names = "satellite signal phase_state cycles cycle_fraction code_m code_fraction doppler_mhz cn0 lock_max_ms"
    for name, values in zip(names.split(), zip(*rows, strict=True), strict=True):
        column = getattr(batch, name)
        for row, value in enumerate(values):
            column[row] = value
    for row in range(len(rows)):
        batch.lock_min_ms[row] = 0
    epoch.take(len(rows))


class _Enough(Exception):
    pass


def _capture(feed, epochs, **settings):
    scene = Scene(epochs)
    monitor = Monitor(lambda event: None, Settings(method="blewitt", **settings))
    table, timeline, sky = monitor.epoch.table, monitor.epoch.timeline, monitor.epoch.sky

    def on_epoch():
        index = monitor.summary.epochs - 1
        scene.gps_ms[index] = timeline.week * WEEK_MS + timeline.tow_ms
        for slot in range(1, table.slots_used):
            if table.measured[slot] and table.phase_state[slot]:
                number, sat = table.satellite[slot], satellite_name(table.satellite[slot])
                if sat[0] == "R":
                    scene.channels[sat] = sky.channel(number)
                own, name = scene.satellites.setdefault(sat, {}), signal_name(table.signal[slot])
                if name not in own:
                    own[name] = Signal(
                        *np.full((3, epochs), np.nan), *np.zeros((2, epochs), int), np.full(epochs, RESOLVED)
                    )
                    own[name].hz = 500.0 * carrier_500hz(number, table.signal[slot], sky.channel(number))
                signal = own[name]
                signal.phase[index] = table.cycles[slot] + table.cycle_fraction[slot] / 4096
                signal.code[index] = (
                    table.code_m[slot] + table.code_fraction[slot] / 4096 if table.code_m[slot] else np.nan
                )
                signal.doppler[index] = table.doppler_mhz[slot] / 1000
                signal.cn0[index], signal.lock_lost[index] = table.cn0[slot], table.lock_lost[slot]
        if index == epochs - 1:
            raise _Enough

    monitor.on_epoch = on_epoch
    try:
        feed(monitor)
    except _Enough:
        return scene
    raise AssertionError(f"fewer than {epochs} epochs")


@functools.cache
def _simulated(epochs, interval_s, **scenario):
    log = bytes(Simulation(Scenario(duration_s=(epochs + 1) * interval_s, interval_s=interval_s, slips=0, **scenario)))
    scene = _capture(lambda monitor: monitor.feed(log), epochs)
    strong = [sat for sat in scene.steady() if min(s.cn0.min() for s in scene.satellites[sat].values()) >= 33]
    return scene.keep(strong)


def simulated(epochs=50, interval_s=1, systems="G", **scenario):
    """Without slips, of the satellites that stay well above the horizon."""
    return _simulated(epochs, interval_s, systems=systems, **scenario).copy()


@functools.cache
def _recorded(path, epochs, systems):
    (stream,) = Selection([str(path)]).streams()
    return _capture(stream.replay, epochs, systems=systems)


def recorded(path, epochs, systems="G"):
    """The start of a real file."""
    return _recorded(path, epochs, systems).copy()
