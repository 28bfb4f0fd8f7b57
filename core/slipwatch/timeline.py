"""The times of a stream's epochs: their order, their spacing, and the date when messages carry none."""

from slipwatch.arithmetic import clip
from slipwatch.columns import int32s
from slipwatch.gpstime import DAY_MS, UNKNOWN_WEEK, WEEK_MS, week_near
from slipwatch.marks import compiled, inline
from slipwatch.signals import SYSTEMS

_CLOCK_MASK = 0x1FFFFFFF
TAG_SLACK_MS = 9  # the receiver's clock error, by which time tags may step or differ; 100 Hz is 10 ms
NEAR_MS = 50  # a receiver may steer the tags of one message and not those of another
_LATE_MS = 2000  # a message this far behind is a straggler; further back, time has restarted
_REMEMBERED = 8
UNDECIDED = 4
_LONGEST_HOLE = 8  # intervals, within a run. After a wild tag, all that it skipped must not pass for seen
BREAK_MS = 86_400_000  # stands for any longer step, and for a step back
MEMORY_MS = 1_800_000  # a signal that returns later than this starts a new pass

SAME, NEXT, STALE = range(3)


@inline
def elapsed_ms(now_ms: int, then_ms: int) -> int:
    """Between two values of Timeline.now_ms."""
    return (now_ms - then_ms) & _CLOCK_MASK


@compiled
class Timeline:
    def __init__(self, day: int) -> None:
        """`day` is the user's GPS day, or negative. A date from the stream replaces it."""
        self.week = UNKNOWN_WEEK if day < 0 else day // 7
        self.tow_ms = day % 7 * DAY_MS + DAY_MS // 2
        self.started = False
        self.now_ms = 0  # never runs backwards; wraps at 2²⁹
        self.step_ms = 0  # from the epoch before; BREAK_MS at the first
        self.interval_ms = 0  # the usual step; 0 while unknown
        self.pauses_ms = int32s(len(SYSTEMS))  # by system: its own interval, if it is not in every epoch
        self.leap_seconds = 18  # GPS − UTC, since 2017; decoders update it
        self.retagged = False  # the step is uneven because of how tags are made, and not of the receiver's clock
        self._run_ms = 0  # how far back the epochs reach without a hole
        self._recent_tow_ms = int32s(_REMEMBERED)
        self._recent = 0
        self.recent_span_ms = 0  # back to the oldest epoch that may be undecided, or just was
        self._recent_steps_ms = int32s(UNDECIDED)
        self._last_step_ms = self._second_last_step_ms = BREAK_MS

    def set_date(self, week: int, tow_ms: int) -> None:
        """Give any GPS time within three days of the measurements."""
        if self.started:
            self.week = week_near(week, tow_ms, self.tow_ms)
        else:
            self.week = week
            self.tow_ms = tow_ms

    def place(self, week: int, tow_ms: int) -> int:
        """Whether that time is the SAME as the open epoch, the NEXT, or STALE: late, or in a stretch already seen."""
        if not self.started:
            return NEXT
        step_ms = self.step_to(week, tow_ms)
        if abs(step_ms) <= TAG_SLACK_MS:
            return SAME
        if -BREAK_MS < step_ms < 0:
            if -step_ms <= self._run_ms:
                return STALE
            for index in range(min(self._recent, _REMEMBERED)):
                if self._recent_tow_ms[index] == tow_ms:
                    return STALE
        return STALE if -_LATE_MS <= step_ms < 0 else NEXT

    def advance(self, week: int, tow_ms: int) -> bool:
        """Move to the NEXT epoch. False if that was a step back in time."""
        step_ms = self.step_to(week, tow_ms) if self.started else BREAK_MS
        self.step_ms = step_ms if step_ms > 0 else BREAK_MS
        self.now_ms = (self.now_ms + self.step_ms) & _CLOCK_MASK
        self.week = week_near(self.week, self.tow_ms, tow_ms) if week == UNKNOWN_WEEK else week
        self.tow_ms = tow_ms
        self.started = True
        if step_ms < 0:
            self._recent = 0
        self._remember_epoch()
        if self.step_ms < BREAK_MS:
            self._learn_interval()
        runs_on = self.step_ms // _LONGEST_HOLE < self.interval_ms and self.step_ms < BREAK_MS
        self._run_ms = min(self._run_ms + self.step_ms, BREAK_MS) if runs_on else 0
        return step_ms > 0

    def _remember_epoch(self) -> None:
        self._recent_tow_ms[self._recent % _REMEMBERED] = self.tow_ms
        self._recent = self._recent + 1 if self._recent < 2 * _REMEMBERED - 1 else _REMEMBERED
        steps_ms = self._recent_steps_ms
        self.recent_span_ms += self.step_ms - steps_ms[0]
        for index in range(UNDECIDED - 1):
            steps_ms[index] = steps_ms[index + 1]
        steps_ms[UNDECIDED - 1] = self.step_ms

    def _learn_interval(self) -> None:
        """Three equal steps in a row set it, and so do two short ones: only long steps can be gaps."""
        step_ms = self.step_ms
        short_ms = 3 * self.interval_ms // 4
        steady = step_ms == self._last_step_ms == self._second_last_step_ms
        faster = step_ms < short_ms and (self._last_step_ms < short_ms or self._second_last_step_ms == BREAK_MS)
        if steady or faster or not self.interval_ms:
            self.interval_ms = step_ms
        self._second_last_step_ms = self._last_step_ms
        self._last_step_ms = step_ms

    def step_to(self, week: int, tow_ms: int) -> int:
        """From the open epoch, within ±BREAK_MS."""
        step_ms = tow_ms - self.tow_ms
        if week == UNKNOWN_WEEK or self.week == UNKNOWN_WEEK:
            weeks = week_near(1, self.tow_ms, tow_ms) - 1
        else:
            weeks = week - self.week
        if weeks > 1 or (weeks == 1 and step_ms >= 0):
            return BREAK_MS
        if weeks < -1 or (weeks == -1 and step_ms <= 0):
            return -BREAK_MS
        return clip(step_ms + weeks * WEEK_MS, BREAK_MS)
