import csv
import io
import json

import pytest
from support.command_line import run_cli, run_process, scan
from support.made_events import make_event

from slipwatch import Monitor, Settings
from slipwatch_host.console.event_csv import CSV_HEADER
from slipwatch_host.scan.sheet import Csv


def rows(text):
    return list(csv.DictReader(io.StringIO(text), strict=True))


def test_jsonl_is_the_cores_own_lines_with_the_verdict_added(log):
    lines = []
    monitor = Monitor(lambda event: lines.append(event.to_json()))
    monitor.feed(log.read_bytes())
    monitor.finish()
    assert len(lines) == 5
    outcome = run_cli("scan", log, "--format", "jsonl")
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.out.startswith("\n".join([*lines, monitor.summary.to_json()[:-1] + ',"verdict":']))
    assert list(outcome.records[5])[-3:] == ["verdict", "reasons", "measures"]
    assert run_process("scan", "-", "--format", "jsonl", stdin=log.read_bytes()) == outcome


def test_csv_says_what_jsonl_says(log):
    table = rows(run_cli("scan", log, "--format", "csv").out)
    events, _ = scan(log)
    assert len(table) == 5
    for row, event in zip(table, events, strict=True):
        assert (row["file"], row["event"], row["time"]) == (str(log), event["event"], event["time"])
        assert (int(row["tow_ms"]), row["sat"] or None) == (event["tow_ms"], event["sat"])
        assert (row["signals"].split(), row["tests"].split()) == (event["signals"], event["tests"])
        assert row["jump_ms"] == str(event.get("jump_ms", ""))
        for column in ("cycles", "values", "limits"):
            pairs = (pair.split("=") for pair in row[column].split())
            assert {name: json.loads(value) for name, value in pairs} == (event.get(column) or {})


def test_a_gap_of_unknown_date_in_csv():
    gap, lines = make_event("gap", -1, 5000, 7, ["1C", "2W"], length_ms=3000), [CSV_HEADER]
    Csv("a", Settings(), lines.append).print_event(gap)
    filled = {column: cell for column, cell in rows("".join(lines))[0].items() if cell}
    assert filled.pop("checked") == "false"
    assert filled == {"file": "a", "event": "gap", "tow_ms": "5000", "sat": "G07", "signals": "1C 2W", "gap_ms": "3000"}


def test_csv_without_events_is_its_header(calm_log):
    assert run_cli("scan", calm_log, calm_log.parent / "missing", "--format", "csv").out == CSV_HEADER


def test_csv_leaves_damage_to_standard_error(holed_log):
    outcome = run_cli("scan", holed_log, "--format", "csv")
    assert outcome.status == 0
    assert outcome.err.startswith(f"slipwatch: {holed_log}: 1 bad frame")


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ('a,"b".ubx', 'a,"b".ubx'),
        ("=1+1.ubx", "'=1+1.ubx"),
        ("a\nb\x1b[2J.ubx", "a\\nb\\x1b[2J.ubx"),
        ("Hà Nội", "Hà Nội"),
    ],
)
def test_a_files_name_stays_text(name, cell, log, calm_log, monkeypatch):
    monkeypatch.chdir(log.parent)
    log.rename(name)
    assert {row["file"] for row in rows(run_cli("scan", name, "--format", "csv").out)} == {cell}
    assert run_cli("scan", name, calm_log, "--format", "jsonl").records[0]["file"] == name
    text = run_cli("scan", name, calm_log).out
    assert text.startswith(cell.lstrip("'") + "\n")
    assert "\x1b" not in text


@pytest.mark.parametrize("output_format", ["text", "jsonl", "csv"])
def test_an_unusable_file_gets_one_line_and_no_output(output_format, tmp_path):
    outcome = run_cli("scan", tmp_path / "missing.ubx", "--format", output_format)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert "missing.ubx" in outcome.err
