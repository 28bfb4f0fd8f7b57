"""Counts the free clusters of a FAT32 volume that has no stored count, a few sectors at a time.

The firmware would do it in one call, which takes half a minute on a card of 32 GB.
"""

import struct

from slipwatch.columns import Buffer
from slipwatch.marks import hot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.card import BlockDevice

_SECTOR_BYTES, _SECTOR_ENTRIES = 512, 128
_STEP_SECTORS = 8
_IOCTL_SYNC = 3
_FREE_COUNT_AT = 488  # in the FSInfo sector


class FreeCount:
    """Stands between file system and card, to follow the changes to what it has counted, and to store the result."""

    def __init__(self, card: "BlockDevice", first_sector: int, cluster_bytes: int, fat: int, clusters: int) -> None:
        self._card = card
        self._info = first_sector + 1
        self._fat = fat
        self._entries = clusters + 2  # the first two are reserved, and never zero
        self._counted = 0  # sectors
        self._stored = -1
        self._sector = bytearray(_SECTOR_BYTES)
        self.cluster_bytes = cluster_bytes
        self.free = self._entries  # what is not counted yet passes for free

    def step(self) -> bool:
        """False once all is counted."""
        for _ in range(_STEP_SECTORS):
            if self._done():
                return False
            self.free -= self._taken(self._counted, self._read(self._fat + self._counted))
            self._counted += 1
        return True

    def readblocks(self, sector: int, data: bytearray) -> "int | None":
        return self._card.readblocks(sector, data)

    def writeblocks(self, sector: int, data: bytearray) -> "int | None":
        """The file system writes its own sectors one at a time, and FSInfo after the table."""
        index = sector - self._fat
        if 0 <= index < self._counted:
            self.free += self._taken(index, self._read(sector)) - self._taken(index, data)
        elif sector == self._info and self._done():
            self._stored = self.free
            if bytes(data[:4]) == b"RRaA":
                struct.pack_into("<I", data, _FREE_COUNT_AT, self.free)
        return self._card.writeblocks(sector, data)

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == _IOCTL_SYNC and self._done() and self._stored != self.free:
            self.writeblocks(self._info, self._read(self._info))  # the file system does so only when it takes clusters
        return self._card.ioctl(operation, argument)

    def _read(self, sector: int) -> bytearray:
        result = self._card.readblocks(sector, self._sector)
        if result is False or (result or 0) < 0:  # the two ways in which an ESP32's driver fails
            raise OSError("the card cannot read a sector")
        return self._sector

    def _done(self) -> bool:
        return self._counted * _SECTOR_ENTRIES >= self._entries

    def _taken(self, index: int, sector: bytearray) -> int:
        return _count_taken(sector, min(self._entries - index * _SECTOR_ENTRIES, _SECTOR_ENTRIES))


@hot
def _count_taken(sector: Buffer, entries: int) -> int:
    taken = 0
    for entry in range(entries):
        at = 4 * entry
        if sector[at] | sector[at + 1] | sector[at + 2] | sector[at + 3] & 15:
            taken += 1
    return taken
