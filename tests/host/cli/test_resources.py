"""A full disk and a lack of memory give one line that names the file, and status 2."""

import os
import subprocess
import sys

import pytest
from rinex_samples import passing
from support.command_line import COMMAND, run_cli

from slipwatch_host.simulator import Scenario, Simulation

LINUX = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and resource limits")


@pytest.fixture
def log(tmp_path):
    (tmp_path / "log").write_bytes(bytes(Simulation(Scenario(duration_s=5, slips=0))))
    return tmp_path / "log"


@pytest.mark.parametrize("command", ["scan", "survey", "validate", "report", "repair"])
def test_out_of_memory(log, tmp_path, monkeypatch, command):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("slipwatch_host.inputs.replay.Replay.feed_source", exhausted)
    outcome = run_cli(command, log, *["-o", tmp_path / "out"] * command.startswith("rep"))
    assert (outcome.status, outcome.err.count("\n"), os.listdir(tmp_path)) == (2, 1, ["log"])
    assert outcome.err.startswith(f"slipwatch: {log}: too large to hold in memory")


@LINUX
@pytest.mark.parametrize("words", [["scan"], ["repair", "-o", "-"]])
def test_standard_output_on_a_full_disk(log, words):
    with open("/dev/full", "wb") as full:
        done = subprocess.run([*COMMAND, *words, log], stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, done.stderr) == (2, "slipwatch: standard output: No space left on device\n")


@LINUX
def test_an_output_that_is_full(log):
    outcome = run_cli("repair", log, "-o", "/dev/full")
    assert (outcome.status, outcome.err) == (2, "slipwatch: /dev/full: No space left on device\n")


@LINUX
def test_of_two_outputs_the_full_one_is_named(tmp_path):
    (tmp_path / "in").write_bytes(bytes(passing(3.04, range(30), 8, slip_at=20)))
    outcome = run_cli("repair", tmp_path / "in", "-o", tmp_path / "out", "--changes", "/dev/full")
    assert (outcome.status, outcome.err) == (2, "slipwatch: /dev/full: No space left on device\n")


def limited(limit, *words, **environment):
    command = ["sh", "-c", f'ulimit {limit}; exec "$@"', "sh", *COMMAND, *words]
    return subprocess.run(command, capture_output=True, text=True, check=False, env=os.environ | environment)


@LINUX
def test_a_full_temporary_folder_is_not_blamed_on_the_output(log, tmp_path):
    done = limited("-f 2", "repair", log, "-o", "/dev/null", TMPDIR=str(tmp_path))
    assert (done.returncode, f"{tmp_path}: no temporary file (File too large)" in done.stderr) == (2, True)


@LINUX
@pytest.mark.parametrize("megabytes", [100, 130])
def test_too_little_address_space_for_numpy(log, tmp_path, megabytes):
    done = limited(f"-v {megabytes}000", "report", log, "-o", tmp_path / "out")
    assert (done.returncode, done.stderr) == (2, "slipwatch: report ran out of memory: free some, or ask for less\n")


@LINUX
def test_a_simulation_that_does_not_fit(tmp_path):
    done = limited("-f 8", "simulate", "--duration", "20", "--slips", "0", "-o", tmp_path / "log")
    assert (done.returncode, done.stderr) == (2, f"slipwatch: {tmp_path / 'log'}: File too large\n")
