"""A scan as a process: fed slowly, interrupted, or cut off from its reader."""

import json
import os
import signal
import socket
import subprocess
import threading

import pytest
from support.command_line import COMMAND


@pytest.fixture
def start():
    """Starts `slipwatch scan WORDS`, and kills it if it hangs."""
    timers = []

    def start(*words, **streams):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
        process = subprocess.Popen(
            [*COMMAND, "scan", *map(str, words)],
            env=environment,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # background jobs inherit it ignored
            **pipes,
        )
        timers.append(threading.Timer(60, process.kill))
        timers[-1].start()
        return process

    yield start
    for timer in timers:
        timer.cancel()
        timer.function()


@pytest.fixture
def up_to_a_slip(simulation, chunks):
    """The first slip, and just enough of the log to decide it: three more epochs, and one that closes the last."""
    slip = simulation.slips[0]
    return slip, b"".join(chunks[: slip.epoch + 5])


def read_up_to(process, word):
    while word not in (line := process.stdout.readline().decode()):
        assert line, "the output ended"
    return line


@pytest.mark.parametrize(("output_format", "ending"), [("text", "Completeness"), ("jsonl", '"summary"'), ("csv", "")])
def test_a_pipes_events_come_at_once_and_ctrl_c_brings_the_summary(start, up_to_a_slip, output_format, ending):
    slip, content = up_to_a_slip
    process = start("-", "--format", output_format)
    process.stdin.write(content)
    process.stdin.flush()
    assert "slip" in read_up_to(process, slip.sat)
    process.send_signal(signal.SIGINT)
    assert ending in process.stdout.read().decode()
    assert (process.wait(), process.stderr.read()) == (0, b"")


def test_limits_hold_for_a_stream_that_ctrl_c_ends(start, up_to_a_slip):
    slip, content = up_to_a_slip
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        process = start(f"tcp://127.0.0.1:{server.getsockname()[1]}", "--format", "jsonl", "--max-slips", 0)
        with server.accept()[0] as connection:
            connection.sendall(content)
            assert json.loads(read_up_to(process, slip.sat))["time"] == slip.time
            process.send_signal(signal.SIGINT)
            assert json.loads(read_up_to(process, "summary"))["slips"] >= 1
            assert process.wait() == 1


@pytest.mark.parametrize("source", ["file", "pipe", "jobs"])
def test_a_reader_that_leaves_ends_it_quietly(start, source, log, calm_log):
    reader, writer = os.pipe()
    os.close(reader)
    words = {"file": [log], "pipe": ["-"], "jobs": [log, calm_log, "--jobs", 2]}[source]
    process = start(*words, "--format", "jsonl", stdout=writer)
    os.close(writer)
    _, err = process.communicate(log.read_bytes())
    assert (process.returncode, err) == (141, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="only Linux has /dev/full")
def test_a_full_disk_is_named(start, log):
    with open("/dev/full", "wb") as full:
        process = start(log, stdout=full)
    assert (process.communicate()[1], process.returncode) == (
        b"slipwatch: standard output: No space left on device\n",
        2,
    )
