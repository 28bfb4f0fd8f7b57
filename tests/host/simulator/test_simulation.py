"""The simulator's logs, as an independent decoder reads them."""

import io
from collections import defaultdict
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from support.needs import need_module

from slipwatch_host.errors import InputError
from slipwatch_host.simulator import Scenario, Simulation

LIGHT_MPS = 299_792_458
L1_HZ, L2_HZ = 1575.42e6, 1227.60e6
L1_M, L2_M = LIGHT_MPS / L1_HZ, LIGHT_MPS / L2_HZ
SCENARIO = Scenario(duration_s=1050, interval_s=5, systems="G", slips=10)  # longer than one block of epochs


class Decoded:
    """A GPS log, by pyubx2. Each track has the columns tow_s, code_m, phase, doppler_hz, lock_ms."""

    def __init__(self, scenario):
        self.simulation = Simulation(scenario)
        reader = need_module("pyubx2").UBXReader(io.BytesIO(bytes(self.simulation)), quitonerror=2)
        self.messages = defaultdict(list)
        for _, message in reader:
            self.messages[message.identity].append(message)
        tracks = defaultdict(list)
        for rawx in self.messages["RXM-RAWX"]:
            for row in range(1, rawx.numMeas + 1):
                names = ("svId", "sigId", "prMes", "cpMes", "doMes", "locktime")
                prn, signal, *values = (getattr(rawx, f"{name}_{row:02d}") for name in names)
                tracks[f"G{prn:02d}", {0: "1C", 3: "2L"}[signal]].append((rawx.rcvTow, *values))
        self.tracks = {key: np.array(rows).T for key, rows in tracks.items()}

    def elevations(self):
        return {
            f"G{getattr(gsv, f'svid_{row:02d}'):02d}": getattr(gsv, f"elv_{row:02d}")
            for gsv in self.messages["GPGSV"]
            for row in range(1, 5)
            if hasattr(gsv, f"elv_{row:02d}")
        }


@pytest.fixture(scope="module")
def clean():
    return Decoded(replace(SCENARIO, slips=0))


def test_the_listed_slips_are_all_that_differs_from_a_log_without_any(clean):
    slipped = Decoded(SCENARIO)
    jumps, relocks = {}, set()
    for key, (tow_s, code_m, phase, _, lock_ms) in slipped.tracks.items():
        assert np.array_equal(code_m, clean.tracks[key][1])
        steps = np.round(np.diff(phase - clean.tracks[key][2], prepend=0), 4)
        jumps |= {(*key, 1000 * tow_s[epoch]): steps[epoch] for epoch in np.flatnonzero(steps)}
        relocks |= {(*key, 1000 * tow_s[epoch + 1]) for epoch in np.flatnonzero(np.diff(lock_ms) < 0)}
    slips = slipped.simulation.slips
    listed = [((s.sat, name, s.tow_ms), size, s.lock_lost) for s in slips for name, size in s.cycles.items() if size]
    assert len(slips) == 10
    assert jumps == {place: size for place, size, _ in listed}
    assert relocks == {place for place, _, lock_lost in listed if lock_lost} != set()


def test_ranges_and_doppler_are_those_of_gps_orbits(clean):
    assert 7 <= len(clean.tracks) / 2 <= 14
    for (_, signal), (tow_s, code_m, phase, doppler_hz, _) in clean.tracks.items():
        assert np.all((code_m > 19.5e6) & (code_m < 26.5e6))
        assert np.abs(doppler_hz).max() < 5000
        mismatch_cycles_per_s = np.diff(phase) / np.diff(tow_s) + (doppler_hz[1:] + doppler_hz[:-1]) / 2
        assert np.abs(mismatch_cycles_per_s).max() < 1, signal  # the clock flickers between the epochs


def test_the_ionosphere_delays_the_code_by_what_it_advances_the_phase(clean):
    for sat in clean.elevations():
        (_, code_1, phase_1, *_), (_, code_2, phase_2, *_) = clean.tracks[sat, "1C"], clean.tracks[sat, "2L"]
        assert 1 < np.mean(code_2 - code_1) < 10
        narrow_lane_m = (L1_HZ * code_1 + L2_HZ * code_2) / (L1_HZ + L2_HZ)
        wide_lane = phase_1 - phase_2 - narrow_lane_m * (L1_HZ - L2_HZ) / LIGHT_MPS
        assert 0.05 < wide_lane.std() < 0.7


def test_low_satellites_are_noisier(clean):
    by_height = sorted(clean.elevations(), key=clean.elevations().get)
    low, high = (
        np.diff(L1_M * clean.tracks[sat, "1C"][2] - L2_M * clean.tracks[sat, "2L"][2], 2).std()
        for sat in (by_height[0], by_height[-1])
    )
    assert low > 2 * high > 0.002


def test_nmea_gives_the_site_in_utc(clean):
    fix = clean.messages["GNRMC"][0]
    assert datetime.combine(fix.date, fix.time) == datetime(2025, 6, 4, 9, 59, 42)
    assert (fix.lat, fix.lon) == pytest.approx((46.55, 7.98))


def test_a_clock_step_moves_every_code_by_a_millisecond_at_the_listed_epoch():
    decoded = Decoded(Scenario(duration_s=30, systems="G", slips=0, clock_steps=True))
    (epoch,) = decoded.simulation.clock_steps
    for _, code_m, *_ in decoded.tracks.values():
        steps_ms = np.round(np.diff(code_m, prepend=code_m[0]) / LIGHT_MPS * 1000)
        assert {int(index): steps_ms[index] for index in np.flatnonzero(steps_ms)} == {epoch: -1}


def test_the_week_advances_at_its_end():
    scenario = Scenario(duration_s=2, systems="G", slips=0, start=datetime(2025, 6, 7, 23, 59, 59))
    assert [(rawx.week, rawx.rcvTow) for rawx in Decoded(scenario).messages["RXM-RAWX"]] == [(2369, 604_799), (2370, 0)]


def test_the_seed_alone_decides_the_log():
    first, again, other = (bytes(Simulation(Scenario(seed=seed, duration_s=25, slips=2))) for seed in (7, 7, 8))
    assert first == again != other


def test_slips_that_do_not_fit_are_refused():
    with pytest.raises(InputError, match="500 slips do not fit into 30 epochs"):
        Simulation(Scenario(duration_s=30, slips=500))
