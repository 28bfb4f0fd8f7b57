"""Measurements that start plausible and then do anything that a decoder can hand over."""

import json
import random

from slipwatch import Monitor, Settings
from slipwatch.gpstime import UNKNOWN_WEEK, WEEK_MS
from slipwatch.measurements import FROM_RINEX, LOCK_UNBOUNDED_MS
from slipwatch.signals import SATELLITES, carrier_500hz, signal_number

LIGHT_M_S = 299_792_458
INTERVALS_MS = (10, 50, 1000, 1000, 2500, 30_000, 30_000, 120_000, 900_000, 7_200_000)
SIGNALS = [signal_number(name) for name in ["1C", "1W", "2I", "2L", "2W", "3Q", "4A", "5Q", "6C", "7Q", "8Q", "9A"]]


def any_size(chance, bits):
    """As likely small as large."""
    return chance.choice((1, -1)) * 2 ** chance.uniform(-2, bits)


class Satellite:
    def __init__(self, chance):
        self.number = chance.randrange(1, SATELLITES)
        self.channel = chance.randint(-7, 6)
        carried = [signal for signal in SIGNALS if carrier_500hz(self.number, signal, 0)]
        self.signals = [Signal(signal) for signal in chance.sample(carried, chance.randint(1, min(len(carried), 4)))]
        self.range_m, self.speed_m_s = chance.uniform(2e7, 4e7), chance.uniform(-800, 800)


class Signal:
    def __init__(self, number):
        self.number = number
        self.cycles = self.code_m = self.doppler_hz = self.drift = 0.0
        self.noise = 0.01
        self.absent = 0
        self.state = 1
        self.has_code = True

    def misbehave(self, chance):
        name, value = chance.choice(
            [
                ("cycles", self.cycles + round(any_size(chance, 30))),
                ("cycles", self.cycles + any_size(chance, 8)),
                ("code_m", any_size(chance, 30)),
                ("doppler_hz", any_size(chance, 18)),
                ("drift", any_size(chance, 24)),
                ("noise", abs(any_size(chance, 26)) / 100),
                ("absent", int(2 ** chance.uniform(0, 7))),
                ("state", chance.randrange(4)),
                ("has_code", not self.has_code),
            ]
        )
        setattr(self, name, value)
        if chance.random() < 0.3:
            self.drift, self.noise = 0.0, 0.01


def play(seed, method, epochs=150):
    """The events of one such recording, as in JSON, each with the count of epochs at which it came "out"."""
    chance = random.Random(seed)
    order = chance.randint(1, 3)
    settings = Settings(
        method=method,
        order=order,
        window=chance.randint(order + 1, 30),
        wide_lane_sigmas=chance.choice((1, 4, 30)),
        geometry_free_limit=chance.choice((0.001, 0.124, 100)),
        elevation_mask=chance.choice((0, 0, 30)),
        max_satellites=chance.choice((5, 12)),
        max_signals=chance.choice((9, 40, 40)),
    )
    events = []
    monitor = Monitor(
        lambda event: events.append(json.loads(event.to_json()) | {"out": monitor.summary.epochs}), settings
    )
    epoch = monitor.epoch
    satellites = [Satellite(chance) for _ in range(chance.randint(1, 8))]
    gps_ms, interval_ms = 2300 * WEEK_MS - chance.randrange(100_000), chance.choice(INTERVALS_MS)
    wildness, dated = chance.choice((0.003, 0.02, 0.2)), chance.random() < 0.8
    for _ in range(epochs):
        step_ms = interval_ms
        if chance.random() < wildness:
            step_ms = chance.choice((interval_ms * chance.randint(2, 70), interval_ms + int(any_size(chance, 30))))
        if chance.random() < wildness / 4:
            interval_ms = chance.choice(INTERVALS_MS)
        gps_ms += step_ms
        clock_m = round(any_size(chance, 8)) * LIGHT_M_S / 1000 if chance.random() < wildness else 0
        week, tow_ms = divmod(gps_ms, WEEK_MS)
        wanted = epoch.begin(week if dated else UNKNOWN_WEEK, tow_ms)
        for satellite in satellites:
            satellite.range_m += satellite.speed_m_s * step_ms / 1000 + clock_m
            if chance.random() < wildness:
                _disturb(satellite, epoch.sky, chance)
            if wanted:
                _hand_over(satellite, epoch, chance, wildness)
        if chance.random() < wildness:
            satellites[chance.randrange(len(satellites))] = Satellite(chance)
    monitor.finish()
    json.loads(monitor.summary.to_json())
    return events


def _disturb(satellite, sky, chance):
    what = chance.randrange(4)
    if what == 0:
        satellite.range_m += any_size(chance, 28)
    elif what == 1:
        satellite.speed_m_s = any_size(chance, 18)
    elif what == 2:
        sky.set_elevation(satellite.number, chance.randint(-5, 90))
    else:
        sky.set_channel(satellite.number, chance.choice((satellite.channel, chance.randint(-7, 13))))


def _hand_over(satellite, epoch, chance, wildness):
    batch = epoch.batch
    batch.source = FROM_RINEX if chance.random() > wildness / 4 else chance.randint(1, 5)
    rows = 0
    for signal in satellite.signals:
        if chance.random() < wildness:
            signal.misbehave(chance)
        signal.cycles += signal.drift
        if signal.absent:
            signal.absent -= 1
            continue
        cycles_per_m = 500 * carrier_500hz(satellite.number, signal.number, satellite.channel) / LIGHT_M_S
        phase = round(4096 * (satellite.range_m * cycles_per_m + signal.cycles + chance.gauss(0, signal.noise)))
        code = round(4096 * (satellite.range_m + signal.code_m + chance.gauss(0, 20 * signal.noise))) * signal.has_code
        doppler_mhz = round(1000 * (signal.doppler_hz - satellite.speed_m_s * cycles_per_m))
        batch.satellite[rows], batch.signal[rows], batch.phase_state[rows] = (
            satellite.number,
            signal.number,
            signal.state,
        )
        batch.cycles[rows], batch.cycle_fraction[rows] = (phase >> 12) % 2**30, phase & 4095
        batch.code_m[rows], batch.code_fraction[rows] = (code >> 12) % 2**30, code & 4095
        batch.doppler_mhz[rows] = doppler_mhz if abs(doppler_mhz) < 2**28 else 0
        batch.cn0[rows] = chance.randrange(256) if chance.random() < wildness else 45
        batch.lock_min_ms[rows] = 0
        batch.lock_max_ms[rows] = 0 if chance.random() < wildness / 4 else LOCK_UNBOUNDED_MS
        rows += 1
    epoch.take(rows)
