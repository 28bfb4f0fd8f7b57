"""A temporary file for what a long input makes too large for memory."""

import tempfile
import weakref
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import IO

from slipwatch_host.errors import InputError


class Spool:
    """Pieces of bytes by key. The file is made at the first add(), and goes with the spool."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._places: defaultdict[Hashable, list[tuple[int, int]]] = defaultdict(list)
        self._size = 0

    def add(self, key: Hashable, piece: bytes) -> None:
        with self._opened(self._size) as file:
            file.write(piece)
            file.flush()
        self._places[key].append((self._size, len(piece)))
        self._size += len(piece)

    def joined(self, key: Hashable) -> bytes:
        return b"".join(self.read(start, size) for start, size in self._places.get(key, ()))

    def read(self, start: int, size: int) -> bytes:
        """Pieces lie in the order in which they were added."""
        with self._opened(start) as file:
            return file.read(size)

    @contextmanager
    def _opened(self, position: int) -> Iterator[IO[bytes]]:
        with temporary_files():
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="slipwatch-")  # noqa: SIM115
                weakref.finalize(self, _discard, self._file)
            self._file.seek(position)
            yield self._file


@contextmanager
def temporary_files() -> Iterator[None]:
    """Around work that writes no other files, so that its errors name the right disk."""
    try:
        yield
    except BrokenPipeError:  # of the progress bar
        raise
    except OSError as error:
        folder = tempfile.tempdir or "the temporary folder"
        raise InputError(f"{folder}: no temporary file ({error.strerror}): free some space, or set TMPDIR") from None


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # a full disk has been reported
        file.close()
