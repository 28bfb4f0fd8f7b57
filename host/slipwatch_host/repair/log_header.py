"""The RINEX 3.04 header of a receiver's log."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from slipwatch.measurements import FROM_LEGACY_RTCM, FROM_NOVATEL
from slipwatch.signals import SYSTEMS, UNKNOWN_CHANNEL
from slipwatch_host.constants import GPS_EPOCH
from slipwatch_host.recording.signals import Signals
from slipwatch_host.repair.header import HeaderRecord, Station, opening, station_records

KINDS = "CLDS"
_TYPES_PER_LINE, _CHANNELS_PER_LINE = 13, 8
# The signal of each band that RINEX 3.04 aligns the others to, in its table A23.
_REFERENCES = {
    "G": "1C 2P 5I",
    "R": "1C 2C 3I 4A 6A",
    "E": "1B 5I 6B 7I 8I",
    "C": "1D 2I 5D 6I 7I 7D 8D",
    "J": "1C 2S 5I 5D 6S",
    "I": "5A 9A",
    "S": "1C 5I",
}
_UNALIGNED = (FROM_NOVATEL, FROM_LEGACY_RTCM)  # these may leave a quarter of a cycle between the signals of a band


class Contents:
    """What the header must say of the measurements."""

    def __init__(self) -> None:
        self.names: defaultdict[str, list[str]] = defaultdict(list)  # of the signals, by system
        self.channels: dict[str, int] = {}
        self.unaligned: set[str] = set()  # systems
        self.comments: list[str] = []

    def add(self, satellite: str, signals: Signals, channel: int) -> None:
        system = satellite[0]
        self.names[system] = sorted({*self.names[system], *signals})
        if system == "R" and channel != UNKNOWN_CHANNEL:
            self.channels[satellite] = channel
        for name, signal in signals.items():
            if name not in _REFERENCES[system] and np.isin(signal.sources, _UNALIGNED).any():
                self.unaligned.add(system)


def log_header(contents: Contents, station: Station, times_ms: list[int], interval_ms: int) -> Iterator[HeaderRecord]:
    systems = sorted(contents.names, key=SYSTEMS.index)
    yield from opening("OBSERVATION DATA", "M" if len(systems) > 1 else systems[0])
    yield from ((comment, "COMMENT") for comment in contents.comments)
    yield from station_records(station)
    for system in systems:
        types = [f" {kind}{name}" for name in contents.names[system] for kind in KINDS]
        yield from _continued(f"{system}{len(types):5d}", types, _TYPES_PER_LINE, "SYS / # / OBS TYPES")
    yield "DBHZ", "SIGNAL STRENGTH UNIT"
    if interval_ms:
        yield f"{interval_ms / 1000:10.3f}", "INTERVAL"
    for time, which in ((calendar(min(times_ms)), "FIRST"), (calendar(max(times_ms)), "LAST")):
        date = "".join(f"{part:6d}" for part in time.timetuple()[:5])
        yield f"{date}{time.second + time.microsecond / 1e6:13.7f}     GPS", f"TIME OF {which} OBS"
    yield from ((text, "SYS / PHASE SHIFT") for system in systems for text in _phase_shifts(contents, system))
    slots = [f"{name} {channel:2d} " for name, channel in contents.channels.items()]
    yield from _continued(f"{len(slots):3d} ", slots, _CHANNELS_PER_LINE, "GLONASS SLOT / FRQ #")
    yield "", "GLONASS COD/PHS/BIS"
    yield "", "END OF HEADER"


def calendar(gps_ms: int) -> datetime:
    return GPS_EPOCH + timedelta(milliseconds=gps_ms)


def _phase_shifts(contents: Contents, system: str) -> list[str]:
    """No value marks a reference signal, zero one that came aligned, and a system alone an unknown alignment."""
    if system in contents.unaligned:
        return [system]
    return [
        f"{system} L{name}" + ("" if name in _REFERENCES[system] else f" {0:8.5f}") for name in contents.names[system]
    ]


def _continued(start: str, entries: list[str], per_line: int, label: str) -> Iterator[HeaderRecord]:
    for first in range(0, len(entries) or 1, per_line):
        yield (" " * len(start) if first else start) + "".join(entries[first : first + per_line]), label
