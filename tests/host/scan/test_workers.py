import shutil
import signal
import socket
import sys

import pytest
from support.command_line import run_cli, run_process
from support.needs import need_module

from slipwatch_host.parallel.workers import processes
from slipwatch_host.scan.batch import collect


@pytest.fixture
def files(log, calm_log, holed_log, monkeypatch):
    """The slowest comes first, and two are unusable. The names are relative, and a worker starts elsewhere."""
    monkeypatch.chdir(log.parent)
    (log.parent / "empty.ubx").touch()
    return [log.name, "empty.ubx", calm_log.name, "missing.ubx", holed_log.name]


@pytest.fixture(scope="module")
def scheduler():
    on_loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with need_module("distributed").LocalCluster(n_workers=1, threads_per_worker=2, **on_loopback) as cluster:
        yield cluster.scheduler_address


def test_each_file_gets_its_summary_in_order_and_bad_ones_stop_nothing(files):
    outcome = run_cli("scan", *files, "--format", "jsonl")
    summaries = [(record["file"], record["epochs"]) for record in outcome.records if record["event"] == "summary"]
    assert summaries == [("slipped.ubx", 60), ("calm.ubx", 15), ("holed.ubx", 9)]
    assert outcome.status == 2
    assert [name for name in files if name in outcome.err] == ["empty.ubx", "missing.ubx"]


def test_the_text_ends_with_a_row_for_each_file(files):
    rows = [" ".join(line.split()) for line in run_cli("scan", *files, "--max-bad-frames", 0).out.splitlines()[-6:]]
    assert rows[0] == "Verdict Epochs Complete Slips Obs/slip Watched Input"
    assert rows[1].startswith("suspect 60 100.0 % 4 ")
    assert rows[2] == "- - - - - - empty.ubx (unusable)"
    assert rows[5].startswith("bad 9 75.0 % 0 - ")
    assert rows[5].endswith("holed.ubx (beyond a limit)")


@pytest.mark.parametrize("output_format", ["text", "jsonl", "csv"])
def test_jobs_change_nothing_in_the_output(files, output_format):
    words = ["scan", *files, "--format", output_format, "--max-slips", 1]
    assert run_process(*words, "--jobs", 3, PYTHONIOENCODING="utf-8") == run_cli(*words)


def test_a_cluster_changes_nothing_and_sees_a_changed_file(scheduler, files, log, calm_log):
    words = ["scan", *files, "--format", "jsonl"]
    assert run_process(*words, "--scheduler", scheduler) == run_cli(*words)
    log.write_bytes(calm_log.read_bytes())
    assert run_cli(*words, "--scheduler", scheduler) == run_cli(*words)


def test_a_scheduler_that_is_not_there_gets_one_line(log, monkeypatch):
    need_module("distributed")
    monkeypatch.setattr("slipwatch_host.parallel.workers._CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        outcomes = [run_cli("scan", log, "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")]
    outcomes += [run_process("scan", log, "--scheduler", address) for address in ("", "nonsense://")]
    for outcome in outcomes:
        assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
        assert "no Dask scheduler at " in outcome.err


def test_more_files_than_are_sent_ahead_keep_their_order(calm_log):
    names = [shutil.copy(calm_log, calm_log.with_name(f"{number}.ubx")) for number in range(20)]
    records = run_process("scan", *names, "--format", "jsonl", "--jobs", 2).records
    assert [record["file"] for record in records] == list(map(str, names))


def test_a_worker_that_dies_leaves_no_file_unaccounted_for():
    inputs = [signal.SIGKILL] * 12  # like a Stream, it has a name
    with processes(1) as workers:
        results = [collect(*done)[1] for done in workers.in_order(signal.raise_signal, inputs, int)]
    assert [(result.name, result.status) for result in results] == [(each.name, 2) for each in inputs]
    assert all("its worker failed (BrokenProcessPool" in result.complaints[0] for result in results)


def test_without_dask_the_extra_is_named(log, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "`cluster` extra" in run_cli("scan", log, "--scheduler", "unused").err


def test_standard_input_cannot_go_to_a_worker(log):
    outcome = run_process("scan", log, "-", "--jobs", 2)
    assert (outcome.status, outcome.out) == (2, "")
    assert "leave out --jobs" in outcome.err
