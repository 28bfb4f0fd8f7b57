"""Writes a receiver's measurements as RINEX 3.04, with the receiver's own flags."""

from collections import defaultdict, deque
from itertools import groupby
from operator import itemgetter
from typing import BinaryIO

import numpy as np

from slipwatch.measurements import FROM_UBX, UNRESOLVED
from slipwatch.signals import satellite_name, signal_number
from slipwatch_host.console.wording import counted
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.logs.notes import Mark
from slipwatch_host.inputs.orbits.models import is_beidou_geo
from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.rows import Column
from slipwatch_host.recording.signals import Signal
from slipwatch_host.recording.spool import Spool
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
_MEASUREMENT = np.dtype(
    [("epoch", "i4"), ("satellite", "i2"), ("signal", "i2"), ("flags", "u1")]
    + [(name, "f8") for name in ("code_m", "cycles", "doppler_hz", "cn0_dbhz")]
)


def write_rinex(recording: Recording, facts: LogFacts, output: BinaryIO) -> list[str]:
    """Returns what the user should know."""
    contents, remarks = Contents(), [*facts.remarks]
    blocks, untuned = Spool(), []
    for satellite, signals in recording.satellites().items():
        name = satellite_name(satellite)
        if _L1CB in signals:
            fate = "left out" if _L1CA in signals else f"written as {_L1CA}"
            contents.comments.append(f"{name} L1C/B is {fate}: RINEX 3 has no name for it")
            signals = {_L1CA: signals.pop(_L1CB)} | signals
        for written_name, signal in signals.items():
            _add_by_block(blocks, _measurements(signal, written_name))
        if any(map(_lacks_cycles, signals.values())):
            untuned.append(name)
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
        for epoch, own in sorted(_lines(np.frombuffer(blocks.joined(first), _MEASUREMENT), contents).items()):
            time_ns = int(recording.times_ms[epoch]) * 10**6
            while marks and marks[0].time_ns < time_ns:
                output.write(_mark_record(marks.popleft()))
            output.write(_epoch_line(time_ns, 0, len(own)) + "".join(own).encode())
    output.writelines(map(_mark_record, marks))
    if untuned:
        remarks.append(f"Left out, for want of a GLONASS channel: the phase of {' '.join(untuned)}")
    return remarks + contents.comments


def as_written(changes: list[Change], recording: Recording) -> list[Change]:
    """With the signals named as in the file."""
    old, new = signal_number(_L1CB), signal_number(_L1CA)
    if all(change.signal != old for change in changes):
        return changes
    both = {satellite for satellite, signals in recording.satellites().items() if _L1CA in signals}
    return [
        change._replace(signal=new) if change.signal == old else change
        for change in changes
        if not (change.signal == old and change.satellite in both)
    ]


def _lacks_cycles(signal: Signal) -> bool:
    return signal.untuned and signal.derived


def _measurements(signal: Signal, name: str) -> Column:
    """Phase and flags depend on what went before, so they are made for a whole signal at once."""
    cycles = signal.cycles + (np.nan if _lacks_cycles(signal) else 0)
    if is_beidou_geo(signal.satellite):  # u-blox has them half a cycle from the others, and from other makers
        cycles += 0.5 * (signal.sources == FROM_UBX)
    if (cycles < _PHASE_RANGE[0]).any() or (cycles > _PHASE_RANGE[1]).any():
        raise InputError("a phase does not fit the 14 columns of RINEX: convert the log in parts, with --start")
    # A later arc, such as another protocol's, has an origin of its own.
    restarted = signal.new_origin
    restarted[restarted.argmax()] = False
    flags = _LOCK_LOST * (signal.lock_lost | restarted) + _HALF_CYCLE * (signal.phase_state == UNRESOLVED)
    rows = np.empty(len(cycles), _MEASUREMENT)
    rows["epoch"], rows["satellite"], rows["signal"] = signal.epoch, signal.satellite, signal_number(name)
    rows["cycles"], rows["flags"] = cycles, np.where(np.isnan(cycles), 0, flags)
    rows["code_m"], rows["doppler_hz"], rows["cn0_dbhz"] = signal.code_m, signal.doppler_hz, signal.cn0_dbhz
    return rows


def _add_by_block(blocks: Spool, rows: Column) -> None:
    """Each block is named by its first epoch."""
    firsts, starts = np.unique(rows["epoch"] // _BLOCK_EPOCHS * _BLOCK_EPOCHS, return_index=True)
    for first, own in zip(firsts.tolist(), np.split(rows, starts[1:]), strict=True):
        blocks.add(first, own.tobytes())


def _lines(rows: Column, contents: Contents) -> dict[int, list[str]]:
    """By epoch. The rows come satellite by satellite."""
    lines: defaultdict[int, list[str]] = defaultdict(list)
    for satellite, own in groupby(rows.tolist(), key=itemgetter(1)):
        name = satellite_name(satellite)
        places = {signal_number(signal): place for place, signal in enumerate(contents.names[name[0]])}
        fields: dict[int, list[str]] = {}
        for epoch, _, signal, flags, code_m, cycles, doppler_hz, cn0_dbhz in own:
            if epoch not in fields:
                fields[epoch] = [" " * _FIELD_WIDTH * len(KINDS)] * len(places)
            text = f"{code_m:14.3f}  {cycles:14.3f}{flags or ' '} {doppler_hz:14.3f}  {cn0_dbhz:14.3f}  "
            fields[epoch][places[signal]] = text.replace("nan", "   ")
        for epoch, texts in fields.items():
            lines[epoch].append((name + "".join(texts)).rstrip() + "\n")
    return lines


def _mark_record(mark: Mark) -> bytes:
    doubts = [] if mark.valid else [("The receiver did not know the time of this mark well", "COMMENT")]
    return _epoch_line(mark.time_ns, _MARK, len(doubts)) + header_bytes(doubts)


def _epoch_line(time_ns: int, flag: int, count: int) -> bytes:
    time_s, fraction = divmod((time_ns + 50) // 100, 10**7)
    time = calendar(1000 * time_s)
    return f"> {time:%Y %m %d %H %M}{time.second:3d}.{fraction:07d}  {flag}{count:3d}\n".encode()
