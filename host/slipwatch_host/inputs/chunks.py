"""Bytes in pieces, as every source and unpacker hands them on."""

import io
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO

Chunks = Generator[bytes, None, None]
OnDamage = Callable[[str], object]

CHUNK_BYTES = 1 << 16
HEAD_BYTES = 1024


def read_chunks(file: "IO[bytes]") -> Chunks:
    """Yields what a pipe has, without waiting for a full chunk."""
    read = getattr(file, "read1", file.read)
    while chunk := read(CHUNK_BYTES):
        yield chunk


def with_head(chunks: Iterable[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The first HEAD_BYTES or more, and all chunks again with that head as the first."""
    rest, head = iter(chunks), b""
    for chunk in rest:
        head += chunk
        if len(head) >= HEAD_BYTES:
            break
    return head, chain([head], rest)


class ChunkFile(io.RawIOBase):
    """Chunks as a file to read from."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._left = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "bytearray | memoryview") -> int:  # type: ignore[override]
        left = self._left or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(left))
        buffer[:count], self._left = left[:count], left[count:]
        return count
