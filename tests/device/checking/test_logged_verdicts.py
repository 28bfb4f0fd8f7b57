"""The verdicts in a logger's summaries."""

import json
from datetime import datetime

import pytest
from support.command_line import scan
from support.logger_files import epochs
from support.logger_in_process import Desk
from support.logger_on_micropython import BoardBench

from slipwatch_device.checking.verdict import LIMITS
from slipwatch_device.settings import config

TEN = datetime(2025, 6, 4, 10)


def every_5_s(minutes, **choices):
    return epochs(60 * minutes, TEN, interval_s=5, **choices)


@pytest.mark.parametrize(("slips", "verdict"), [(0, "good"), (30, "bad")])
@pytest.mark.parametrize("on_board", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_verdict_equals_that_of_a_replay(tmp_path, on_board, slips, verdict):
    pieces = every_5_s(8, slips=slips)
    if on_board:
        bench = BoardBench(tmp_path, None, rotate_minutes=60)
        bench.run([(5000 * number, piece) for number, piece in enumerate(pieces)])
        [log] = bench.logs()
    else:
        desk = Desk(tmp_path, rotate_minutes=60)
        desk.play(pieces, 5000)
        [log] = desk.finish()
    (tmp_path / "replayed").write_bytes(log.raw)
    _, replayed = scan(tmp_path / "replayed")
    assert log.summary["verdict"] == replayed["verdict"] == verdict
    assert (log.summary["reasons"], log.summary["scan"]["measures"]) == (replayed["reasons"], replayed["measures"])


def test_arcs_run_on_across_short_files(tmp_path):
    desk = Desk(tmp_path)
    desk.play(every_5_s(8), 5000)
    summaries = [log.summary for log in desk.finish()]
    assert [summary["verdict"] for summary in summaries] == ["suspect"] * 4 + ["good"] * 4
    assert summaries[3]["reasons"] == ["too little data: 240 s, below 300"]


def test_an_outage_is_charged_to_the_periods_in_which_it_lay(tmp_path):
    desk, pieces = Desk(tmp_path, rotate_minutes=5), every_5_s(15)
    desk.play(pieces[:105], 5000)  # until 8:45
    desk.wait(100_000)
    desk.play(pieces[125:], 5000)  # from 10:25
    measures = [log.summary["scan"]["measures"] for log in desk.finish()]
    assert [(one["completeness"], one["present"]) for one in measures] == [(100, 100), (75, 100), (91.6, 100)]


@pytest.mark.parametrize(("silent_s", "completeness"), [(20, 100), (120, 75), (3000, 60)])
def test_the_logger_promises_the_part_of_a_period_in_which_it_ran(tmp_path, silent_s, completeness):
    desk = Desk(tmp_path, rotate_minutes=12)
    desk.play(every_5_s(8)[24:], 5000)  # from 2:00
    desk.wait(1000 * silent_s, 1000)
    [log] = desk.finish()
    assert log.summary["scan"]["measures"]["completeness"] == pytest.approx(completeness, abs=1)
    assert log.summary["verdict"] == ("good" if completeness == 100 else "suspect")


@pytest.mark.parametrize(("good", "bad", "verdict"), [(500, 50, "good"), (501, 50, "suspect"), (900, 499, "bad")])
def test_only_limits_that_a_user_changed_in_an_old_file_apply(tmp_path, good, bad, verdict):
    old = {"good_observations_per_slip": good, "bad_observations_per_slip": bad, "good_completeness": 98}
    desk = Desk(tmp_path, rotate_minutes=60, format=1, bad_completeness=80, good_checked=90, **old)
    written = (tmp_path / "slipwatch.conf").read_bytes()
    desk.play(epochs(3000, TEN, interval_s=30, slips=6), 30_000)
    [log] = desk.finish()
    assert 50 < log.summary["scan"]["observations"] / log.summary["scan"]["slips"] < 499
    assert log.summary["verdict"] == verdict
    assert (tmp_path / "slipwatch.conf").read_bytes() == written


def test_a_new_settings_file_has_every_limit():
    parsed = config.parse([line.split("\n")[-1] for line in config.default_lines("linux") if "=" in line], "linux")
    assert {name: parsed[name] for name in LIMITS} == LIMITS


def test_a_draft_without_measures_is_closed_with_a_verdict(tmp_path):
    """As release 0.1.0 leaves one at a power cut."""
    desk = Desk(tmp_path, rotate_minutes=60)
    desk.play(every_5_s(8), 5000)
    desk.logger.recorder.file.release()
    (draft,) = desk.path.rglob("*_draft.json")
    record = json.loads(draft.read_text())
    del record["scan"]["measures"]
    draft.write_text(json.dumps(record))
    [log] = Desk(tmp_path).finish()
    assert (log.summary["ended"], log.summary["verdict"]) == ("cut", "good")
