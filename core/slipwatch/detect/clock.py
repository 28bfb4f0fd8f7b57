"""Takes the receiver's clock out of the range lanes.

The clock adds the same error to every satellite, and a slip to one. So the median of all errors is the clock. How far
the errors still scatter about it, in their own σ, is the *unrest*: a jolt of the antenna moves every range differently,
and widens all limits at once.
"""

from slipwatch.columns import Int32s, int32s
from slipwatch.detect.filters import CODE_RANGE, CURVE_TERMS, DOPPLER_RANGE, RANGE, SIXTEENTHS
from slipwatch.detect.lanes import CALM, WILD, Lanes
from slipwatch.detect.levels import HALF_TURN, wrap
from slipwatch.detect.window import FRAMES, OLDEST, cell
from slipwatch.marks import compiled, hot, inline
from slipwatch.table import Table

_QUORUM = 4
_GROWN = CURVE_TERMS + 1  # the age from which a range lane predicts
_CALM_SPREAD = 15  # in 1/16 σ. The median error is 0.67 σ, but that of a few satellites scatters
_MOST_UNREST = 0x3FFF
_MOST_SPREAD = 14383  # which gives a little less
_LARGEST_ERROR = 1 << 24
_CODE_STEP_MM = 2000  # the median of a few codes' noise stays below this


@compiled
class Clock:
    def __init__(self, lanes: Lanes, table: Table) -> None:
        self._lanes = lanes
        self._table = table
        self._votes = int32s(table.tracks)
        self.spread = 0  # the range lanes' median error, in 1/16 σ

    def settle(self) -> None:
        """Add what the lanes still share to Lanes.clock, and set Lanes.unrest."""
        lanes = self._lanes
        for kind in range(RANGE, DOPPLER_RANGE + 1):
            for frame in range(FRAMES):
                voters = self._collect_errors(kind, frame)
                self._take_out(kind, frame, median(self._votes, voters), voters)
                if frame == OLDEST:
                    spread = median(self._votes, self._collect_sizes(kind))
                    lanes.unrest[kind] = _unrest(spread) if voters >= _QUORUM else 0
                    if kind == RANGE:
                        self.spread = spread

    @hot
    def follow_codes(self) -> bool:
        """Some receivers step all codes against the phases by metres. With one frequency that would pass for slips."""
        lanes, count = self._lanes, 0
        for index in range(lanes.active_count):
            lane = lanes.active[index]
            if lanes.kind[lane] == CODE_RANGE and lanes.sigma[lane]:
                self._votes[count] = lanes.error(lane)
                count += 1
        common = median(self._votes, count) if count >= _QUORUM else 0
        if abs(common) <= _CODE_STEP_MM:
            return False
        for frame in range(FRAMES):
            lanes.clock[cell(CODE_RANGE, frame)] = common
        return True

    def recentre(self) -> None:
        """Only differences between satellites matter, so what the range filters share could drift without bound."""
        lanes, origin = self._lanes, 0
        for lane in range(1, self._table.tracks_used):
            if lanes.age[lane] > lanes.age[origin] and not lanes.missed[lane]:
                origin = lane
        if origin:
            self._count_from(origin, lanes.rate)
            self._count_from(origin, lanes.acceleration)
            self._count_from(origin, lanes.jerk)
            self._count_from(origin, lanes.snap)

    def _count_from(self, origin: int, states: Int32s) -> None:
        zero = states[origin]
        for lane in range(1, self._table.tracks_used):
            if self._lanes.age[lane]:
                states[lane] = wrap(states[lane] - zero)

    @hot
    def _collect_errors(self, kind: int, frame: int) -> int:
        """Lanes too young to predict vote only among themselves, as they all filter the clock alike."""
        lanes, eldest, count = self._lanes, 1, 0
        for lane in range(lanes.of_track(1, kind), lanes.of_track(self._table.tracks_used, kind)):
            if lanes.seen[lane] > frame and lanes.age[lane] >= eldest:
                if kind == RANGE and eldest < min(lanes.age[lane], _GROWN):
                    eldest, count = min(lanes.age[lane], _GROWN), 0
                error = lanes.errors[cell(lane, frame)]
                self._votes[count] = wrap(error - self._carried(lane, frame)) if frame and kind == RANGE else error
                count += 1
        return count

    @inline
    def _carried(self, lane: int, frame: int) -> int:
        """About 3/4 of a range's last error goes on into this one; without it the votes agree better."""
        before = self._lanes.errors[cell(lane, frame - 1)]
        return 3 * before // 4 if abs(before) < WILD * self._lanes.sigma[lane] else 0

    @hot
    def _take_out(self, kind: int, frame: int, common: int, voters: int) -> None:
        lanes = self._lanes
        for at in range(cell(kind, frame), cell(kind, FRAMES)):
            lanes.clock[at] = wrap(lanes.clock[at] + common)
        for lane in range(lanes.of_track(1, kind), lanes.of_track(self._table.tracks_used, kind)):
            if frame == OLDEST and not voters:
                lanes.age[lane] = 0  # nothing ties it to the clock any more
            if lanes.seen[lane] > frame:
                lanes.errors[cell(lane, frame)] = wrap(lanes.errors[cell(lane, frame)] - common)
                if frame != OLDEST and voters < _QUORUM:
                    lanes.seen[lane] = frame

    @hot
    def _collect_sizes(self, kind: int) -> int:
        """|e| / σ, in 1/16."""
        lanes, count = self._lanes, 0
        for lane in range(lanes.of_track(1, kind), lanes.of_track(self._table.tracks_used, kind)):
            if lanes.seen[lane] and lanes.sigma[lane]:
                size = abs(lanes.error(lane))
                self._votes[count] = (size << SIXTEENTHS) // lanes.sigma[lane] if size < _LARGEST_ERROR else HALF_TURN
                count += 1
        return count


@inline
def _unrest(spread: int) -> int:
    return max(CALM * spread // _CALM_SPREAD, CALM) if spread < _MOST_SPREAD else _MOST_UNREST


@hot
def median(values: Int32s, count: int) -> int:
    """Of the first values, by Hoare's selection, which reorders them. The upper of two in the middle; 0 of none."""
    middle, left, right = count // 2, 0, count - 1
    while left < right:
        pivot, low, high = values[middle], left, right
        while low <= high:
            while values[low] < pivot:
                low += 1
            while pivot < values[high]:
                high -= 1
            if low <= high:
                values[low], values[high] = values[high], values[low]
                low, high = low + 1, high - 1
        if high < middle:
            left = low
        if middle < low:
            right = high
    return values[middle] if count else 0
