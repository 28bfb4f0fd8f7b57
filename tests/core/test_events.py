"""An event's line is spelt byte by byte, and its attributes are made on demand: both must say the same."""

import copy
import json
import pickle
import random

import pytest
from support.made_events import make_event

from slipwatch.event_record import TEST_NAMES
from slipwatch.gpstime import WEEK_MS
from slipwatch.signals import SATELLITES, signal_name

LARGEST = 2**30 - 2
TESTS = TEST_NAMES.decode().split()


def any_number(chance):
    return chance.choice((1, -1)) * chance.choice((0, 1, 999, 1000, LARGEST // 2, chance.randrange(10**6)))


@pytest.mark.parametrize("seed", range(60))
def test_the_line_says_what_the_attributes_do(seed):
    chance = random.Random(seed)
    names = [signal_name(signal) for signal in chance.sample(range(1, 235), chance.randrange(5))]
    measured = sorted(chance.sample(range(4), chance.randrange(5)))
    evidence = [(TESTS[test], any_number(chance), any_number(chance), abs(any_number(chance))) for test in measured]
    event = make_event(
        chance.choice(("slip", "outlier", "gap", "clock-jump")),
        chance.choice((-1, 0, chance.randrange(4000))),
        chance.randrange(WEEK_MS),
        chance.randrange(1, SATELLITES),
        names[1:],
        {name: any_number(chance) for name in names[:3]} or None,
        chance.sample(TESTS, 2),
        evidence,
        any_number(chance),
    )
    expected = {"event": event.kind} | {
        name: getattr(event, name) for name in ("time", "tow_ms", "sat", "signals", "cycles", "tests")
    }
    if evidence:
        expected["values"] = {name: (1000 * whole + rest) / 1000 for name, whole, rest, _ in evidence}
        expected["limits"] = {name: limit / 1000 for name, *_, limit in evidence}
    if event.kind == "gap":
        expected |= {"gap_ms": event.gap_ms, "checked": False}
    if event.kind == "clock-jump":
        expected["jump_ms"] = event.jump_ms
    assert list(json.loads(event.to_json()).items()) == list(expected.items())
    assert event.signals == sorted(names[1:])
    assert event.evidence == {name: (1000 * whole + rest, limit) for name, whole, rest, limit in evidence}


@pytest.mark.parametrize("count", [0, 234])
@pytest.mark.parametrize("tests", [[], TESTS])
def test_the_longest_line_fits_its_buffer(count, tests):
    names = [signal_name(signal) for signal in range(1, count + 1)]
    evidence = [(test, -LARGEST // 2, -LARGEST // 2, LARGEST) for test in tests[:4]]
    for kind in ("gap", "clock-jump"):
        sizes = dict.fromkeys(names, -LARGEST)
        event = make_event(kind, 65535, WEEK_MS - 1, 238, names, sizes, tests, evidence, -LARGEST)
        assert json.loads(event.to_json())["signals"] == names


def test_an_event_can_be_copied_and_pickled():
    event = make_event("slip", 2300, 1000, 7, ["1C"], {"1C": -3}, ["lock"])
    assert {each.to_json() for each in (copy.deepcopy(event), pickle.loads(pickle.dumps(event)))} == {event.to_json()}
