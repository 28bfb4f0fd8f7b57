import json

import pytest
from support.command_line import run_cli
from support.logger_files import assert_equal_to_replay, epochs, joined
from support.logger_in_process import Desk
from support.logger_on_micropython import BoardBench, each_second

from slipwatch import Monitor
from slipwatch_device.checking import checker, tuning
from slipwatch_device.settings import config

TUNED = {"method": "blewitt", "tune_minutes": 2, "rotate_minutes": 60}
ENTRIES = ("order", "window", "geometry_free_limit")


def tune(folder, pieces, **settings):
    desk = Desk(folder, **TUNED | settings)
    desk.play(pieces)
    logs = desk.finish()
    assert joined(logs) == b"".join(pieces)
    return desk, logs


def chosen(log):
    return [log.summary["settings"][entry] for entry in ENTRIES]


def test_after_its_minutes_a_new_run_has_the_settings_of_a_survey(tmp_path):
    desk, (*untuned, tuned) = tune(tmp_path, epochs())
    assert [chosen(log) for log in untuned] == [[1, 6, 0.124]] * 2
    assert untuned[-1].summary["ended"] == "tuned"
    assert 120 <= sum(log.summary["scan"]["epochs"] for log in untuned) <= 123
    assert len(desk.said("tuned: order 1")) == 1
    for run in (untuned, [tuned]):
        assert_equal_to_replay(run)
    (tmp_path / "first").write_bytes(joined(untuned))
    survey = json.loads(run_cli("survey", tmp_path / "first", "--format", "json").out)["recommended"]
    assert chosen(tuned) == pytest.approx([survey[entry] for entry in ENTRIES], rel=0.25)
    assert chosen(tuned) != chosen(untuned[0])


def test_unflagged_slips_do_not_raise_the_limit(tmp_path):
    _, logs = tune(tmp_path, epochs(slips=12))
    assert logs[-2].summary["ended"] == "tuned"
    assert chosen(logs[-1])[2] < 0.124


def test_a_slow_rate_is_surveyed_until_the_stretches_are_long_enough(tmp_path):
    _, logs = tune(tmp_path, epochs(1800, interval_s=30), tune_minutes=1)
    assert logs[-2].summary["ended"] == "tuned"
    assert 41 <= sum(log.summary["scan"]["epochs"] for log in logs[:-1]) <= 45


def test_one_frequency_cannot_be_tuned_and_says_so(tmp_path):
    desk, logs = tune(tmp_path, epochs(270, bands=1), tune_minutes=1)
    assert desk.said("not tuned") == ["not tuned: too few satellites were unbroken on two frequencies"]
    assert_equal_to_replay(logs)


@pytest.mark.parametrize("name", ["add_unless_slipped", "_unbroken_pair"])
def test_lack_of_memory_ends_the_tuning_and_not_the_detection(tmp_path, monkeypatch, name):
    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr(tuning, name, fail)
    _, logs = tune(tmp_path, epochs()[:130])
    assert [problem for log in logs for problem in log.summary["problems"]] == ["not tuned: out of memory"]
    assert_equal_to_replay(logs)


def test_a_window_that_does_not_fit_the_memory_is_given_up(tmp_path, monkeypatch):
    def cramped(on_event, settings):
        if settings.window > 6:
            raise MemoryError
        return Monitor(on_event, settings)

    monkeypatch.setattr(checker, "Monitor", cramped)
    _, (*_, last) = tune(tmp_path, epochs()[:140])
    assert chosen(last) == [1, 6, 0.124]
    assert last.summary["scan"]["epochs"] > 10
    assert last.summary["problems"][0].startswith("not tuned: no memory for a window of ")


def test_without_ulab_a_board_logs_all_the_same(tmp_path):
    bench = BoardBench(tmp_path, **TUNED)
    assert "not tuned: this firmware has no ulab" in bench.run(each_second(epochs()[:10]))
    assert joined(bench.logs()) == b"".join(epochs()[:10])
    assert_equal_to_replay(bench.logs())


def test_only_blewitt_is_tuned():
    with pytest.raises(ValueError, match="tune_minutes needs method = blewitt"):
        config.parse(["tune_minutes = 5"], "linux")
