"""Applies changes to the phase fields of a RINEX file, and keeps every other byte."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from slipwatch.gpstime import WEEK_MS
from slipwatch.signals import SYSTEMS, system_of
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.rinex.header import FIELD_WIDTH, Header
from slipwatch_host.inputs.rinex.lines import BLANKS
from slipwatch_host.inputs.rinex.records import HEADER, OBSERVATIONS, Record
from slipwatch_host.second_pass.changes import FLAG_ADDED, FLAG_CLEARED, PHASE_REMOVED, Change

_VALUE_WIDTH = 14
_VALUE = re.compile(rb"(?=.{10}\.) *(-?\d*)\.(\d{3})")
_LOCK_LOST, _HALF_CYCLE = 1, 2


class _Place(NamedTuple):
    line: int  # among the satellite's
    column: int
    thousandths_per_cycle: int


class _Edit(NamedTuple):
    cycles: float = 0  # all sizes so far
    kinds: tuple[str, ...] = ()
    since_ms: int = 0  # of a cleared flag


class _Schedule:
    """One signal's edits. They go by time alone, so epochs that are repeated or out of order get the right ones."""

    def __init__(self) -> None:
        self._times_ms: list[int] = []
        self._edits: list[_Edit] = []
        self._after = [_Edit()]  # what holds from each change to the next

    def add(self, change: Change) -> None:
        if self._times_ms[-1:] != [change.time_ms]:
            self._times_ms.append(change.time_ms)
            self._edits.append(self._after[-1])
            self._after.append(self._after[-1])
        cycles, kinds, since_ms = self._edits[-1]
        self._edits[-1] = _Edit(cycles + change.cycles, (*kinds, change.kind), since_ms or change.since_ms)
        self._after[-1] = _Edit(cycles + change.cycles)

    def at(self, time_ms: int) -> _Edit:
        index = bisect_left(self._times_ms, time_ms)
        if index < len(self._times_ms):
            if self._times_ms[index] == time_ms:
                return self._edits[index]
            if 0 < self._edits[index].since_ms < time_ms:  # a flag on a blank field belongs to the next phase
                return _Edit(self._after[index].cycles, (FLAG_CLEARED,))
        return self._after[index]


class Editor:
    """A satellite's second line in an epoch was not checked, and is left as it is."""

    def __init__(self, changes: Iterable[Change]) -> None:
        self._schedules: defaultdict[int, defaultdict[int, _Schedule]] = defaultdict(lambda: defaultdict(_Schedule))
        for change in sorted(changes):
            self._schedules[change.satellite][change.signal].add(change)
        self._places: dict[str, dict[int, list[_Place]]] = {}  # by system and signal

    def edited(self, found: Iterable[Record]) -> Iterator[Record]:
        revision = 0
        for record in found:
            if record.kind == HEADER or record.header.revision != revision:
                revision = record.header.revision
                self._places = {system: _places(record.header, system) for system in SYSTEMS}
            if record.kind == OBSERVATIONS:
                self._edit(record)
            yield record

    def _edit(self, record: Record) -> None:
        time_ms, seen = record.week * WEEK_MS + record.tow_ms, set()
        for satellite, rows in record.satellites():
            if satellite in self._schedules and satellite not in seen:
                places = self._places[SYSTEMS[system_of(satellite)]]
                for signal, schedule in self._schedules[satellite].items():
                    edit = schedule.at(time_ms)
                    if edit.cycles or edit.kinds:
                        for place in places.get(signal, ()):
                            _edit_field(record.lines, rows, place, edit)
            seen.add(satellite)


def _edit_field(lines: list[bytes], rows: Sequence[int], place: _Place, edit: _Edit) -> None:
    if place.line >= len(rows):
        return
    line, start, end = lines[rows[place.line]], place.column, place.column + _VALUE_WIDTH
    match = _VALUE.fullmatch(line, start, end)
    thousandths = int(match[1] + match[2]) if match else 0  # blank, zero and damage all mean "no phase"
    if thousandths and PHASE_REMOVED in edit.kinds:
        text = line.rstrip(b"\r")
        line = (
            text[:start] + b" " * len(text[start : start + FIELD_WIDTH]) + line[min(start + FIELD_WIDTH, len(text)) :]
        )
    elif thousandths and edit.cycles:
        repaired = thousandths - round(edit.cycles * place.thousandths_per_cycle) or 1  # zero would mean "no phase"
        value = b"%14.3f" % (repaired / 1000)  # exact: a double has 15 digits, the field 13
        if len(value) > _VALUE_WIDTH:
            raise InputError("a repaired phase does not fit the 14 columns of its field: use --flag-only")
        line = line[:start] + value + line[end:]
    if FLAG_CLEARED in edit.kinds and line[end : end + 1].isdigit():
        bits = int(line[end : end + 1]) & ~(_LOCK_LOST | _HALF_CYCLE)
        line = line[:end] + (b"%d" % bits if bits else b" ") + line[end + 1 :]
    if thousandths and FLAG_ADDED in edit.kinds:
        line = _flagged(line, end)
    lines[rows[place.line]] = line


def _flagged(line: bytes, column: int) -> bytes:
    indicator = line[column : column + 1]
    if not indicator.isdigit() and indicator.strip(BLANKS):
        return line
    rest = line[column:] if indicator == b"\r" else line[column + 1 :]
    return line[:column] + b"%d" % ((int(indicator) if indicator.isdigit() else 0) | _LOCK_LOST) + rest


def _places(header: Header, system: str) -> dict[int, list[_Place]]:
    places = defaultdict(list)
    for columns in header.columns(system):
        places[columns.signal].append(_Place(*header.place(columns.phase), 1000 * header.scale(system, columns.phase)))
    return places
