"""The default method: geometry-free, wide-lane and range tests, joined in one decision over integers.

Each test alone is blind to some slips, and too noisy to size most. But a slip moves all of them by amounts that its
whole cycles fix, while noise moves each on its own. So the jumps are estimated lane by lane, and then judged together.
"""

from slipwatch.detect.blindness import Blindness
from slipwatch.detect.clock import Clock
from slipwatch.detect.combinations import Combinations
from slipwatch.detect.detector import Detector
from slipwatch.detect.filters import DOPPLER_RANGE, RANGE
from slipwatch.detect.judge import Judge
from slipwatch.detect.jumps import estimate_jumps
from slipwatch.detect.lanes import Lanes
from slipwatch.detect.learning import learn
from slipwatch.detect.levels import wrap
from slipwatch.detect.pace import catch_up, count_frames
from slipwatch.detect.prediction import predict
from slipwatch.detect.screening import SUSPECT, SUSPECT_WITHOUT_RANGES, WATCHED, Screening
from slipwatch.detect.window import FLAGGED, FRAMES, OLDEST, RETURNED, cell
from slipwatch.epoch import Epoch
from slipwatch.events import Event
from slipwatch.marks import compiled, hot
from slipwatch.settings import Settings
from slipwatch.signals import SATELLITES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_RECENTRE_EPOCHS = 32
# Costs, in quarters.
_CLEAR_SLIP = 20
_NO_HALF_CYCLES = 255


@compiled
class Joint(Detector):
    def __init__(self, epoch: Epoch, on_event: "Callable[[Event], object]") -> None:
        Detector.__init__(self, epoch, on_event)
        self.lanes = Lanes(epoch.table.tracks, epoch.table.slots)
        self.combinations = Combinations(self.window, self.lanes)
        self._clock = Clock(self.lanes, epoch.table)
        self._screening = Screening(self.combinations)
        self._judge = Judge(self.combinations, self.moments, self.draft)
        self._blindness = Blindness(self.lanes, epoch.summary)
        self._epochs = 0

    def decide(self) -> None:
        lanes = self.lanes
        delay_ms = catch_up(lanes, self.moments.step_ms[OLDEST], self.epoch.timeline.interval_ms)
        count_frames(self.combinations, self.moments, delay_ms)
        self.combinations.gather()
        predict(lanes, 0, lanes.active_count)
        if self._clock.follow_codes():
            self._observe_again()
        self._clock.settle()
        if delay_ms or self.moments.jump_ms[OLDEST]:
            self._find_sampling_instant(delay_ms)
        if self._screen():
            self._rescue_clock()
        if self.on_decided is not None:
            self.on_decided()
        self._visit_satellites()
        self._blindness.count_epoch()
        learn(lanes)
        self._epochs = (self._epochs + 1) % _RECENTRE_EPOCHS
        if not self._epochs:
            self._clock.recentre()

    def _screen(self) -> bool:
        estimate_jumps(self.lanes, 0, self.lanes.active_count, FRAMES)
        return self._screening.screen()

    @hot
    def _visit_satellites(self) -> None:
        """In an order that no table's size changes."""
        strikes = self._judge.strikes
        for satellite in range(1, SATELLITES):
            track = self.table.track_of[satellite]
            if track and self.combinations.flags[track]:
                marks = self._screening.marks[track]
                self.count_watched(satellite, marks & WATCHED != 0)
                self._blindness.count_satellite(track, marks & WATCHED != 0)
                self._judge.slips.trust.count_epoch(satellite)
                if strikes[track]:
                    strikes[track] -= 1
                if marks & SUSPECT or self.combinations.flags[track] & (FLAGGED | RETURNED):
                    self._examine(track, marks & WATCHED != 0)

    def _examine(self, track: int, watched: bool) -> None:
        if self.combinations.flags[track] & RETURNED:
            self.report_gap(track, self._screening.sees_returning(track))
        self._judge.judge(track, watched)

    def _find_sampling_instant(self, delay_ms: int) -> None:
        """Whether a receiver samples at its time tags, before or after a clock step, shows only in the ranges."""
        best_ms, best_spread, tried_ms = 0, self._clock.spread, 0
        for steps in range(-1, 2):
            trial_ms = delay_ms + steps * self.moments.jump_ms[OLDEST]
            if trial_ms and trial_ms != tried_ms:
                self._delay(trial_ms - tried_ms)
                tried_ms = trial_ms
                if self._clock.spread < best_spread or not (best_spread or steps):
                    best_ms, best_spread = trial_ms, self._clock.spread
        if best_ms != tried_ms:
            self._delay(best_ms - tried_ms)

    def _delay(self, delay_ms: int) -> None:
        self.lanes.delay_ranges(delay_ms)
        self._observe_again()
        self._clock.settle()

    def _observe_again(self) -> None:
        self.combinations.observe(1, self.table.tracks_used)
        predict(self.lanes, 0, self.lanes.active_count)

    def _rescue_clock(self) -> None:
        """When many satellites slip at once their median is no clock. Let them vote with the slips taken out."""
        for track in range(1, self.table.tracks_used):
            if self._screening.marks[track] & SUSPECT_WITHOUT_RANGES and self.combinations.roles.partner[track]:
                self._free_ranges_of_slip(track)
        self._clock.settle()
        self._observe_again()
        self._screen()

    def _free_ranges_of_slip(self, track: int) -> None:
        """As the other lanes size it."""
        lanes, sizing = self.lanes, self._judge.slips.sizing
        self._judge.look_again(track)
        lanes.jump_sigma[lanes.of_track(track, RANGE)] = lanes.jump_sigma[lanes.of_track(track, DOPPLER_RANGE)] = 0
        sizing.pair(track, _NO_HALF_CYCLES)
        if sizing.gain >= _CLEAR_SLIP:
            anchor_mm, apart_mm = sizing.anchor_mm(track), sizing.apart_mm(track)
            for kind in range(RANGE, DOPPLER_RANGE + 1):
                lane = lanes.of_track(track, kind)
                lanes.errors[cell(lane, OLDEST)] = wrap(lanes.error(lane) - sizing.effect_mm(lane, anchor_mm, apart_mm))


def create(epoch: Epoch, settings: Settings, on_event: "Callable[[Event], object]") -> Detector:
    return Joint(epoch, on_event)
