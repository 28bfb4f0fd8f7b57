"""The time of each frame, and what the receiver's clock did there.

A clock step may show in the codes, in the phases, or in the time tag, which then misses the even grid by a few
milliseconds.
"""

from slipwatch.columns import Int32s, int32s
from slipwatch.detect.intake import Intake
from slipwatch.detect.window import FRAMES, MIDDLE, NEWEST, OLDEST
from slipwatch.event_record import CODE_STEP_TEST, PHASE_STEP_TEST, TIME_STEP_TEST
from slipwatch.marks import compiled
from slipwatch.timeline import TAG_SLACK_MS, Timeline

_STEADY_STEPS = 3  # after fewer regular steps, an odd one is no clock step but jitter, or 3 Hz in whole ms


@compiled
class Moments:
    """By frame."""

    def __init__(self) -> None:
        self.week = int32s(FRAMES)
        self.tow_ms = int32s(FRAMES)
        self.now_ms = int32s(FRAMES)
        self.step_ms = int32s(FRAMES)  # from the frame before; 0 marks a frame without an epoch
        self.interval_ms = int32s(FRAMES)
        self.jump_ms = int32s(FRAMES)  # of the receiver's clock
        self.jump_tests = int32s(FRAMES)  # a bit for each that showed it
        self.starts_arc = int32s(FRAMES)
        self._regular_steps = 0

    def advance(self) -> None:
        _drop_oldest(self.week)
        _drop_oldest(self.tow_ms)
        _drop_oldest(self.now_ms)
        _drop_oldest(self.step_ms)
        _drop_oldest(self.interval_ms)
        _drop_oldest(self.jump_ms)
        _drop_oldest(self.jump_tests)
        _drop_oldest(self.starts_arc)
        self.step_ms[NEWEST] = 0

    def take(self, timeline: Timeline, intake: Intake) -> None:
        interval_ms = timeline.interval_ms or timeline.step_ms
        code_ms, phase_ms = intake.steps.code_ms, intake.steps.phase_ms
        tag_ms = 0 if timeline.retagged else self._tag_step_ms(timeline.step_ms - interval_ms)
        self.week[NEWEST] = timeline.week
        self.tow_ms[NEWEST] = timeline.tow_ms
        self.now_ms[NEWEST] = timeline.now_ms
        self.step_ms[NEWEST] = timeline.step_ms
        self.interval_ms[NEWEST] = interval_ms
        self.jump_ms[NEWEST] = code_ms or phase_ms or tag_ms
        self.jump_tests[NEWEST] = (
            (code_ms != 0) << CODE_STEP_TEST | (phase_ms != 0) << PHASE_STEP_TEST | (tag_ms != 0) << TIME_STEP_TEST
        )
        self.starts_arc[NEWEST] = intake.starts_arc

    def _tag_step_ms(self, odd_ms: int) -> int:
        steady = self._regular_steps == _STEADY_STEPS
        self._regular_steps = 0 if odd_ms else min(self._regular_steps + 1, _STEADY_STEPS)
        return odd_ms if steady and abs(odd_ms) <= TAG_SLACK_MS else 0


@compiled
def _drop_oldest(column: Int32s) -> None:
    column[OLDEST] = column[MIDDLE]
    column[MIDDLE] = column[NEWEST]
