"""Cuts text into lines, whatever ends them."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from itertools import chain

from slipwatch_host.errors import InputError

MAX_LINE_BYTES = 1_000_000  # real lines stay below 2000; the rest lets a run of zeros count as damage
BLANKS = b" \t\r\n\x00\x1a"  # with the padding of a card, and DOS's end of file

_DOUBLE_SPACED = re.compile(rb"[^\r\n]+(\r?\n\r?\n)(?:[^\r\n]+\1){2}")


def is_filler(text: bytes) -> bool:
    """Whether it is only what editors and cards leave between two files that were put end to end."""
    return not text.removesuffix(BOM_UTF8).strip(BLANKS)


def line_error(number: int, cause: str) -> InputError:
    return InputError(f"line {number}: {cause}")


class Lines:
    """Iterates over lists of lines. All lines joined by `newline` are the input; a CR before LF stays in its line."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        rest = iter(chunks)
        head = next(rest, b"")
        self._chunks = chain([head], rest)
        if double_spaced := _DOUBLE_SPACED.match(head):
            self.newline = double_spaced[1]
        else:
            self.newline = b"\r" if b"\r" in head and b"\n" not in head else b"\n"

    def __iter__(self) -> Iterator[list[bytes]]:
        unfinished, count = b"", 0
        for chunk in self._chunks:
            lines = (unfinished + chunk).split(self.newline)
            if len(lines[0]) > MAX_LINE_BYTES:
                raise line_error(count + 1, f"longer than {MAX_LINE_BYTES:,} bytes, so not RINEX: get the file again")
            unfinished = lines.pop()
            count += len(lines)
            yield lines
        yield [unfinished]
