"""Signs of why arcs break, from a sample of each satellite in each round.

Leaves and walls make one satellite's C/N0 *swing*. A disturbed ionosphere makes the geometry-free phase of a strong,
steady one *rough*; an antenna that turns does so too, but to all alike. Interference, snow or a cable *fade* even the
strongest satellite.
"""

from slipwatch.columns import int32s, uint16s
from slipwatch.detect.levels import wrap
from slipwatch.health.continuity import STRONG_DBHZ
from slipwatch.marks import compiled, inline

_SWING_DB = 6  # ground reflections move C/N0 by about half as much
_ROUGH_MM = 50  # the rate of TEC changes by 1 TECU a minute
_FADE_DB = 8  # under an open sky, the strongest satellite stays within about 5 dB of its best
_OTHER_UNIT = 25  # if no satellite has more, the figures are not in dB-Hz, as in some old RINEX
_FEWEST_SATELLITES = 5  # among which one is high


@compiled
class Conditions:
    def __init__(self, tracks: int) -> None:
        # By track, at the last sample.
        self._cn0 = bytearray(tracks)
        self._pair = uint16s(tracks)
        self._free_mm = int32s(tracks)
        self._change_mm = int32s(tracks)
        self._steady = bytearray(tracks)  # samples in a row on one pair, without an event
        self.best_cn0 = self._top_cn0 = self._satellites = self._other_bend_mm = 0
        self.strengths = self.swings = self.bends = self.rough = self.skies = self.faded = 0

    def clear(self) -> None:
        self.strengths = self.swings = self.bends = self.rough = self.skies = self.faded = 0

    @inline
    def disturb(self, track: int) -> None:
        self._steady[track] = 0

    def sample(self, track: int, cn0: int, pair: int, free_mm: int) -> None:
        """`pair` tells one pair of signals from another, and is 0 for none."""
        swung = abs(cn0 - self._cn0[track]) >= _SWING_DB
        if cn0 and self._cn0[track]:
            self.strengths += 1
            self.swings += swung
        if swung or pair != self._pair[track] or not pair or 0 < cn0 < STRONG_DBHZ:
            self._steady[track] = 0
        change_mm = wrap(free_mm - self._free_mm[track])
        if self._steady[track] == 2:
            self.bends += 1
            bend_mm = wrap(change_mm - self._change_mm[track])
            self.rough += min(abs(bend_mm), abs(bend_mm - self._other_bend_mm)) >= _ROUGH_MM
            self._other_bend_mm = bend_mm
        else:
            self._steady[track] += 1
        self._cn0[track], self._pair[track] = cn0, pair
        self._free_mm[track], self._change_mm[track] = free_mm, change_mm
        self._top_cn0 = max(self._top_cn0, cn0)
        self._satellites += cn0 != 0

    def end_round(self) -> None:
        top = self._top_cn0
        if self._satellites >= _FEWEST_SATELLITES:
            # It climbs slowly, so that one wild value does not become the standard.
            self.best_cn0 = self.best_cn0 + (top > self.best_cn0) if self.best_cn0 else top
            self.skies += 1
            self.faded += top <= self.best_cn0 - _FADE_DB or _OTHER_UNIT < top < STRONG_DBHZ
        self._top_cn0 = self._satellites = 0
