"""Finds a system whose tags are in another time system than the standard says, or count from midnight.

Messages of two systems that follow each other are of one epoch, unless the second's system has had its turn in it. If
their tags then differ by just what two time systems do, or by whole days, one of them is corrected from there on.
In the first epochs all systems have a say in which one that is.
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
_OPENING_TURNS = 2
_MOST_LEAP_MS = 40_000
_CORRECTED = "The RTCM time tags of system {0} are in another time system, or times of day, and were corrected"


@compiled
class TimeSystems:
    def __init__(self, epoch: Epoch) -> None:
        self._epoch = epoch
        self.moved_ms = 0  # after align(): by how much the open epoch should have been later
        self._before = self._before_ms = _NONE  # the system of the message before, and its time
        self._opening = True  # until a system has its third turn
        self._untold = False
        # By system.
        self._offset_ms = int32s(len(SYSTEMS))
        self._by_day = bytearray(len(SYSTEMS))
        self._last_ms = int32s([_NONE] * len(SYSTEMS))
        self._turns = bytearray(len(SYSTEMS))
        self._trust = bytearray(len(SYSTEMS) + 1)

    def retime_glonass(self, tow_ms: int) -> None:
        """Its day or its leap seconds were a guess."""
        self._before = GLONASS
        self._before_ms = self._last_ms[GLONASS] = tow_ms

    def align(self, system: int, tow_ms: int) -> int:
        """The true time of a message, given what its tag comes to by the standard."""
        other, other_ms, last_ms = self._before, self._before_ms, self._last_ms[system]
        if 0 < self._epoch.opener < RTCM_SENDER:
            other, other_ms = _OTHER_PROTOCOL, self._epoch.timeline.tow_ms
        tow_ms = add_within_week(tow_ms, self._offset_ms[system])
        self.moved_ms = 0
        if other != _NONE:
            if self._by_day[system]:
                tow_ms = add_within_week(other_ms, step_within_day(tow_ms, other_ms))
            if other != system and (last_ms == _NONE or abs(last_ms - other_ms) >= NEAR_MS):
                tow_ms = self._compare(system, tow_ms, other, other_ms)
        if self._opening and tow_ms != last_ms:
            self._turns[system] += 1
            self._opening = self._turns[system] <= _OPENING_TURNS
        if self._untold and (other == _OTHER_PROTOCOL or not self._opening):
            self._tell()
        self._before = system
        self._before_ms = self._last_ms[system] = tow_ms
        return tow_ms

    def _compare(self, system: int, tow_ms: int, other: int, other_ms: int) -> int:
        behind_ms = add_within_week(other_ms, WEEK_MS // 2 - tow_ms) - WEEK_MS // 2
        if abs(behind_ms) < NEAR_MS:
            self._trust[system] = self._trust[other] = _TRUSTED
            return tow_ms
        gap_ms = self._gap_between_times(behind_ms, system, other)
        if not gap_ms or gap_ms == -self._epoch.timeline.interval_ms:
            return tow_ms
        if gap_ms % DAY_MS == 0:
            return self._mend_day(system, tow_ms, other, other_ms, gap_ms)
        culprit = self._culprit(system, other, gap_ms)
        if self._trust[culprit]:
            self._trust[culprit] -= 1
            return tow_ms
        if abs(self._offset_ms[culprit]) > DAY_MS:  # nonsense must not add up beyond a board's integers
            return tow_ms
        self._untold = True
        self._trust[system] = self._trust[other] = _TRUSTED
        if culprit == system:
            self._offset_ms[system] += gap_ms
            tow_ms = add_within_week(tow_ms, gap_ms)
        else:
            self._offset_ms[other] -= gap_ms
            self._last_ms[other] = tow_ms
            self.moved_ms = -gap_ms
        return add_within_week(tow_ms, self._vote()) if self._opening and other != _OTHER_PROTOCOL else tow_ms

    def _gap_between_times(self, behind_ms: int, system: int, other: int) -> int:
        """The one that is near, or 0. Between GLONASS and GPS time, TagClock learns any likely leap seconds."""
        size_ms, leap_ms = abs(behind_ms), 1000 * self._epoch.timeline.leap_seconds
        gap_ms = size_ms + NEAR_MS - (size_ms + NEAR_MS) % 1000
        known = gap_ms == leap_ms or gap_ms == BEIDOU_BEHIND_MS or gap_ms % DAY_MS == 0
        if system == GLONASS or other == GLONASS:
            known = known or abs(gap_ms - MOSCOW_MS) <= _MOST_LEAP_MS
        if system == BEIDOU or other == BEIDOU:  # in UTC
            known = known or ((behind_ms > 0) == (system == BEIDOU) and gap_ms == leap_ms - BEIDOU_BEHIND_MS)
        if abs(size_ms - gap_ms) >= NEAR_MS or not known:
            return 0
        return gap_ms if behind_ms > 0 else -gap_ms

    def _mend_day(self, system: int, tow_ms: int, other: int, other_ms: int, gap_ms: int) -> int:
        """A time of day passes for a time on Sunday."""
        if tow_ms < DAY_MS:
            self._by_day[system] = self._untold = True
            return add_within_week(tow_ms, gap_ms)
        if other_ms < DAY_MS and other != _OTHER_PROTOCOL:
            self.moved_ms, self._untold = -gap_ms, True
            for earlier in range(len(SYSTEMS)):
                if self._last_ms[earlier] != _NONE and abs(self._last_ms[earlier] - other_ms) < NEAR_MS:
                    self._by_day[earlier] = earlier != GLONASS  # which takes its day from the others
                    self._last_ms[earlier] = tow_ms
        return tow_ms

    def _culprit(self, system: int, other: int, gap_ms: int) -> int:
        if other == _OTHER_PROTOCOL:
            return system
        if (self._trust[system] > 0) != (self._trust[other] > 0):
            return other if self._trust[system] else system
        return system if _oddness(system, -gap_ms) <= _oddness(other, gap_ms) else other

    def _vote(self) -> int:
        """Of the systems that have been compared, take the time that makes the others least odd. Returns the move."""
        move_ms, least = 0, self._oddness_if_moved(0)
        for system in range(len(SYSTEMS)):
            if self._trust[system] and self._oddness_if_moved(-self._offset_ms[system]) < least:
                move_ms = -self._offset_ms[system]
                least = self._oddness_if_moved(move_ms)
        for system in range(len(SYSTEMS)):
            if self._trust[system]:
                self._offset_ms[system] += move_ms
                self._last_ms[system] = add_within_week(self._last_ms[system], move_ms)
        self.moved_ms += move_ms
        return move_ms

    def _oddness_if_moved(self, move_ms: int) -> int:
        total = 0
        for system in range(len(SYSTEMS)):
            total += _oddness(system, -self._offset_ms[system] - move_ms) if self._trust[system] else 0
        return total

    def _tell(self) -> None:
        self._untold = False
        for system in range(len(SYSTEMS)):
            if self._offset_ms[system] or self._by_day[system]:
                self._epoch.summary.notice_about(_CORRECTED, system, 0)


@compiled
def _oddness(system: int, ahead_ms: int) -> int:
    """How unlikely such tags are. Two systems that agree always outweigh one."""
    if not ahead_ms:
        return 0
    if system == (BEIDOU if ahead_ms == BEIDOU_BEHIND_MS else GLONASS):  # those that have a time of their own
        return 3
    return 4 if ahead_ms < 0 else 5  # UTC and BeiDou time are behind GPS time


@compiled
def step_within_day(to_ms: int, from_ms: int) -> int:
    """The shortest step between the two times of day."""
    return (to_ms - from_ms + DAY_MS // 2) % DAY_MS - DAY_MS // 2


@compiled
def add_within_week(tow_ms: int, by_ms: int) -> int:
    """Modulo a week, without leaving a board's integers."""
    return (tow_ms - WEEK_MS + by_ms % WEEK_MS) % WEEK_MS
