"""The integer statistics and fits of the paper's method, against numpy."""

import numpy as np
import pytest
from support.editable_recordings import LIGHT_M_S, simulated

from slipwatch.columns import int32s
from slipwatch.detect.polynomial import UNPREDICTABLE, Extrapolation
from slipwatch_host.recording.readings import Readings


def predicted(order, times_ms, values, time_ms):
    times, levels = int32s([each % 2**29 for each in times_ms]), int32s(list(map(int, values)))
    return Extrapolation(order, 30).predict(times, levels, 0, len(values), time_ms % 2**29)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_extrapolation_is_the_least_squares_one(order):
    chance = np.random.default_rng(order)
    for _ in range(200):
        count = chance.integers(2 * order + 1, 31)
        steps_ms = chance.choice([50, 1000, 30_000]) * np.r_[chance.choice([1, 1, 1, 2], count), 1]
        *times_ms, time_ms = (2**29 - 40_000 + np.cumsum(steps_ms)).tolist()  # the clock wraps on the way
        place = (np.array(times_ms) - time_ms) / (time_ms - times_ms[0])
        curve = np.polyval(chance.normal(0, 10 ** chance.uniform(0, 3), 4), place)
        values = (curve + chance.normal(0, 5, count)).round().astype(int)
        expected = np.polyfit(place, values, order)[-1] - values[-1]
        assert predicted(order, times_ms, values, time_ms) / 8 == pytest.approx(
            expected, abs=0.5 + np.ptp(values) / 300
        )


def test_too_few_points_or_too_long_a_reach_predict_nothing():
    assert predicted(2, [0, 1000], [5, 6], 2000) == UNPREDICTABLE
    assert predicted(3, [0, 1000, 2000, 3000], [5, 6, 8, 7], 60_000) == UNPREDICTABLE
    assert predicted(3, [0, 1000, 2000, 3000], [0, 10, 80, 270], 4000) / 8 == pytest.approx(640 - 270, rel=0.01)


def series_of(scene, sat, **settings):
    readings = []
    events = scene.play(lambda monitor: readings.append(Readings(monitor)), method="blewitt", **settings)
    assert events == []
    return {key.test: series for key, series in readings[0].series().items() if key.sat == sat}


@pytest.mark.parametrize("system", "GREC")
def test_the_wide_lane_follows_the_papers_recursion(system):
    scene = simulated(120, 15, system)
    sat = max(scene.steady(), key=lambda name: abs(scene.channels.get(name, 0)))
    one, two = (signal for _, signal in sorted(scene.keep([sat]).satellites[sat].items()))
    code = (one.hz * one.code + two.hz * two.code) / (one.hz + two.hz)
    wide = one.phase - two.phase - code * (one.hz - two.hz) / LIGHT_M_S
    mean, variance, deviations, limits = wide[0], 0.25, [], []
    for count, value in enumerate(wide[1:], 2):
        deviations.append(value - mean)
        limits.append(6 * variance**0.5)
        mean += deviations[-1] / count
        variance += (deviations[-1] ** 2 - variance) / count
    series = series_of(scene, sat, wide_lane_sigmas=6, geometry_free_limit=1)["wide-lane"]
    assert list(series.value) == pytest.approx(deviations, abs=0.015)
    assert list(series.limit) == pytest.approx(limits, abs=0.03)


@pytest.mark.parametrize(("order", "window"), [(1, 6), (2, 12), (3, 30)])
def test_the_geometry_free_residual_is_that_of_the_fit(order, window):
    scene = simulated(120, 15, "R")
    sat = scene.steady()[0]
    one, two = (signal for _, signal in sorted(scene.keep([sat]).satellites[sat].items()))
    free = one.phase - 9 / 7 * two.phase
    free -= free[0]
    fits = [np.polyfit(np.arange(-window, 0), free[at - window : at], order)[-1] for at in range(window, 120)]
    series = series_of(scene, sat, order=order, window=window, wide_lane_sigmas=9, geometry_free_limit=2)
    assert list(series["geometry-free"].value)[window - 120 :] == pytest.approx(free[window:] - fits, abs=0.015)


def test_the_limits_are_the_users():
    scene = simulated()
    sat = scene.steady()[0]
    scene.slip(sat, 30, 1, 1)  # 0.283 cycle of geometry-free, nothing of wide-lane
    assert scene.keep([sat]).play(method="blewitt", geometry_free_limit=0.2).slips() == {(sat, 30): None}
    events = scene.keep([sat]).play(method="blewitt", geometry_free_limit=0.4)
    assert events == []
    assert not any(events.monitor.summary.watched)
