"""The public interface of docs/formats.md and the lines of docs/formats.md."""

import json
from datetime import date, timedelta

import pytest
from support.command_line import run_cli

import slipwatch
from slipwatch import Monitor, Settings
from slipwatch.gpstime import UNKNOWN_WEEK, WEEK_MS, calendar_date, gps_day, iso_time
from slipwatch_host.simulator import Scenario, Simulation


@pytest.fixture(scope="module")
def log():
    return bytes(Simulation(Scenario(duration_s=60, systems="G", slips=3)))


def lines_of(*pieces):
    lines = []
    monitor = Monitor(lambda event: lines.append(event.to_json()))
    for piece in pieces:
        monitor.feed(*piece)
    monitor.finish()
    return [*lines, monitor.summary.to_json()]


def test_the_package_offers_three_names():
    assert slipwatch.__all__ == ["Event", "Monitor", "Settings"]


def test_the_defaults_are_those_of_the_command_line(log, tmp_path):
    (tmp_path / "log").write_bytes(log)
    *printed, judged = run_cli("scan", tmp_path / "log", "--format", "jsonl").out.splitlines()
    *events, summary = lines_of((log,))
    assert printed == events
    assert judged.startswith(summary.removesuffix("}") + ',"verdict":')


def test_any_buffer_and_count_will_do(log):
    pieces = (memoryview(log)[:999],), (bytearray(log[999:5000] + b"left over"), 4001), (b"",), (log[5000:],)
    assert lines_of(*pieces) == lines_of((log,))
    with pytest.raises(ValueError, match="count"):
        lines_of((b"ab", 3))


def test_an_event_has_the_fields_of_its_line(log):
    events = []
    Monitor(events.append).feed(log)
    assert len(events) == 3
    for event in events:
        line = json.loads(event.to_json())
        assert list(line) == ["event", "time", "tow_ms", "sat", "signals", "cycles", "tests", "values", "limits"]
        fields = [event.kind, event.time, event.tow_ms, event.sat, event.signals, event.cycles, event.tests]
        assert list(line.values())[:7] == fields


def test_the_summary_counts_what_was_fed(log):
    summary = json.loads(lines_of((b"junk" + log,))[-1])
    assert list(summary)[:7] == ["event", "format", "epochs", "observations", "slips", "bad_frames", "skipped_bytes"]
    assert [summary[name] for name in ("format", "epochs", "slips", "sized", "skipped_bytes")] == [1, 60, 3, 3, 4]
    assert (summary["first"], summary["last"]) == ("2025-06-04T10:00:00.000", "2025-06-04T10:00:59.000")
    assert 2 * sum(one["epochs"] for one in summary["satellites"].values()) == summary["observations"]


@pytest.mark.parametrize(
    "entry",
    [
        {"method": "turbo"},
        {"order": 4},
        {"order": True},
        {"window": 1},
        {"wide_lane_sigmas": float("nan")},
        {"geometry_free_limit": "0.1"},
        {"elevation_mask": 90},
        {"systems": "GX"},
        {"protocols": "ubx"},
        {"date": "2023-02-29"},
        {"max_satellites": 0},
        {"max_signals": 4001},
    ],
    ids=str,
)
def test_a_wrong_setting_is_named(entry):
    with pytest.raises(ValueError, match=f"^{next(iter(entry))} must be"):
        Settings(**entry)


def test_the_calendar_is_pythons():
    for days in range(0, 80_000, 7 * 11 + 2):
        day = date(1980, 1, 6) + timedelta(days)
        assert calendar_date(days) == (day.year, day.month, day.day)
        assert gps_day(day.year, day.month, day.day) == days
    assert iso_time(2303, WEEK_MS - 1) == "2024-03-02T23:59:59.999"
    assert iso_time(UNKNOWN_WEEK, 0) is None
