"""Where bytes come from: a file, a member of a zip archive, or standard input."""

import errno
import os
import stat
import sys
from collections.abc import Callable
from contextlib import closing

from slipwatch_host.errors import InputError
from slipwatch_host.inputs.chunks import Chunks, OnDamage, read_chunks
from slipwatch_host.inputs.unpack import limited, unpacked


class Source:
    """A file. `size` is in bytes as stored, or None for a pipe."""

    endless = False

    def __init__(self, name: str, path: str, size: int | None) -> None:
        self.name = name
        self.path = os.path.abspath(path)  # a worker has another working folder
        self.size = size
        self._done_bytes = 0

    def chunks(self, on_damage: OnDamage, on_progress: Callable[[int], object] | None = None) -> Chunks:
        """The unpacked bytes. The first chunk is long enough to tell what they are."""
        self._done_bytes = 0
        try:
            with closing(unpacked(self._stored(on_damage), on_damage, lambda: self._done_bytes)) as content:
                for chunk in content:
                    yield chunk
                    if on_progress:
                        on_progress(self._done_bytes)
        except FileNotFoundError:
            raise InputError("no such file: check the name and the folder") from None
        except PermissionError:
            raise InputError("no permission to read it: check its owner and mode") from None
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EFBIG):
                raise InputError("no room to unpack it in the temporary folder: free some, or set TMPDIR") from None
            raise InputError(f"cannot be read ({error.strerror or error}): check the path and the disk") from None

    def _stored(self, on_damage: OnDamage) -> Chunks:
        with open(self.path, "rb") as file:
            yield from self._counted(read_chunks(file))

    def _counted(self, chunks: Chunks) -> Chunks:
        for chunk in chunks:
            self._done_bytes += len(chunk)
            yield chunk


class ZipMember(Source):
    def __init__(self, name: str, path: str, member: str, extent: range) -> None:
        super().__init__(name, path, extent.stop - extent.start)
        self.member = member
        self._extent = extent

    def _stored(self, on_damage: OnDamage) -> Chunks:
        from slipwatch_host.inputs.archives import member_chunks

        with open(self.path, "rb") as file:
            for chunk in limited(member_chunks(file, self.member, on_damage), lambda: self._done_bytes):
                self._done_bytes = min(file.tell(), self._extent.stop) - self._extent.start
                yield chunk


class StandardInput(Source):
    def __init__(self) -> None:
        try:
            status = os.fstat(sys.stdin.fileno())
            size = status.st_size if stat.S_ISREG(status.st_mode) else None
        except (AttributeError, OSError, ValueError):
            size = None
        super().__init__("-", "/dev/stdin", size)

    def _stored(self, on_damage: OnDamage) -> Chunks:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in: pipe a recording into the command, or name a file")
        # Unbuffered: Python aborts at exit if an unpacker's thread still holds the buffer's lock.
        yield from self._counted(read_chunks(getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)))


class Unusable(Source):
    """Fails when it is read, so that the other inputs are still scanned."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(name, name, 0)
        self._cause = cause

    def _stored(self, on_damage: OnDamage) -> Chunks:
        raise InputError(self._cause)
