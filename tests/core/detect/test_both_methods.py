"""What holds whichever method runs."""

import numpy as np
import pytest
from support.command_line import scan
from support.editable_recordings import NUMBERS, simulated

from slipwatch.measurements import RESOLVED_BY_HALF, UNRESOLVED
from slipwatch.settings import METHODS
from slipwatch.signals import UNKNOWN_CHANNEL

# At the usual 4 σ, simulated code noise alone would give the paper's method an outlier now and then.
pytestmark = pytest.mark.parametrize(
    "method", [{"method": name, "wide_lane_sigmas": 7} for name in METHODS], ids=METHODS
)


@pytest.fixture
def scene():
    return simulated()


@pytest.fixture
def sat(scene):
    return scene.steady()[0]


def test_clean_data_give_no_event(method):
    events = simulated(systems="GREC", bands=3).play(**method)
    assert events == []
    assert events.monitor.summary.epochs == 50


@pytest.mark.parametrize("cycles", [(1, 0), (0, -1), (1, 1), (77, 60), (-2_000_000, 31), (0, 300_000_000)])
def test_a_slip_is_dated_at_its_first_epoch_and_out_within_three(method, scene, sat, cycles):
    scene.slip(sat, 30, *cycles)
    events = scene.play(**method)
    assert events.places() == [("slip", sat, 30)]
    assert events[0]["out"] == 33
    assert events[0]["tests"]
    for test in events[0]["tests"]:
        assert abs(events[0]["values"][test]) > events[0]["limits"][test] > 0


def test_the_last_epoch_is_decided_at_the_finish(method, scene, sat):
    scene.slip(sat, 49, 3, 0)
    assert scene.play(**method).places() == [("slip", sat, 49)]


def test_a_spike_in_phase_or_code_is_an_outlier(method, scene, sat):
    scene.slip(sat, 20, 0, 2, until=21)
    scene.satellites[sat]["1C"].code[35] += 40
    assert scene.play(**method).places() == [("outlier", sat, 20), ("outlier", sat, 35)]


def test_a_wrong_first_phase_is_an_outlier_and_no_slip_after_it(method, scene, sat):
    scene.slip(sat, 0, 1, 0, until=1)
    assert scene.play(**method).places() == [("outlier", sat, 0)]


def test_a_wrong_first_phase_is_an_outlier_where_the_first_signal_has_only_a_code(method):
    scene = simulated(systems="E", bands=3)
    sat = scene.steady()[0]
    first = scene.satellites[sat][min(scene.satellites[sat])]
    first.phase[:] = np.nan
    scene.slip(sat, 0, 0, 3, until=1)
    assert scene.play(**method).places() == [("outlier", sat, 0)]


def test_a_rate_that_is_no_whole_number_of_milliseconds_gives_no_clock_jumps(method):
    scene = simulated(interval_s=0.333)
    scene.gps_ms += (np.arange(50) + 1) // 3
    assert scene.play(**method) == []


def test_a_gap_is_told_apart_from_a_slip_inside_it(method, scene, sat):
    other = scene.steady()[1]
    scene.blank(sat, 27, 30)
    scene.blank(other, 27, 30)
    scene.slip(other, 28, 0, 1)
    events = scene.play(**method)
    assert sorted(events.places()) == sorted([("gap", sat, 30), ("gap", other, 30), ("slip", other, 30)])
    assert [event["gap_ms"] for event in events.of("gap")] == [4000, 4000]
    assert events.monitor.summary.missed_observations == 12


def test_a_gap_of_over_sixty_epochs_says_that_it_was_not_checked(method):
    scene = simulated(100)
    sat = scene.steady()[0]
    scene.blank(sat, 15, 85)
    scene.slip(sat, 50, 12345, 6)
    events = scene.play(**method)
    assert events.places() == [("gap", sat, 85)]
    assert events[0]["checked"] is False


def test_a_reported_loss_of_lock_is_a_slip_though_nothing_jumps(method, scene, sat):
    second = sorted(scene.satellites[sat])[1]
    scene.satellites[sat][second].lock_lost[30] = True
    (event,) = scene.play(**method)
    assert (event["event"], event["epoch"], event["signals"], event["tests"]) == ("slip", 30, [second], ["lock"])


def test_an_unresolved_half_cycle_is_no_slip_but_its_resolution_can_be(method, scene, sat):
    signal = scene.satellites[sat]["1C"]
    signal.state[:30], signal.state[30:] = UNRESOLVED, RESOLVED_BY_HALF
    scene.slip(sat, 30, 0.5)
    (event,) = scene.play(**method)
    assert (event["event"], event["epoch"], event["cycles"]) == ("slip", 30, None)
    assert "half-cycle" in event["tests"]


def test_another_code_on_the_same_band_is_a_new_arc(method, scene, sat):
    signals = scene.satellites[sat]
    old = sorted(signals)[1]
    signals["2W"] = scene.copy().satellites[sat][old]
    signals["2W"].phase += 1234.25
    scene.blank(sat, 0, 25, ["2W"])
    scene.blank(sat, 25, None, [old])
    signals["2W"].phase[40:] += 1
    assert scene.play(**method).places() == [("slip", sat, 40)]


def test_the_third_band_is_tested_too(method):
    scene = simulated(systems="E", bands=3)
    sat = scene.steady()[0]
    scene.slip(sat, 30, 0, 1, 0)
    scene.slip(sat, 40, 0, 0, 1)
    events = scene.play(**method)
    assert events.places() == [("slip", sat, 30), ("slip", sat, 40)]
    _, second, third = sorted(scene.satellites[sat])
    assert [second in event["signals"] for event in events] == [True, False]
    assert [third in event["signals"] for event in events] == [False, True]


@pytest.mark.parametrize("milliseconds", [1, -1, 4])
@pytest.mark.parametrize("what", ["code", "phase", "tag", "code phase", "code tag", "code phase tag"])
def test_a_clock_step_is_one_event_and_hides_no_slip(method, what, milliseconds):
    scene = simulated(interval_s=5, systems="GR")
    sat = scene.steady()[0]
    scene.step_clock(25, milliseconds, **dict.fromkeys(what.split(), True))
    scene.slip(sat, 25, 0, 2)
    events = scene.play(**method)
    assert events.places() == [("clock-jump", None, 25), ("slip", sat, 25)]
    assert events[0]["jump_ms"] == milliseconds
    assert events[0]["tests"] == [name.replace("tag", "time") + "-step" for name in what.split()]


def test_the_phase_count_may_pass_through_zero(method, scene, sat):
    for signal in scene.signals():
        signal.phase -= np.floor(signal.phase[25]) - 0.0
    scene.slip(sat, 35, 1, 0)
    assert scene.play(**method).places() == [("slip", sat, 35)]


@pytest.mark.parametrize(
    "pattern", [(1, 1, 1, 2, 1, 3), (10, 11, 9, 10, 12), (1,) * 25 + (5,) * 40, (5,) * 25 + (1,) * 40]
)
def test_uneven_steps_raise_no_alarm_and_hide_no_slip(method, pattern):
    epochs = np.cumsum(np.resize(pattern, 50))
    scene = simulated(int(epochs[-1]) + 1, 0.1 if pattern[0] == 10 else 1).keep_epochs(epochs)
    sat = scene.steady()[0]
    scene.slip(sat, 42, 0, 1)
    assert list(scene.play(**method).slips()) == [(sat, 42)]


def test_time_that_runs_back_starts_afresh(method, scene, sat):
    scene.keep_epochs(np.r_[25:50, 0:25]).slip(sat, 45, 2, 0)
    events = scene.play(**method)
    assert events.places() == [("slip", sat, 45)]
    assert events.monitor.summary.time_reversals == 1


def test_an_unnamed_glonass_channel_is_learned(method):
    scene = simulated(60, 30, "R")
    channels, scene.channels = scene.channels, {}
    sat = max(scene.steady(), key=lambda name: abs(channels[name]))
    scene.slip(sat, 50, 90, 70)  # only the wide-lane and the range see this, and both need the channel
    events = scene.play(**method)
    sky = events.monitor.epoch.sky
    assert {name: sky.channel(NUMBERS[name]) for name in scene.satellites} == {
        name: channels[name] for name in scene.satellites
    }
    assert UNKNOWN_CHANNEL not in channels.values()
    assert events.places() == [("slip", sat, 50)]
    assert "GLONASS channels" in events.monitor.summary.notices[0]


def test_the_mask_leaves_out_only_satellites_known_to_be_low(method, scene):
    low, edge, unknown = scene.steady()[:3]
    scene.elevations = {low: 14, edge: 15}
    for sat in (low, edge, unknown):
        scene.slip(sat, 30, 5, 0)
    assert set(scene.play(**method, elevation_mask=15).slips()) == {(edge, 30), (unknown, 30)}


def test_events_do_not_depend_on_the_tables_until_they_overflow(method, scene):
    for index, sat in enumerate(scene.steady()):
        scene.slip(sat, 30, index, 1)
    count = len(scene.satellites)
    assert scene.play(**method, max_satellites=count, max_signals=2 * count) == scene.play(**method)
    summary = scene.play(**method, max_signals=2 * count - 2).monitor.summary
    assert (summary.slips, summary.surplus) == (count - 1, 2 * 50)
    assert "max_signals" in summary.notices[0]


def test_the_known_file(method, data):
    """Both files are pieced together at 02:00:00, where the range jumps by 1249 km."""
    events, _ = scan(data / "known" / "WithCycleSlip.16o", "--method", method["method"])
    found = [(event["event"], event["time"][11:19]) for event in events]
    assert found == [("slip", "01:45:30"), ("slip", "01:54:00"), ("gap", "02:00:00"), ("outlier", "02:00:00")]
    sizes = [{"1C": -7, "2W": 0}, {"1C": 0, "2W": 6}] if method["method"] == "joint" else [None, None]
    assert [event["cycles"] for event in events[:2]] == sizes
    events, _ = scan(data / "known" / "WithoutCycleSlip.16o", "--method", method["method"])
    assert [(event["event"], event["checked"]) for event in events] == [("gap", False)]


def test_masked_satellites_do_not_count_as_observations(method, scene):
    """They would make the rate of slips look lower than it is."""
    low = scene.steady()[0]
    scene.elevations = {low: 14}
    masked = scene.play(**method, elevation_mask=15).monitor.summary
    whole = scene.play(**method).monitor.summary
    assert whole.observations - masked.observations == 2 * whole.epochs
