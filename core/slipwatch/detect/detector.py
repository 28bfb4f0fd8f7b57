"""What both methods share: the pace of three frames, and the events that need no test."""

from slipwatch.detect.channels import Channels
from slipwatch.detect.first_phase import drop_first_phases, first_phase_jump_mm
from slipwatch.detect.window import Window
from slipwatch.epoch import Epoch
from slipwatch.events import CLOCK_JUMP, GAP, OUTLIER, Event
from slipwatch.gpstime import UNKNOWN_WEEK, week_near
from slipwatch.signals import SATELLITES, signal_name
from slipwatch.viper import const, micropython, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_MASK = const(0x1FFFFFFF)
_FLAGS = const(3)
_SLOT = const(12)
_FRESH = const(8)
_LOCK_LOST = const(16)
_HALF_CHANGED = const(32)
_RETURNED = const(128)

# A frame's cells in `moments`.
_WEEK = const(0)
_TOW_MS = const(1)
_NOW_MS = const(2)
_STEP_MS = const(3)  # from the frame before; 0 marks a frame without an epoch
_INTERVAL_MS = const(4)
_JUMP_MS = const(5)  # of the receiver's clock
_STEPPED = const(6)  # a bit for each of _CLOCK_TESTS
_STARTS_ARC = const(7)
_MOMENT = const(8)
_NEWEST_MOMENT = const(16)

_CLOCK_TESTS = ("code-step", "phase-step", "time-step")
_LONGEST_TAG_STEP_MS = const(9)
_STEADY_STEPS = const(3)  # after fewer regular steps, an odd one is no clock step but jitter, or 3 Hz in whole ms


class Detector:
    """A method fills in decide(), which judges the window's oldest frame."""

    def __init__(self, epoch: Epoch, report: "Callable[[Event], None]") -> None:
        self.epoch = epoch
        self.table = epoch.table
        self.window = Window(epoch)
        self.moments = words(3 * _MOMENT)
        self.report = report
        self.on_decided: Callable[[], object] | None = None  # for the host, to read the tests' values
        self._channels = Channels(self.window)
        self._regular_steps = 0

    def take_epoch(self) -> None:
        """Move the window on by the complete epoch, and decide."""
        self._advance()
        self._fill_newest()
        self._decide_oldest()

    def finish(self) -> None:
        for _ in range(2):
            self._advance()
            self._decide_oldest()

    def decide(self) -> None:
        raise NotImplementedError

    def event(self, kind: str, satellite: int) -> Event:
        """At the time of the oldest frame. Always a new one, as the logger and the report keep them."""
        week, tow_ms = self.moments[_WEEK], self.moments[_TOW_MS]
        if week == UNKNOWN_WEEK:
            timeline = self.epoch.timeline
            week = week_near(timeline.week, timeline.tow_ms, tow_ms)
        return Event(kind, week, tow_ms, satellite)

    def name_receiver_flags(self, event: Event, flags: int) -> None:
        if flags & _LOCK_LOST:
            event.tests.append("lock")
        if flags & _HALF_CHANGED:
            event.tests.append("half-cycle")

    def report_gap(self, track: int, checked: bool) -> None:
        """For the track's signals that return in the oldest frame. `checked`: a slip in the gap would have shown."""
        table, window, interval_ms = self.table, self.window, self.moments[_INTERVAL_MS]
        event = self.event(GAP, table.satellite_of[track])
        event.checked = checked
        slot = table.first_slot[track]
        while slot:
            flags = window.cells[_SLOT * slot + _FLAGS]
            if flags & _RETURNED:
                gap_ms = (self.moments[_NOW_MS] - window.previous_ms[slot]) & _MASK
                event.gap_ms = max(event.gap_ms, gap_ms)
                event.signals.append(signal_name(table.signal[slot]))
                if flags & _FRESH:
                    event.checked = False
                self.epoch.summary.missed_observations += (gap_ms + interval_ms // 2) // interval_ms - 1
            slot = table.next_slot[slot]
        self.report(event)

    def _decide_oldest(self) -> None:
        moments = self.moments
        if moments[_STEP_MS]:
            if moments[_JUMP_MS]:
                self._report_clock_jump()
            self.decide()
            if moments[_STARTS_ARC] and moments[_NEWEST_MOMENT + _STEP_MS] == moments[_MOMENT + _STEP_MS]:
                self._check_first_phases()

    def _fill_newest(self) -> None:
        window, timeline, moments = self.window, self.epoch.timeline, self.moments
        window.take()
        self._channels.follow()
        step_ms = timeline.step_ms
        interval_ms = timeline.interval_ms or step_ms
        tag_ms = step_ms - interval_ms
        if not tag_ms:
            self._regular_steps += self._regular_steps < _STEADY_STEPS
        else:
            if abs(tag_ms) > _LONGEST_TAG_STEP_MS or self._regular_steps < _STEADY_STEPS:
                tag_ms = 0
            self._regular_steps = 0
        code_ms, phase_ms = window.code_step_ms, window.phase_step_ms
        moments[_NEWEST_MOMENT + _WEEK] = timeline.week
        moments[_NEWEST_MOMENT + _TOW_MS] = timeline.tow_ms
        moments[_NEWEST_MOMENT + _NOW_MS] = timeline.now_ms
        moments[_NEWEST_MOMENT + _STEP_MS] = step_ms
        moments[_NEWEST_MOMENT + _INTERVAL_MS] = interval_ms
        moments[_NEWEST_MOMENT + _JUMP_MS] = code_ms or phase_ms or tag_ms
        moments[_NEWEST_MOMENT + _STEPPED] = (code_ms != 0) | (phase_ms != 0) << 1 | (tag_ms != 0) << 2
        moments[_NEWEST_MOMENT + _STARTS_ARC] = window.starts_arc

    def _report_clock_jump(self) -> None:
        event = self.event(CLOCK_JUMP, 0)
        event.jump_ms = self.moments[_JUMP_MS]
        for bit, test in enumerate(_CLOCK_TESTS):
            if self.moments[_STEPPED] >> bit & 1:
                event.tests.append(test)
        self.report(event)

    def _check_first_phases(self) -> None:
        for satellite in range(1, SATELLITES):
            track = self.table.track_of[satellite]
            jump_mm = first_phase_jump_mm(self.window, track) if track else 0
            if jump_mm:
                event = self.event(OUTLIER, satellite)
                drop_first_phases(self.window, track, jump_mm, event)
                self.report(event)

    @micropython.viper
    def _advance(self) -> object:
        moments = ptr32(self.moments)
        self.window.advance(moments[_NOW_MS])
        for cell in range(_NEWEST_MOMENT):
            moments[cell] = moments[cell + _MOMENT]
        moments[_NEWEST_MOMENT + _STEP_MS] = 0
