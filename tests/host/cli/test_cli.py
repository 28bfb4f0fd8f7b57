import os
import re
import subprocess
import sys

import pytest
from support.command_line import COMMAND, run_cli, run_process
from support.paths import ROOT

import slipwatch
from slipwatch_host.cli import COMMANDS
from slipwatch_host.simulator import Scenario, Simulation


def test_the_version_says_which_build_runs():
    build = "pure Python" if slipwatch.epoch.__file__.endswith(".py") else "compiled"
    assert run_cli("--version") == (0, f"slipwatch {slipwatch.__version__} ({build})\n", "")


def test_without_a_command_all_are_listed():
    outcome = run_cli()
    assert outcome.status == 2
    assert all(f"    {command} " in outcome.err for command in COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_documented(command):
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md"))
    options = set(re.findall(r"--[a-z][a-z-]+", run_cli(command, "--help").out))
    assert options - set(re.findall(r"--[a-z][a-z-]+", manual)) == set()
    assert "--help" in options


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("scna", "scna"),
        ("scan", "required"),
        ("scan a --form csv", "--form"),
        ("scan a --format xml", "xml"),
        ("scan a --method magic", "--method must be one of joint, blewitt"),
        ("scan a --order 4", "--order must be a whole number from 1 to 3"),
        ("scan a --wide-lane-sigmas nan", "--wide-lane-sigmas must be"),
        ("scan a --date 2025-02-30", "--date must be"),
        ("scan http://a", "ntrip://[USER:PASSWORD@]HOST[:PORT]/MOUNTPOINT or tcp://HOST:PORT"),
        ("scan a --jobs -1", "--jobs must be 0 or more"),
        ("scan a --jobs 2 --scheduler b", "not allowed"),
        ("scan a --max-slips -1", "--max-slips must be 0 or more"),
        ("scan a --min-watched 101", "--min-watched must be from 0 to 100"),
        ("scan a --min-completeness nan", "--min-completeness must be"),
    ],
)
def test_a_bad_argument_gets_one_line(words, cause):
    outcome = run_cli(*words.split())
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err


def test_a_scan_starts_without_the_heavy_modules(tmp_path):
    (tmp_path / "log").write_bytes(bytes(Simulation(Scenario(duration_s=2, slips=0))))
    code = (
        "import sys; from slipwatch_host.cli import main; main(['scan', 'log']); print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "2 epochs" in done.stdout
    heavy = {"numpy", "pynmeagps", "hatanaka", "serial", "ssl", "multiprocessing", "distributed", "inspect"}
    assert heavy & set(done.stderr.split()) == set()


def test_a_scan_for_a_program_loads_only_what_it_uses(tmp_path):
    (tmp_path / "log").write_bytes(bytes(Simulation(Scenario(duration_s=2, slips=0))))
    code = (
        "import sys; before = set(sys.modules); from slipwatch_host.cli import main\n"
        "main(['scan', 'log', '--format', 'jsonl']); print(*sys.modules.keys() - before, file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = set(done.stderr.split())
    assert '"epochs":2,' in done.stdout
    assert {"typing", "dataclasses", "json", "csv", "textwrap", "shutil", "slipwatch_device.storage"} & loaded == set()
    assert {f"slipwatch_host.{name}" for name in (*COMMANDS, "recording", "console.wording")} & loaded == {
        "slipwatch_host.scan"
    }


@pytest.mark.parametrize("words", ["--help", "scan --help", "scan"])
def test_a_process_of_its_own_says_the_same(words):
    """Only there does main() change the interpreter's settings."""
    assert run_process(*words.split()) == run_cli(*words.split())


def test_closed_output_is_no_error():
    done = subprocess.run([*COMMAND, "--version"], stderr=subprocess.PIPE, preexec_fn=lambda: os.close(1))
    assert (done.returncode, done.stderr) == (0, b"")


def test_options_may_stand_between_inputs_and_idle_ones_are_pointed_out(tmp_path):
    log = tmp_path / "log.ubx"
    log.write_bytes(bytes(Simulation(Scenario(duration_s=5, slips=0))))
    outcome = run_cli("scan", log, "--systems", "g,e", "--order", "2", log, "--format", "jsonl")
    assert outcome.status == 0
    assert [{name[0] for name in summary["satellites"]} for summary in outcome.records] == 2 * [{"G", "E"}]
    assert outcome.err.endswith("without --method blewitt, these change nothing: --order\n")
    assert run_cli("scan", log, "--order", "2", "--method", "blewitt").err == ""
