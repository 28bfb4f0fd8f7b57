"""Floors on real slips of rovers, and recordings that once gave false ones."""

from collections import Counter, defaultdict

import pytest
from support.command_line import scan
from support.real_slips import PAIRS, score


def claims(path):
    """A slip claims its size or a break, and a gap that was not checked a break."""
    found = defaultdict(dict)
    for event in scan(path)[0]:
        if event["event"] == "slip" or (event["event"] == "gap" and not event["checked"]):
            for signal in event["signals"]:
                found[event["sat"], signal][event["tow_ms"]] = (event.get("cycles") or {}).get(signal)
    return {name: sorted(sizes.items()) for name, sizes in found.items()}


@pytest.mark.slow
def test_on_four_rovers(data):
    pairs = [data / "pairs" / name for name in PAIRS]
    tally = sum((score(pair, claims(pair / "rover.crx.gz")) for pair in pairs), Counter())
    assert tally["slips"] == 751
    assert tally["missed"] <= 0.05 * tally["slips"]
    assert tally["sized"] >= 0.15 * tally["slips"]
    assert tally["wrong"] <= 3
    assert tally["alarms"] <= 2.5 * tally["steady"] / 1000


def test_on_a_raw_log(data):
    pair = data / "pairs" / "f9p_walk"
    found = claims(pair / "rover.ubx.gz")
    as_converted = {(sat, signal.replace("2L", "2X")): own for (sat, signal), own in found.items()}
    tally = score(pair, as_converted)
    assert tally["missed"] <= 0.01 * tally["slips"]
    assert tally["sized"] >= 0.08 * tally["slips"]
    assert tally["wrong"] == 0
    assert tally["alarms"] <= 2.5 * tally["steady"] / 1000


@pytest.mark.parametrize("name", ["lost_frames.ubx.gz", "weak_geo_false_slips.rtcm3.gz"])
def test_gaps_through_which_the_lock_held_give_no_slips(data, name):
    kinds = Counter(event["event"] for event in scan(data / "cases" / name)[0])
    assert kinds["slip"] == 0
    assert kinds["gap"] >= 40


def test_a_marginal_step_on_sbas_gets_no_size(data):
    (day,) = data.glob("calm/DJIG*")
    events, summary = scan(day, "--start", "03:50", "--end", "05:00")
    assert "S23" in summary["satellites"]
    assert not [event for event in events if event.get("sat") == "S23" and any((event.get("cycles") or {}).values())]


@pytest.mark.parametrize(("name", "end"), [("phone_pixel6.rnx.gz", "23:46"), ("phone_street.rnx.gz", "06:44")])
def test_a_phone_is_told_why_it_is_not_watched(data, name, end):
    _, summary = scan(data / "cases" / name, "--end", end)
    assert "Small slips could not be seen at times: the phases are too noisy or move too much" in summary["notices"]
