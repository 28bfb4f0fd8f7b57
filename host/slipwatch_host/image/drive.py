"""A board's files as littlefs, in the form that MicroPython's rp2 port mounts."""

from pathlib import PurePosixPath

from littlefs import LFSConfig, LittleFS, LittleFSError, UserContext

from slipwatch_host.compiler.tree import Tree
from slipwatch_host.image.uf2 import SECTOR_BYTES

_PROGRAM_BYTES = 256
_DISK_VERSION = 0x00020001  # of MicroPython 1.23 and later, whatever the library's own may become


class _Blocks(UserContext):
    """Notes those that littlefs looks at.

    The others may keep what the board had. But a folder lies in a pair of blocks, of which littlefs writes one and only
    reads the other at first: left as it was, that one could pass for the folder's newer state.
    """

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self.touched: set[int] = set()

    def read(self, cfg: LFSConfig, block: int, off: int, size: int) -> bytearray:
        self.touched.add(block)
        return super().read(cfg, block, off, size)

    def erase(self, cfg: LFSConfig, block: int) -> int:
        self.touched.add(block)
        return super().erase(cfg, block)


def drive_sectors(tree: Tree, drive: range) -> dict[int, bytes]:
    """By address. Raises ValueError if the files do not fit."""
    blocks, count = _Blocks(len(drive)), len(drive) // SECTOR_BYTES
    try:
        files = LittleFS(
            blocks, block_size=SECTOR_BYTES, block_count=count, prog_size=_PROGRAM_BYTES, disk_version=_DISK_VERSION
        )
        for name, content in sorted(tree.items()):
            if "/" in name:
                files.makedirs(str(PurePosixPath(name).parent), exist_ok=True)
            with files.open(name, "wb") as file:
                file.write(content)
    except LittleFSError as error:
        if error.code != LittleFSError.Error.LFS_ERR_NOSPC:
            raise
        size = sum(map(len, tree.values()))
        raise ValueError(f"its file system of {len(drive) // 1000} kB cannot hold {size // 1000} kB of files") from None
    starts = (block * SECTOR_BYTES for block in blocks.touched)
    return {drive.start + at: bytes(blocks.buffer[at : at + SECTOR_BYTES]) for at in starts}
