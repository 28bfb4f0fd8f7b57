"""Applies changes to the phase fields of a RINEX file, and keeps every other byte."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

from slipwatch.gpstime import WEEK_MS
from slipwatch.signals import SYSTEMS, system_of
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.rinex.header import END_LABEL, LABEL_COLUMN, VERSION_LABEL, Header, has_label
from slipwatch_host.inputs.rinex.lines import BLANKS, Lines
from slipwatch_host.inputs.rinex.records import HEADER, OBSERVATIONS, Record, records
from slipwatch_host.recording.epochs import gps_times_ms
from slipwatch_host.repair.changes import Changes

_VALUE_WIDTH = 14
_VALUE = re.compile(rb"(?=.{10}\.) *(-?\d*)\.(\d{3})")
_LOCK_LOST = 1
_HEADER_FOLLOWS = 4  # an event flag

Place = tuple[int, int, int]  # line among the satellite's, column, thousandths in a cycle


class Editor:
    """Afterwards `new_flags` counts the lock flags that were not set before."""

    def __init__(self, changes: Changes, comment: str = "") -> None:
        self.new_flags = 0
        self._changes = changes
        self._comment = comment
        self._times_ms = gps_times_ms(changes.epochs.weeks, changes.epochs.tows_ms)
        self._next_epoch = 0
        self._passed: dict[int, int] = {}  # epochs by time
        self._added: defaultdict[int, dict[int, int]] = defaultdict(dict)  # cycles so far, by satellite and signal
        self._places: dict[str, dict[int, list[Place]]] = {}  # by system and signal

    def rewrite(self, files: Iterable[Iterable[bytes]], output: BinaryIO) -> None:
        """Several files, each in chunks, become one: the later headers turn into event records."""
        newline, version, open_line = b"", 0.0, False
        for chunks in files:
            lines = Lines(chunks)
            separator = newline if open_line else b""
            newline = newline or lines.newline
            for record in self._edited(records(lines)):
                if record.number == 1 and version:
                    _make_event(record, version)
                elif record.number == 1:
                    version = record.header.version
                    self._add_comment(record.lines)
                output.write(separator + newline.join(record.lines))
                separator, open_line = newline, bool(record.lines[-1])

    def _edited(self, found: Iterator[Record]) -> Iterator[Record]:
        revision = 0
        for record in found:
            if record.kind == HEADER or record.header.revision != revision:
                revision = record.header.revision
                self._places = {system: _places(record.header, system) for system in SYSTEMS}
            if record.kind == OBSERVATIONS:
                self._edit(record)
            yield record

    def _edit(self, record: Record) -> None:
        epoch = self._epoch_at(record.week * WEEK_MS + record.tow_ms)
        flags = self._changes.flags.get(epoch, ())
        flagged = {satellite for satellite, _ in flags}
        if not (flagged or self._added):
            return
        for satellite, rows in record.satellites():
            if satellite in flagged or satellite in self._added:
                for signal, places in self._places[SYSTEMS[system_of(satellite)]].items():
                    cycles = self._added_by(epoch, satellite, signal) if satellite in self._added else 0
                    if cycles or (satellite, signal) in flags:
                        for place in places:
                            self._edit_field(record.lines, rows, place, cycles, (satellite, signal) in flags)

    def _epoch_at(self, time_ms: int) -> int:
        """The monitor's number for a record's epoch; -1 if it had none, as outside --start and --end."""
        epoch = self._next_epoch
        if self._times_ms[epoch : epoch + 1] == [time_ms]:
            self._passed[time_ms] = epoch
            self._next_epoch += 1
            for (satellite, signal), cycles in self._changes.steps.get(epoch, {}).items():
                self._added[satellite][signal] = self._added[satellite].get(signal, 0) + cycles
        return self._passed.get(time_ms, -1)

    def _added_by(self, epoch: int, satellite: int, signal: int) -> int:
        cycles = self._added[satellite].get(signal, 0)
        if 0 <= epoch < self._next_epoch - 1:  # a repeat of an earlier epoch lacks the slips since
            for later in range(epoch + 1, self._next_epoch):
                cycles -= self._changes.steps.get(later, {}).get((satellite, signal), 0)
        return cycles

    def _edit_field(self, lines: list[bytes], rows: Sequence[int], place: Place, cycles: int, flag: bool) -> None:
        part, start, thousandths_per_cycle = place
        line = lines[rows[part]] if part < len(rows) else b""
        end = start + _VALUE_WIDTH
        match = _VALUE.fullmatch(line, start, end)
        thousandths = int(match[1] + match[2]) if match else 0
        if not thousandths:  # blank, zero and damage all mean "no phase"
            return
        if cycles:
            repaired = thousandths - cycles * thousandths_per_cycle or 1  # zero would mean "no phase"
            value = b"%14.3f" % (repaired / 1000)  # exact: a double has 15 digits, the field 13
            if len(value) > _VALUE_WIDTH:
                raise InputError("a repaired phase does not fit the 14 columns of its field: use --flag-only")
            line = line[:start] + value + line[end:]
        if flag:
            indicator = line[end : end + 1]
            bits = int(indicator) if indicator.isdigit() else 0
            if not bits & _LOCK_LOST and (indicator.isdigit() or not indicator.strip(BLANKS)):
                self.new_flags += 1
                rest = line[end:] if indicator == b"\r" else line[end + 1 :]
                line = line[:end] + b"%d" % (bits | _LOCK_LOST) + rest
        lines[rows[part]] = line

    def _add_comment(self, lines: list[bytes]) -> None:
        if self._comment:
            end = _line_with(lines, END_LABEL)
            lines.insert(end, self._comment.encode().ljust(LABEL_COLUMN) + b"COMMENT" + _return_of(lines[end]))


def _places(header: Header, system: str) -> dict[int, list[Place]]:
    places = defaultdict(list)
    for columns in header.columns(system):
        places[columns.signal].append((*header.place(columns.phase), 1000 * header.scale(system, columns.phase)))
    return places


def _make_event(record: Record, version: float) -> None:
    if int(record.header.version) != int(version):
        raise InputError(f"RINEX {version:g} and {record.header.version:g} cannot share a file: leave out --join")
    lines = record.lines
    end = _line_with(lines, END_LABEL)
    kept = [line for line in lines[_line_with(lines, VERSION_LABEL) + 1 : end] if line.strip(BLANKS)]
    start = b" " * 28 if version < 3 else b">" + b" " * 30
    record.lines = [start + b"%d%3d" % (_HEADER_FOLLOWS, len(kept)) + _return_of(lines[end]), *kept, *lines[end + 1 :]]


def _line_with(lines: list[bytes], label: bytes) -> int:
    return next(index for index, line in enumerate(lines) if has_label(line, label))


def _return_of(line: bytes) -> bytes:
    return b"\r" if line.endswith(b"\r") else b""
