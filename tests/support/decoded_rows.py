"""Runs the framer and the decoders without the detector, and keeps every measurement."""

from typing import NamedTuple

from slipwatch import Settings
from slipwatch.epoch import Epoch
from slipwatch.gpstime import iso_time
from slipwatch.receivers.framer import Framer
from slipwatch.signals import SYSTEMS, satellite_name, satellite_number, signal_name


class Row(NamedTuple):
    phase: float | None  # cycles, from −2²⁹ to 2²⁹
    code: float | None
    doppler: float
    cn0: int
    state: int
    lost: bool
    new_arc: bool
    lock_ms: int


def rows_of(table):
    """The measurements of the epoch in the core's table, by satellite and signal."""
    return {
        (satellite_name(table.satellite[slot]), signal_name(table.signal[slot])): _row(table, slot)
        for slot in range(1, table.slots_used)
        if table.measured[slot]
    }


def _row(table, slot):
    cycles = (table.cycles[slot] + 2**29) % 2**30 - 2**29
    return Row(
        cycles + table.cycle_fraction[slot] / 4096 if table.phase_state[slot] else None,
        table.code_m[slot] + table.code_fraction[slot] / 4096 if table.code_m[slot] else None,
        table.doppler_mhz[slot] / 1000,
        table.cn0[slot],
        table.phase_state[slot],
        bool(table.lock_lost[slot] and table.phase_state[slot]),
        bool(table.unused[slot]),
        table.lock_ms[slot],
    )


class Decoded:
    """`rows` is by time of week in ms, satellite and signal. `piece` is the size in which the bytes are fed."""

    def __init__(self, *parts, piece=None, keep_rows=True, **settings):
        content = b"".join(parts)
        self.rows, self.tows, self.times = {}, [], []
        self._keep_rows = keep_rows
        settings = Settings(**settings)
        self.epoch = Epoch(settings, self._keep)
        self.summary = self.epoch.summary
        self.framer = Framer(settings.protocols, self.epoch)
        piece = piece or len(content) or 1
        for start in range(0, len(content), piece):
            self.framer.feed(content[start : start + piece], min(piece, len(content) - start))
        self.framer.finish()
        self.epoch.close()
        self.damage = (self.summary.bad_frames, self.summary.skipped_bytes)
        self.notices = " | ".join(self.summary.notices)

    def _keep(self):
        table, timeline = self.epoch.table, self.epoch.timeline
        self.tows.append(timeline.tow_ms)
        self.times.append(iso_time(timeline.week, timeline.tow_ms))
        if self._keep_rows:
            self.rows |= {(timeline.tow_ms, *names): row for names, row in rows_of(table).items()}

    def series(self, satellite, signal):
        return [row for key, row in self.rows.items() if key[1:] == (satellite, signal)]

    def losses(self, satellite="G01", signal="1C"):
        """The times of the phases that carry a loss of lock."""
        return [key[0] for key, row in self.rows.items() if key[1:] == (satellite, signal) and row.lost]

    def signals(self):
        return sorted({f"{satellite} {signal}" for _, satellite, signal in self.rows})

    def elevations(self):
        known = {
            satellite: self.epoch.sky.elevation(satellite) for satellite in range(1, len(self.epoch.sky.elevations))
        }
        return {satellite_name(satellite): degrees for satellite, degrees in known.items() if degrees >= 0}

    def channel(self, name):
        return self.epoch.sky.channel(satellite_number(SYSTEMS.index(name[0]), int(name[1:])))
