"""All that differs between a board and Linux."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import BinaryIO

    from slipwatch_device.field.parts import Parts
    from slipwatch_device.upload.network import Network


class Platform:
    """What the logger needs of the machine. No call waits for the receiver or the network."""

    folder = ""  # where the logs go
    files_per_folder = 0  # 0: no subfolders
    buffer_bytes = 0  # the logger's own buffer, which holds back a frame until it is whole
    has_baud = True  # unlike a network's port
    stopping = False  # set to end the logger cleanly

    def now_ms(self) -> int:
        """A clock that neither wraps nor steps."""
        raise NotImplementedError

    def idle(self) -> None:
        """Sleep for some hundredths of a second."""
        raise NotImplementedError

    def start(self) -> None:
        """Open the receiver's port and start the watchdog."""
        raise NotImplementedError

    def stop(self) -> None:
        """From now on, receive() gives only what has already arrived."""
        raise NotImplementedError

    def receive(self, into: memoryview) -> int:
        """Move bytes that have arrived from the receiver, and count them."""
        raise NotImplementedError

    def send(self, data: bytes) -> None:
        raise NotImplementedError

    def set_baud(self, baud: int) -> bool:
        """False if the port cannot do that rate. What it has received and not yet given is dropped."""
        raise NotImplementedError

    def behind(self) -> bool:
        """Whether bytes pile up at the port, so that all but storing them must wait."""
        raise NotImplementedError

    def slack_ms(self) -> int:
        """How long the port could now go unread without loss."""
        raise NotImplementedError

    def make_room(self) -> None:
        """Called in place of receive() while nothing can be stored."""

    def take_lost_bytes(self) -> int:
        """The bytes that the port's buffer had no room for since the last call."""
        raise NotImplementedError

    def mount(self) -> None:
        """Make `folder` usable, at the start and after each failure, or raise OSError."""
        raise NotImplementedError

    def names(self, folder: str) -> "Iterable[str]":
        raise NotImplementedError

    def space(self) -> "tuple[int, int]":
        """The size of a block, and how many are free."""
        raise NotImplementedError

    def sync(self, file: "BinaryIO") -> None:
        """What was written must survive a power cut once this returns."""
        raise NotImplementedError

    def rename(self, path: str, new_path: str) -> None:
        """Replaces a file of the new name."""
        raise NotImplementedError

    def feed_watchdog(self) -> None:
        raise NotImplementedError

    def light(self, on: bool) -> None:
        raise NotImplementedError

    def print_status(self, sentence: str) -> None:
        raise NotImplementedError

    def say(self, message: str) -> None:
        raise NotImplementedError

    def free_heap_bytes(self) -> "int | None":
        raise NotImplementedError

    def network(self) -> "Network":
        """Asked for only when the settings name a server."""
        raise NotImplementedError

    def parts(self) -> "Parts":
        """Asked for only when the settings have entries for a season."""
        raise NotImplementedError


def describe(error: BaseException) -> str:
    """An error in a few words, alike on both interpreters."""
    text = getattr(error, "strerror", None) or str(error)
    if not text or not isinstance(error, (OSError, ValueError)):
        text = "%s %s" % (type(error).__name__, text)
    return " ".join(("error " + text if text.isdigit() else text).split())
