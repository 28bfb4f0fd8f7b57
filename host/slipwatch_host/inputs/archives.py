"""Zip archives."""

import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from slipwatch_host.errors import InputError
from slipwatch_host.inputs.chunks import Chunks, OnDamage, read_chunks

_ENCRYPTED = 1
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError)


def members(file: IO[bytes]) -> dict[str, range]:
    """Names, and about where in the file each lies; without folders and the hidden files that macOS adds."""
    with _opened(file) as archive:
        return {
            info.filename: range(info.header_offset, info.header_offset + info.compress_size)
            for info in archive.infolist()
            if info.filename.rpartition("/")[2][:1] not in ("", ".")
        }


def member_chunks(file: IO[bytes], name: str, on_damage: OnDamage) -> Chunks:
    with _opened(file) as archive:
        if archive.getinfo(name).flag_bits & _ENCRYPTED:
            raise InputError("encrypted: unzip it with its password first")
        # The library unpacks the other methods with no limit on memory.
        if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("zipped by another method than deflate: unzip it first")
        try:
            with archive.open(name) as member:
                yield from read_chunks(member)
        except (*_DAMAGE, NotImplementedError):
            on_damage("the zip data are damaged")


def only_member(chunks: Iterator[bytes], on_damage: OnDamage) -> Chunks:
    """A zip's directory is at its end, so one that comes from a pipe or another archive goes through the disk."""
    with tempfile.TemporaryFile() as file:
        file.writelines(chunks)
        names = members(file)
        if len(names) > 1:
            raise InputError(f"a zip archive of {len(names)} files: save it as a file of its own, and scan that")
        for name in names:
            yield from member_chunks(file, name, on_damage)


def _opened(file: IO[bytes]) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(file)
    except (*_DAMAGE, NotImplementedError):
        raise InputError("a zip archive that is cut off or damaged: get it again, or try `zip -FF`") from None
