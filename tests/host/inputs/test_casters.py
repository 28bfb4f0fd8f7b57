"""NTRIP over TLS and with a position, against casters on loopback."""

import socket
import ssl
import threading
from contextlib import ExitStack, closing, suppress

import pytest
from pynmeagps import NMEAReader
from support.command_line import run_cli
from support.read_inputs import refusal, streams_of
from support.upload_servers import make_certificate

DATA = b"measurements"


class Caster:
    """Serves one client, and sends DATA after each of so many positions. `heard` has the lines that came."""

    def __init__(self, stack, certificate=None, positions=0):
        self._server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.port, self.heard = self._server.getsockname()[1], []
        self.thread = threading.Thread(target=self._serve, args=(certificate, positions), daemon=True)
        self.thread.start()

    def _serve(self, certificate, positions):
        with suppress(OSError), ExitStack() as stack:
            connection = stack.enter_context(self._server.accept()[0])
            if certificate:
                context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
                context.load_cert_chain(certificate, certificate.with_suffix(".key"))
                connection = stack.enter_context(context.wrap_socket(connection, server_side=True))
            lines = stack.enter_context(connection.makefile("rb"))
            while line := lines.readline().strip():
                self.heard.append(line)
            connection.sendall(b"ICY 200 OK\r\n" + DATA * (not positions))
            for _ in range(positions):
                self.heard.append(lines.readline())
                connection.sendall(DATA)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def first_data(*words, count=1):
    with closing(streams_of(*words)[0].chunks()) as chunks:
        data = filter(None, chunks)
        return [next(data) for _ in range(count)]


@pytest.mark.parametrize("secure", [False, True])
def test_a_network_caster_gets_the_position_again_and_again(stack, tmp_path, monkeypatch, secure):
    certificate = make_certificate(tmp_path, "caster") if secure else None
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "caster.pem"))
    monkeypatch.setattr("slipwatch_host.inputs.live.links.GGA_S", 0)
    caster = Caster(stack, certificate, positions=2)
    address = f"ntrip{'s' * secure}://me:secret@localhost:{caster.port}/VRS"
    assert first_data(address, "--gga=-33.8688,151.99999999,40", count=2) == [DATA, DATA]
    (in_request,) = (line[11:] + b"\r\n" for line in caster.heard if line.startswith(b"Ntrip-GGA: "))
    for sentence in (in_request, *caster.heard[-2:]):
        fix = NMEAReader.parse(sentence)
        assert (fix.msgID, fix.quality, fix.lat, fix.lon, fix.alt) == ("GGA", 1, pytest.approx(-33.8688), 152, 40)


def test_no_position_is_sent_unasked(stack):
    caster = Caster(stack)
    assert first_data(f"ntrip://127.0.0.1:{caster.port}/A") == [DATA]
    assert b"GGA" not in b"".join(caster.heard)


@pytest.mark.parametrize(("trusted", "host"), [(False, "localhost"), (True, "other.test")])
def test_a_caster_with_a_false_certificate_never_hears_the_password(stack, tmp_path, monkeypatch, trusted, host):
    certificate = make_certificate(tmp_path, "caster", [host])
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate if trusted else make_certificate(tmp_path, "another")))
    caster = Caster(stack, certificate)
    line = refusal(f"ntrips://me:secret@localhost:{caster.port}/A")
    caster.thread.join()
    assert ("certificate is not trusted" in line, "secret" in line, caster.heard) == (True, False, [])


def test_a_caster_without_tls_is_named_as_such(stack, monkeypatch):
    monkeypatch.setattr("slipwatch_device.platforms.linux_links.CONNECT_S", 0.3)
    assert "does not answer in TLS" in refusal(f"ntrips://127.0.0.1:{Caster(stack).port}/A")


@pytest.mark.parametrize(
    "words",
    [["ntrip://127.0.0.1:1/A", f"--gga={text}"] for text in ("91,0", "52", "nan,0", "52,5,1,2", "")]
    + [["log.ubx", "--gga=52,5"]],
)
def test_a_position_that_cannot_be_sent_is_refused(words):
    outcome = run_cli("scan", *words)
    assert (outcome.status, outcome.err.startswith("slipwatch: --gga ")) == (2, True)
