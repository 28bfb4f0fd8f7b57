"""The rows as text, CSV and JSON lines."""

import csv
import io
import json

from slipwatch_host.console.event_csv import inert_cell
from slipwatch_host.console.terminal import BOLD, RED, Terminal, aligned, printable
from slipwatch_host.console.wording import duration
from slipwatch_host.judging.examiner import COLOURS
from slipwatch_host.overview.rows import Row
from slipwatch_host.overview.season import Season

# By figure: its heading, and its form.
COLUMNS = {
    "completeness": ("Complete", "{:.1f} %"),
    "unbroken": ("Unbroken", "{:.1f} %"),
    "breaks_per_hour": ("Breaks/h", "{:.1f}"),
    "swinging": ("Swinging", "{:.1f} %"),
    "watched": ("Watched", "{:.1f} %"),
    "mp1": ("MP1", "{:.2f}"),
    "mp2": ("MP2", "{:.2f}"),
}


def cells(row: Row) -> list[str]:
    """Start, span, verdict, and the figures of COLUMNS."""
    figures = [(row.figures.get(name), form) for name, (_, form) in COLUMNS.items()]
    return [
        (row.start or "-")[:16].replace("T", " "),
        duration(1000 * round(row.span_s)) if row.span_s else "-",
        row.verdict,
        *("-" if value is None else form.format(value) for value, form in figures),
    ]


def text(rows: list[Row], season: Season, terminal: Terminal) -> str:
    """Names and reasons come last, since they may be of any length."""
    headings = ["Station", "Start", "Span", "Verdict", *(heading for heading, _ in COLUMNS.values())]
    table = aligned([headings, *([printable(row.station), *cells(row)] for row in rows)], "<<><" + ">" * len(COLUMNS))
    lines = [terminal.paint("  ".join([*table[0], "File, and first reason"]), BOLD)]
    for (station, start, span, verdict, *figures), row in zip(table[1:], rows, strict=True):
        painted = terminal.paint(verdict, COLOURS.get(row.verdict, RED))
        lines.append(
            "  ".join([station, start, span, painted, *figures, *map(printable, [row.file, *row.reasons[:1]])])
        )
    lines.append("")
    for one in season.stations:
        alarms = [terminal.paint(printable(alarm), RED) for alarm in one.alarms()]
        lines.append(f"{terminal.paint(printable(one.name), BOLD)}: {'; '.join([one.verdicts(), *alarms])}")
        if one.news:
            lines.append(f"  Status: {printable('; '.join(one.news.facts))}")
    return "\n".join(lines) + "\n"


def json_lines(rows: list[Row]) -> str:
    return "".join(json.dumps(row.fields() | {"reasons": row.reasons}, separators=(",", ":")) + "\n" for row in rows)


def csv_table(rows: list[Row]) -> str:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(Row("", "", "", []).fields())
    for row in rows:
        writer.writerow(inert_cell(value) if isinstance(value, str) else value for value in row.fields().values())
    return output.getvalue()
