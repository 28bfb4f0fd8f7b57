"""A long input is kept on disk, which changes no result."""

import errno
import tempfile

import pytest
from support.command_line import run_cli
from support.repaired_phases import Repaired

from slipwatch_host.recording.spool import Spool
from slipwatch_host.recording.stored import StoredRows
from slipwatch_host.simulator import Scenario, Simulation

COMMANDS = [
    ["report", "-o", "-"],
    ["survey", "--format", "json"],
    ["validate", "--format", "json", "--method", "joint"],
    ["validate", "--format", "json", "--method", "blewitt", "--signals", "all"],
]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "log"
    path.write_bytes(bytes(Simulation(Scenario(duration_s=200, systems="GR", bands=3, slips=3))))
    return path


def with_small_blocks(monkeypatch):
    monkeypatch.setattr("slipwatch_host.recording.recorder.BLOCK_ROWS", 2000)
    monkeypatch.setattr("slipwatch_host.recording.readings.BLOCK_EPOCHS", 70)
    monkeypatch.setattr("slipwatch_host.report.payload._ROWS_KEPT", 10_000)


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_the_output_is_that_of_a_recording_in_memory(log, monkeypatch, words):
    added, add = [], Spool.add
    monkeypatch.setattr(Spool, "add", lambda *arguments: added.append(add(*arguments)))
    in_memory = run_cli(*words, log)
    assert (in_memory.status, added) == (0, [])
    with_small_blocks(monkeypatch)
    assert run_cli(*words, log) == in_memory
    assert added


def test_a_full_temporary_folder_is_named(log, monkeypatch):
    def no_room(**_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with_small_blocks(monkeypatch)
    monkeypatch.setattr(tempfile, "TemporaryFile", no_room)
    outcome = run_cli("survey", log)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert f"{tempfile.gettempdir()}: no temporary file (No space left" in outcome.err


def test_a_repair_from_disk_is_that_of_a_recording_in_memory(log, monkeypatch, tmp_path):
    in_memory = Repaired(log, tmp_path)
    with_small_blocks(monkeypatch)
    monkeypatch.setattr("slipwatch_host.repair.converter._BLOCK_EPOCHS", 70)
    stored, add = [], StoredRows.add
    monkeypatch.setattr(StoredRows, "add", lambda *arguments: stored.append(add(*arguments)))
    from_disk = Repaired(log, tmp_path)
    assert stored
    assert from_disk.changes == in_memory.changes != []
    assert from_disk.content.split(b"END OF HEADER")[1] == in_memory.content.split(b"END OF HEADER")[1]
