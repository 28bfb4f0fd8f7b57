"""Events as rows of CSV, and cells that are safe to open in a spreadsheet."""

import csv
import io

from slipwatch import Event
from slipwatch.events import CLOCK_JUMP, GAP
from slipwatch_host.console.terminal import printable

CSV_HEADER = "file,event,time,tow_ms,sat,signals,cycles,tests,values,limits,gap_ms,checked,jump_ms\n"


def inert_cell(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return ("'" if name.lstrip().startswith(("=", "+", "-", "@")) and name != "-" else "") + printable(name)


def file_cell(name: str) -> str:
    """Lists are parted by spaces, so only this cell of a row can need quotes."""
    quoted = io.StringIO()
    csv.writer(quoted, lineterminator="").writerow([inert_cell(name)])
    return quoted.getvalue()


def event_row(file: str, event: Event) -> str:
    """A line under CSV_HEADER. `file` comes from file_cell."""
    evidence = [(test, event.evidence[test]) for test in event.tests if test in event.evidence]
    cells = (
        file,
        event.kind,
        event.time or "",
        str(event.tow_ms),
        event.sat or "",
        " ".join(event.signals),
        " ".join(f"{signal}={size}" for signal, size in sorted((event.cycles or {}).items())),
        " ".join(event.tests),
        " ".join(f"{test}={_decimal(value)}" for test, (value, _) in evidence),
        " ".join(f"{test}={_decimal(limit)}" for test, (_, limit) in evidence),
        str(event.gap_ms) if event.kind == GAP else "",
        ("true" if event.checked else "false") if event.kind == GAP else "",
        str(event.jump_ms) if event.kind == CLOCK_JUMP else "",
    )
    return ",".join(cells) + "\n"


def _decimal(thousandths: int) -> str:
    return f"{thousandths / 1000:.3f}"
