import json
import subprocess

import pytest
from support.command_line import COMMAND, run_cli, scan


def test_a_scan_finds_what_the_list_names(tmp_path):
    log = tmp_path / "a.ubx"
    options = ["--duration", 100, "--slips", 6, "--systems", "gc", "--bands", 3, "--clock-steps"]
    assert run_cli("simulate", "-o", log, *options).status == 0
    planted = json.loads((tmp_path / "a.ubx.slips.json").read_text())
    events, summary = scan(log)
    assert (planted["format"], len(planted["slips"]), summary["epochs"], summary["skipped_bytes"]) == (1, 6, 100, 0)
    found = {(event["event"], event["time"], event["sat"]) for event in events}
    slips = {("slip", slip["time"], slip["sat"]) for slip in planted["slips"]}
    assert found == slips | {("clock-jump", jump["time"], None) for jump in planted["clock_jumps"]}


def test_standard_output_gets_the_same_log_and_nothing_else(tmp_path):
    options = ["--duration", "25", "--slips", "1"]
    run_cli("simulate", "-o", tmp_path / "a.ubx", *options)
    piped = subprocess.run([*COMMAND, "simulate", "-o", "-", *options], capture_output=True, check=True)
    assert piped.stdout == (tmp_path / "a.ubx").read_bytes()


def test_it_replaces_a_simulation_but_no_recording(tmp_path):
    words = ["simulate", "--duration", 2, "--slips", 0, "-o"]
    assert [run_cli(*words, tmp_path / "a.ubx").status for _ in range(2)] == [0, 0]
    recording = tmp_path / "field.ubx"
    recording.write_bytes(b"a season's work")
    outcome = run_cli(*words, recording)
    assert (outcome.status, recording.read_bytes()) == (2, b"a season's work")
    assert "no simulated log" in outcome.err


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--duration", "nan", "duration"),
        ("--duration", "1e9", "duration"),
        ("--interval", "0", "interval"),
        ("--systems", "GX", "systems"),
        ("--bands", "4", "bands"),
        ("--slips", "-1", "slips"),
        ("--seed", "-1", "seed"),
        ("--start", "tomorrow", "--start"),
        ("--start", "2025-01-01T00:00+01:00", "time zone"),
        ("--output", "no/such/folder.ubx", "No such file"),
        ("--output", ".", "no ordinary file"),
    ],
)
def test_a_bad_value_gets_one_line_and_leaves_no_file(option, value, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = run_cli("simulate", option, value)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err
    assert not list(tmp_path.iterdir())
