"""What only the joint method does: sizes, the range test, and knowing where it is blind."""

import numpy as np
import pytest
from support.editable_recordings import LIGHT_M_S, NUMBERS, recorded, simulated

from slipwatch_host.recording.readings import Readings

PAIRS = [(1, 0), (0, -1), (1, 1), (-4, -3), (5, 4), (9, 7), (77, 60), (-3_000_000, 17), (123_456_789, -98_765_432)]


def without_doppler(scene):
    for signal in scene.signals():
        signal.doppler[:] = 0
    return scene


def shake(scene, sigma_m):
    """Moves the antenna along a random path, which Doppler follows."""
    chance = np.random.default_rng(3)
    interval_s = (scene.gps_ms[1] - scene.gps_ms[0]) / 1000
    speed = np.cumsum(chance.normal(0, sigma_m, (len(scene.gps_ms), 3)), axis=0) / interval_s
    path = np.cumsum(np.vstack([[0, 0, 0], speed[1:] + speed[:-1]]) / 2 * interval_s, axis=0)
    for signals in scene.satellites.values():
        direction = chance.normal(size=3)
        direction /= np.linalg.norm(direction)
        for signal in signals.values():
            signal.code += path @ direction
            signal.phase += path @ direction * signal.hz / LIGHT_M_S
            signal.doppler -= speed @ direction * signal.hz / LIGHT_M_S
    return scene


def watched_share(events, sat):
    summary = events.monitor.summary
    return summary.watched[NUMBERS[sat]] / summary.tracked[NUMBERS[sat]]


@pytest.mark.parametrize("interval_s", [0.05, 1, 30, 60])
def test_every_pair_is_sized_at_every_rate(interval_s):
    scene = simulated(50, interval_s, "GRE")
    planted = {
        (sat, 25 + 2 * index): scene.slip(sat, 25 + 2 * index, *pair)
        for index, (sat, pair) in enumerate(zip(scene.steady(), PAIRS, strict=False))
    }
    assert len(planted) == len(PAIRS)
    assert scene.play().slips() == planted


@pytest.mark.parametrize("cycles", [(1, 0, 0), (0, 0, 1), (1, 1, 1), (1, 1, 0), (4, 3, 3), (0, -70_000, 2)])
def test_three_signals_are_sized_and_only_those_that_slipped_are_listed(cycles):
    scene = simulated(systems="GE", bands=3)
    sat = next(sat for sat in scene.steady() if len(scene.satellites[sat]) == 3)
    sizes = scene.slip(sat, 30, *cycles)
    (event,) = scene.play()
    assert event["cycles"] == sizes
    assert event["signals"] == [name for name in sizes if sizes[name]]


def test_slips_in_consecutive_epochs_are_each_sized():
    scene = simulated()
    sat = scene.steady()[0]
    planted = {(sat, 30): scene.slip(sat, 30, 1, 1), (sat, 31): scene.slip(sat, 31, 9, 7)}
    assert scene.play().slips() == planted


@pytest.mark.parametrize("pairs", [[(1, 1)], [(9, 7)], PAIRS])
def test_every_satellite_may_slip_at_once(pairs):
    scene = simulated(systems="GE")
    planted = {(sat, 30): scene.slip(sat, 30, *pairs[index % len(pairs)]) for index, sat in enumerate(scene.steady())}
    assert scene.play().slips() == planted


@pytest.mark.parametrize("cycles", [(0.5, 0), (0, -0.5), (4.5, 3), (0.25, 1)])
def test_part_of_a_cycle_is_flagged_once_and_never_sized(cycles):
    scene = simulated()
    sat = scene.steady()[0]
    scene.slip(sat, 30, *cycles)
    assert scene.play().slips() == {(sat, 30): None}


@pytest.mark.parametrize("interval_s", [1, 30])
def test_one_frequency_gets_the_range_test(interval_s):
    scene = without_doppler(simulated(50, interval_s, "GE", bands=1))
    sat = scene.steady()[0]
    sizes = scene.slip(sat, 35, -1)
    (event,) = scene.play()
    assert (event["sat"], event["epoch"], event["cycles"]) == (sat, 35, sizes)
    assert event["values"]["range"] == pytest.approx(-0.19, abs=0.04)


def test_doppler_carries_a_moving_antenna_and_without_it_blindness_is_admitted():
    scene = shake(simulated(systems="GE", bands=1), 0.5)
    sat = scene.steady()[0]
    sizes = scene.slip(sat, 35, 1)
    events = scene.play()
    assert events.slips() == {(sat, 35): sizes}
    assert watched_share(events, sat) > 0.6
    events = without_doppler(scene).play()
    assert events.slips() == {}
    assert watched_share(events, sat) < 0.1


def test_fewer_than_four_satellites_keep_the_other_tests():
    scene = simulated()
    first, second = scene.steady()[:2]
    scene.keep([first, second]).slip(first, 30, 77, 60)
    del scene.satellites[second][max(scene.satellites[second])]
    scene.slip(second, 40, 500)
    events = scene.play()
    assert [(event["sat"], event["epoch"], event["tests"]) for event in events] == [
        (first, 30, ["wide-lane"]),
        (second, 40, ["code"]),
    ]
    assert events[1]["cycles"] is None


@pytest.mark.parametrize("absent", [0, 1, 2])
def test_signals_come_and_go_and_all_stay_watched(absent):
    scene = simulated(60, 5, "GE", bands=3)
    sat = next(sat for sat in scene.steady() if len(scene.satellites[sat]) == 3)
    names = sorted(scene.satellites[sat])
    scene.blank(sat, 25, 33, [names[absent]])
    meanwhile = scene.slip(sat, 29, *np.roll([0, 2, 0], absent))
    del meanwhile[names[absent]]
    returning = scene.slip(sat, 33, *np.roll([-1, 0, 0], absent))
    later = scene.slip(sat, 50, 1, 1, 1)
    assert scene.play().slips() == {(sat, 29): meanwhile, (sat, 33): returning, (sat, 50): later}


@pytest.mark.parametrize("metres", [0.3, 50, 20_000])
def test_a_jump_of_a_satellites_clock_is_no_slip(metres):
    scene = simulated(50, 30, "GE")
    for signal in scene.satellites[scene.steady()[0]].values():
        signal.code[30:] += metres
        signal.phase[30:] += metres * signal.hz / LIGHT_M_S
    assert scene.play().slips() == {}


def test_a_jump_of_one_code_by_a_millisecond_is_no_slip():
    scene = simulated()
    scene.satellites[scene.steady()[0]]["1C"].code[30:] += LIGHT_M_S / 1000
    assert scene.play().slips() == {}


def test_a_real_clock_step_also_shifts_the_sampling_instant():
    scene = without_doppler(simulated(120, 30, "GE", clock_steps=True, bands=1))
    steps = [event["epoch"] for event in scene.play().of("clock-jump") if event["epoch"] > 20]
    sat = scene.steady()[0]
    sizes = scene.slip(sat, steps[0], 2)
    assert scene.play().slips() == {(sat, steps[0]): sizes}


def test_a_low_satellite_starts_with_wider_limits():
    scene = simulated(10)
    sat = scene.steady()[0]
    limits = []
    for degrees in (80, 8):
        scene.elevations, readings = {sat: degrees}, []
        scene.play(lambda monitor, readings=readings: readings.append(Readings(monitor)))
        (series,) = (one for key, one in readings[0].series().items() if key[:2] == (sat, "wide-lane"))
        limits.append(series.limit[0])
    assert limits[1] / limits[0] == pytest.approx((0.6 + 0.4 / np.sin(np.radians(8))) / 1.006, rel=0.2)


def test_a_signal_too_noisy_to_count_is_named_but_does_not_spoil_the_others_size():
    scene = simulated(60, systems="GE", bands=3)
    sat = next(sat for sat in scene.steady() if sat[0] == "E")
    first, partner, noisy = sorted(scene.satellites[sat])  # the partner is the farthest in frequency
    scene.satellites[sat][noisy].phase += np.random.default_rng(1).normal(0, 5, 60)
    scene.slip(sat, 50, 2, 0, 0)
    event = scene.play().of("slip")[-1]
    assert (event["epoch"], event["signals"], event["cycles"]) == (50, [first, noisy], {first: 2, partner: 0})


def test_doppler_with_the_wrong_sign_is_not_used():
    scene = simulated()
    for signal in scene.signals():
        signal.doppler *= -1
    sat = scene.steady()[0]
    planted = {(sat, 12): scene.slip(sat, 12, 1, 0), (sat, 45): scene.slip(sat, 45, 4, 3)}
    assert scene.play().slips() == planted


def test_codes_that_step_together_are_no_slips_before_the_range_test_has_grown():
    """A u-blox on one frequency does this by 23 m, every half minute."""
    scene = without_doppler(simulated(50, 15, "GE", bands=1))
    for signal in scene.signals():
        signal.code -= 23 * (np.arange(50) // 2)
    sat = scene.steady()[0]
    scene.slip(sat, 4, 500)
    sizes = scene.slip(sat, 40, 1)
    assert scene.play().slips() == {(sat, 4): None, (sat, 40): sizes}


def test_a_phase_without_code_that_nothing_can_test_is_no_slip_after_a_gap():
    scene = simulated(50, 30, bands=1)
    sats = scene.steady()[:3]
    for sat in scene.keep(sats).satellites:
        scene.satellites[sat]["1C"].code[:] = np.nan
        scene.blank(sat, 20, 25)
    assert [(event["event"], event["checked"]) for event in scene.play()] == [("gap", False)] * 3


def test_lost_epochs_raise_few_alarms(data):
    scene = recorded(data / "fast" / "GRAS00FRA_R_20223151700_15M_01S_MO.crx.gz", 500, "GE")
    events = scene.keep_epochs(np.flatnonzero(np.random.default_rng(1).random(500) < 0.5)).play()
    alarms = [event for event in events.of("slip") if "lock" not in event["tests"]]
    assert len(alarms) <= 0.004 * sum(events.monitor.summary.tracked)


@pytest.mark.parametrize("cycles", [10**9, -(10**9)])
def test_a_phase_that_wraps_in_rinex_gets_its_true_size(cycles):
    scene = simulated(40)
    sat = scene.steady()[0]
    sizes = scene.slip(sat, 25, cycles)
    assert scene.play().slips() == {(sat, 25): sizes}
