"""What both methods share: the pace of three frames, and the events that need no test.

Each epoch enters the window as its newest frame, and is decided two epochs later, as its oldest. Gaps and clock jumps
are known from the intake; a method adds slips and outliers.
"""

from slipwatch.arithmetic import nearest
from slipwatch.columns import Int32s
from slipwatch.detect.channels import Channels
from slipwatch.detect.draft import Draft
from slipwatch.detect.first_phase import check_first_phases
from slipwatch.detect.intake import Intake
from slipwatch.detect.moments import Moments
from slipwatch.detect.window import FRAMES, FRESH, MIDDLE, NEWEST, OLDEST, RETURNED, Window
from slipwatch.epoch import Epoch
from slipwatch.event_record import A_CLOCK_JUMP, A_GAP
from slipwatch.events import Event
from slipwatch.gpstime import UNKNOWN_WEEK, week_near
from slipwatch.marks import compiled, inline
from slipwatch.signals import system_of
from slipwatch.timeline import elapsed_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


@compiled
class Detector:
    """A method fills in decide(), which judges the window's oldest frame."""

    def __init__(self, epoch: Epoch, on_event: "Callable[[Event], object]") -> None:
        self.epoch = epoch
        self.table = epoch.table
        self.window = Window(epoch)
        self.moments = Moments()
        self.draft = Draft(epoch, on_event)
        self.on_decided: Callable[[], object] | None = None  # for the host, to read the tests' values
        self.on_settled: Callable[[], object] | None = None  # called when the oldest frame's events are out
        self._tracked: Int32s = epoch.summary.tracked
        self._watched: Int32s = epoch.summary.watched
        self._intake = Intake(self.window, epoch.labels)
        self._channels = Channels(self.window, epoch.summary)

    def take_epoch(self) -> None:
        """Move the window on by the complete epoch, and decide."""
        self._advance()
        self._intake.take(self.epoch.timeline)
        self._channels.follow()
        self.moments.take(self.epoch.timeline, self._intake)
        self._decide_oldest()

    def finish(self) -> None:
        for _ in range(FRAMES - 1):
            self._advance()
            self._decide_oldest()

    def decide(self) -> None:
        raise NotImplementedError

    @inline
    def count_watched(self, satellite: int, watched: bool) -> None:
        """For each satellite that has a phase in the oldest frame."""
        self._tracked[satellite] += 1
        self._watched[satellite] += watched

    def report_gap(self, track: int, checked: bool) -> None:
        """For the track's signals that return in the oldest frame. `checked`: a slip in the gap would have shown."""
        table, window, draft = self.table, self.window, self.draft
        draft.begin(A_GAP, track)
        longest_ms, pause_ms = 0, self.epoch.timeline.pauses_ms[system_of(table.satellite_of[track])]
        slot = table.first_slot[track]
        while slot:
            gap_ms = elapsed_ms(self.moments.now_ms[OLDEST], window.previous_ms[slot])
            if window.oldest_flags(slot) & RETURNED and gap_ms > pause_ms + pause_ms // 2:
                longest_ms = max(longest_ms, gap_ms)
                checked = checked and not window.oldest_flags(slot) & FRESH
                draft.add_signal(slot)
                self.epoch.summary.missed_observations += (
                    nearest(gap_ms, pause_ms or self.moments.interval_ms[OLDEST]) - 1
                )
            slot = table.next_slot[slot]
        if longest_ms:
            draft.set_length(longest_ms, checked)
            draft.report()

    def _advance(self) -> None:
        self.window.advance(self.moments.now_ms[OLDEST])
        self.moments.advance()

    def _decide_oldest(self) -> None:
        moments = self.moments
        if moments.step_ms[OLDEST]:
            self.draft.date(self._oldest_week(), moments.tow_ms[OLDEST])
            if moments.jump_ms[OLDEST]:
                self._report_clock_jump()
            self.decide()
            if moments.starts_arc[OLDEST] and moments.step_ms[MIDDLE] == moments.step_ms[NEWEST]:
                check_first_phases(self.window, self.draft)
            if self.on_settled is not None:
                self.on_settled()

    def _oldest_week(self) -> int:
        """The date may have come since."""
        timeline, week = self.epoch.timeline, self.moments.week[OLDEST]
        return week_near(timeline.week, timeline.tow_ms, self.moments.tow_ms[OLDEST]) if week == UNKNOWN_WEEK else week

    def _report_clock_jump(self) -> None:
        draft = self.draft
        draft.begin(A_CLOCK_JUMP, 0)
        draft.set_length(self.moments.jump_ms[OLDEST], False)
        draft.add_tests(self.moments.jump_tests[OLDEST])
        draft.report()
