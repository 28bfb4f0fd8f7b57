import json
import shutil
import traceback
from datetime import datetime

import pytest
from support.logger_files import assert_equal_to_replay, epochs, joined, read_logs
from support.logger_in_process import Desk

from slipwatch_device.checking import checker
from slipwatch_host.simulator import Scenario, Simulation


def cut(content, size):
    return [content[start : start + size] for start in range(0, len(content), size)]


@pytest.mark.parametrize("size", [97, 664, 5000])
def test_files_rotate_on_gps_time_at_a_frame(tmp_path, size):
    content = b"".join(epochs(100))
    desk = Desk(tmp_path, good_seconds=0)
    desk.play(cut(content, size), each_ms=100)
    logs = desk.finish()
    assert [log.name for log in logs] == [
        "000001_20250604T095930.ubx",
        "000002_20250604T100000.ubx",
        "000003_20250604T100100.ubx",
    ]
    assert [log.raw for log in logs] == [b"".join(epochs(100)[a:b]) for a, b in ((0, 30), (30, 90), (90, 100))]
    assert [log.summary["scan"]["epochs"] for log in logs] == [30, 60, 10]
    assert [log.summary["ended"] for log in logs] == ["rotation", "rotation", "stop"]
    assert {log.summary["verdict"] for log in logs} == {"good"}


def test_names_follow_a_week_rollover(tmp_path):
    desk = Desk(tmp_path)
    desk.play(epochs(40, start=datetime(2025, 6, 7, 23, 59, 40)))
    assert [log.name[7:] for log in desk.finish()] == ["20250607T235940.ubx", "20250608T000000.ubx"]


def test_logging_starts_before_the_time_is_known(tmp_path):
    chatter = b"$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n"
    desk = Desk(tmp_path)
    desk.play([chatter] * 5)
    [early] = desk.path.glob("*.raw")
    assert early.read_bytes() == chatter * 5
    desk.play(epochs(10))
    [log] = desk.finish()
    assert (log.name, log.raw) == ("000001_20250604T095930.ubx", chatter * 5 + b"".join(epochs(10)))


def test_nmea_alone_is_stored_as_raw(tmp_path):
    desk = Desk(tmp_path)
    desk.play([b"$GNGGA,,,,,,0,00,99.99,,,,,,*56\r\n"] * 3)
    [log] = desk.finish()
    assert (log.name[-4:], log.summary["reasons"]) == (".raw", ["no carrier phase was seen"])


def test_noise_is_stored_and_rotates_on_the_loggers_own_clock(tmp_path):
    noise = [bytes(range(256))] * 150
    desk = Desk(tmp_path)
    desk.play(noise)
    logs = desk.finish()
    assert joined(logs) == b"".join(noise)
    assert [(log.summary["ended"], log.summary["verdict"]) for log in logs] == [("timer", "bad"), ("stop", "bad")]


def test_a_silent_receiver_is_reported_and_makes_no_files(tmp_path):
    desk = Desk(tmp_path)
    desk.wait(600_000, step_ms=2000)
    assert list(desk.path.glob("0*")) == []
    desk.play(epochs(100)[:20])
    desk.wait(3_600_000, step_ms=2000)
    [closed] = read_logs(desk.path)
    assert "the receiver is silent" in closed.summary["problems"]
    desk.play(epochs(100)[90:])
    assert joined(desk.finish()) == b"".join(epochs(100)[:20] + epochs(100)[90:])
    assert len(desk.said("the receiver is silent")) == len(desk.said("the receiver is heard")) == 2


def test_a_restart_goes_on_with_the_next_number_even_if_the_logs_were_taken_away(tmp_path):
    for expected in ("000001", "000002"):
        desk = Desk(tmp_path)
        desk.play(epochs(10))
        [log] = desk.finish()
        assert (log.name[:6], log.summary["run"]) == (expected, int(expected))
        for path in desk.path.glob("0*"):
            path.unlink()


@pytest.mark.parametrize("draft", ["kept", "missing", "damaged"])
def test_a_cut_file_gets_its_summary(tmp_path, draft):
    desk = Desk(tmp_path, rotate_minutes=60)
    desk.play(epochs(100)[30:])
    [state] = desk.path.glob(".state/*draft*")
    if draft == "missing":
        state.unlink()
    elif draft == "damaged":
        state.write_bytes(b'{"bytes": 1\xff')
    [raw] = desk.path.glob("*.ubx")
    raw.with_suffix(".events.jsonl").write_text('{"event":"gap"}\n{"event":"sl')
    [log] = Desk(tmp_path).finish()
    assert (log.raw, log.events, log.summary["ended"]) == (b"".join(epochs(100)[30:]), ['{"event":"gap"}'], "cut")
    counted = 61 if draft == "kept" else 0
    assert log.summary["unchecked"] == [[len(b"".join(epochs(100)[30 : 30 + counted])), len(log.raw)]]


def test_a_full_disk_loses_nothing_stored_and_logging_resumes(tmp_path):
    desk = Desk(tmp_path)
    pieces = epochs(200)
    desk.play(pieces[:20])
    desk.free_blocks = 10
    desk.play(pieces[20:130])
    assert desk.said("the card is full")
    assert desk.sentences[-1].split(",")[2] == "full"
    desk.free_blocks = 1000
    desk.play(pieces[130:])
    logs = desk.finish()
    assert logs[0].raw == b"".join(pieces[:30])
    assert logs[-1].raw == b"".join(pieces[150:])
    missing = sum(log.summary["lost_bytes"] + log.summary["lost_before_bytes"] for log in logs)
    assert missing == len(b"".join(pieces)) - len(joined(logs)) > 0


def test_a_folder_that_vanishes_is_reported_and_used_again(tmp_path):
    desk = Desk(tmp_path, rotate_minutes=60)
    desk.play(epochs(200)[30:40])
    shutil.rmtree(desk.path)
    desk.play(epochs(200)[40:100])
    assert desk.said("cannot write to")
    desk.path.mkdir()
    desk.play(epochs(200)[100:])
    [log] = desk.finish()
    assert log.raw.endswith(b"".join(epochs(200)[62:]))  # they waited, from when the next draft found it gone


def test_logging_outlives_a_failing_detector(tmp_path, monkeypatch):
    class Failing(checker.Monitor):
        def feed(self, data):
            if self.summary.epochs == 5:
                raise IndexError("boom")
            super().feed(data)

    monkeypatch.setattr(checker, "Monitor", Failing)
    desk = Desk(tmp_path)
    desk.play(epochs(20))
    [log] = desk.finish()
    assert log.raw == b"".join(epochs(20))
    assert log.summary["unchecked"] == [[len(b"".join(epochs(20)[:6])), len(log.raw)]]
    assert (log.summary["verdict"], log.summary["problems"]) == ("suspect", ["detection failed: IndexError boom"])


def test_a_write_that_finds_no_memory_takes_the_detectors(tmp_path, monkeypatch):
    desk = Desk(tmp_path)
    desk.play(epochs(20)[:10])
    recorder = desk.logger.recorder

    def sync(file):
        if recorder.checker.monitor:
            raise MemoryError

    monkeypatch.setattr(desk, "sync", sync)
    desk.play(epochs(20)[10:])
    [log] = desk.finish()
    assert log.raw == b"".join(epochs(20))
    assert any("out of memory" in problem for problem in log.summary["problems"])


def test_slow_detection_gives_way_to_the_raw_bytes(tmp_path, monkeypatch):
    pieces = epochs(200)[30:]
    desk = Desk(tmp_path, rotate_minutes=60)
    waiting = list(pieces)
    checker = desk.logger.recorder.checker
    feed = checker.feed

    def feed_slowly(*arguments):
        desk.clock_ms += 1000
        for _ in range(min(30, len(waiting))):  # more than the logger reads at once
            desk._enqueue(waiting.pop(0))
        return feed(*arguments)

    monkeypatch.setattr(checker, "feed", feed_slowly)
    desk.play([waiting.pop(0)])
    [log] = desk.finish()
    assert log.raw == b"".join(pieces[: len(pieces) - len(waiting)])
    assert desk.said("fell behind")
    assert 0 < log.summary["unchecked_bytes"] == sum(end - start for start, end in log.summary["unchecked"])


def test_the_card_is_not_used_from_within_the_detector(tmp_path, monkeypatch):
    """The two together overflow a Pico's stack."""
    desk = Desk(tmp_path)
    store, callers = desk.logger.recorder.store, set()
    append = store.append

    def note_callers(file, data):
        callers.update(frame.f_globals["__name__"] for frame, _ in traceback.walk_stack(None))
        append(file, data)

    monkeypatch.setattr(store, "append", note_callers)
    desk.play(epochs(200, slips=8)[:100])
    assert any(log.events for log in desk.finish())
    assert "slipwatch_device.storage.recorder" in callers
    assert "slipwatch_device.checking.checker" not in callers


def test_a_burst_is_checked_in_full(tmp_path):
    desk = Desk(tmp_path)
    desk._enqueue(b"".join(epochs(200)))
    while desk.logger.step():
        desk.clock_ms += 1000
    assert [log.summary["unchecked_bytes"] for log in desk.finish()] == [0] * 4


def test_missing_epochs_lower_the_verdict_by_the_users_limits(tmp_path):
    pieces = epochs(100)[30:50] + epochs(100)[56:90]
    for number, (limits, verdict) in enumerate(
        [({}, "suspect"), ({"good_completeness": 90}, "good"), ({"bad_completeness": 91}, "bad")]
    ):
        desk = Desk(tmp_path, good_seconds=0, **limits)
        desk.play(pieces)
        assert desk.finish()[number].summary["verdict"] == verdict


@pytest.mark.parametrize("method", ["joint", "blewitt"])
def test_events_equal_a_replay_and_lie_in_the_file_of_their_epoch(tmp_path, method):
    scenario = Scenario(duration_s=1200, interval_s=10, slips=40, systems="GE")
    desk = Desk(tmp_path, method=method)
    desk.play(Simulation(scenario).chunks())
    logs = desk.finish()
    assert len(logs) == 20
    assert assert_equal_to_replay(logs) >= 20
    last_epochs = {log.summary["scan"]["last"] for log in logs}
    assert any(json.loads(line)["time"] in last_epochs for log in logs for line in log.events)


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("ublox_l1_coldstart_9min.ubx", 700_000),
        ("x20p_walk_4hz.ubx", 300_000),
        ("polarx5_msm7_weekroll_19min.rtcm3", 200_000),
        ("f9p_msm7_nmea_3min.rtcm3", 300_000),  # with UBX between the frames
        ("legacy_1004_1012_3min.rtcm3", 60_000),
        ("mosaich_measepoch_12s.sbf", 90_000),
        ("novatel_range_gps_glo_9min.gps", 200_000),
    ],
)
def test_real_logs_are_stored_under_their_protocol_and_checked_like_a_replay(tmp_path, data, name, size):
    content = (data / "raw" / name).read_bytes()[:size]
    desk = Desk(tmp_path)
    desk.play(cut(content, 1777), each_ms=50)
    logs = desk.finish()
    assert joined(logs) == content
    assert {log.name.partition(".")[2] for log in logs} == {name.partition(".")[2]}
    assert_equal_to_replay(logs)
