"""The default method: geometry-free, wide-lane and range tests, joined in one decision over integers."""

from slipwatch.detect.arithmetic import ratio, shared
from slipwatch.detect.clock import Clock
from slipwatch.detect.combinations import Combinations
from slipwatch.detect.detector import Detector
from slipwatch.detect.judge import Judge
from slipwatch.detect.lanes import Lanes
from slipwatch.epoch import Epoch
from slipwatch.events import Event
from slipwatch.settings import Settings
from slipwatch.viper import const, micropython, ptr8, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SATELLITES = const(239)
_MASK = const(0x1FFFFFFF)
_HALF = const(0x10000000)
_FLAGS = const(3)
_SLOT = const(12)
_LOCK_LOST = const(16)
_HALF_CHANGED = const(32)
_RETURNED = const(128)
_STEP_MS = const(3)
_JUMP_MS = const(5)
_MOMENT = const(8)
_RANGE = const(0)
_DOPPLER_RANGE = const(1)
_WIDE_LANE = const(2)
_GEOMETRY_FREE = const(3)
_CODE_RANGE = const(4)

# What the screening says of a track.
_WATCHED = const(1)
_SUSPECT = const(2)
_IONOSPHERE_OR_CODE = const(4)  # it is suspect without the range lanes too

_SUSPECT_Z2 = const(8 * 64)  # the sum of z², in 1/64, below which no slip could pay its cost
_WATCHED_Z2 = const(18 * 64)  # a slip with this sum is found about nine times in ten
_NOTABLE = (8, 10, 64, 30, 10)  # by kind, in 4 of its unit: a third of the least that a slip moves it by
_LONGEST_GAP = const(60)
_LONGEST_RANGE_INTERVAL_MS = const(120_000)
_LONGEST_DELAY_MS = const(50)
_RECENTRE_EPOCHS = const(32)
_CLEAR_SLIP = const(20)  # a cost, in quarters


class Joint(Detector):
    def __init__(self, epoch: Epoch, report: "Callable[[Event], None]") -> None:
        Detector.__init__(self, epoch, report)
        table = epoch.table
        self.lanes = Lanes(table.tracks, table.slots)
        self.combinations = Combinations(self.window, self.lanes)
        self._clock = Clock(self.lanes, table)
        self._judge = Judge(self, self.combinations)
        self._screening = bytearray(table.tracks)
        self._strikes = self._judge.strikes
        self._tracked, self._watched = epoch.summary.tracked, epoch.summary.watched
        self._notable = bytearray(_NOTABLE)
        self._epochs = 0
        for kind in (_WIDE_LANE, _GEOMETRY_FREE, _CODE_RANGE):
            self.lanes.unrest[kind] = 16
            self.combinations.frames[kind] = 3

    def decide(self) -> None:
        lanes, combinations = self.lanes, self.combinations
        delay_ms = self._catch_up()
        self._count_frames(delay_ms)
        combinations.gather()
        lanes.predict(0, lanes.count)
        if self._clock.follow_codes():
            self._observe_again()
        self._clock.settle()
        if delay_ms or self.moments[_JUMP_MS]:
            self._find_sampling_instant(delay_ms)
        lanes.weigh(0, lanes.count, 3)
        if self._screen():
            self._rescue_clock()
        if self.on_decided is not None:
            self.on_decided()
        satellite = self._next_suspect(0)
        while satellite:
            track = self.table.track_of[satellite]
            flags, marks = combinations.flags[track], self._screening[track]
            if flags & _RETURNED:
                self.report_gap(track, bool(marks & _WATCHED) and self._sees_returning(track))
            event = self._judge.judge(track, bool(marks & _WATCHED))
            if event is not None:
                self.report(event)
            satellite = self._next_suspect(satellite)
        lanes.learn()
        self._epochs = (self._epochs + 1) % _RECENTRE_EPOCHS
        if not self._epochs:
            self._clock.recentre()

    def _sees_returning(self, track: int) -> bool:
        """Whether one cycle would show on each signal that is back from a gap."""
        roles, window = self.combinations.roles, self.window
        slot = self.table.first_slot[track]
        while slot:
            if window.cells[_SLOT * slot + _FLAGS] & _RETURNED and slot != roles.anchor[track]:
                sigma = self.lanes.jump_sigma[roles.slot_lanes + slot]
                if not 0 < 4 * sigma < window.wavelength[slot] >> 9:
                    return False
            slot = self.table.next_slot[slot]
        return True

    def _catch_up(self) -> int:
        """Bring the lanes to the oldest frame's time. Returns the few milliseconds by which its tag is late."""
        lanes, step_ms = self.lanes, self.moments[_STEP_MS]
        old_ms = lanes.interval_ms
        interval_ms = lanes.interval_ms = self.epoch.timeline.interval_ms
        if not old_ms or step_ms == old_ms == interval_ms:
            return 0
        steps = max((step_ms + old_ms // 2) // old_ms, 1)
        if steps > _LONGEST_GAP:
            lanes.retime(4096, 0)
            return 0
        for _ in range(steps - 1):
            lanes.learn()
        delay_ms = step_ms - steps * old_ms
        if abs(delay_ms) > _LONGEST_DELAY_MS or abs(interval_ms - old_ms) > 1:
            lanes.retime(4096 + ratio(delay_ms, old_ms), ratio(min(interval_ms, 8 * old_ms), old_ms))
            return 0
        return delay_ms

    @micropython.viper
    def _count_frames(self, delay_ms: int) -> object:
        """The look-ahead needs even steps: exactly so for ranges, which change by a metre in a millisecond."""
        moments = ptr32(self.moments)
        frames = ptr8(self.combinations.frames)
        interval_ms = int(self.lanes.interval_ms)
        exact = 3
        near = 3
        for frame in range(2, 0, -1):
            odd_ms = moments[_MOMENT * frame + _STEP_MS] - interval_ms
            if odd_ms or moments[_MOMENT * frame + _JUMP_MS]:
                exact = frame
            if not 0 - interval_ms < 8 * odd_ms < interval_ms:
                near = frame
        frames[_RANGE] = exact if interval_ms <= _LONGEST_RANGE_INTERVAL_MS else 0
        frames[_DOPPLER_RANGE] = 0 if delay_ms or moments[_JUMP_MS] else exact
        frames[_GEOMETRY_FREE] = near

    def _find_sampling_instant(self, delay_ms: int) -> None:
        """Whether a receiver samples at its time tags, before or after a clock step, shows only in the ranges."""
        jump_ms = self.moments[_JUMP_MS]
        best_ms, best_spread, tried_ms = 0, self._clock.spread, 0
        for trial in range(3):
            trial_ms = delay_ms + (trial - 1) * jump_ms
            if trial_ms and trial_ms != tried_ms:
                self._delay(trial_ms - tried_ms)
                tried_ms = trial_ms
                if self._clock.spread < best_spread or (not best_spread and trial == 1):
                    best_ms, best_spread = trial_ms, self._clock.spread
        if best_ms != tried_ms:
            self._delay(best_ms - tried_ms)

    def _delay(self, delay_ms: int) -> None:
        self.lanes.delay_ranges(delay_ms)
        self._observe_again()
        self._clock.settle()

    def _observe_again(self) -> None:
        self.combinations.observe(1, self.table.tracks_used)
        self.lanes.predict(0, self.lanes.count)

    def _rescue_clock(self) -> None:
        """When many satellites slip at once their median is no clock. Let them vote with the slips taken out."""
        lanes, roles, sizing = self.lanes, self.combinations.roles, self._judge.sizing
        for track in range(1, self.table.tracks_used):
            if self._screening[track] & _IONOSPHERE_OR_CODE and roles.partner[track]:
                self._judge.look_again(track)
                lane = 3 * track
                lanes.jump_sigma[lane] = lanes.jump_sigma[lane + _DOPPLER_RANGE] = 0
                sizing.pair(track, 255)
                if sizing.gain >= _CLEAR_SLIP:
                    anchor_mm = sizing.millimetres(roles.anchor[track], sizing.first)
                    apart_mm = anchor_mm - sizing.millimetres(roles.partner[track], sizing.second)
                    for kind in range(2):
                        moved_mm = anchor_mm + shared(apart_mm, roles.share[lane + kind] - _HALF)
                        lanes.errors[3 * (lane + kind)] = (lanes.errors[3 * (lane + kind)] - moved_mm) & _MASK
        self._clock.settle()
        self._observe_again()
        lanes.weigh(0, lanes.count, 3)
        self._screen()

    @micropython.viper
    def _screen(self) -> int:
        """Mark the tracks worth a search, and those on which a slip would show. True if a third seem to slip."""
        lanes = self.lanes
        combinations = self.combinations
        flags = ptr8(combinations.flags)
        first = ptr16(combinations.first)
        last = ptr16(combinations.last)
        unit_jump = ptr16(combinations.roles.unit_jump)
        active = ptr16(lanes.active)
        kinds = ptr8(lanes.kind)
        jump = ptr32(lanes.jump)
        jump_sigma = ptr16(lanes.jump_sigma)
        screening = ptr8(self._screening)
        notable = ptr8(self._notable)
        balance = 0
        for track in range(1, int(self.table.tracks_used)):
            marks = 0
            total = 0
            sight = 0
            for index in range(first[track], last[track]):
                lane = active[index]
                sigma = jump_sigma[lane]
                if sigma:
                    size = jump[lane] - _HALF if jump[lane] > _HALF else _HALF - jump[lane]
                    z = (size << 3) // sigma if size < sigma << 4 else 128
                    total += z * z
                    if z > 16 and size > 4 * notable[kinds[lane]]:
                        marks |= _SUSPECT | (_IONOSPHERE_OR_CODE if z > 22 and kinds[lane] > _DOPPLER_RANGE else 0)
                    z = (unit_jump[lane] << 3) // sigma
                    sight += z * z if z < 128 else _WATCHED_Z2
            if flags[track]:
                balance += 2 if marks & _IONOSPHERE_OR_CODE else -1
            screening[track] = (marks if total >= _SUSPECT_Z2 else 0) | (_WATCHED if sight >= _WATCHED_Z2 else 0)
        return int(balance > 0)

    @micropython.viper
    def _next_suspect(self, after: int) -> int:
        """Counts the satellites up to the next that needs more, in an order that no table's size changes. 0: none."""
        track_of = ptr8(self.table.track_of)
        flags = ptr8(self.combinations.flags)
        screening = ptr8(self._screening)
        strikes = ptr8(self._strikes)
        tracked = ptr32(self._tracked)
        watched = ptr32(self._watched)
        for satellite in range(after + 1, _SATELLITES):
            track = track_of[satellite]
            if track and flags[track]:
                tracked[satellite] += 1
                watched[satellite] += screening[track] & _WATCHED
                if strikes[track]:
                    strikes[track] -= 1
                if screening[track] & _SUSPECT | flags[track] & (_LOCK_LOST | _HALF_CHANGED | _RETURNED):
                    return satellite
        return 0


def create(epoch: Epoch, settings: Settings, report: "Callable[[Event], None]") -> Detector:
    return Joint(epoch, report)
