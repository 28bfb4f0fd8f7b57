"""Picks the frames of interest out of a log, and dates the ephemerides in them."""

import re
import struct
from collections.abc import Iterable
from contextlib import suppress

from slipwatch import Monitor, Settings
from slipwatch.gpstime import UNKNOWN_WEEK
from slipwatch.receivers.crc import Crcs
from slipwatch.receivers.frames import INTACT, NEED_MORE, NOVATEL, RTCM, SBF, UBX, crc_frame, protocol_at, ubx_frame
from slipwatch.settings import day_of
from slipwatch_host.inputs.logs import novatel, rtcm, sbf, ubx
from slipwatch_host.inputs.logs.ephemeris import Ephemeris, time_of
from slipwatch_host.inputs.logs.notes import Notes
from slipwatch_host.inputs.orbits.models import WEEK_S, Record

_DECODERS = {UBX: ubx.decode, RTCM: rtcm.decode, SBF: sbf.decode, NOVATEL: novatel.decode}
_START = re.compile(b"|".join((ubx.START, rtcm.START, sbf.START, novatel.START)), re.DOTALL)
_LONGEST_START, _LONGEST_FRAME = 6, 8192
_USUAL_ERA_S = 2560 * WEEK_S  # the middle of the 1024 weeks from April 2019


class Logbook:
    """Give read() the bytes, call follow() from the `on_epoch` of a monitor that gets them too, and finish()."""

    def __init__(self) -> None:
        self.notes = Notes(self._take)
        self._records: dict[tuple[float, ...], Record] = {}
        self._undated: dict[object, Ephemeris] = {}  # each once: RTCM repeats them
        self._epoch_s = 0.0
        self._buffer = bytearray()
        self._frame = bytearray(_LONGEST_FRAME)  # the compiled check keeps its buffer from growing
        self._crcs = Crcs(self._frame)

    @property
    def waiting(self) -> bool:
        """Whether there are ephemerides that only an epoch can date."""
        return bool(self._undated)

    def read(self, chunk: bytes) -> None:
        self._buffer += chunk
        self._scan(final=False)

    def follow(self, monitor: Monitor) -> None:
        timeline = monitor.epoch.timeline
        if timeline.week != UNKNOWN_WEEK:
            self._epoch_s = timeline.week * WEEK_S + timeline.tow_ms / 1000
            self._date_waiting(self._epoch_s)

    def finish(self, date: str | None = None) -> list[Record]:
        """Each ephemeris once. A log of nothing else is dated by their week numbers, near `date` if one is given."""
        self._scan(final=True)
        near_s = (day_of(date) + 0.5) * 86_400 if date else _USUAL_ERA_S
        if now_s := self._epoch_s or time_of(self._undated.values(), near_s) or (near_s if date else 0):
            self._date_waiting(now_s)
        return [record for _, record in sorted(self._records.items())]

    def _scan(self, final: bool) -> None:
        buffer, at = self._buffer, 0
        while match := _START.search(buffer, at):
            start, available = match.start(), len(buffer) - match.start()
            protocol = protocol_at(buffer, start, available)
            length = (ubx_frame if protocol == UBX else crc_frame)(buffer, start, available)
            if protocol != UBX and 0 < length <= min(available, _LONGEST_FRAME):
                self._frame[:length] = buffer[start : start + length]
                length += INTACT * self._crcs.holds(protocol, 0, length)
            if length >= INTACT:
                at = start + length - INTACT
                # Damage gives nothing. Counting it is the monitor's job.
                with suppress(ValueError, IndexError, struct.error):
                    _DECODERS[protocol](bytes(buffer[start:at]), self.notes)
            elif not final and (length == NEED_MORE or available < length <= _LONGEST_FRAME):
                del buffer[:start]
                return
            else:
                at = start + 1
        del buffer[: max(at, len(buffer) - _LONGEST_START)]

    def _take(self, ephemeris: Ephemeris) -> None:
        if self.notes.subframes.now_s:
            self._date(ephemeris, self.notes.subframes.now_s)
        else:
            self._undated[ephemeris.satellite, tuple(ephemeris.terms.values())] = ephemeris

    def _date_waiting(self, now_s: float) -> None:
        for ephemeris in self._undated.values():
            self._date(ephemeris, now_s)
        self._undated.clear()

    def _date(self, ephemeris: Ephemeris, now_s: float) -> None:
        with suppress(ValueError):
            record = ephemeris.record(now_s)
            self._records.setdefault(record.identity, record)


def records_in(chunks: Iterable[bytes], date: str | None = None) -> list[Record]:
    """Of a log that is read for its orbits alone. Its measurements are decoded only if their time is needed."""
    logbook, monitor = Logbook(), None
    for chunk in chunks:
        logbook.read(chunk)
        if monitor is None and logbook.waiting:
            monitor = Monitor(lambda event: None, Settings(date=date))
        if monitor:
            monitor.feed(chunk)
            logbook.follow(monitor)
    return logbook.finish(date)
