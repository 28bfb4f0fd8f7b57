"""Writes a receiver's measurements as RINEX 3.04, with the receiver's own flags."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from typing import BinaryIO

import numpy as np
from pynmeagps import llh2ecef

import slipwatch
from slipwatch.measurements import UNRESOLVED
from slipwatch.signals import SYSTEMS, UNKNOWN_CHANNEL, satellite_name
from slipwatch_host.constants import GPS_EPOCH
from slipwatch_host.errors import InputError
from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.signals import Signal
from slipwatch_host.recording.whereabouts import Position

_KINDS = "CLDS"
_FIELD_WIDTH = 16
_TYPES_PER_LINE, _CHANNELS_PER_LINE = 13, 8
_LOCK_LOST, _HALF_CYCLE = 1, 2
_BLOCK_EPOCHS = 500  # turned into text at once
_PHASE_RANGE = (-999_999_999.999, 9_999_999_999.999)  # of F14.3


def write_rinex(recording: Recording, position: Position | None, output: BinaryIO) -> list[str]:
    """Returns what the user should know."""
    names: defaultdict[str, list[str]] = defaultdict(list)
    satellites: dict[str, list[_Written]] = {}
    channels = {}
    for satellite, signals in recording.satellites().items():
        name = satellite_name(satellite)
        names[name[0]] = sorted({*names[name[0]], *signals})
        satellites[name] = [_Written(signal) for signal in signals.values()]
        channels[name] = recording.channel(satellite)
    times_ms = recording.times_ms.tolist()
    for text, label in _header(names, channels, times_ms, recording.summary.interval_ms, position):
        output.write(f"{text:<60}{label}\n".encode())
    for first in range(0, len(times_ms), _BLOCK_EPOCHS):
        block = range(first, min(first + _BLOCK_EPOCHS, len(times_ms)))
        lines: dict[int, list[str]] = {epoch: [] for epoch in block}
        for name, written in satellites.items():
            for epoch, fields in _fields(written, names[name[0]], block).items():
                lines[epoch].append((name + "".join(fields)).rstrip() + "\n")
        for epoch, own in lines.items():
            time = _calendar(times_ms[epoch])
            output.write(f"> {time:%Y %m %d %H %M}{_seconds(time):11.7f}  0{len(own):3d}\n{''.join(own)}".encode())
    lost = [name for name, written in satellites.items() if any(one.lacks_cycles for one in written)]
    return [f"Left out, for want of a GLONASS channel: the phase of {' '.join(lost)}"] if lost else []


class _Written:
    """A signal with its phase and flags, which depend on what went before and so are not made block by block."""

    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self.lacks_cycles = signal.untuned and signal.derived
        self.cycles = signal.cycles + (np.nan if self.lacks_cycles else 0)
        if (self.cycles < _PHASE_RANGE[0]).any() or (self.cycles > _PHASE_RANGE[1]).any():
            raise InputError("a phase does not fit the 14 columns of RINEX: convert the log in parts, with --start")
        # A later arc, such as another protocol's, has an origin of its own.
        restarted = signal.starts_arc
        restarted[restarted.argmax()] = False
        flags = _LOCK_LOST * (signal.lock_lost | restarted) + _HALF_CYCLE * (signal.phase_state == UNRESOLVED)
        self.flags = np.where(np.isnan(self.cycles), 0, flags).astype(np.uint8)


def _fields(written: list[_Written], names: list[str], block: range) -> dict[int, list[str]]:
    """By epoch: a satellite's text for each of its system's signals."""
    fields: defaultdict[int, list[str]] = defaultdict(lambda: [" " * _FIELD_WIDTH * len(_KINDS)] * len(names))
    for one in written:
        rows = slice(*np.searchsorted(one.signal.epoch, np.array([block.start, block.stop], one.signal.epoch.dtype)))
        part = one.signal.part(rows)
        columns = part.epoch, part.code_m, one.cycles[rows], one.flags[rows], part.doppler_hz, part.cn0_dbhz
        place = names.index(part.name)
        for epoch, code_m, phase, flag, doppler_hz, cn0_dbhz in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            text = f"{code_m:14.3f}  {phase:14.3f}{flag or ' '} {doppler_hz:14.3f}  {cn0_dbhz:14.3f}  "
            fields[epoch][place] = text.replace("nan", "   ")
    return fields


def _header(
    names: dict[str, list[str]],
    channels: dict[str, int],
    times_ms: list[int],
    interval_ms: int,
    position: Position | None,
) -> Iterator[tuple[str, str]]:
    yield f"{3.04:9.2f}{'':11}{'OBSERVATION DATA':<20}{'M' if len(names) > 1 else min(names)}", "RINEX VERSION / TYPE"
    program = f"slipwatch {slipwatch.__version__}"
    yield f"{program:<40.20}{datetime.now(timezone.utc):%Y%m%d %H%M%S} UTC", "PGM / RUN BY / DATE"
    yield "UNKNOWN", "MARKER NAME"
    for label in ("OBSERVER / AGENCY", "REC # / TYPE / VERS", "ANT # / TYPE"):
        yield "", label
    xyz_m = llh2ecef(position.latitude_deg, position.longitude_deg, position.height_m or 0) if position else (0, 0, 0)
    yield "".join(f"{axis:14.4f}" for axis in xyz_m), "APPROX POSITION XYZ"
    yield f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"
    for system in sorted(names, key=SYSTEMS.index):
        types = [f" {kind}{name}" for name in names[system] for kind in _KINDS]
        yield from _continued(f"{system}{len(types):5d}", types, _TYPES_PER_LINE, "SYS / # / OBS TYPES")
    yield "DBHZ", "SIGNAL STRENGTH UNIT"
    if interval_ms:
        yield f"{interval_ms / 1000:10.3f}", "INTERVAL"
    for time, which in ((_calendar(times_ms[0]), "FIRST"), (_calendar(times_ms[-1]), "LAST")):
        date = "".join(f"{part:6d}" for part in time.timetuple()[:5])
        yield f"{date}{_seconds(time):13.7f}     GPS", f"TIME OF {which} OBS"
    for system in sorted(names, key=SYSTEMS.index):
        yield system, "SYS / PHASE SHIFT"  # left blank, as the standard asks where the alignment is unknown
    slots = [
        f"{name} {channel:2d} " for name, channel in channels.items() if name[0] == "R" and channel != UNKNOWN_CHANNEL
    ]
    yield from _continued(f"{len(slots):3d} ", slots, _CHANNELS_PER_LINE, "GLONASS SLOT / FRQ #")
    yield "", "GLONASS COD/PHS/BIS"
    yield "", "END OF HEADER"


def _continued(start: str, entries: list[str], per_line: int, label: str) -> Iterator[tuple[str, str]]:
    for first in range(0, len(entries) or 1, per_line):
        yield (" " * len(start) if first else start) + "".join(entries[first : first + per_line]), label


def _calendar(gps_ms: int) -> datetime:
    return GPS_EPOCH + timedelta(milliseconds=gps_ms)


def _seconds(time: datetime) -> float:
    return time.second + time.microsecond / 1e6
