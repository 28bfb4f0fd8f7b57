"""What the upload needs of a network. Nothing here waits: a generator yields where it would have to."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Protocol

    class Connection(Protocol):
        """Like a MicroPython socket that does not block: None means "not now"."""

        def read(self, count: int) -> "bytes | None": ...
        def write(self, data: "bytes | memoryview") -> "int | None": ...
        def close(self) -> None: ...


class Network:
    pause_ms = 0  # how long connecting may still keep the processor from the receiver's port
    needs_date = False  # certificates expire, and a board has no clock that outlasts a restart

    def set_date(self, gps_minutes: int) -> None:
        raise NotImplementedError

    def connect(self, host: str, port: int) -> "Generator[bool, None, Connection]":
        """Yields False. Over TLS, nothing written leaves before the certificate is verified."""
        raise NotImplementedError

    def rest(self) -> None:
        """Nothing is to be sent for now."""
