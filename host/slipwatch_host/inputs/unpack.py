"""Takes off gzip, bzip2, xz, .Z, zip, Hatanaka's compression and Unicode wrappings, a piece at a time."""

import codecs
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing

from slipwatch_host.errors import InputError
from slipwatch_host.inputs.chunks import CHUNK_BYTES, ChunkFile, Chunks, OnDamage, read_chunks, with_head
from slipwatch_host.inputs.content import CRINEX_LABEL, ZIP_MAGIC

TYPE_CHECKING = False
if TYPE_CHECKING:
    from bz2 import BZ2Decompressor
    from lzma import LZMADecompressor

MAX_LAYERS = 5
# Real data shrink less than 20 times, with Hatanaka's method and gzip together.
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 32_000_000
_MAX_XZ_MEMORY_BYTES = 100_000_000  # the highest preset needs 65 MB


def unpacked(chunks: Iterable[bytes], on_damage: OnDamage, packed_bytes: Callable[[], int]) -> Chunks:
    """The innermost content, which ends early where a layer is damaged. The first chunk is a head."""
    with ExitStack() as layers:
        for _ in range(MAX_LAYERS + 1):
            head, chunks = with_head(chunks)
            take_off = _layer(head)
            if take_off is None:
                yield from chunks
                return
            chunks = limited(layers.enter_context(closing(take_off(chunks, on_damage))), packed_bytes)
    raise InputError(f"packed more than {MAX_LAYERS} times over: unpack it first")


def limited(chunks: Iterable[bytes], packed_bytes: Callable[[], int]) -> Chunks:
    total = 0
    for chunk in chunks:
        total += len(chunk)
        if total > FREE_EXPANSION_BYTES + MAX_EXPANSION * packed_bytes():
            raise InputError(f"unpacks to over {MAX_EXPANSION} times its size, as no recording does: check the file")
        yield chunk


def _layer(head: bytes) -> Callable[[Iterator[bytes], OnDamage], Chunks] | None:
    if head.startswith(b"\x1f\x8b\x08"):
        return _gzip
    if head.startswith(b"BZh") and head[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return _bzip2
    if head.startswith(b"\xfd7zXZ\x00"):
        return _xz
    if head.startswith(b"\x1f\x9d") and head[2:3] and 9 <= head[2] & 0x7F <= 16:
        from slipwatch_host.inputs.filters import uncompress

        return uncompress
    if head.startswith(ZIP_MAGIC):
        from slipwatch_host.inputs.archives import only_member

        return only_member
    if head.startswith(codecs.BOM_UTF8):
        return _without_mark
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and b"R\0I\0N\0E\0X" in head:
        return _utf16
    if CRINEX_LABEL in head.lstrip(b"\r\n")[:100]:
        from slipwatch_host.inputs.filters import crx2rnx

        return crx2rnx
    return None


def _without_mark(chunks: Iterator[bytes], on_damage: OnDamage) -> Chunks:
    yield next(chunks)[len(codecs.BOM_UTF8) :]
    yield from chunks


def _utf16(chunks: Iterator[bytes], on_damage: OnDamage) -> Chunks:
    """One byte for each character, which keeps the columns."""
    for text in codecs.iterdecode(chunks, "utf-16", "replace"):
        yield text.encode("latin-1", "replace")


def _gzip(chunks: Iterator[bytes], on_damage: OnDamage) -> Chunks:
    import gzip
    import zlib

    try:
        yield from read_chunks(gzip.GzipFile(fileobj=ChunkFile(chunks)))  # type: ignore[arg-type]
    except EOFError:
        on_damage("the gzip data are cut off")
    except (gzip.BadGzipFile, zlib.error):
        on_damage("the gzip data are damaged")


def _bzip2(chunks: Iterator[bytes], on_damage: OnDamage) -> Chunks:
    import bz2

    return _members(chunks, on_damage, "bzip2", bz2.BZ2Decompressor, OSError)


def _xz(chunks: Iterator[bytes], on_damage: OnDamage) -> Chunks:
    import lzma

    return _members(
        chunks, on_damage, "xz", lambda: lzma.LZMADecompressor(memlimit=_MAX_XZ_MEMORY_BYTES), lzma.LZMAError
    )


def _members(
    chunks: Iterator[bytes],
    on_damage: OnDamage,
    name: str,
    start: "Callable[[], BZ2Decompressor | LZMADecompressor]",
    damage: type[Exception],
) -> Chunks:
    """Unlike the library's file objects, this does not pass over a damaged later member in silence."""
    member = start()
    for chunk in chunks:
        while chunk or not (member.eof or member.needs_input):
            if member.eof:
                chunk = chunk.lstrip(b"\0")
                if not chunk:
                    break
                member = start()
            try:
                piece = member.decompress(chunk, CHUNK_BYTES)
            except damage:
                on_damage(f"the {name} data are damaged")
                return
            chunk = member.unused_data
            yield piece
    if not member.eof:
        on_damage(f"the {name} data are cut off")
