"""Tells the user when hardly any satellite is watched, and why.

A slip of one cycle shows only in a test whose σ is a small part of a cycle. Either such tests run and find the phase
too noisy, as on most phones, or too few can run at all.
"""

from slipwatch.detect.filters import CODE_RANGE, WIDE_LANE
from slipwatch.detect.lanes import Lanes
from slipwatch.marks import compiled, inline
from slipwatch.summary import Summary

_EPOCHS = 100
_LEAST_WATCHED = 50  # one in so many


@compiled
class Blindness:
    def __init__(self, lanes: Lanes, summary: Summary) -> None:
        self._lanes = lanes
        self._summary = summary
        self._epochs = self._watched = self._noisy = self._untested = 0

    @inline
    def count_satellite(self, track: int, watched: bool) -> None:
        if watched:
            self._watched += 1
        else:
            self._count_unwatched(track)

    def count_epoch(self) -> None:
        self._epochs += 1
        if self._epochs == _EPOCHS:
            if _LEAST_WATCHED * self._watched < self._noisy + self._untested:
                self._tell()
            self._epochs = self._watched = self._noisy = self._untested = 0

    def _count_unwatched(self, track: int) -> None:
        lanes = self._lanes
        for index in range(lanes.first[track], lanes.last[track]):
            lane = lanes.active[index]
            if lanes.jump_sigma[lane] and lanes.kind[lane] != WIDE_LANE and lanes.kind[lane] != CODE_RANGE:
                self._noisy += 1
                return
        self._untested += 1

    def _tell(self) -> None:
        if self._noisy > self._untested:
            self._summary.notice("Small slips could not be seen at times: the phases are too noisy or move too much")
        else:
            self._summary.notice("Small slips could not be seen at times: too few satellites, or too many lost epochs")
