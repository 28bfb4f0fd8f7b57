"""How much of the tracked time lies in long arcs, and how often strong satellites break theirs.

Here an *arc* is what a solution can use with one ambiguity: it ends at a slip, sized or not, and at a gap that could
hide one. So that the rate of a recording does not change its figures, time is counted in seconds, and a satellite's
breaks once in each *round* of 30 s.
"""

from slipwatch.columns import uint16s
from slipwatch.marks import compiled, inline
from slipwatch.signals import SATELLITES

LONG_ARC_S = 300
ROUND_S = 30
STRONG_DBHZ = 38
_MOST_BREAKS = 0xFFFF


@compiled
class Continuity:
    """An arc's time counts as short only once it has ended, so the end of a file shortens none."""

    def __init__(self, tracks: int) -> None:
        # By track.
        self._age_s = uint16s(tracks)  # plus 1; 0 for no arc
        self._counted_s = uint16s(tracks)  # of a young arc, in `tracked_s`
        self._away_s = uint16s(tracks)
        self._broken = bytearray(tracks)  # since it was last seen
        self._broke = bytearray(tracks)  # in this round
        self._tracks = tracks
        self.breaks_of = uint16s(SATELLITES)
        self.worst = 0  # the satellite with the most
        self.tracked_s = self.short_s = self.strong_s = self.breaks = 0
        self._step_s = self._since_s = self._faint_dbhz = 0

    def clear(self) -> None:
        """The arcs run on."""
        self.tracked_s = self.short_s = self.strong_s = self.breaks = 0
        for satellite in range(SATELLITES):
            self.breaks_of[satellite] = 0
        for track in range(self._tracks):
            self._counted_s[track] = 0

    @inline
    def begin_epoch(self, step_s: int, outage_s: int) -> None:
        self._step_s, self._since_s = step_s, step_s + outage_s

    def end_round(self, faint_dbhz: int) -> None:
        """From now on, time at less than that is not counted."""
        self._faint_dbhz = faint_dbhz
        for track in range(self._tracks):
            self._broke[track] = False

    def follow(self, track: int, satellite: int, present: bool, broken: bool, cn0: int) -> None:
        """For every track, after each begin_epoch()."""
        away_s = min(self._away_s[track] + self._since_s, LONG_ARC_S)
        broken = broken or self._broken[track] != 0
        if self._age_s[track] and (away_s == LONG_ARC_S or (present and broken)):
            if away_s < LONG_ARC_S and cn0 >= STRONG_DBHZ and not self._broke[track]:
                self._count_break(track, satellite)
            self.short_s += self._counted_s[track]
            self._age_s[track] = self._counted_s[track] = 0
        self._away_s[track], self._broken[track] = 0 if present else away_s, broken and not present
        if present:
            counted_s = 0 if 0 < cn0 < self._faint_dbhz else self._step_s
            self._age_s[track] = min(max(self._age_s[track], 1) + self._step_s, LONG_ARC_S + 1)
            self._counted_s[track] = self._counted_s[track] + counted_s if self._age_s[track] <= LONG_ARC_S else 0
            self.tracked_s += counted_s
            self.strong_s += self._step_s if cn0 >= STRONG_DBHZ else 0

    def _count_break(self, track: int, satellite: int) -> None:
        self._broke[track] = True
        self.breaks += 1
        self.breaks_of[satellite] = min(self.breaks_of[satellite] + 1, _MOST_BREAKS)
        if self.breaks_of[satellite] > self.breaks_of[self.worst]:
            self.worst = satellite
