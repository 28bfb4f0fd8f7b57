"""From an address to its link, and the links to NTRIP casters."""

import base64
import os
import re
import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from io import BufferedReader
from itertools import chain
from urllib.parse import quote, unquote, unquote_to_bytes

import slipwatch
from slipwatch_device.platforms.linux_links import SILENCE_S, Link, LinkError, Tcp
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.addresses import without_password
from slipwatch_host.inputs.chunks import CHUNK_BYTES, Chunks, read_chunks
from slipwatch_host.inputs.live.gga import Gga

PASSWORD_VARIABLE = "SLIPWATCH_NTRIP_PASSWORD"
GGA_S = 10
_NTRIP_PORT, _TLS_PORT = 2101, 443
_MAX_REPLY_LINES = 100
_MAX_REPLY_LINE_BYTES = 4096
_URL = r"(?si)(tcp|ntrips?)://(?:(.*)@)?(\[[0-9a-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?(?:/(.*))?"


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

    def _data(self, connection: socket.socket) -> Chunks:
        with connection.makefile("rb") as replies:
            connection.sendall(self._request())
            data = self._data_after_answer(replies)
            connection.settimeout(SILENCE_S)
            yield b""
            yield from _with_positions(data, connection, self._gga) if self._gga else data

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
