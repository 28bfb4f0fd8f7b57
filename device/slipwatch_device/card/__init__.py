"""A board's SD card: its driver, and its file system."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class BlockDevice(Protocol):
        def readblocks(self, sector: int, data: bytearray) -> "int | None": ...
        def writeblocks(self, sector: int, data: bytearray) -> "int | None": ...
        def ioctl(self, operation: int, argument: int) -> int: ...
