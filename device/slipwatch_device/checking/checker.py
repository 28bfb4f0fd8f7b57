"""The detector, fenced in so that nothing it does can stop the log."""

import gc
import json

from slipwatch import Event, Monitor, Settings
from slipwatch.events import GAP
from slipwatch.measurements import FROM_LEGACY_RTCM, FROM_MSM, FROM_NOVATEL, FROM_SBF, FROM_UBX, SOURCE_KIND
from slipwatch.settings import PROTOCOLS
from slipwatch.timeline import BREAK_MS
from slipwatch_device.checking.measures import Gauge
from slipwatch_device.platforms import describe
from slipwatch_device.storage.periods import NEXT, Periods

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from slipwatch.summary import Summary
    from slipwatch_device.checking.measures import Measures
    from slipwatch_device.storage.store import Record

_PROTOCOL_OF = {FROM_UBX: "ubx", FROM_MSM: "rtcm", FROM_LEGACY_RTCM: "rtcm", FROM_SBF: "sbf", FROM_NOVATEL: "novatel"}
_SPARE_PIECES, _PIECE_BYTES = 4, 3000  # the detector must leave that much, for writing summaries


class NewEpoch:
    """Its first frame starts `back` bytes before the end of all that was fed."""

    def __init__(self, week: int, tow_ms: int, back: int, place: int) -> None:
        self.week = week
        self.tow_ms = tow_ms
        self.back = back
        self.place = place  # among the periods
        self.counts_before: Record | None = None  # of the period that it ends


class Checker:
    """Collects `news` for the caller to act on afterwards. A Pico's stack is too small to write to a card, or
    even to spell an event, from within the detector.
    """

    def __init__(self, settings: "Record", period_ms: int) -> None:
        self._period_ms = period_ms
        self._periods = Periods(period_ms)
        self.until_window_ms: Callable[[int, int], int] | None = None  # of a schedule, from a week and a time in it
        self.news: list[Event | NewEpoch] = []
        self.settings = settings  # the arguments of Settings; a change takes effect at the next start()
        self.monitor: Monitor | None = None
        self.summary: Summary | None = None
        self.gauge: Gauge | None = None
        self._absent = self._excused = 0  # epochs: of the period before its first, and missed before the period
        self.failure = ""
        self._clock_ms = self._frame_back = self._resumed_tow_ms = -1
        self._unwritten = 0
        self._skipping = False
        self._protocol: str | None = None

    def start(self) -> None:
        """Begin afresh, with no memory of earlier bytes."""
        self.monitor = self.summary = self.gauge = self._protocol = None
        self._absent = self._excused = 0
        self.failure = ""
        self._clock_ms = self._resumed_tow_ms = -1
        self._skipping = False
        self._periods = Periods(self._period_ms)
        gc.collect()
        try:
            self.monitor = monitor = Monitor(self._pass_on, Settings(**self.settings))
            self.gauge = Gauge(monitor)
            [bytearray(_PIECE_BYTES) for _ in range(_SPARE_PIECES)]
        except Exception as error:
            self.fail(error)
            return
        self.summary = monitor.summary
        monitor.epoch.wanted_time = self._frame_begins

    def feed(self, data: memoryview, unwritten: int) -> bool:
        """False if the bytes went unchecked. A period can begin only within the last `unwritten` bytes."""
        self._unwritten = unwritten
        if self.monitor is not None:
            try:
                self.monitor.feed(data)
                self._look_for_new_epoch()
            except Exception as error:
                self.fail(error)
        return self.monitor is not None

    def skip(self) -> None:
        """Some bytes are not fed."""
        self._skipping = True

    def finish(self) -> None:
        self._unwritten = 0
        if self.monitor is not None:
            try:
                self.monitor.finish()
            except Exception as error:
                self.fail(error)

    def fail(self, error: Exception) -> None:
        """Give the detector up, and its memory."""
        self.monitor = self.gauge = None
        cause = "out of memory; lower max_signals or uart_buffer" if isinstance(error, MemoryError) else describe(error)
        self.failure = self.failure or "detection failed: " + cause

    def held(self) -> int:
        """How many of the last bytes belong to a frame that is not complete yet."""
        return 0 if self.monitor is None else self.monitor.framer.held()

    def protocol(self) -> "str | None":
        """The one that first brought measurements, or else any that was heard."""
        if self._protocol or self.monitor is None:
            return self._protocol
        for decoder in self.monitor.framer.decoders:
            if decoder.heard and decoder.name in PROTOCOLS:
                return decoder.name
        return None

    def measures(self, silent_ms: int = 0) -> "Measures | None":
        """For the present period. The logger has promised the part of it in which it ran, with or without data."""
        summary = self.summary
        if summary is None or self.gauge is None:
            return None
        left_ms = min(silent_ms, self._period_ms - 1 - self._periods.into_ms(summary.last_tow_ms))
        absent = self._absent + left_ms // summary.interval_ms if summary.interval_ms else 0
        return self.gauge.measures(absent, self._excused)

    def counts(self, silent_ms: int = 0) -> "Record | None":
        """The summary line of `slipwatch scan`, for the present period. Late events are counted in the wrong one."""
        if self.summary is None:
            return None
        try:
            counts: Record = json.loads(self.summary.to_json())
            counts["measures"] = self.measures(silent_ms)
        except MemoryError as error:
            self.fail(error)
            return None
        return counts

    def _pass_on(self, event: Event) -> None:
        if event.kind != GAP or event.tow_ms != self._resumed_tow_ms:  # that gap is in what was checked only
            self.news.append(event)  # the core makes each one anew

    def _frame_begins(self, week: int, tow_ms: int) -> bool:
        """Whether a frame opens an epoch shows only afterwards, so this looks at the one before."""
        self._look_for_new_epoch()
        self._frame_back = self.held()
        return True

    def _look_for_new_epoch(self) -> None:
        assert self.monitor is not None
        assert self.gauge is not None
        timeline = self.monitor.epoch.timeline
        if timeline.started and timeline.now_ms != self._clock_ms:
            self._clock_ms = timeline.now_ms
            self._protocol = self._protocol or _PROTOCOL_OF.get(self.monitor.epoch.table.source[1] & SOURCE_KIND)
            if self._skipping:
                self._skipping = False
                self._resumed_tow_ms = self.gauge.watch.excused_tow_ms = timeline.tow_ms
            may_leave = self._frame_back <= self._unwritten
            place = self._periods.place(timeline.week, timeline.tow_ms, may_leave, self.until_window_ms)
            epoch = NewEpoch(timeline.week, timeline.tow_ms, self._frame_back, place)
            self.news.append(epoch)
            if place == NEXT:  # the counts now hold all earlier epochs, and not yet this one
                summary, gauge, interval_ms = self.monitor.summary, self.gauge, timeline.interval_ms or BREAK_MS
                epoch.counts_before = self.counts(timeline.step_ms - interval_ms // 2)
                self._absent = self._periods.into_ms(timeline.tow_ms) // interval_ms
                self._excused = max(timeline.step_ms % BREAK_MS - interval_ms // 2, 0) // interval_ms
                gauge.next_file()
                summary.clear()
