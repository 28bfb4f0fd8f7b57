"""One HTTP PUT, in steps that never wait. Each step yields whether it got anywhere."""

import binascii
import io

from slipwatch_device.storage.store import size_of
from slipwatch_device.upload import split_url
from slipwatch_device.upload.retry_after import read_wait_s

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from slipwatch_device.settings import Config
    from slipwatch_device.upload.network import Connection, Network

STORED = (200, 201, 204)  # 202 promises nothing
_LONGEST_ANSWER = 1024


class Put:
    def __init__(self, network: "Network", config: "Config", piece_bytes: int) -> None:
        url = config["upload_url"]
        self._query = url[url.index("?") :] if "?" in url else ""
        self._network = network
        secure, self._host, self._port, self._folder = split_url(url)
        usual_port = self._port == (443 if secure else 80)
        self._headers = "Host: %s%s\r\nConnection: close\r\n" % (self._host, "" if usual_port else ":%d" % self._port)
        if config["upload_token"]:
            self._headers += "Authorization: Bearer %s\r\n" % config["upload_token"]
        elif config["upload_user"]:
            secret = ("%s:%s" % (config["upload_user"], config["upload_password"])).encode()
            self._headers += "Authorization: Basic %s\r\n" % binascii.b2a_base64(secret).decode().strip()
        self.asked_wait_s = 0  # by the last answer
        self._piece = memoryview(bytearray(piece_bytes))
        self._answer = b""

    def send(self, name: str, source: "str | bytes") -> "Generator[bool, None, int]":
        """Returns the server's status, which is among STORED only if the whole file went out. Raises OSError.

        `source` is a path or the content. A file is opened only after connecting, which needs all the heap it can get.
        """
        self._answer = b""
        connection = yield from self._network.connect(self._host, self._port)
        try:
            size = size_of(source) if isinstance(source, str) else len(source)
            with open(source, "rb", 0) if isinstance(source, str) else io.BytesIO(source) as file:
                status = yield from self._request(connection, name, file, size)
            if status in STORED:
                raise OSError("the server answered before it had the file")
            while not status:
                status = self._status(connection)
                yield False
            if status >= 400:
                self.asked_wait_s = yield from read_wait_s(connection, self._answer)
            return status
        finally:
            connection.close()

    def _request(
        self, connection: "Connection", name: str, file: "io.BytesIO | io.FileIO", left: int
    ) -> "Generator[bool, None, int]":
        """Returns 0, or the status of a server that answers early: a thin link is spared the rest."""
        head = "PUT %s%s%s HTTP/1.1\r\n%sContent-Length: %d\r\n\r\n"
        data = memoryview((head % (self._folder, _quote(name), self._query, self._headers, left)).encode())
        while True:
            try:
                count = connection.write(data) or 0
            except OSError as error:
                return self._last_word(connection, error)
            data = data[count:]
            if not data:
                if not left:
                    return 0
                data = self._piece[: file.readinto(self._piece[:left])]
                if not data:
                    raise OSError("the file has shrunk")
                left -= len(data)
            yield count > 0
            status = self._status(connection)
            if status:
                return status

    def _last_word(self, connection: "Connection", error: OSError) -> int:
        """A server that hangs up may have said why."""
        try:
            status = self._status(connection)
        except Exception:
            status = 0
        if not status:
            raise error
        return status

    def _status(self, connection: "Connection") -> int:
        """0 until the status line is in."""
        more = connection.read(256)
        self._answer += more or b""
        answer = self._answer
        while answer[9:10] == b"1" and b"\r\n\r\n" in answer:  # 100 Continue and the like
            answer = answer.split(b"\r\n\r\n", 1)[1]
        if len(answer) >= 12 and answer[9:10] != b"1":
            if answer.startswith(b"HTTP/1.") and answer[9:12].isdigit() and int(answer[9:12].decode()) >= 200:
                self._answer = answer
                return int(answer[9:12].decode())
        elif more == b"":
            raise OSError("the server closed the connection without an answer")
        elif len(self._answer) < _LONGEST_ANSWER:
            return 0
        raise OSError("the answer is not HTTP")


def _quote(name: str) -> str:
    """The logger's own names need no escapes, but somebody may have renamed a file."""
    plain = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._"
    return "".join([chr(byte) if bytes((byte,)) in plain else "%%%02X" % byte for byte in name.encode()])
