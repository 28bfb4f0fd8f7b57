"""Completeness against the span that was promised, and the options of the verdict."""

from datetime import datetime

import pytest
from support.command_line import run_cli, scan
from support.logger_files import epochs


@pytest.fixture
def log(tmp_path):
    """Half an hour from 10:00 on day 155 of 2025."""

    def write(name="log.ubx"):
        (tmp_path / name).write_bytes(b"".join(epochs(1800, datetime(2025, 6, 4, 10), interval_s=30)))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("name", "words", "completeness"),
    [
        ("log.ubx", "", 100),
        ("ABCD00CHE_R_20251551000_30M_30S_MO.ubx", "", 100),
        ("ABCD00CHE_R_20251551000_01H_30S_MO.ubx", "", 50),
        ("ABCD00CHE_R_20251550000_01D_30S_MO.ubx", "", 2),
        ("ABCD00CHE_R_20251550000_01D_30S_MO.ubx", "--start 10:05 --end 10:20", 100),
        ("ABCD00CHE_R_20241550000_01D_30S_MO.ubx", "", 100),  # renamed
        ("abcd155k.25o", "", 50),
        ("abcd1550.25o", "", 100),  # a surveyor's session
        ("log.ubx", "--start 09:30", 50),
        ("log.ubx", "--start 10:15 --end 2025-06-04T11:15", 25),
    ],
)
def test_names_and_windows(log, name, words, completeness):
    _, summary = scan(log(name), *words.split())
    assert summary["measures"]["completeness"] == completeness
    assert summary["verdict"] == ("good" if completeness == 100 else "suspect")


def test_a_window_only_chooses_among_several_inputs(log):
    records = run_cli("scan", log("a.ubx"), log("b.ubx"), "--start", "2025-06-01", "--format", "jsonl").records
    assert [record["verdict"] for record in records if record["event"] == "summary"] == ["good", "good"]


def test_the_hours_outside_a_daily_window_are_not_missing(log):
    _, summary = scan(log(), "--start", "10:20", "--end", "10:10")
    assert summary["missed_epochs"] == 19
    assert summary["measures"]["present"] == 100


@pytest.mark.parametrize("command", ["scan", "report"])
@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("--start 09:00", 0),
        ("--require good", 0),
        ("--require good --limit good_seconds=3600", 1),
        ("--require not-bad --start 09:00", 0),
    ],
)
def test_require_sets_the_exit_status(log, tmp_path, command, words, status):
    outcome = run_cli(command, log(), *words.split(), *(["-o", tmp_path / "page.html"] if command == "report" else []))
    assert outcome.status == status
    assert ("suspect, which fails --require good: too little data" in outcome.err) == bool(status)


@pytest.mark.parametrize(
    ("limit", "complaint"),
    [
        ("unbroken=3", "one of good_unbroken"),
        ("good_unbroken=many", "must be a number"),
        ("good_unbroken=nan", "from 0 to 100"),
        ("good_unbroken=40", "bad_unbroken must be at most good_unbroken (40)"),
        ("bad_breaks_per_hour=1", "must be at least good_breaks_per_hour"),
    ],
)
def test_a_wrong_limit_is_refused(log, limit, complaint):
    outcome = run_cli("scan", log(), "--limit", limit)
    assert (outcome.status, outcome.out) == (2, "")
    assert complaint in outcome.err
