"""Writing for people: what the terminal can show, and text from outside made safe for it."""

import os
import re
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import TextIO

BOLD, DIM, RED, GREEN, YELLOW = "1", "2", "31", "32", "33"
_WIDTH_IN_FILES = 100


class Terminal:
    """What a stream can show. Files and pipes get no colour."""

    def __init__(self, stream: "TextIO") -> None:
        self.interactive = stream.isatty() and os.environ.get("TERM") != "dumb"
        self.colour = self.interactive and not os.environ.get("NO_COLOR")
        self.unicode = (stream.encoding or "").lower().replace("-", "") == "utf8"
        self.width = _width(stream)

    def paint(self, text: str, style: str) -> str:
        return f"\x1b[{style}m{text}\x1b[0m" if self.colour and style and text else text


def aligned(rows: "Sequence[Sequence[str]]", alignments: str) -> list[list[str]]:
    """Pads each cell to its column's width. `alignments` has a "<" or a ">" for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        [f"{cell:{side}{width}}" for cell, side, width in zip(row, alignments, widths, strict=True)] for row in rows
    ]


def printable(text: str) -> str:
    """Spells out control characters, so that a file's name or content cannot steer the terminal or forge a line."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def complain(message: str) -> None:
    # A message about a misplaced argument repeats it, and an address may hold a password.
    message = re.sub(r"(?si)((?:ntrip|tcp)s?:/+)[^/\s\[]*:.*@", r"\1", message)
    print(f"slipwatch: {printable(message)}", file=sys.stderr)


def _width(stream: "TextIO") -> int:
    columns = os.environ.get("COLUMNS", "")
    if columns.isdecimal() and int(columns):
        return int(columns)
    try:
        return os.get_terminal_size(stream.fileno()).columns or _WIDTH_IN_FILES
    except (OSError, ValueError):
        return _WIDTH_IN_FILES
