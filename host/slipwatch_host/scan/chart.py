"""The text output's table of satellites, each with its timeline."""

from itertools import groupby

from slipwatch.events import OUTLIER, SLIP
from slipwatch.signals import satellite_name
from slipwatch.summary import Summary
from slipwatch_host.console.terminal import BOLD, DIM, GREEN, RED, YELLOW, Terminal, aligned
from slipwatch_host.console.wording import day_and_clock, percent
from slipwatch_host.scan.activity import Activity, Bin

_HEADINGS = ("Sat", "Epochs", "Slips", "Watched")
_FEWEST_COLUMNS, _MOST_COLUMNS = 10, 120
_POORLY_WATCHED = 0.9

# A timeline's marks: in Unicode, in ASCII, their style, their meaning.
_ABSENT = (" ", " ", "", "")
_TRACKED = ("━", "=", GREEN, "tracked")
_PATCHY = ("┄", "-", GREEN, "in part")
_SLIP = ("x", "x", RED, "slip")
_SLIPS = ("X", "X", RED, "several")
_OUTLIER = ("o", "o", YELLOW, "outlier")
Mark = tuple[str, str, str, str]


def satellite_chart(summary: Summary, activity: Activity, terminal: Terminal) -> list[str]:
    """A terminal too narrow for timelines gets the figures alone."""
    satellites = [satellite for satellite, epochs in enumerate(summary.tracked) if epochs]
    if not satellites:
        return []
    headings, *figures = aligned([_HEADINGS, *(_figures(summary, satellite) for satellite in satellites)], "<>>>")
    heading = "  ".join(headings)
    room = min(terminal.width - len(heading) - 3, _MOST_COLUMNS)
    columns = activity.columns(room) if room >= _FEWEST_COLUMNS else []
    lines = [f"{terminal.paint(heading, BOLD)}  {terminal.paint(_axis(summary, len(columns)), DIM)}".rstrip()]
    fullest = [max(column.tracked.values(), default=0) for column in columns]
    for satellite, cells in zip(satellites, figures, strict=True):
        row = "  ".join(map(terminal.paint, cells, _styles(summary, satellite)))
        marks = [_mark(column, satellite, epochs) for column, epochs in zip(columns, fullest, strict=True)]
        lines.append(f"{row}  {_drawn(marks, terminal)}".rstrip())
    return lines + (_legend(terminal, len(heading) + 2) if columns else [])


def _figures(summary: Summary, satellite: int) -> tuple[str, ...]:
    tracked = summary.tracked[satellite]
    watched = percent(summary.watched[satellite], tracked, decimals=0)
    return satellite_name(satellite), f"{tracked:,}", f"{summary.slipped[satellite]:,}", watched


def _styles(summary: Summary, satellite: int) -> tuple[str, ...]:
    poorly_watched = summary.watched[satellite] < _POORLY_WATCHED * summary.tracked[satellite]
    return "", "", RED if summary.slipped[satellite] else DIM, YELLOW if poorly_watched else ""


def _axis(summary: Summary, width: int) -> str:
    """The first and the last time over the timelines' ends, as far as they fit."""
    first = day_and_clock(summary.first_week, summary.first_tow_ms)
    last = day_and_clock(summary.last_week, summary.last_tow_ms)
    left, right = ((f"{day} " if first[0] != last[0] else "") + clock[:8] for day, clock in (first, last))
    if len(left) + len(right) < width:
        return left + right.rjust(width - len(left))
    return first[1][:8] if width else ""


def _mark(column: Bin, satellite: int, epochs: int) -> Mark:
    if slips := column.events[satellite, SLIP]:
        return _SLIP if slips == 1 else _SLIPS
    if column.events[satellite, OUTLIER]:
        return _OUTLIER
    if tracked := column.tracked[satellite]:
        return _TRACKED if tracked == epochs else _PATCHY
    return _ABSENT


def _drawn(marks: list[Mark], terminal: Terminal) -> str:
    runs = ((mark, len(list(run))) for mark, run in groupby(marks))
    return "".join(terminal.paint(mark[0 if terminal.unicode else 1] * count, mark[2]) for mark, count in runs)


def _legend(terminal: Terminal, indent: int) -> list[str]:
    marks = (_TRACKED, _PATCHY, _SLIP, _SLIPS, _OUTLIER)
    entries = [f"{_drawn([mark], terminal)} {terminal.paint(mark[3], DIM)}" for mark in marks]
    length = sum(len(mark[3]) + 4 for mark in marks)
    if length > terminal.width:
        return ["  ".join(entries[:2]), "  ".join(entries[2:])]
    return [" " * min(indent, terminal.width - length) + "  ".join(entries)]
