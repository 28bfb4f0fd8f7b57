"""Passwords, a query, and servers that ask for patience."""

import pytest
from support.logger_files import epochs
from support.logger_in_process import Desk
from support.upload_servers import PASSWORD, USER, Nginx, faulty_server

QUERY = "?key=s3cret%2F&to=a/b"


@pytest.fixture(scope="module")
def nginx(tmp_path_factory):
    with Nginx(tmp_path_factory.mktemp("nginx")) as server:
        yield server


def with_a_log(folder, url, **settings):
    desk = Desk(folder)
    desk.play(epochs(5))
    desk.finish()
    return Desk(folder, upload_url=url, **settings)


@pytest.mark.parametrize(
    ("password", "query", "refusal"), [(PASSWORD, QUERY, 0), ("s3cret", QUERY, 401), (PASSWORD, "?s3cret", 403)]
)
def test_basic_authentication_and_a_query_against_nginx(tmp_path, nginx, password, query, refusal):
    url = f"https://localhost:{nginx.tls_port}/dav/{refusal}/{query}"
    settings = {"upload_user": USER, "upload_password": password, "upload_ca": nginx.certificate}
    desk = with_a_log(tmp_path, url, upload_status_minutes=1, **settings)
    if refusal:
        desk.wait_for(f"answered {refusal}")
        assert nginx.files(f"dav/{refusal}") == {}
    else:
        desk.wait_for("uploaded", 3)
        desk.wait(31_000)
        desk.wait_for("uploaded logger.status.json")
        assert {path.name: path.read_bytes() for path in desk.path.glob("0*")}.items() < nginx.files("dav/0").items()
    written = [path.read_bytes() for path in desk.path.rglob("*.json")] + list(nginx.files("dav").values())
    assert "s3cret" not in str([desk.messages, desk.sentences, written])


def test_the_wait_that_nginx_asks_for_outlasts_a_restart(tmp_path, nginx):
    url = f"http://127.0.0.1:{nginx.port}/busy"
    desk = with_a_log(tmp_path, url)
    desk.wait_for("next try in 900 s")
    desk.wait(1000)
    desk = Desk(tmp_path, upload_url=url)
    desk.wait(890_000, step_ms=10_000)
    assert desk.sentences[-1].split(",")[11] == "retry"
    desk.wait(11_000)
    desk.wait_for("answered 503")


@pytest.mark.parametrize(
    ("headers", "wait_s"),
    [
        ("Set-Cookie: " + "x" * 3000 + "\r\nretry-after:  120\r\n\r\n", 120),
        ("Retry-After: Sun, 01 Mar 2026 00:10:00 GMT\r\nDate: Sat, 28 Feb 2026 23:50:00 GMT\r\n\r\n", 1200),
        ("Retry-After: 99999999999999\r\n\r\n", 21_600),
        ("Retry-After: 0\r\n\r\n", 10),
        ("Retry-After: \xff soon\r\n\r\n", 10),
        ("\r\nRetry-After: 500\r\n", 10),
    ],
    ids=["seconds", "date", "too long", "too short", "nonsense", "in the body"],
)
def test_retry_after(tmp_path, headers, wait_s):
    def answer(link):
        link.recv(1)
        link.sendall(f"HTTP/1.1 429 Too Many Requests\r\n{headers}".encode("latin-1"))
        while link.recv(4096):
            pass

    with faulty_server(answer) as port:
        desk = with_a_log(tmp_path, f"http://127.0.0.1:{port}/logs")
        desk.wait_for("failed")
    assert desk.messages[-1].endswith(f"answered 429; next try in {wait_s} s")
