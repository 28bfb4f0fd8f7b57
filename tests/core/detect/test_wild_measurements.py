"""Whatever the measurements, the detectors keep the core's rules and the events their form."""

import json
import shutil

import pytest
import runtimes
from support import random_measurements, small_integer_check

from slipwatch.settings import METHODS


@pytest.mark.parametrize("method", METHODS)
def test_events_are_single_and_name_their_signals_and_tests(method):
    events = [(seed, event) for seed in range(40) for event in random_measurements.play(seed, method)]
    places = {(seed, event["event"], event["sat"], event["tow_ms"], event["out"]) for seed, event in events}
    assert len(places) == len(events) > 1000
    assert [event for _, event in events if event["sat"] and not event["signals"]] == []
    assert [event for _, event in events if event["event"] != "gap" and not event["tests"]] == []


@pytest.mark.parametrize(("method", "seeds"), [("joint", [*range(8, 20), 57]), ("blewitt", range(8))])
def test_values_stay_small_and_the_source_agrees_with_this_build(method, seeds, tmp_path):
    for module in (small_integer_check, random_measurements):
        shutil.copy(module.__file__, tmp_path)
    code = (
        "import json, small_integer_check; beyond = small_integer_check.install(); import random_measurements\n"
        f"print(json.dumps([[random_measurements.play(seed, {method!r}) for seed in {seeds}], sorted(beyond)]))"
    )
    events, beyond = json.loads(runtimes.run_pure(code, tmp_path))
    assert beyond == []
    assert events == [random_measurements.play(seed, method) for seed in seeds]
