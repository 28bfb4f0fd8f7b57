"""Finds a system whose tags are in another time system than the standard says, or count from midnight.

Messages of two systems that follow each other are of one epoch, unless the second's system has had its turn in it. If
their tags then differ by just what two time systems do, or by whole days, one of them is corrected from there on.
"""

from slipwatch.columns import int32s
from slipwatch.epoch import Epoch
from slipwatch.gpstime import DAY_MS, WEEK_MS
from slipwatch.marks import compiled
from slipwatch.measurements import RTCM_SENDER
from slipwatch.signals import BEIDOU, GLONASS, SYSTEMS
from slipwatch.timeline import NEAR_MS

BEIDOU_BEHIND_MS = 14_000
MOSCOW_MS = 3 * 3_600_000  # GLONASS time is UTC + 3 h

_NONE = -1
_OTHER_PROTOCOL = len(SYSTEMS)  # in place of a system
_TRUSTED = 2  # epochs for which a system that has agreed may disagree: an outage can pair two epochs


@compiled
class TimeSystems:
    def __init__(self, epoch: Epoch) -> None:
        self._epoch = epoch
        self.moved_ms = 0  # after align(): by how much the message before should have been later
        self._before = self._before_ms = _NONE  # its system, and its time
        # By system.
        self._offset_ms = int32s(len(SYSTEMS))
        self._by_day = bytearray(len(SYSTEMS))
        self._last_ms = int32s([_NONE] * len(SYSTEMS))
        self._trust = bytearray(len(SYSTEMS) + 1)

    def forget(self) -> None:
        """The message before is nothing to go by."""
        self._before = self._before_ms = _NONE

    def align(self, system: int, tow_ms: int) -> int:
        """The true time of a message, given what its tag comes to by the standard."""
        other, other_ms = self._before, self._before_ms
        if 0 < self._epoch.opener < RTCM_SENDER:
            other, other_ms = _OTHER_PROTOCOL, self._epoch.timeline.tow_ms
        tow_ms = add_within_week(tow_ms, self._offset_ms[system])
        self.moved_ms = 0
        if other != _NONE:
            if self._by_day[system]:
                tow_ms = add_within_week(other_ms, step_within_day(tow_ms, other_ms))
            last_ms = self._last_ms[system]
            if other != system and (last_ms == _NONE or abs(last_ms - other_ms) >= NEAR_MS):
                tow_ms = self._compare(system, tow_ms, other, other_ms)
        self._before = system
        self._before_ms = self._last_ms[system] = tow_ms
        return tow_ms

    def _compare(self, system: int, tow_ms: int, other: int, other_ms: int) -> int:
        behind_ms = add_within_week(other_ms, WEEK_MS // 2 - tow_ms) - WEEK_MS // 2
        if abs(behind_ms) < NEAR_MS:
            self._trust[system] = self._trust[other] = _TRUSTED
            return tow_ms
        gap_ms = self._gap_between_times(behind_ms, system == GLONASS or other == GLONASS)
        if not gap_ms or gap_ms == -self._epoch.timeline.interval_ms:
            return tow_ms
        culprit = self._culprit(system, other, gap_ms, tow_ms)
        by_day = gap_ms % DAY_MS == 0
        if by_day and (tow_ms if culprit == system else other_ms) >= DAY_MS:
            return tow_ms
        if self._trust[culprit] and not by_day:
            self._trust[culprit] -= 1
            return tow_ms
        if culprit != system:
            self.moved_ms = gap_ms = -gap_ms
            self._last_ms[other] = tow_ms
        if by_day:
            self._by_day[culprit] = True
        else:
            self._offset_ms[culprit] = add_within_week(self._offset_ms[culprit], gap_ms)
        text = "The RTCM time tags of system {0} are in another time system, or times of day, and were corrected"
        self._epoch.summary.notice_about(text, culprit, 0)
        return add_within_week(tow_ms, gap_ms) if culprit == system else tow_ms

    def _gap_between_times(self, behind_ms: int, with_glonass: bool) -> int:
        """The one that is near, or 0. Between GLONASS and GPS time, TagClock learns any leap seconds."""
        size_ms, leap_ms = abs(behind_ms), 1000 * self._epoch.timeline.leap_seconds
        gap_ms = size_ms + NEAR_MS - (size_ms + NEAR_MS) % 1000
        zone_ms = MOSCOW_MS if with_glonass else 0
        known = gap_ms == zone_ms or abs(gap_ms - zone_ms) == leap_ms
        if abs(size_ms - gap_ms) >= NEAR_MS or not (known or gap_ms == BEIDOU_BEHIND_MS or gap_ms % DAY_MS == 0):
            return 0
        return gap_ms if behind_ms > 0 else -gap_ms

    def _culprit(self, system: int, other: int, gap_ms: int, tow_ms: int) -> int:
        if other == _OTHER_PROTOCOL:
            return system
        if gap_ms % DAY_MS == 0:
            return system if tow_ms < DAY_MS else other
        if (self._trust[system] > 0) != (self._trust[other] > 0):
            return other if self._trust[system] else system
        usual = BEIDOU if abs(gap_ms) == BEIDOU_BEHIND_MS else GLONASS
        if usual == system or usual == other:
            return usual
        return system if gap_ms > 0 else other  # UTC and BeiDou time are behind GPS time


@compiled
def step_within_day(to_ms: int, from_ms: int) -> int:
    """The shortest step between the two times of day."""
    return (to_ms - from_ms + DAY_MS // 2) % DAY_MS - DAY_MS // 2


@compiled
def add_within_week(tow_ms: int, by_ms: int) -> int:
    """Modulo a week, without leaving a board's integers."""
    return (tow_ms - WEEK_MS + by_ms % WEEK_MS) % WEEK_MS
