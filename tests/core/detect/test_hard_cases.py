"""The hard cases, planted in real data: each must be right at least 95 times in 100."""

import random

import pytest
from support.editable_recordings import recorded

PAIRS = [(1, 0), (0, 1), (1, 1), (4, 3), (5, 4), (9, 7), (77, 60), (-20_001, 345_678)]
EPOCHS = 420
SPACING = 30
RECORDINGS = {
    "30 s": ("calm/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz", "GE"),
    "1 s": ("fast/GRAS00FRA_R_20223151700_15M_01S_MO.crx.gz", "GE"),
    "polar": ("active/NYA100NOR_S_20241240000_01D_30S_MO.crx.gz", "GE"),
}


def pair(chance):
    sign = chance.choice((1, -1))
    return [sign * cycles for cycles in chance.choice(PAIRS)]


# Each plants its case on one satellite, and returns what must be found: by epoch, a slip's sizes or "outlier".
def plain_slip(scene, sat, epoch, chance):
    return {epoch: scene.slip(sat, epoch, *pair(chance))}


def consecutive_slips(scene, sat, epoch, chance):
    first = pair(chance)
    second = [abs(cycles) * (1 if first[0] + first[1] > 0 else -1) for cycles in pair(chance)]  # else it is a spike
    return {epoch: scene.slip(sat, epoch, *first), epoch + 1: scene.slip(sat, epoch + 1, *second)}


def empty_gap(scene, sat, epoch, chance):
    scene.blank(sat, epoch - chance.randint(1, 4), epoch)
    return {}


def slip_in_gap(scene, sat, epoch, chance):
    return empty_gap(scene, sat, epoch, chance) | plain_slip(scene, sat, epoch, chance)


def phase_spike(scene, sat, epoch, chance):
    scene.slip(sat, epoch, *pair(chance), until=epoch + 1)
    return {epoch: "outlier"}


def code_spike(scene, sat, epoch, chance):
    chance.choice(list(scene.satellites[sat].values())).code[epoch] += chance.choice((1, -1)) * chance.uniform(10, 100)
    return {epoch: "outlier"}


def half_cycle(scene, sat, epoch, chance):
    return {epoch: scene.slip(sat, epoch, *chance.choice([(0.5, 0), (0, 0.5), (-0.5, 0), (0, -0.5)]))}


@pytest.fixture(params=["30 s", *(pytest.param(name, marks=pytest.mark.slow) for name in ("1 s", "polar"))])
def scene(request, data):
    name, systems = RECORDINGS[request.param]
    scene = recorded(data / name, EPOCHS, systems)
    for sat, signals in scene.satellites.items():
        scene.satellites[sat] = {name: signals[name] for name in sorted(signals)[:2]}
    return scene.keep([sat for sat, signals in scene.satellites.items() if len(signals) == 2])


def share_right(scene, case, stagger):
    chance = random.Random(1)
    untouched = scene.copy()
    trials = [
        (sat, epoch, case(scene, sat, epoch, chance))
        for start in range(SPACING, EPOCHS - SPACING, SPACING)
        for sat in untouched.steady(start - 16, start + SPACING)
        for epoch in [start + stagger * chance.randrange(12)]
    ]
    events = scene.play()
    slips, outliers = events.slips(), {(event["sat"], event["epoch"]) for event in events.of("outlier")}
    right = 0
    for sat, epoch, expected in trials:
        found = {near: slips[sat, near] for near in range(epoch - 2, epoch + 4) if (sat, near) in slips}
        if expected.get(epoch) == "outlier":
            right += not found and (sat, epoch) in outliers
        else:
            right += found.keys() == expected.keys() and all(found[at] in (None, expected[at]) for at in found)
    assert len(trials) >= 100
    return right / len(trials)


@pytest.mark.parametrize("case", [consecutive_slips, empty_gap, slip_in_gap, phase_spike, code_spike, half_cycle])
def test_on_one_satellite(scene, case):
    assert share_right(scene, case, stagger=True) >= 0.95


def test_every_satellite_slips_at_once(scene):
    assert share_right(scene, plain_slip, stagger=False) >= 0.95


def test_clock_steps(scene):
    before = scene.play().slips()
    chance = random.Random(1)
    steps = range(20, EPOCHS - 5, 9)
    for epoch in steps:
        what = chance.choice(["code", "phase", "tag", "code phase", "code phase tag"])
        scene.step_clock(epoch, chance.choice((1, -1)), **dict.fromkeys(what.split(), True))
    events = scene.play()
    assert [event["epoch"] for event in events.of("clock-jump")] == list(steps)
    spoilt = {epoch for _, epoch in events.slips().keys() - before.keys()}
    assert len(spoilt) <= 0.05 * len(steps)
