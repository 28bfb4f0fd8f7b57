"""Holds the floors under the figures of docs/method.md, by the command that gives them."""

import json
from typing import NamedTuple

import pytest
from support.command_line import run_cli


class Floors(NamedTuple):
    found: float
    every_pair: float
    sized: float
    wrong: float
    alarms: float


CALM = Floors(99.7, 98, 98, 0.02, 0.2)
ACTIVE = Floors(97.5, 0, 80, 0.1, 1)
FAST = Floors(99.5, 0, 97, 0.15, 0.15)
SINGLE = Floors(98.5, 0, 0, 0.2, 0.5)
PAPER = Floors(90, 0, 0, 0, 8)
WITH_DOPPLER = "fast/GRAS* fast/f9* fast/x20p*"


def validated(data, patterns, *options, method="joint"):
    files = [path for pattern in patterns.split() for path in sorted(data.glob(pattern))]
    outcome = run_cli("validate", *files, "--method", method, "--format", "json", *options)
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)["total"][method]


def assert_floors(total, floors):
    assert total["planted"] >= 100
    assert 100 * total["found"] / total["planted"] >= floors.found
    assert min(100 * pair["found"] / pair["planted"] for pair in total["by_pair"].values()) >= floors.every_pair
    assert 100 * total["sized"] / total["planted"] >= floors.sized
    assert 100 * total["wrong"] / total["planted"] <= floors.wrong
    assert 1000 * total["alarms"] / total["quiet_epochs"] <= floors.alarms
    claim = total["one_cycle"]
    assert claim["found_watched"] >= 0.98 * claim["planted_watched"] > 0


@pytest.mark.parametrize(("method", "floors"), [("joint", CALM), ("blewitt", PAPER)])
def test_three_calm_hours(data, method, floors):
    assert_floors(validated(data, "calm/DJIG*", "--end", "2019-07-01T03:00", "--systems", "GR", method=method), floors)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("patterns", "signals", "method", "floors"),
    [
        ("calm/*", "pair", "joint", CALM),
        ("calm/*", "pair", "blewitt", PAPER),
        ("active/*", "pair", "joint", ACTIVE),
        ("fast/*", "pair", "joint", FAST),
        (WITH_DOPPLER, "first", "joint", SINGLE),
    ],
)
def test_whole_recordings(data, patterns, signals, method, floors):
    assert_floors(validated(data, patterns, "--signals", signals, method=method), floors)


@pytest.mark.slow
def test_one_moving_frequency_without_doppler_admits_that_it_is_blind(data):
    total = validated(data, "fast/SEPT*", "--signals", "first")
    assert total["one_cycle"]["watched_epochs"] < 0.2 * total["one_cycle"]["epochs"]
    assert 1000 * total["alarms"] / total["quiet_epochs"] < 2
