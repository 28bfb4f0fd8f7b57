"""Finds frames in a stream of mixed, cut and damaged bytes, and hands each to its decoder."""

import gc
import sys

from slipwatch.columns import Buffer
from slipwatch.epoch import Epoch
from slipwatch.marks import compiled, hot, interpreted
from slipwatch.receivers.decoder import Dates, Decoder
from slipwatch.receivers.frames import (
    INTACT,
    NEED_MORE,
    NMEA,
    PROTOCOL_NAMES,
    UBX,
    crc_frame,
    next_sync,
    nmea_frame,
    protocol_at,
    ubx_frame,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SOUND = -1

_BYTES_PER_SIGNAL = 44  # in NovAtel's RANGE, the bulkiest message
_SMALLEST_BUFFER = 4096
_LARGEST_BUFFER = 16384  # RANGE with the 325 signals of an OEM7 has 14336 bytes
_AMPLE_HEAP = 500_000
_LOAD_ERRORS = (MemoryError, ImportError)  # built here, as there may be no memory to build it with


@compiled
class Framer:
    """A frame's bytes stay in the buffer until its checksum holds. If it fails, the search resumes
    one byte after its start, so a false length delays the frames behind it but swallows none.
    """

    def __init__(self, protocols: "tuple[str, ...]", epoch: Epoch) -> None:
        self._capacity = max(_SMALLEST_BUFFER, min(_BYTES_PER_SIGNAL * epoch.table.slots, _LARGEST_BUFFER))
        self._buffer = bytearray(self._capacity)
        self._epoch = epoch
        self._summary = epoch.summary
        self._dates = Dates(epoch)
        self._start = self._end = self._unfilled = self._decoding = 0
        self._awaited = 0  # the length of the incomplete frame, if known
        self._damaged = _SOUND  # or the bytes left of a frame already counted as bad
        self._oversize = False  # that frame was longer than the buffer
        self._unloaded = [name for name in PROTOCOL_NAMES if name in protocols or name == "nmea"]
        self._decoders: list[Decoder | None] = [None] * len(PROTOCOL_NAMES)
        self._crc_holds: Callable[[int, int, int], bool] | None = None
        # A small board cannot hold every decoder. If its user has not chosen, the stream does.
        scarce = _heap_is_small()
        undecided = len(self._unloaded) == len(PROTOCOL_NAMES)
        for name in ("ubx", "nmea") if scarce and undecided else tuple(self._unloaded):
            self._load(name)
        if not scarce or any(self._decoders[UBX + 1 : NMEA]):
            self._load_crc()

    @property
    def decoders(self) -> "list[Decoder]":
        """Those that are loaded, NMEA last."""
        return [decoder for decoder in self._decoders if decoder is not None]

    def feed(self, data: Buffer, count: int) -> None:
        done = 0
        while done < count:
            done += self._fill(data, done, count)
            self._unfilled = count - done
            if self._end - self._start >= self._awaited:
                self._scan(False)

    def held(self) -> int:
        """How far the frame being decoded, or else the incomplete one, starts before the end of all bytes fed."""
        return self._decoding + self._end - self._start + self._unfilled

    def finish(self) -> None:
        """No more bytes will come: a frame still incomplete is cut off, and may hide whole ones."""
        self._scan(True)
        self._damaged = _SOUND

    def _fill(self, data: Buffer, done: int, count: int) -> int:
        start, end = self._start, self._end
        if start == end:
            self._start = end = 0
        elif end == self._capacity:
            end -= start
            self._copy(self._buffer, start, 0, end)
            self._start = 0
        count = min(count - done, self._capacity - end)
        self._copy(data, done, end, count)
        self._end = end + count
        return count

    @hot
    def _copy(self, source: Buffer, first: int, at: int, count: int) -> None:
        """Assigning a slice would allocate."""
        for index in range(count):
            self._buffer[at + index] = source[first + index]

    def _scan(self, final: bool) -> None:
        start, end = self._start, self._end
        self._awaited = 0
        while start < end:
            protocol = protocol_at(self._buffer, start, end - start)
            length = self._frame(protocol, start, end - start)
            if length >= INTACT:
                self._accept(protocol, start, length - INTACT)
                start += length - INTACT
            elif not final and (length == NEED_MORE or end - start < length <= self._capacity):
                self._awaited = length
                break
            else:
                start = self._skip(start, length)
        self._decoding = 0

    def _frame(self, protocol: int, start: int, available: int) -> int:
        """As the functions of frames.py."""
        if protocol == UBX:
            return ubx_frame(self._buffer, start, available)
        if protocol == NMEA:
            return nmea_frame(self._buffer, start, available)
        length = crc_frame(self._buffer, start, available)
        if 0 < length <= available:
            crc_holds = self._crc_holds or self._load_crc()
            if crc_holds is not None and crc_holds(protocol, start, start + length):
                return length + INTACT
        return length

    def _accept(self, protocol: int, start: int, length: int) -> None:
        # Saved first: an exception from the user's callback must not replay the frame.
        self._start = start + length
        self._decoding = length
        if self._damaged != _SOUND:
            self._check_oversize()
            self._damaged = _SOUND
        decoder = self._decoders[protocol]
        if decoder is None:
            decoder = self._load_late(protocol)
            if decoder is None:
                self._summary.skipped_bytes += length
                return
        decoder.heard = True
        if not decoder.decode(start, length):
            self._summary.bad_frames += 1

    def _skip(self, start: int, length: int) -> int:
        """Go on to the next sync byte. A claimed length counts a bad frame, unless it lies inside one."""
        if length > 0 and self._damaged <= 0:
            self._check_oversize()
            self._summary.bad_frames += 1
            self._damaged = length
            self._oversize = self._capacity < length <= _LARGEST_BUFFER
        self._start = next_sync(self._buffer, start + 1, self._end)
        self._summary.skipped_bytes += self._start - start
        self._damaged = max(self._damaged - (self._start - start), _SOUND)
        return self._start

    def _check_oversize(self) -> None:
        """A header just where an oversize frame claimed to end shows that its length was true."""
        if self._oversize and not self._damaged:
            self._summary.notice("Some frames were longer than the buffer, and were skipped: raise max_signals")
        self._oversize = False

    @interpreted
    def _load(self, name: str) -> Decoder:
        self._unloaded.remove(name)
        module = __import__("slipwatch.receivers." + name, None, None, ["create"])
        decoder: Decoder = module.create(self._buffer, self._epoch, self._dates)
        self._decoders[PROTOCOL_NAMES.index(name)] = decoder
        return decoder

    @interpreted
    def _load_crc(self) -> "Callable[[int, int, int], bool] | None":
        try:
            from slipwatch.receivers.crc import Crcs

            self._crc_holds = Crcs(self._buffer).holds
        except _LOAD_ERRORS:
            return None
        return self._crc_holds

    @interpreted
    def _load_late(self, protocol: int) -> "Decoder | None":
        summary = self._summary
        if PROTOCOL_NAMES[protocol] in self._unloaded:
            try:
                return self._load(PROTOCOL_NAMES[protocol])
            except _LOAD_ERRORS:
                summary.notice("A decoder is not installed or does not fit in memory: list only its name in protocols")
        summary.notice("The stream has frames of a protocol that is not in use, which were skipped: see protocols")
        return None


def _heap_is_small() -> bool:
    if sys.implementation.name != "micropython":
        return False
    return bool(gc.mem_free() + gc.mem_alloc() < _AMPLE_HEAP)  # type: ignore[attr-defined]
