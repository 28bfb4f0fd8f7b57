"""One pass of a stream through a Monitor: which reader gets the bytes, and what to say when it finds nothing."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from itertools import chain

from slipwatch import Monitor
from slipwatch.gpstime import DAY_MS, UNKNOWN_WEEK, iso_time
from slipwatch.settings import day_of
from slipwatch.signals import SYSTEMS
from slipwatch_host.console.terminal import complain
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.content import heard, is_rinex, why_no_phase
from slipwatch_host.inputs.sources import Source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch.columns import Int64s
    from slipwatch_host.inputs.orbits.ephemerides import Ephemerides
    from slipwatch_host.inputs.rinex.header import Header
    from slipwatch_host.inputs.window import Window

MAX_FOREIGN_BYTES = 16_000_000  # before the first intact frame
PATIENCE_S = 10
_PATIENCE_WITH_FRAMES_S = 65  # measurements may come only once a minute
_DAMAGE_NOTICES = 3
_TELLING_BYTES = 8000  # of a foreign log: a few of its epochs


class Replay:
    def __init__(
        self,
        sources: Sequence[Source],
        window: "Window | None",
        ephemerides: "Ephemerides | None",
        monitor: Monitor,
        progress: Callable[[int], object] | None,
        on_bytes: Callable[[bytes], object] | None,
        on_header: Callable[["Header"], object],
        verbatim: "Int64s | None" = None,
    ) -> None:
        self.monitor = monitor
        self._verbatim = verbatim
        self._sources = sources
        self._window = window
        self._ephemerides = ephemerides
        self._progress = progress
        self._on_bytes = on_bytes
        self._on_header = on_header
        self._header: Header | None = None
        self._done_bytes = self._raw_bytes = 0
        self._raw_head = b""
        self._rinex = False
        self._damage: list[str] = []
        self._label = ""
        self._wanted = 0
        self._unwanted: list[tuple[int, int]] = []  # the first time, and the last

    @contextmanager
    def hooks(self) -> Iterator[None]:
        monitor = self.monitor
        on_epoch = monitor.on_epoch
        if self._window:
            monitor.epoch.wanted_time = self._wants
        if self._ephemerides:
            from slipwatch_host.inputs.orbits.elevations import Elevations

            elevations = Elevations(self._ephemerides, monitor.epoch)

            def with_elevations() -> None:
                elevations.update(self._header.position_m if self._header else None)
                if on_epoch:
                    on_epoch()

            monitor.on_epoch = with_elevations
        try:
            yield
        finally:
            monitor.on_epoch = on_epoch
        if self._ephemerides and (shortfall := elevations.shortfall()):
            monitor.summary.notice(shortfall)
        if len(self._sources) > 1 and monitor.summary.time_reversals:
            monitor.summary.notice("Time runs backwards in the joined files: give them in the order of recording")
        self._notice_idle_settings()

    def _notice_idle_settings(self) -> None:
        """Nobody should believe in a mask or a date that the data did not take."""
        settings, summary = self.monitor.settings, self.monitor.summary
        if settings.elevation_mask and not self._ephemerides and max(self.monitor.epoch.sky.elevations) < 0:
            summary.notice("--elevation-mask needs elevations: give --nav, or enable NMEA GSV in the receiver")
        if settings.exclude and not self._has_notice("Phases of excluded"):
            summary.notice("--exclude names no satellite or signal that the data have")
        if settings.min_cn0 and not any(self.monitor.epoch.table.cn0):
            summary.notice("--min-cn0 needs C/N0, and the data have none")
        if settings.date and summary.epochs and not self._window:
            first_day = 7 * summary.first_week + summary.first_tow_ms // DAY_MS
            last_day = 7 * summary.last_week + summary.last_tow_ms // DAY_MS
            if not first_day <= day_of(settings.date) <= last_day:
                summary.notice("The data carry another date or weekday than --date, and their own was used")

    def _has_notice(self, start: str) -> bool:
        return any(notice.startswith(start) for notice in self.monitor.summary.notices)

    def feed_source(self, position: int) -> None:
        source = self._sources[position]
        self._label = f"file {position + 1}, " if len(self._sources) > 1 else ""
        packing: list[str] = []  # found ahead of the reader, and perhaps by another thread
        with ExitStack() as stack:
            unpacked = stack.enter_context(closing(source.chunks(packing.append, self._show_progress)))
            if source.size is None:
                from slipwatch_host.inputs.interruption import until_interrupted

                unpacked = stack.enter_context(closing(until_interrupted(unpacked)))
            head = next(unpacked, b"")
            chunks = self._shown(chain([head], unpacked))
            try:
                if source.endless:
                    self._feed_live(chunks)
                elif is_rinex(head):
                    self._feed_rinex(chunks)
                else:
                    for chunk in chunks:
                        self._feed_raw(chunk)
            except InputError:
                if not packing:
                    raise
                raise InputError(f"{packing[0]}: get the file again") from None
        for cause in packing:
            self._count_damage(cause)
        self._done_bytes += source.size or 0

    def _feed_raw(self, chunk: bytes) -> None:
        if len(self._raw_head) < _TELLING_BYTES:
            self._raw_head += chunk[:_TELLING_BYTES]
        self._raw_bytes += len(chunk)
        self.monitor.feed(chunk)
        if self._raw_bytes > MAX_FOREIGN_BYTES and not heard(self.monitor):
            raise InputError(f"in its first {MAX_FOREIGN_BYTES // 10**6} MB, {self.why_empty()}")

    def why_empty(self) -> str:
        """The cause, and the remedy, when no carrier phase has reached the monitor."""
        if self._unwanted and not self._wanted:
            first, last = self._unwanted[0], self._unwanted[-1]
            if last[0] == UNKNOWN_WEEK:
                return "nothing from --start to --end in data that carry no date: check the times, or add --date"
            return f"nothing from --start to --end: the data run from {iso_time(*first) or '?'} to {iso_time(*last)}"
        if self._damage and not self.monitor.summary.epochs:
            return f"{self._damage[0]}, and no epoch can be read: get the original file, or export it again"
        if self._has_notice("Phases of excluded") or self._has_notice("Phases weaker"):
            return "--exclude and --min-cn0 leave no carrier phase: leave out less"
        systems = self.monitor.settings.systems
        if set(systems) != set(SYSTEMS) and (self._rinex or heard(self.monitor) - {"nmea"}):
            return f"no carrier phase of the systems {systems}: try without --systems"
        if self._rinex:
            return "RINEX with no carrier phase after its header: export it again, with the phase"
        if self._sources[0].endless and not heard(self.monitor):
            arrived = "no GNSS data were recognised" if self._raw_bytes else "no data arrived"
            return f"{arrived}: check the receiver's output, and for a serial port --baud"
        if not self._raw_bytes:
            return "empty: check that the recording or the download worked"
        return why_no_phase(self._raw_head, self._sources[0].name, self.monitor)

    def _feed_live(self, chunks: Iterator[bytes]) -> None:
        """Nobody should wait for ever on a stream that cannot give an event."""
        started_s, warned = time.monotonic(), False
        for chunk in chunks:
            self._feed_raw(chunk)
            if not (warned or self.monitor.epoch.timeline.started):
                patience_s = _PATIENCE_WITH_FRAMES_S if heard(self.monitor) - {"nmea"} else PATIENCE_S
                if warned := time.monotonic() - started_s > patience_s:
                    complain(f"{self._sources[0].name}: so far {self.why_empty()}")

    def _feed_rinex(self, chunks: Iterator[bytes]) -> None:
        from slipwatch_host.inputs.rinex.feed import feed_rinex

        self._rinex = True
        self.monitor.framer.finish()  # what a raw file before it left pending
        feed_rinex(chunks, self.monitor.epoch, self._keep_header, self._count_damage, self._verbatim)

    def _keep_header(self, header: "Header") -> None:
        self._header = header
        self._on_header(header)

    def _shown(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            if self._on_bytes:
                self._on_bytes(chunk)
            yield chunk

    def _show_progress(self, done: int) -> None:
        if self._progress:
            self._progress(self._done_bytes + done)

    def _count_damage(self, cause: str) -> None:
        self.monitor.summary.bad_frames += 1
        if len(self._damage) < _DAMAGE_NOTICES:
            self._damage.append(self._label + cause)
            self.monitor.summary.notice("Damage: " + self._label + cause)

    def _wants(self, week: int, tow_ms: int) -> bool:
        assert self._window
        if self._window.holds(week, tow_ms):
            self._wanted += 1
            return True
        self._unwanted[1:] = [(week, tow_ms)]
        return False
