import json
import re
import threading
import time

import pytest
from support.logger_files import epochs, joined, read_logs, wait_until
from support.logger_in_process import Desk
from support.logger_on_micropython import BoardBench, each_second
from support.upload_servers import HOST, TOKEN, Nginx, faulty_server, free_port, make_certificate, name_server


@pytest.fixture
def nginx(tmp_path_factory):
    with Nginx(tmp_path_factory.mktemp("nginx")) as server:
        yield server


@pytest.fixture
def stored(tmp_path):
    """Three closed logs in tmp_path / "logs", of which the second is suspect and the third bad."""
    desk = Desk(tmp_path, good_seconds=0)
    desk.play(epochs(100)[:50] + epochs(100)[55:92] + epochs(100)[98:])
    assert [log.summary["verdict"] for log in desk.finish()] == ["good", "suspect", "bad"]
    return files_in(desk.path)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("0*_*") if ".state" not in path.parts}


def uploading(folder, port, path="logs/pillar7", scheme="http", **settings):
    host = "localhost" if scheme == "https" else "127.0.0.1"
    return Desk(folder, **{"upload_url": f"{scheme}://{host}:{port}/{path}", "upload_token": TOKEN} | settings)


def read_request(link):
    with link.makefile("rb") as stream:
        head = b"".join(iter(lambda: stream.readline().strip(), b""))
        return stream.read(int(re.search(rb"Content-Length: (\d+)", head)[1]))


def test_summaries_and_events_go_first_and_nothing_goes_twice(tmp_path, nginx, stored):
    desk = uploading(tmp_path, nginx.tls_port, scheme="https", upload_ca=nginx.certificate)
    desk.wait_for("uploaded", 9)
    assert nginx.files() == stored == files_in(desk.path)
    desk = uploading(tmp_path, nginx.port)
    desk.play(epochs(200)[140:160])
    desk.wait_for("uploaded", 3)
    wait_until(lambda: len(nginx.requests()) >= 12)
    kinds = ["summary.json", "events.jsonl"] * 3 + ["ubx"] * 3 + ["summary.json", "events.jsonl", "ubx"]
    assert [request.partition(".")[2] for request in nginx.requests()] == [f"{kind} 201" for kind in kinds]


@pytest.mark.parametrize(("policy", "raw_files"), [("always", 3), ("not-bad", 2), ("good", 1), ("never", 0)])
def test_only_logs_whose_raw_file_was_acknowledged_are_deleted(tmp_path, nginx, stored, policy, raw_files):
    desk = uploading(tmp_path, nginx.port, upload_raw=policy, delete_uploaded="yes")
    desk.wait_for("uploaded", 6 + raw_files)
    desk.wait(11_000)
    sent = {name for name in stored if int(name[:6]) <= raw_files}
    assert nginx.files() == {name: stored[name] for name in stored if name in sent or not name.endswith(".ubx")}
    assert set(files_in(desk.path)) == set(stored) - sent
    assert desk.sentences[-1].split(",")[11:13] == ["idle", "0"]


def test_a_summary_that_missed_its_turn_is_not_deleted(tmp_path, nginx, stored):
    [summary] = (tmp_path / "logs").glob("000001*.summary.json")
    summary.unlink()
    uploading(tmp_path, nginx.port, upload_raw="never").wait_for("uploaded", 4)
    summary.write_bytes(stored[summary.name])
    desk = uploading(tmp_path, nginx.port, delete_uploaded="yes")
    desk.wait_for("uploaded", 3)
    assert nginx.files() | files_in(desk.path) == stored


def fail_then_recover(tmp_path, nginx, stored, desk, cause):
    """After the failure nothing is deleted, logging goes on, and all arrives once the server is right."""
    desk.wait_for("failed")
    assert re.search(cause, desk.said("failed")[0])
    desk.play(epochs(5))
    assert desk.finish()[-1].raw == b"".join(epochs(5))
    everything = files_in(desk.path)
    assert everything.items() > stored.items()
    assert not any(TOKEN in text for text in desk.messages + desk.sentences)
    assert not any(TOKEN.encode() in path.read_bytes() for path in desk.path.rglob("*.*") if path.is_file())
    desk = uploading(tmp_path, nginx.port)
    desk.wait(10_000)
    desk.wait_for("uploaded 000004_20250604T095930.ubx")
    assert nginx.files() | nginx.files("small") == everything


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"upload_token": "wrong"}, "401: check upload_token"),
        ({"path": "broken"}, "answered 500"),
        ({"path": "moved"}, "307: redirects are not followed"),
        ({"path": "small"}, "ubx failed: the server answered 413"),
    ],
)
def test_a_refusing_server(tmp_path, nginx, stored, settings, cause):
    fail_then_recover(tmp_path, nginx, stored, uploading(tmp_path, nginx.port, delete_uploaded=1, **settings), cause)


def test_a_server_that_is_down(tmp_path, nginx, stored):
    fail_then_recover(tmp_path, nginx, stored, uploading(tmp_path, free_port(), delete_uploaded=1), "refused")


@pytest.mark.parametrize("authority", ["system", "another"])
def test_an_unknown_certificate_is_refused(tmp_path, nginx, stored, authority):
    ca = make_certificate(tmp_path, "another") if authority == "another" else ""
    desk = uploading(tmp_path, nginx.tls_port, scheme="https", upload_ca=ca)
    fail_then_recover(tmp_path, nginx, stored, desk, "certificate verify failed")


def test_a_certificate_for_another_host_is_refused(tmp_path, nginx, stored):
    desk = Desk(tmp_path, upload_url=f"https://127.0.0.1:{nginx.tls_port}/logs", upload_ca=nginx.certificate)
    fail_then_recover(tmp_path, nginx, stored, desk, "mismatch")


@pytest.mark.parametrize(
    ("handle", "cause"),
    [
        (lambda link: link.recv(10), "reset|closed|Broken pipe"),
        (read_request, "closed the connection without an answer"),
        (lambda link: (read_request(link), link.sendall(b"HTTP/1.1 20")), "closed the connection"),
        (lambda link: (read_request(link), link.sendall(b"HTTP/1.1 202 Accepted\r\n\r\n")), "answered 202"),
        (lambda link: (read_request(link), link.sendall(f"<p>Hello {TOKEN}</p>".encode())), "not HTTP"),
    ],
)
def test_a_server_that_cuts_the_connection_or_promises_nothing(tmp_path, nginx, stored, handle, cause):
    with faulty_server(handle) as port:
        fail_then_recover(tmp_path, nginx, stored, uploading(tmp_path, port, delete_uploaded=1), cause)


def test_a_server_that_never_answers_costs_no_bytes(tmp_path, stored):
    released = threading.Event()
    with faulty_server(lambda link: released.wait(60)) as port:
        desk = uploading(tmp_path, port, delete_uploaded=1)
        desk.play(epochs(200))
        desk.wait_for("nothing moved for 120 s")
        released.set()
    assert joined(desk.finish()[3:]) == b"".join(epochs(200))
    assert files_in(desk.path).items() > stored.items()


def test_a_slow_server_gets_everything(tmp_path, stored):
    bodies = []

    def handle(link):
        time.sleep(0.02)
        bodies.append(read_request(link))
        for piece in (b"HTTP/1.1 100 Continue\r\n", b"\r\nHTTP/1.", b"1 204 No Content\r\n\r\n"):
            link.sendall(piece)
            time.sleep(0.01)

    with faulty_server(handle) as port:
        uploading(tmp_path, port).wait_for("uploaded", 9)
    assert sorted(bodies) == sorted(stored.values())


def test_an_upload_pauses_while_bytes_pile_up_at_the_port(tmp_path, nginx, stored, monkeypatch):
    desk = uploading(tmp_path, nginx.port)
    with monkeypatch.context() as patch:
        patch.setattr(desk, "behind", lambda: True)
        desk.wait(130_000)
    assert desk.said("nothing moved")
    assert nginx.requests() == []
    desk.wait(10_000)
    desk.wait_for("uploaded", 9)


def test_retries_back_off_and_the_wait_survives_restarts(tmp_path, stored):
    port = free_port()
    desk = uploading(tmp_path, port)
    for count, wait_s in enumerate([10, 20, 40, 80, 160, 320, 640, 1280, 1800, 1800], 1):
        desk.wait_for("failed", count)
        assert desk.messages[-1].endswith(f"next try in {wait_s} s")
        desk.wait(1000 * wait_s if count < 10 else 1_000_000, step_ms=10_000)
        assert len(desk.said("failed")) == count
    state = json.loads((desk.path / ".state" / "upload.json").read_text())
    progress = dict.fromkeys(("reported", "raw", "kept", "unsent_suspect", "unsent_bad"), 0)
    assert state == {"format": 1, "failures": 10, "wait_s": 840} | progress
    desk = uploading(tmp_path, port)
    desk.wait(840_000, step_ms=10_000)
    assert desk.sentences[-1].split(",")[11:13] == ["retry", "3"]
    desk.wait_for("next try in 1800 s")


def test_a_damaged_state_sends_everything_again(tmp_path, nginx, stored):
    (tmp_path / "logs" / ".state" / "upload.json").write_text('{"reported": 99, "raw": "3"}')
    uploading(tmp_path, nginx.port).wait_for("uploaded", 9)
    assert nginx.files() == stored


def run_board(folder, until, **settings):
    """Logs for a while without a server, then runs in real time until the console shows those words."""
    BoardBench(folder).run(each_second(epochs(40)))
    bench = BoardBench(
        folder, **{"upload_token": TOKEN, "wifi_name": "glacier", "wifi_password": "ice # axe"} | settings
    )
    with name_server() as port, bench.running(name_server_port=port):
        wait_until(lambda: until in bench.console(), until)
    assert TOKEN not in bench.console()
    return bench


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_board_uploads_through_wifi(tmp_path, nginx, scheme):
    url = f"{scheme}://{HOST}:{nginx.port if scheme == 'http' else nginx.tls_port}/logs"
    bench = run_board(tmp_path, "radio off", upload_url=url, upload_ca=nginx.certificate)
    assert nginx.files() == files_in(bench.files()), bench.console()
    assert joined(read_logs(nginx.folder / "logs")) == b"".join(epochs(40))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("authority", "not correctly signed"),
        ("host", "does not match"),
        ("unknown host", "no address is known for other.test"),
        ("port", "cannot connect|ECONNREFUSED"),
        ("token", "401"),
    ],
)
def test_a_board_reports_why_it_cannot_upload(tmp_path, nginx, change, cause):
    host = {"host": "127.0.0.1", "unknown host": "other.test"}.get(change, HOST)
    bench = run_board(
        tmp_path,
        "radio off",
        upload_url=f"https://{host}:{free_port() if change == 'port' else nginx.tls_port}/logs",
        upload_ca=make_certificate(tmp_path, "another") if change == "authority" else nginx.certificate,
        upload_token="wrong" if change == "token" else TOKEN,
        delete_uploaded="yes",
    )
    assert re.search(cause, bench.console())
    assert nginx.files() == {}
    assert joined(bench.logs()) == b"".join(epochs(40))


def test_a_board_holds_the_upload_back_when_a_handshake_could_cost_bytes(tmp_path):
    settings = {"upload_ca": make_certificate(tmp_path, "server"), "wifi_name": "glacier", "uart_buffer": 2048}
    bench = BoardBench(tmp_path, upload_url=f"https://{HOST}/logs", **settings)
    console = bench.run(each_second(epochs(60, systems="GE")), name_server_port=0)
    assert "raise uart_buffer" in console
    assert ",held,1," in console
    assert "radio on" not in console


def test_a_write_that_blocks_is_cut_off_before_it_costs_a_byte(tmp_path):
    pieces = epochs(45, systems="GRE", interval_s=0.5)
    bench = BoardBench(tmp_path, upload_url="http://127.0.0.1/logs", wifi_name="glacier", wifi_password="ice # axe")
    bursts = [(500 * index, piece) for index, piece in enumerate(pieces)]
    console = bench.run(bursts, code="import short_of_memory, main", name_server_port=0, least_sleep_ms=50)
    assert "the network took no data" in console
    assert joined(bench.logs()) == b"".join(pieces)


@pytest.mark.parametrize("kept_in", ["the state", "the names"])
def test_a_board_whose_receiver_is_silent_has_the_last_known_date(tmp_path, kept_in):
    settings = {"upload_url": f"https://127.0.0.1:{free_port()}/logs", "wifi_name": "glacier"}
    settings["upload_ca"] = make_certificate(tmp_path, "server")
    BoardBench(tmp_path, **settings if kept_in == "the state" else {}).run(each_second(epochs(20)), name_server_port=0)
    if kept_in == "the state":
        for path in (tmp_path / "logs").rglob("*_2025*"):
            path.rename(path.with_name(path.name.replace("20250604T095930", "undated-0000")))
    console = BoardBench(tmp_path, **settings).run([], end_ms=200_000, name_server_port=0)
    dates = re.findall(r"bench: date \((.*)\)", console)
    assert dates[0] == "2025, 6, 4, 0, 9, 59"
    assert dates[-1].startswith("2025, 6, 4, 0, 10, ")


def test_a_board_short_of_memory_says_so_and_blames_no_certificate(tmp_path):
    BoardBench(tmp_path).run(each_second(epochs(5)))
    settings = {"upload_ca": make_certificate(tmp_path, "server"), "wifi_name": "glacier"}
    bench = BoardBench(tmp_path, upload_url=f"https://127.0.0.1:{free_port()}/logs", **settings)
    console = bench.run([], code=FILL_THE_HEAP + "import main", name_server_port=0)
    assert "too little memory for TLS" in console
    assert "radio on" not in console


FILL_THE_HEAP = """
import machine
start = machine.WDT.__init__
def start_and_fill(self, timeout):
    start(self, timeout)
    self.ballast = [None] * 400
    try:
        for index in range(400):
            self.ballast[index] = bytearray(2048)
    except MemoryError:
        for index in range(index - 3, index):
            self.ballast[index] = None
machine.WDT.__init__ = start_and_fill
"""
