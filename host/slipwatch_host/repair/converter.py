"""Writes a receiver's measurements as RINEX 3.04, with the receiver's own flags."""

from collections import defaultdict, deque
from typing import BinaryIO

import numpy as np

from slipwatch.measurements import FROM_UBX, UNRESOLVED
from slipwatch.signals import satellite_name, signal_number
from slipwatch_host.console.wording import counted
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.logs.notes import Mark
from slipwatch_host.inputs.orbits.models import is_beidou_geo
from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.signals import Signal
from slipwatch_host.repair.header import header_bytes
from slipwatch_host.repair.log_facts import LogFacts
from slipwatch_host.repair.log_header import KINDS, Contents, calendar, log_header
from slipwatch_host.second_pass.changes import Change

_FIELD_WIDTH = 16
_LOCK_LOST, _HALF_CYCLE = 1, 2
_MARK = 5  # an epoch flag
_BLOCK_EPOCHS = 500  # turned into text at once
_PHASE_RANGE = (-999_999_999.999, 9_999_999_999.999)  # of F14.3
# QZSS sends L1C/B in place of C/A, on the same carrier. RINEX has a name for it only from version 4.
_L1CB, _L1CA = "1E", "1C"


def write_rinex(recording: Recording, facts: LogFacts, output: BinaryIO) -> list[str]:
    """Returns what the user should know."""
    contents, remarks = Contents(), [*facts.remarks]
    satellites: dict[str, list[_Written]] = {}
    for satellite, signals in recording.satellites().items():
        name = satellite_name(satellite)
        if _L1CB in signals:
            fate = "left out" if _L1CA in signals else f"written as {_L1CA}"
            contents.comments.append(f"{name} L1C/B is {fate}: RINEX 3 has no name for it")
            signals = {_L1CA: signals.pop(_L1CB)} | signals
        satellites[name] = [_Written(signal, signal_name) for signal_name, signal in signals.items()]
        contents.add(name, signals, recording.channel(satellite))
    filled = np.flatnonzero(np.diff(recording.rows.starts))  # an epoch may hold nothing but a passed-over protocol
    times_ms, interval_ms = recording.times_ms[filled].tolist(), recording.summary.interval_ms
    output.write(header_bytes(log_header(contents, facts.station, times_ms, interval_ms)))
    earliest_ms, latest_ms = min(times_ms), max(times_ms)  # a position is interpolated for each mark
    marks = deque(mark for mark in facts.marks if earliest_ms <= mark.time_ns // 10**6 <= latest_ms)
    if facts.marks:
        outside = f", and {count:,} outside the epochs left out" if (count := len(facts.marks) - len(marks)) else ""
        remarks.append(f"{counted(len(marks), 'camera mark')} written{outside}")
    for first in range(0, recording.epochs, _BLOCK_EPOCHS):
        block = range(first, min(first + _BLOCK_EPOCHS, recording.epochs))
        lines: defaultdict[int, list[str]] = defaultdict(list)
        for name, written in satellites.items():
            for epoch, fields in _fields(written, contents.names[name[0]], block).items():
                lines[epoch].append((name + "".join(fields)).rstrip() + "\n")
        for epoch, own in sorted(lines.items()):
            time_ns = int(recording.times_ms[epoch]) * 10**6
            while marks and marks[0].time_ns < time_ns:
                output.write(_mark_record(marks.popleft()))
            output.write(_epoch_line(time_ns, 0, len(own)) + "".join(own).encode())
    output.writelines(map(_mark_record, marks))
    if lost := [name for name, written in satellites.items() if any(one.lacks_cycles for one in written)]:
        remarks.append(f"Left out, for want of a GLONASS channel: the phase of {' '.join(lost)}")
    return remarks + contents.comments


def as_written(changes: list[Change], recording: Recording) -> list[Change]:
    """With the signals named as in the file."""
    old, new, columns = signal_number(_L1CB), signal_number(_L1CA), recording.rows.columns
    renamed = {*np.unique(columns["satellite"][columns["signal"] == old]).tolist()}
    both = {satellite for satellite in renamed if new in columns["signal"][columns["satellite"] == satellite]}
    return [
        change._replace(signal=new) if change.signal == old else change
        for change in changes
        if not (change.signal == old and change.satellite in both)
    ]


class _Written:
    """A signal with its phase and flags, which depend on what went before and so are not made block by block."""

    def __init__(self, signal: Signal, name: str) -> None:
        self.signal, self.name = signal, name
        self.lacks_cycles = signal.untuned and signal.derived
        self.cycles = signal.cycles + (np.nan if self.lacks_cycles else 0)
        if is_beidou_geo(signal.satellite):  # u-blox has them half a cycle from the others, and from other makers
            self.cycles += 0.5 * (signal.sources == FROM_UBX)
        if (self.cycles < _PHASE_RANGE[0]).any() or (self.cycles > _PHASE_RANGE[1]).any():
            raise InputError("a phase does not fit the 14 columns of RINEX: convert the log in parts, with --start")
        # A later arc, such as another protocol's, has an origin of its own.
        restarted = signal.new_origin
        restarted[restarted.argmax()] = False
        flags = _LOCK_LOST * (signal.lock_lost | restarted) + _HALF_CYCLE * (signal.phase_state == UNRESOLVED)
        self.flags = np.where(np.isnan(self.cycles), 0, flags).astype(np.uint8)


def _fields(written: list[_Written], names: list[str], block: range) -> dict[int, list[str]]:
    """By epoch: a satellite's text for each of its system's signals."""
    fields: defaultdict[int, list[str]] = defaultdict(lambda: [" " * _FIELD_WIDTH * len(KINDS)] * len(names))
    for one in written:
        rows = slice(*np.searchsorted(one.signal.epoch, np.array([block.start, block.stop], one.signal.epoch.dtype)))
        part = one.signal.part(rows)
        columns = part.epoch, part.code_m, one.cycles[rows], one.flags[rows], part.doppler_hz, part.cn0_dbhz
        place = names.index(one.name)
        for epoch, code_m, phase, flag, doppler_hz, cn0_dbhz in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            text = f"{code_m:14.3f}  {phase:14.3f}{flag or ' '} {doppler_hz:14.3f}  {cn0_dbhz:14.3f}  "
            fields[epoch][place] = text.replace("nan", "   ")
    return fields


def _mark_record(mark: Mark) -> bytes:
    doubts = [] if mark.valid else [("The receiver did not know the time of this mark well", "COMMENT")]
    return _epoch_line(mark.time_ns, _MARK, len(doubts)) + header_bytes(doubts)


def _epoch_line(time_ns: int, flag: int, count: int) -> bytes:
    time_s, fraction = divmod((time_ns + 50) // 100, 10**7)
    time = calendar(1000 * time_s)
    return f"> {time:%Y %m %d %H %M}{time.second:3d}.{fraction:07d}  {flag}{count:3d}\n".encode()
