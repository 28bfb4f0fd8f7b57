"""Ways to a live receiver. Each opens anew after a drop."""

import base64
import os
import re
import socket
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from io import BufferedReader
from itertools import chain
from urllib.parse import quote, unquote, unquote_to_bytes

import slipwatch
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.addresses import without_password
from slipwatch_host.inputs.chunks import CHUNK_BYTES, Chunks, read_chunks
from slipwatch_host.inputs.live.gga import Gga

PASSWORD_VARIABLE = "SLIPWATCH_NTRIP_PASSWORD"
CONNECT_S = 10
SILENCE_S = 90  # three epochs of a 30 s stream; a connection that is silent for longer is dead
GGA_S = 10
_NTRIP_PORT, _TLS_PORT = 2101, 443
_MAX_REPLY_LINES = 100
_MAX_REPLY_LINE_BYTES = 4096
_SERIAL_WAIT_S = 0.2
_URL = r"(?si)(tcp|ntrips?)://(?:(.*)@)?(\[[0-9a-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?(?:/(.*))?"


class LinkError(Exception):
    """The cause and the remedy, with nothing of a password or of what the other side said."""


class Link:
    name: str

    def chunks(self) -> Chunks:
        """An empty chunk once it is open, then the data, and empty ones in a pause. May raise LinkError."""
        raise NotImplementedError


def link_to(url: str, gga: Gga | None = None) -> Link:
    match = re.fullmatch(_URL, url, re.ASCII)
    if match and 0 < int(match[4] or _NTRIP_PORT) < 65536:
        scheme, login, host, port, mountpoint = match.groups()
        if scheme.lower() == "ntrip" and mountpoint:
            return Ntrip(without_password(url), host, int(port or _NTRIP_PORT), mountpoint, login, gga)
        if scheme.lower() == "ntrips" and mountpoint:
            return SecureNtrip(without_password(url), host, int(port or _TLS_PORT), mountpoint, login, gga)
        if scheme.lower() == "tcp" and port and not mountpoint:
            return Tcp(without_password(url), host, int(port))
    # Not even the redacted address is repeated: without its @, nothing shows where a password is.
    # With tcp:// first, complain() would take all from there to the @ for a password.
    raise InputError(
        "an address must be ntrip://[USER:PASSWORD@]HOST[:PORT]/MOUNTPOINT or tcp://HOST:PORT; ntrips for TLS"
    )


class SerialPort(Link):
    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        self._baud = baud

    def chunks(self) -> Chunks:
        import serial

        try:
            port = serial.Serial(self.name, self._baud, timeout=_SERIAL_WAIT_S, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            raise LinkError(self._why_not_open(error)) from None
        with port:
            yield b""
            try:
                while True:
                    yield port.read(port.in_waiting or 1)
            except OSError:
                raise LinkError("the port went away") from None

    def _why_not_open(self, error: Exception) -> str:
        if os.name != "nt" and not os.path.exists(self.name):
            return "no such port: plug the receiver in, and list the ports with `python -m serial.tools.list_ports`"
        if os.name != "nt" and not os.access(self.name, os.R_OK | os.W_OK):
            return "no permission to open the port: join the group that owns it, often dialout"
        return f"the port cannot be opened ({error}): close other programs that use it, and check --baud"


class Tcp(Link):
    def __init__(self, name: str, host: str, port: int) -> None:
        self.name = name
        self._host = host
        self._port = port

    def chunks(self) -> Chunks:
        try:
            connection = self._connect()
        except (OSError, UnicodeError) as error:
            raise LinkError(f"no connection ({_reason(error)}): check the address, and that the server runs") from None
        try:
            with closing(connection), connection.makefile("rb") as replies:
                data = self._greet(connection, replies)
                connection.settimeout(SILENCE_S)
                yield b""
                yield from data
        except OSError as error:
            raise LinkError(f"the connection failed ({_reason(error)}): {self._remedy(error)}") from None

    def _connect(self) -> socket.socket:
        return socket.create_connection((self._host.strip("[]"), self._port), CONNECT_S)

    def _remedy(self, error: OSError) -> str:
        return "check the server and the network"

    def _greet(self, connection: socket.socket, replies: BufferedReader) -> Iterator[bytes]:
        return read_chunks(replies)


class Ntrip(Tcp):
    """Asks in version 2, and takes an answer in either version. Version 1's is no HTTP, so http.client cannot."""

    def __init__(self, name: str, host: str, port: int, mountpoint: str, login: str | None, gga: Gga | None) -> None:
        super().__init__(name, host, port)
        self._mountpoint = mountpoint
        self._login = login
        self._gga = gga

    def _remedy(self, error: OSError) -> str:
        silent = isinstance(error, TimeoutError) and not self._gga
        return super()._remedy(error) + "; a network's mountpoint needs --gga" * silent

    def _greet(self, connection: socket.socket, replies: BufferedReader) -> Iterator[bytes]:
        connection.sendall(self._request())
        data = self._data_after_answer(replies)
        return _with_positions(data, connection, self._gga) if self._gga else data

    def _data_after_answer(self, replies: BufferedReader) -> Iterator[bytes]:
        status = replies.readline(_MAX_REPLY_LINE_BYTES)
        if status.startswith(b"ICY 200"):
            return read_chunks(replies)
        code = re.match(rb"HTTP/1\.\d (\d{3})", status)
        fields = _reply_fields(replies) if code and code[1] == b"200" else b""
        if (code and code[1] in (b"401", b"403")) or b"Bad Password" in status:
            raise LinkError("the caster refused the login: check the user and the password")
        if status.startswith(b"SOURCETABLE") or (code and code[1] == b"404") or b"gnss/sourcetable" in fields:
            raise LinkError("the caster has no such mountpoint: check its name, in which case matters")
        if not code or code[1] != b"200":
            answer = f"answered with status {int(code[1])}" if code else "does not answer as an NTRIP caster"
            raise LinkError(f"the server {answer}: check the address, or try tcp://")
        return _dechunked(replies) if re.search(rb"transfer-encoding: *chunked", fields) else read_chunks(replies)

    def _request(self) -> bytes:
        lines = [
            f"GET /{quote(unquote(self._mountpoint), errors='replace')} HTTP/1.1",
            f"Host: {self._host}:{self._port}",
            "Ntrip-Version: Ntrip/2.0",
            f"User-Agent: NTRIP slipwatch/{slipwatch.__version__}",
            "Connection: close",
        ]
        if self._gga:
            lines.append(f"Ntrip-GGA: {self._gga.sentence()}")
        if self._login:
            login = unquote_to_bytes(os.fsencode(self._login))
            if ":" not in self._login:
                login += b":" + os.fsencode(os.environ.get(PASSWORD_VARIABLE, ""))
            lines.append("Authorization: Basic " + base64.b64encode(login).decode())
        return "\r\n".join([*lines, "", ""]).encode()


class SecureNtrip(Ntrip):
    """Over TLS. Nothing is sent before the system's authorities have vouched for the caster's name."""

    def _connect(self) -> socket.socket:
        import ssl

        context = ssl.create_default_context()
        with super()._connect() as plain:
            try:
                return context.wrap_socket(plain, server_hostname=self._host.strip("[]"))
            except ssl.SSLCertVerificationError as error:
                cause = f"the caster's certificate is not trusted ({error.verify_message.rstrip('.')})"
                raise LinkError(f"{cause}: check the name and the clock, or set SSL_CERT_FILE") from None
            except (ssl.SSLError, TimeoutError):
                raise LinkError("the server does not answer in TLS: check the port, or try ntrip://") from None


def _with_positions(data: Iterator[bytes], connection: socket.socket, gga: Gga) -> Chunks:
    """Casters drop a client whose position has grown old."""
    due_s = 0.0
    for chunk in chain([b""], data):
        if time.monotonic() >= due_s:
            with suppress(OSError):  # the next read tells, after the data that have come
                connection.sendall(f"{gga.sentence()}\r\n".encode())
            due_s = time.monotonic() + GGA_S
        if chunk:
            yield chunk


def _reply_fields(replies: BufferedReader) -> bytes:
    fields = b""
    for _ in range(_MAX_REPLY_LINES):
        line = replies.readline(_MAX_REPLY_LINE_BYTES)
        if not line.strip():
            return fields.lower()
        fields += line
    raise LinkError("the server's answer has no end: check the address")


def _dechunked(replies: BufferedReader) -> Chunks:
    while size := re.match(rb"[0-9A-Fa-f]{1,8}", replies.readline(_MAX_REPLY_LINE_BYTES)):
        left = int(size[0], 16)
        if not left:
            return
        while left and (chunk := replies.read1(min(left, CHUNK_BYTES))):
            left -= len(chunk)
            yield chunk
        replies.readline(2)


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
