"""Tables of figures, for the terminal."""

import os
from collections.abc import Sequence

from slipwatch_host.console.terminal import BOLD, Terminal, aligned, printable


def table(rows: Sequence[Sequence[str]], labels: int, terminal: Terminal) -> list[str]:
    """The first row is the heading. The first `labels` columns are set to the left, and the rest to the right."""
    heading, *lines = ("  ".join(cells).rstrip() for cells in aligned(rows, ("<" * labels).ljust(len(rows[0]), ">")))
    return [terminal.paint(heading, BOLD), *lines]


def short_names(paths: Sequence[str]) -> list[str]:
    """Without their folders, if that leaves them distinct."""
    names = [os.path.basename(path) for path in paths]
    return [printable(name) for name in (names if len(set(names)) == len(set(paths)) else paths)]
