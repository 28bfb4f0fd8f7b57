"""The state of every tested quantity.

Each quantity of a satellite runs in a *lane*: a filter that predicts it, and learns its own noise and how far back to
look. A slip is a step that the prediction misses. In each epoch a lane is observed (combinations.py), predicted
(prediction.py), freed of the clock (clock.py), searched for a step (jumps.py), and then learns (learning.py).
"""

from slipwatch.arithmetic import rounded, scaled
from slipwatch.columns import int32s, uint16s
from slipwatch.detect.filters import GEOMETRY_FREE, KINDS, RANGE, SIXTEENTHS, WIDE_LANE, Filters
from slipwatch.detect.levels import WHOLE_SHARE, shared, wrap
from slipwatch.detect.window import FRAMES, OLDEST, cell
from slipwatch.marks import compiled, inline

TRACK_LANES = WIDE_LANE + 1  # each track has a lane of these first kinds
WILD = 4  # σ. No more of an error is learned from
LARGEST_SIGMA = 0x7FFF
MOST_NOISE = LARGEST_SIGMA << SIXTEENTHS
CALM = 1 << SIXTEENTHS  # the least unrest
QUARTERS = 4  # memory changes by a quarter of an epoch at a time

_FASTEST_MM_MS = 1 << 20  # no range moves so; times a delay of up to 2⁸ ms it stays below 2³⁰


@compiled
class Lanes:
    """A track's range lane has the track's number. Its further lanes follow kind by kind, then one for each slot."""

    def __init__(self, tracks: int, slots: int) -> None:
        count = TRACK_LANES * tracks + slots
        self._tracks = tracks
        self._first_of_slots = TRACK_LANES * tracks
        self.filters = Filters()
        self.interval_ms = 0
        self.kind = bytearray([lane // tracks for lane in range(TRACK_LANES * tracks)] + [GEOMETRY_FREE] * slots)
        # The filter. It predicts the oldest frame.
        self.level = int32s(count)
        self.rate = int32s(count)  # per epoch
        self.noise = int32s(count)  # σ in 1/16, before weighting; 0 until first set
        self.age = bytearray(count)  # levels learned; 0 starts the lane afresh
        self.memory = bytearray(count)  # in quarters of an epoch
        self.was_low = bytearray(count)  # the last error was negative
        self.missed = bytearray(count)  # epochs since the last level
        # Of the range lanes only.
        self.acceleration = int32s(tracks)  # in 1/16 mm
        self.jerk = int32s(tracks)  # in 1/256 mm
        self.snap = int32s(tracks)  # in 1/4096 mm
        self.wild_errors = bytearray(tracks)  # in a row
        # By slot: see coasting.py.
        self.calm_level = int32s(slots)
        self.calm_rate = int32s(slots)  # in 1/16
        # This epoch.
        self.active = uint16s(count)  # the lanes in use, track by track
        self.active_count = 0
        self.first, self.last = uint16s(tracks), uint16s(tracks)  # each track's stretch of them
        self.seen = bytearray(count)  # frames with a level, from the oldest
        self.weight = bytearray(count)  # in 1/16
        self.errors = int32s(FRAMES * count)  # the oldest frame's, then the change to each next one
        self.sigma = uint16s(count)  # of the oldest frame's error; 0 if the lane cannot tell
        self.error_sigma = uint16s(count)  # the same, in the light of the other satellites and the look-ahead
        self.jump = int32s(count)  # the best estimate of a jump at the oldest frame
        self.jump_sigma = uint16s(count)
        self.cut_short = bytearray(count)  # something else happens in the look-ahead
        # This epoch, by kind.
        self.clock = int32s(FRAMES * KINDS)  # what all satellites share
        self.unrest = uint16s([0 if kind < WIDE_LANE else CALM for kind in range(KINDS)])  # errors over σ; 0: no test

    @inline
    def of_track(self, track: int, kind: int) -> int:
        return kind * self._tracks + track

    @inline
    def of_slot(self, slot: int) -> int:
        """Its geometry-free lane. A signal that has no partner uses it for phase less code."""
        return self._first_of_slots + slot

    @inline
    def slot_of(self, lane: int) -> int:
        """Negative for a track's own lanes."""
        return lane - self._first_of_slots

    @inline
    def error(self, lane: int) -> int:
        return self.errors[cell(lane, OLDEST)]

    @inline
    def epochs_remembered(self, lane: int) -> int:
        return self.memory[lane] // QUARTERS + 1

    @inline
    def gains_row(self, lane: int, age: int) -> int:
        return self.filters.row(self.kind[lane], min(self.epochs_remembered(lane), age))

    @inline
    def restless_sigma(self, lane: int) -> int:
        """σ × unrest"""
        return self.sigma[lane] * self.unrest[self.kind[lane]] >> SIXTEENTHS

    def forget(self, lane: int) -> None:
        """Start afresh, with the noise too."""
        self.age[lane] = self.noise[lane] = 0

    def relevel(self, lane: int) -> None:
        """After a jump of unknown size: accept the oldest frame's level, and learn nothing else from it."""
        if self.seen[lane] and self.age[lane]:
            self.level[lane] = wrap(self.level[lane] + self.error(lane))
            self.seen[lane] = 0
            if self.kind[lane] == GEOMETRY_FREE:
                self.calm_level[self.slot_of(lane)] = self.level[lane]

    def delay_ranges(self, delay_ms: int) -> None:
        """The epoch was sampled later than predicted: level += rate × delay/interval, and the rate likewise."""
        for index in range(self.active_count):
            lane = self.active[index]
            if self.kind[lane] == RANGE and self.age[lane]:
                rate, acceleration_ms = self.rate[lane], self.acceleration[lane] // self.interval_ms
                if abs(rate) // self.interval_ms + abs(acceleration_ms) <= _FASTEST_MM_MS:
                    self.level[lane] = wrap(self.level[lane] + scaled(rate, delay_ms, self.interval_ms))
                    self.rate[lane] = wrap(rate + rounded(acceleration_ms * delay_ms, SIXTEENTHS))

    def retime(self, step: int, interval: int) -> None:
        """The step to this epoch, and the interval from now on, are these shares of the old interval."""
        for index in range(self.active_count):
            lane = self.active[index]
            if self.kind[lane] == RANGE:
                self.forget(lane)
            self.level[lane] = wrap(self.level[lane] + shared(self.rate[lane], step - WHOLE_SHARE))
            self.rate[lane] = wrap(shared(self.rate[lane], interval))
