"""Floors on real slips, whose sizes a base station shows."""

from collections import Counter
from itertools import pairwise

import hatanaka
import pytest
from support.real_slips import PAIRS, score
from support.repaired_phases import Repaired, phase_fields


def tow_ms(time):
    day_s = (time.isoweekday() % 7 * 24 + time.hour) * 3600 + time.minute * 60 + time.second
    return 1000 * day_s + time.microsecond // 1000


def claims(before, after):
    """The times and sizes at which one signal's repair steps; None for a break. Then the times of removed phases."""
    pairs = [(old, new) for old, new in zip(before, after, strict=True) if old.thousandths]
    kept = [(old.thousandths - new.thousandths, new) for old, new in pairs if new.thousandths]
    found = []
    for (earlier_shift, earlier), (shift, field) in pairwise(kept):
        broken = field.indicator & 1 or (field.indicator ^ earlier.indicator) & 2
        if broken or shift != earlier_shift:
            found.append((tow_ms(field.time), None if broken else (shift - earlier_shift) / 1000))
    return found, [(tow_ms(old.time), None) for old, new in pairs if not new.thousandths]


def judge(pair, folder, orbits):
    words = [word for path in pair.glob("nav*") for word in ("--nav", path) if orbits]
    after = Repaired(pair / "rover.crx.gz", folder, *words).fields
    before = phase_fields(hatanaka.decompress(pair / "rover.crx.gz"))
    steps, removed = zip(*(claims(before[name], after[name]) for name in before), strict=True)
    return score(pair, dict(zip(before, steps, strict=True)), dict(zip(before, removed, strict=True)))


def judge_all(data, folder, orbits):
    """Prints its row of docs/repair.md."""
    tally = sum((judge(data / "pairs" / name, folder, orbits) for name in PAIRS), Counter())
    assert (tally["slips"], tally["intact"]) == (751, 209)
    sized, missed = (100 * tally[fate] / tally["slips"] for fate in ("sized", "missed"))
    cleared, alarms = 100 * tally["cleared"] / tally["intact"], 1000 * tally["alarms"] / tally["steady"]
    print(f"\n| {orbits=} | {sized:.1f} | {missed:.1f} | {tally['wrong']} | {cleared:.1f} | {alarms:.2f} |")
    return tally


@pytest.mark.slow
def test_with_orbits_most_real_slips_get_their_size(data, tmp_path):
    tally = judge_all(data, tmp_path, orbits=True)
    assert tally["sized"] >= 0.87 * tally["slips"]
    assert tally["cleared"] >= 0.95 * tally["intact"]
    assert tally["missed"] <= 0.005 * tally["slips"]
    assert tally["wrong"] <= 2
    assert tally["alarms"] <= 0.35 * tally["steady"] / 1000


@pytest.mark.slow
def test_without_orbits_few_real_slips_are_missed_and_little_is_false(data, tmp_path):
    tally = judge_all(data, tmp_path, orbits=False)
    assert tally["missed"] <= 0.05 * tally["slips"]
    assert tally["wrong"] <= 3
    assert tally["alarms"] <= 2 * tally["steady"] / 1000


def test_a_drive_in_the_open_is_repaired_whole(data, tmp_path):
    tally = judge(data / "pairs/mosaic_open", tmp_path, orbits=True)
    assert tally["sized"] >= 49
    assert (tally["cleared"], tally["missed"], tally["wrong"], tally["alarms"]) == (7, 0, 0, 0)
