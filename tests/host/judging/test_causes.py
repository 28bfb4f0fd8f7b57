"""Each cause is named where it was put into the data, and nowhere else."""

import numpy as np
import pytest
from support.editable_recordings import NUMBERS, simulated

from slipwatch_device.checking.measures import Gauge
from slipwatch_device.checking.verdict import LIMITS, judge
from slipwatch_host.judging.bearings import Bearings

EPOCHS = 120


@pytest.fixture
def scene():
    return simulated(EPOCHS, 10, systems="GE")


def judged(scene, azimuths=None):
    made = []

    def watch(monitor):
        made.append(gauge := Gauge(monitor))
        made.append(Bearings(monitor, gauge.watch))

    scene.play(watch)
    gauge, bearings = made
    measures = gauge.measures(0, 0)
    measures["side"] = bearings.direction(2, lambda satellite, _: azimuths[satellite]) if azimuths else None
    return *judge(gauge.counts(), measures, LIMITS), measures


def lose_lock(scene, sats, epochs):
    for sat in sats:
        for epoch in epochs:
            scene.slip(sat, epoch, 13, 4)
            scene.satellites[sat]["1C"].lock_lost[epoch] = True


def test_a_clean_sky_is_good_despite_flags_without_a_jump(scene):
    for signal in scene.signals()[::4]:
        signal.lock_lost[40::5] = True
    verdict, reasons, measures = judged(scene)
    assert (verdict, reasons, measures["unbroken"], measures["breaks"]) == ("good", [], 100, 0)


def test_short_arcs_and_breaks_are_counted_in_time(scene):
    sats = list(scene.satellites)
    for signal in scene.signals():
        signal.cn0[:] = 45
    lose_lock(scene, sats[:1], [40, 60, 61])  # 200 s and 10 s
    measures = judged(scene)[2]
    tracked_s = len(sats) * (EPOCHS - 1) * 10
    assert measures["unbroken"] == pytest.approx(100 - 100 * 210 / tracked_s, abs=0.1)
    assert measures["breaks"] in (2, 3)
    assert measures["breaks_per_hour"] == pytest.approx(3600 * measures["breaks"] / tracked_s, abs=0.1)


def test_breaks_without_a_sign_get_no_cause(scene):
    lose_lock(scene, scene.satellites, range(20, EPOCHS, 10))
    verdict, reasons, _ = judged(scene)
    assert verdict == "bad"
    assert all(reason[0].isdigit() for reason in reasons)


@pytest.mark.parametrize("one_side", [True, False])
def test_an_obstruction_and_its_direction(scene, one_side):
    sats = list(scene.satellites)
    azimuths = {NUMBERS[sat]: 360 * index / len(sats) for index, sat in enumerate(sats)}
    shaded = [sat for sat in sats if 45 < azimuths[NUMBERS[sat]] < 135] if one_side else sats[::3]
    for sat in shaded:
        for signal in scene.satellites[sat].values():
            signal.cn0[:] = 39 + 8 * (np.arange(EPOCHS) // 3 % 2)
    lose_lock(scene, shaded, range(20, EPOCHS, 10))
    verdict, reasons, measures = judged(scene, azimuths)
    assert (verdict, reasons[0]) == ("suspect", "the sky is obstructed: move the antenna into the open")
    assert measures["side"] == ("east" if one_side else None)


def test_one_sick_satellite_is_named_and_spoils_nothing(scene):
    sick = max(scene.satellites, key=lambda sat: scene.satellites[sat]["1C"].cn0.min())
    lose_lock(scene, [sick], range(20, EPOCHS, 3))
    verdict, (reason,), _ = judged(scene)
    assert verdict == "good"
    assert reason.startswith(f"one satellite, {sick}, ")


def test_a_common_fade(scene):
    for signal in scene.signals():
        signal.cn0[60:100] -= 12
    verdict, reasons, _ = judged(scene)
    assert (verdict, reasons[0].split(":")[0]) == ("suspect", "all signals fade together")


def test_strengths_in_another_unit_are_no_fade(scene):
    for signal in scene.signals():
        signal.cn0[:] //= 6
    assert judged(scene)[:2] == ("good", [])


def test_an_antenna_that_turns_is_no_ionosphere(scene):
    turns = np.random.default_rng(1).normal(0, 0.6, EPOCHS).cumsum()
    for signal in scene.signals():
        signal.phase += turns
    assert judged(scene)[2]["rough"] < 10


def test_lost_epochs_with_the_phase_intact_break_no_arc(scene):
    verdict, reasons, measures = judged(scene.keep_epochs([epoch for epoch in range(EPOCHS) if epoch % 20 != 19]))
    assert (verdict, reasons) == ("suspect", ["95.7 % complete, below 98: epochs are missing"])
    assert measures["unbroken"] > 95
