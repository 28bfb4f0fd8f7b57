"""`slipwatch log` as a process of its own, with a pty for the receiver."""

import contextlib
import os
import pty
import random
import re
import socket
import subprocess
import time
import tty
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.command_line import COMMAND, run_process
from support.logger_files import assert_equal_to_replay, epochs, joined, read_logs, wait_until
from support.logger_on_micropython import BoardBench
from support.paths import ROOT

from slipwatch_device.storage.store import is_raw

IMPATIENCE = "from slipwatch_device.platforms import linux_links\nlinux_links.SILENCE_S = 1\n"
REAL_LOGS = [
    "f9p_static_gsv_sfrbx_36s.ubx",
    pytest.param("f9t_static_navsat_5min.ubx", marks=pytest.mark.slow),
    pytest.param("f9p_msm7_nmea_3min.rtcm3", marks=pytest.mark.slow),
    pytest.param("mosaich_measepoch_12s.sbf", marks=pytest.mark.slow),
    pytest.param("oemv_rangecmp_46s.gps", marks=pytest.mark.slow),
]


@contextlib.contextmanager
def receiver(link):
    """Gives a function that sends bytes to the port at that path."""
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    link.symlink_to(os.ttyname(theirs))
    with open(ours, "wb") as port:
        try:
            yield lambda content: (port.write(content), port.flush())
        finally:
            link.unlink()
            os.close(theirs)


@contextlib.contextmanager
def logging(folder, until="logs to", port=None, **environment):
    """Gives the process, once it has said those words. Ends it by SIGTERM."""
    (folder / "settings").write_text("receiver = none\nrotate_minutes = 1\nstatus_seconds = 1\n")
    words = ["log", port or folder / "port", "--dir", folder / "logs", "--settings", folder / "settings"]
    with (folder / "console").open("wb") as console:
        process = subprocess.Popen([*COMMAND, *words], stdout=console, stderr=console, env=os.environ | environment)
    try:
        wait_to_hear(folder, until)
        yield process
        process.terminate()
        process.wait(60)
    finally:
        process.kill()


def wait_to_hear(folder, words):
    wait_until(lambda: words in (folder / "console").read_text(), words)


def wait_until_stored(folder, size):
    def stored_bytes():
        with contextlib.suppress(FileNotFoundError):  # renamed meanwhile
            return sum(path.stat().st_size for path in folder.rglob("0*_*") if is_raw(path.name))

    wait_until(lambda: stored_bytes() == size, f"a size of {size}")


@pytest.mark.parametrize("name", REAL_LOGS)
def test_a_real_log_is_stored_byte_for_byte(tmp_path, data, name):
    content = (data / "raw" / name).read_bytes()
    with receiver(tmp_path / "port") as send, logging(tmp_path) as process:
        send(content)
        wait_until_stored(tmp_path / "logs", len(content))
    assert process.returncode == 0
    logs = read_logs(tmp_path / "logs")
    assert (joined(logs), logs[-1].summary["ended"]) == (content, "stop")
    assert_equal_to_replay(logs)


@pytest.mark.parametrize("name", REAL_LOGS)
def test_micropython_with_160_kb_stores_it_byte_for_byte(tmp_path, data, name):
    content = (data / "raw" / name).read_bytes()
    protocol = {"ubx": "ubx", "rtcm3": "rtcm", "sbf": "sbf", "gps": "novatel"}[name.partition(".")[2]]
    bench = BoardBench(tmp_path, heap_bytes=160_000, uart_buffer=4096, protocols=protocol)
    with receiver(tmp_path / "port") as send:
        port = os.open(tmp_path / "port", os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
        with bench.running(pty=port):
            os.close(port)
            send(content)
            wait_until_stored(bench.files(), len(content))
    assert joined(bench.logs()) == content


def test_a_port_that_vanishes_is_opened_again(tmp_path):
    first, second = b"".join(epochs(20)[:10]), b"".join(epochs(20)[10:])
    with logging(tmp_path, until="waiting for"):
        for count, (content, size) in enumerate([(first, len(first)), (second, len(first + second))], 1):
            with receiver(tmp_path / "port") as send:
                wait_until(lambda count=count: (tmp_path / "console").read_text().count("is open again") == count)
                send(content)
                wait_until_stored(tmp_path / "logs", size)
        wait_to_hear(tmp_path, "$PSLW,1,")
    [log] = read_logs(tmp_path / "logs")
    assert log.raw == first + second


@pytest.mark.parametrize("scheme", ["socket", "tcp"])
def test_a_receiver_behind_tcp_loses_nothing_when_it_hangs_up(tmp_path, scheme):
    content = b"".join(epochs(20))
    server = socket.create_server(("127.0.0.1", 0))
    with server, logging(tmp_path, port=f"{scheme}://127.0.0.1:{server.getsockname()[1]}"):
        with server.accept()[0] as link:
            link.sendall(content)
        wait_to_hear(tmp_path, "waiting for")
    assert joined(read_logs(tmp_path / "logs")) == content


def test_what_a_peer_sends_at_once_is_kept_and_a_silent_peer_is_left(tmp_path):
    first, second = b"".join(epochs(20)[:10]), b"".join(epochs(20)[10:])
    (tmp_path / "sitecustomize.py").write_text(IMPATIENCE)
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])

    def serve():
        with server.accept()[0] as silent:
            silent.sendall(first)
            with server.accept()[0] as link:
                link.sendall(second)

    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as pool:
        server.settimeout(60)
        served = pool.submit(serve)
        with logging(tmp_path, port=f"tcp://127.0.0.1:{server.getsockname()[1]}", PYTHONPATH=path):
            served.result()
            wait_until_stored(tmp_path / "logs", len(first + second))
    assert joined(read_logs(tmp_path / "logs")) == first + second
    assert "timed out" in (tmp_path / "console").read_text()


def test_systemd_hears_that_the_logger_is_ready_and_alive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unit")  # a socket's path must be short
    unit = (ROOT / "device" / "slipwatch.service").read_text()
    assert {"Type=notify", "Restart=always"} <= set(unit.splitlines())
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(folder / "notify"))
        manager.settimeout(60)
        with logging(folder, NOTIFY_SOCKET=str(folder / "notify")):
            assert {manager.recv(99), manager.recv(99)} == {b"READY=1", b"WATCHDOG=1"}


def test_what_cannot_work_is_refused_with_its_cause(tmp_path):
    def refusal(*words):
        outcome = run_process("log", *words)
        assert (outcome.status, outcome.err.count("\n")) == (2, 1)
        return outcome.err

    with logging(tmp_path):
        assert "another logger" in refusal(tmp_path / "port", "--dir", tmp_path / "logs")
    assert "not a serial port" in refusal(tmp_path / "settings", "--dir", tmp_path / "logs")
    assert "protocol 'nonsense' not known" in refusal("nonsense://", "--dir", tmp_path / "logs")
    written = tmp_path / "logs" / "slipwatch.conf"
    assert written.stat().st_mode & 0o777 == 0o600
    written.write_text(written.read_text().replace("rotate_minutes = 60", "rotate_minutes = hourly"))
    assert re.search(r"slipwatch.conf: line \d+: rotate_minutes", refusal(tmp_path / "port", "--dir", written.parent))


def kill_repeatedly(folder, kills, seed):
    """Sends ten epochs a second, so that a file lasts 6 s. Returns the seconds that each kill took from the log."""
    chance = random.Random(seed)
    folder.mkdir()
    pieces, sent, closed = iter(epochs(500, bands=1)), [], {}
    with receiver(folder / "port") as send:
        for _ in range(kills):
            sent.append([next(pieces) for _ in range(chance.choice([chance.randint(0, 5), chance.randint(55, 90)]))])
            with logging(folder) as process:
                for piece in sent[-1]:
                    time.sleep(0.1)
                    send(piece)
                time.sleep(chance.random() / 10)
                process.kill()
            for summary in (folder / "logs").glob("*.summary.json"):
                for path in summary.parent.glob(summary.name[:6] + "_*"):
                    closed.setdefault(path, path.read_bytes())
        with logging(folder):
            pass
    assert {path: path.read_bytes() for path in closed} == closed
    logs, lost_s = read_logs(folder / "logs"), []
    for part in sent:
        stored = b""
        while logs and b"".join(part).startswith(stored + logs[0].raw):
            stored += logs.pop(0).raw
        lost_s.append(sum(piece not in stored for piece in part) / 10)
    assert logs == []
    return lost_s


@pytest.mark.slow
def test_fifty_kills(tmp_path):
    with ThreadPoolExecutor(10) as loggers:
        runs = loggers.map(lambda seed: kill_repeatedly(tmp_path / str(seed), 5, seed), range(10))
        lost_s = [seconds for run in runs for seconds in run]
    print(f"{len(lost_s)} kills, at most {max(lost_s)} s lost")
    assert max(lost_s) <= 5
