"""Live input, from servers on loopback and from a pseudo-terminal."""

import base64
import json
import os
import select
import signal
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, closing, suppress

import pytest
from support.command_line import COMMAND, run_cli
from support.needs import need_module, need_program
from support.read_inputs import refusal, streams_of

from slipwatch import Monitor
from slipwatch_host.inputs.addresses import without_password
from slipwatch_host.simulator import Scenario, Simulation

EPOCHS = list(Simulation(Scenario(duration_s=6, slips=0, nmea=False)).chunks())
LOG = b"".join(EPOCHS)
PASSWORD = "s3cr@t:/%#"
DEADLINE_S = 60


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(stack, monkeypatch):
    """Starts a server that sends one answer on each connection. Gives its address, and the requests it gets."""
    monkeypatch.setattr("slipwatch_host.inputs.live.source.FIRST_PAUSE_S", 0.01)

    def start(*answers, ntrip=False):
        server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        requests = []

        def answer_all():
            with suppress(OSError):
                for answer in answers:
                    with server.accept()[0] as connection:
                        if ntrip:
                            requests.append(connection.recv(4096))
                        connection.sendall(answer)

        threading.Thread(target=answer_all, daemon=True).start()
        return f"127.0.0.1:{server.getsockname()[1]}", requests

    return start


def listen(*words, size=None, stop=signal.SIGINT):
    """Replays until so many bytes have come, then presses Ctrl-C. Returns the stream, the bytes and the summary."""
    (stream,) = streams_of(*words)
    monitor, received = Monitor(lambda event: None), bytearray()

    def on_bytes(chunk):
        received.extend(chunk)
        if len(received) >= (size or len(LOG)):
            signal.raise_signal(stop)

    watchdog = threading.Timer(DEADLINE_S, os.kill, (os.getpid(), signal.SIGINT))
    watchdog.start()
    try:
        stream.replay(monitor, on_bytes=on_bytes)
    finally:
        watchdog.cancel()
    return stream, bytes(received), monitor.summary


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def chunked(data):
    return b"".join(
        b"%x\r\n%s\r\n" % (len(data[at : at + 999]), data[at : at + 999]) for at in range(0, len(data), 999)
    )


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_tcp_reconnects_and_ends_with_all_epochs_on_a_signal(serve, capsys, stop):
    address, _ = serve(b"".join(EPOCHS[:3]), b"", b"".join(EPOCHS[3:]))
    handler = signal.getsignal(stop)
    stream, received, summary = listen(f"tcp://{address}", stop=stop)
    assert (stream.live, stream.size, received, summary.epochs) == (True, None, LOG, 6)
    assert capsys.readouterr().err.splitlines() == [
        f"slipwatch: tcp://{address}: the connection was closed; reconnecting",
        f"slipwatch: tcp://{address}: data are coming again",
    ]
    assert signal.getsignal(stop) is handler


def test_a_silent_connection_is_replaced(stack, monkeypatch):
    monkeypatch.setattr("slipwatch_device.platforms.linux_links.SILENCE_S", 0.2)
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))

    def answer_the_second():
        with server.accept()[0], server.accept()[0] as second:
            second.sendall(LOG)

    threading.Thread(target=answer_the_second, daemon=True).start()
    assert listen(f"tcp://127.0.0.1:{server.getsockname()[1]}")[1] == LOG


@pytest.mark.parametrize(
    "answer",
    [
        b"ICY 200 OK\r\n" + LOG,
        b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\n\r\n" + LOG,
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n" + chunked(LOG),
    ],
    ids=["version 1", "version 2", "chunked"],
)
def test_ntrip_logs_in_and_takes_either_version(serve, answer):
    address, requests = serve(answer, ntrip=True)
    stream, received, _ = listen(f"ntrip://me%40home:{PASSWORD}@{address}/Mount")
    assert (stream.name, received) == (f"ntrip://{address}/Mount", LOG)
    assert requests[0].startswith(b"GET /Mount HTTP/1.1\r\n")
    assert b"Authorization: Basic " + base64.b64encode(f"me@home:{PASSWORD}".encode()) in requests[0]


def test_the_password_may_come_from_the_environment_and_a_mountpoint_adds_no_header(serve, monkeypatch):
    monkeypatch.setenv("SLIPWATCH_NTRIP_PASSWORD", PASSWORD)
    address, requests = serve(b"ICY 200 OK\r\n" + LOG, ntrip=True)
    listen(f"ntrip://me@{address}/A\r\nB: c")
    assert base64.b64encode(f"me:{PASSWORD}".encode()) in requests[0]
    assert requests[0].startswith(b"GET /A%0D%0AB%3A%20c HTTP")


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (f"HTTP/1.1 401 {PASSWORD} is wrong\r\n\r\n".encode(), "refused the login"),
        (b"SOURCETABLE 200 OK\r\n\r\nENDSOURCETABLE\r\n", "no such mountpoint"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n", "no such mountpoint"),
        (b"HTTP/1.1 404 Not Found\r\n\r\n", "no such mountpoint"),
        (b"HTTP/1.1 503 Busy\r\n\r\n", "status 503"),
        (b"HTTP/1.1 200 OK\r\n" + b"A: b\r\n" * 200, "has no end"),
        (b"", "does not answer as an NTRIP caster"),
    ],
    ids=range(7),
)
def test_a_casters_refusal_is_one_line_without_the_password(serve, answer, cause):
    address, _ = serve(answer, ntrip=True)
    outcome = run_cli("scan", f"ntrip://me:{PASSWORD}@{address}/M")
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert cause in outcome.err
    assert "s3cr" not in outcome.out + outcome.err


@pytest.mark.parametrize(
    "words",
    [
        "ntrip://me:{password}@{address}/M",
        "ntrip://me:{password}@{address}",
        "ntrip://me:{password}",
        "ntrip:/me:{password}@{address}/M",
        "ntrp://me:{password}@{address}/M",
        "me:{password}@{address}/M",
        "tcp://me:{password}@{address}",
        "file ntrip://me:{password}@{address}/M",
        "file --join ntrip://me:{password}@{address}/M",
        "file --nav ntrip://me:{password}@{address}/M",
        "file --start ntrip://me:{password}@{address}/M",
        "file --format ntrip://me:{password}@{address}/M",
    ],
)
def test_no_mistake_shows_the_password(stack, words):
    closed = stack.enter_context(socket.socket())  # bound, so that the port is nobody else's, but not listening
    closed.bind(("127.0.0.1", 0))
    outcome = run_cli("scan", *words.format(password=PASSWORD, address=f"127.0.0.1:{closed.getsockname()[1]}").split())
    assert outcome.status == 2
    assert "s3cr" not in outcome.out + outcome.err


@pytest.mark.parametrize("name", ["a@b.ubx", "logs/12:00@base.ubx", r"C:\logs\a@b.ubx", "tcp://[::1]:9"])
def test_names_without_a_password_stay(name):
    assert without_password(name) == name


def test_a_stream_without_phase_is_told_while_it_runs_and_at_its_end(serve, monkeypatch, capsys):
    monkeypatch.setattr("slipwatch_host.inputs.replay.PATIENCE_S", -1)
    address, _ = serve(b"noise")
    with pytest.raises(Exception, match="no GNSS data were recognised: check the receiver's output"):
        listen(f"tcp://{address}", size=5)
    assert "so far no " in capsys.readouterr().err


def test_a_serial_port_is_read_and_found_again_after_it_was_unplugged(tmp_path, stack, capsys):
    port = tmp_path / "receiver"

    def plug_in():
        receiver, line = os.openpty()
        port.unlink(missing_ok=True)
        port.symlink_to(os.ttyname(line))
        stack.callback(os.close, line)
        return receiver

    receiver = plug_in()
    (stream,) = streams_of(port, "--baud", "38400")
    with closing(stream.chunks()) as chunks:
        for epoch in EPOCHS[:2]:
            assert next(chunks) == b""  # open
            os.write(receiver, epoch[:500])
            received = b""
            while len(received) < 500:
                received += next(chunks)
            assert received == epoch[:500]
            unplugged, receiver = receiver, plug_in()
            os.close(unplugged)
    os.close(receiver)
    assert "the port went away; reconnecting" in capsys.readouterr().err


def test_serial_mistakes():
    assert "no such port" in refusal("/dev/ttyNONE9")
    assert "--baud must be" in refusal("/dev/ttyNONE9", "--baud", "0")


def start(stack, *words, **options):
    process = stack.enter_context(subprocess.Popen([str(word) for word in words], **options))
    stack.callback(process.kill)
    return process


def test_ctrl_c_on_a_pipe_ends_with_the_summary(stack):
    scan = start(stack, *COMMAND, "scan", "-", "--format", "jsonl", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    scan.stdin.write(LOG + bytes(300_000))  # more than a pipe holds, so the log has been read when this returns
    scan.stdin.flush()
    scan.send_signal(signal.SIGINT)
    assert json.loads(scan.stdout.read().splitlines()[-1])["epochs"] == 6
    assert scan.wait() == 0


def wait_for_listener(port):
    deadline_s = time.monotonic() + DEADLINE_S
    while True:
        try:
            return socket.create_connection(("127.0.0.1", port)).close()
        except ConnectionRefusedError:
            assert time.monotonic() < deadline_s
            time.sleep(0.02)


@pytest.mark.parametrize(
    ("served", "address"),
    [("tcpsvr://:{}", "tcp://127.0.0.1:{}"), ("ntripc://me:s3cret@:{}/BASE", "ntrip://me:s3cret@127.0.0.1:{}/BASE")],
    ids=["tcp", "ntrip"],
)
def test_events_come_from_str2str_as_they_happen_and_after_its_restart(stack, served, address):
    log = Simulation(Scenario(duration_s=3000, systems="G", slips=0, nmea=False)).chunks()
    port, pipe = free_port(), subprocess.PIPE

    def start_server():
        server = start(
            stack, need_program("str2str"), "-out", served.format(port), stdin=pipe, stderr=subprocess.DEVNULL
        )
        wait_for_listener(port)
        return server

    def feed_until_an_event(server):
        """Lock times of 0 make each epoch an event. What is sent before the scan has connected is lost."""
        while not select.select([scan.stdout], [], [], 0.05)[0]:
            server.stdin.write(without_lock(next(log)))
            server.stdin.flush()

    def drain():
        while select.select([scan.stdout], [], [], 0.3)[0]:
            printed.extend(scan.stdout.read1())

    printed, server = bytearray(), start_server()
    scan = start(stack, *COMMAND, "scan", address.format(port), "--format", "jsonl", stdout=pipe, stderr=pipe)
    feed_until_an_event(server)
    server.kill()
    server.wait()
    assert b"reconnecting" in scan.stderr.readline()
    drain()
    feed_until_an_event(start_server())
    scan.send_signal(signal.SIGINT)
    out, err = scan.stdout.read(), scan.stderr.read()
    *events, summary = map(json.loads, (printed + out).splitlines())
    assert (scan.wait(), summary["event"]) == (0, "summary")
    assert summary["slips"] == sum(event["event"] == "slip" for event in events) > 0
    assert b"data are coming again" in err
    assert b"s3cret" not in printed + out + err


def without_lock(rawx):
    frame = bytearray(rawx)
    for at in range(6 + 16 + 24, len(frame) - 2, 32):
        frame[at : at + 2] = bytes(2)
    return bytes(frame[:-2]) + need_module("pyubx2").calc_checksum(bytes(frame[2:-2]))
