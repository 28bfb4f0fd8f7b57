"""The text output."""

import re
import tracemalloc
from types import SimpleNamespace

import pytest
from support.command_line import run_cli, run_process, scan
from support.frame_encoders import TOW_MS, Obs, rawx
from support.made_events import make_event

from slipwatch_host.console.wording import day_and_clock, duration, percent, rate, slip_sizes
from slipwatch_host.scan.activity import Activity
from slipwatch_host.simulator import Scenario, Simulation


def facts(text):
    return dict(re.findall(r"^([A-Z][a-z ]+?) {2,}(.*)", text.split("\n\n")[0], re.MULTILINE))


def satellite_rows(text):
    """Epochs, slips, watched percent and timeline."""
    return {sat: rest for sat, *rest in re.findall(r"^([A-Z]\d\d) +(\d+) +(\d+) +(\d+) %(?:  (.*))?$", text, re.M)}


@pytest.fixture(autouse=True)
def wide_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "140")


def test_the_figures_are_those_of_the_summary(log):
    _, summary = scan(log)
    text = run_cli("scan", log).out
    assert facts(text)["Span"] == "2025-06-04 10:00:00 to 10:00:59 GPS time (1 min)"
    assert facts(text)["Rate"] == "1 Hz, 60 epochs"
    assert facts(text)["Slips"].startswith(f"4, one per {summary['observations'] // 4} observations; ")
    assert facts(text)["Other events"] == "1 clock jump"
    assert "Flags alone" not in facts(text)
    assert {sat: list(map(int, row[:3])) for sat, row in satellite_rows(text).items()} == {
        sat: [each["epochs"], each["slips"], 100 * each["watched"] // each["epochs"]]
        for sat, each in summary["satellites"].items()
    }


def test_each_slip_is_drawn_at_its_epoch_and_listed(log, simulation):
    text = run_cli("scan", log).out
    drawn = {(sat, mark.start()) for sat, row in satellite_rows(text).items() for mark in re.finditer("x", row[3])}
    assert drawn == {(slip.sat, slip.epoch) for slip in simulation.slips}
    for slip in simulation.slips:
        assert re.search(rf"^2025-06-04 10:00:{slip.epoch} +{slip.sat} +slip", text, re.MULTILINE)


def test_missing_epochs_are_counted_and_drawn_as_a_hole(holed_log):
    text = run_cli("scan", holed_log).out
    assert facts(text)["Completeness"].startswith("75.0 % of epochs (3 missing)")
    assert facts(text)["Damage"].startswith("1 bad frame, ")
    assert {row[3] for row in satellite_rows(text).values()} == {"━━━━━━   ━━━"}


def test_a_long_log_is_drawn_to_scale(tmp_path):
    """More epochs than Activity has bins."""
    chunks = list(Simulation(Scenario(duration_s=1200, systems="G", bands=1, slips=0, nmea=False)).chunks())
    (tmp_path / "log").write_bytes(b"".join(chunks[:300] + chunks[600:]))
    timeline = max(satellite_rows(run_cli("scan", tmp_path / "log").out).values(), key=lambda row: int(row[0]))[3]
    hole = re.search(" +", timeline)
    assert [edge / len(timeline) for edge in hole.span()] == pytest.approx([0.25, 0.5], abs=0.01)


def test_the_timelines_memory_is_bounded():
    timeline = SimpleNamespace(tow_ms=0, step_ms=1000, interval_ms=1000)
    table = SimpleNamespace(slots_used=1, satellite=b"\7", measured=b"\1", phase_state=b"\1")
    activity = Activity(SimpleNamespace(timeline=timeline, table=table))
    tracemalloc.start()
    for _ in range(30_000):
        activity.count_epoch()
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 1_500_000
    assert sum(column.tracked[7] for column in activity.columns(50)) == 30_000


def test_events_before_the_stream_tells_its_date_are_listed_with_it(data):
    words = [data / "raw" / "rover_msm7_5hz_2min.rtcm3"]
    assert scan(*words)[0][0]["time"] is None
    _, *events, _ = run_cli("scan", *words).out.split("\n\n")[-1].splitlines()
    assert {event[:10] for event in events} == {"2019-01-20"}


def test_a_blind_scan_does_not_pass_for_a_clean_one(calm_log, tmp_path):
    (tmp_path / "l1").write_bytes(bytes(Simulation(Scenario(duration_s=30, bands=1, slips=2))))
    assert "unseen" in facts(run_cli("scan", tmp_path / "l1", "--method", "blewitt").out)["Slips"]
    assert facts(run_cli("scan", calm_log).out)["Slips"] == "none"


def test_lock_flags_without_a_jump_are_told_apart(tmp_path):
    """G01 is flagged before any test can run, and again once its arc is well known."""

    def epoch(second):
        return [
            Obs(f"G0{prn}", signal, doppler=0, lock_ms=0 if prn == 1 and second in (1, 30) else 1000 * (1 + second))
            for prn in range(1, 7)
            for signal in ("1C", "2L")
        ]

    (tmp_path / "log").write_bytes(b"".join(rawx(TOW_MS + 1000 * second, epoch(second)) for second in range(40)))
    text = run_cli("scan", tmp_path / "log").out
    assert facts(text)["Flags alone"] == "1 with no jump, 1 where a jump was neither found nor ruled out"
    assert text.endswith("G01  slip        1C 2L, no jump  (lock)\n")


@pytest.mark.parametrize(
    ("cycles", "text"),
    [
        (None, "1C 5Q, size unknown"),
        ({"1C": 0, "2W": 0, "5Q": 0}, "1C 5Q, no jump"),
        ({"1C": 0, "2W": 0}, "1C, no jump; 5Q, size unknown"),
        ({"1C": -2, "2W": 0}, "1C -2; 5Q, size unknown"),
        ({"1C": 1, "2W": 0, "5Q": 3}, "1C +1, 5Q +3"),
    ],
)
def test_a_slip_in_words_names_its_signals(cycles, text):
    assert slip_sizes(make_event("slip", 2300, 0, 1, ["1C", "5Q"], cycles)) == text


def test_only_the_first_events_are_listed(tmp_path):
    (tmp_path / "log").write_bytes(bytes(Simulation(Scenario(duration_s=60, slips=13))))
    heading, *events, rest = run_cli("scan", tmp_path / "log").out.split("\n\n")[-1].splitlines()
    assert (heading, len(events)) == ("First slips and outliers", 10)
    assert rest.startswith("and 3 more")


@pytest.mark.parametrize("columns", [30, 45, 80])
def test_it_fits_the_terminal(columns, log, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    _, *lines = run_cli("scan", log).out.splitlines()
    assert max(map(len, lines)) <= columns


def test_a_terminal_without_unicode_gets_ascii(log):
    text = run_process("scan", log, PYTHONIOENCODING="ascii").out
    assert "=====" in text
    assert "\\" not in text


def test_figures_in_words():
    assert [percent(9999, 10_000), percent(1, 1), percent(0, 0)] == ["99.9 %", "100.0 %", "-"]
    assert [duration(250), duration(61_000), duration(86_400_000)] == ["0.25 s", "1 min 1 s", "1 d"]
    assert [rate(50), rate(1000), rate(30_000)] == ["20 Hz", "1 Hz", "every 30 s"]
    assert day_and_clock(-1, 86_400_250) == ("Mon", "00:00:00.250")
