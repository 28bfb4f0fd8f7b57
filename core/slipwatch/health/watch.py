"""Follows a detector's decisions, and tells the counters which satellites go on unbroken."""

from slipwatch.detect.detector import Detector
from slipwatch.detect.window import LOCK_HELD, OLDEST, cell
from slipwatch.event_record import (
    A_GAP,
    A_SLIP,
    AFFECTED,
    CHECKED,
    CYCLES,
    KIND,
    SATELLITE,
    SIGNAL,
    SIGNAL_COUNT,
    SIZED,
    TOW_MS,
    signal_at,
)
from slipwatch.health.conditions import Conditions
from slipwatch.health.continuity import LONG_ARC_S, ROUND_S, Continuity
from slipwatch.marks import compiled, hot
from slipwatch.signals import FIRST_NUMBER, SBAS

_UPPER, _LOWER = 1, 2  # L1 and its neighbours; the bands far enough below them to cancel the ionosphere
_BOTH = _UPPER | _LOWER
_UPPER_LENGTH = 210 * 4096
_FAINT_DB = 15  # below the best. A solution gives such a satellite a thirtieth of the weight
_TICK_MS = 5000  # faster data are looked at no more often: their events keep until then
_LONGEST_STEP_MS = 1000 * (LONG_ARC_S - 1)  # any longer would end every arc


@compiled
class Watch:
    """Make it before the detector is fed. Its counts are two epochs behind, as events are."""

    def __init__(self, detector: Detector) -> None:
        self._table = detector.table
        self._window = detector.window
        self._record = detector.draft.record
        self._steps_ms = detector.moments.step_ms
        self._intervals_ms = detector.moments.interval_ms
        self._cut = bytearray(detector.table.slots)  # by an event, since the slot was last seen
        self.dual = Continuity(detector.table.tracks)  # with a signal in an upper band and one in a lower
        self.single = Continuity(detector.table.tracks)  # with any
        self.conditions = Conditions(detector.table.tracks)
        self.span_s = self.satellites_s = self._rest_ms = self._round_s = 0
        self._started = False
        self.excused_tow_ms = -1  # what happens then is the caller's doing, who left bytes out
        detector.draft.on_report = self.take_event
        detector.on_settled = self.take_epoch

    def clear(self) -> None:
        self.span_s = self.satellites_s = 0
        self.dual.clear()
        self.single.clear()
        self.conditions.clear()

    def take_event(self) -> None:
        record, table = self._record, self._table
        self.conditions.disturb(table.track_of[record[SATELLITE]])
        for index in range(0 if record[TOW_MS] == self.excused_tow_ms else record[SIGNAL_COUNT]):
            at = signal_at(index)
            slot = table.find(record[SATELLITE], record[at + SIGNAL])
            if record[KIND] == A_SLIP:
                self._cut[slot] |= record[at + AFFECTED] != 0 and (record[at + CYCLES] != 0 or not record[SIZED])
            elif record[KIND] == A_GAP:
                self._cut[slot] |= not (record[CHECKED] or self._window.oldest_flags(slot) & LOCK_HELD)

    def take_epoch(self) -> None:
        step_ms, interval_ms = self._steps_ms[OLDEST], self._intervals_ms[OLDEST]
        outage_s = (step_ms - interval_ms) // 1000 if step_ms > interval_ms else 0
        self._rest_ms += min(min(step_ms, interval_ms), _LONGEST_STEP_MS) if self._started else 0
        self._started = True
        if self._rest_ms < _TICK_MS and not outage_s:
            return
        step_s = self._rest_ms // 1000
        self._rest_ms -= 1000 * step_s
        self.span_s += step_s
        self.dual.begin_epoch(step_s, outage_s)
        self.single.begin_epoch(step_s, outage_s)
        self._round_s += step_s + outage_s
        self._follow_tracks(step_s)
        if self._round_s >= ROUND_S:
            self._round_s = 0
            self.conditions.end_round()
            self.dual.end_round(self.conditions.best_cn0 - _FAINT_DB)
            self.single.end_round(self.conditions.best_cn0 - _FAINT_DB)

    @hot
    def _follow_tracks(self, step_s: int) -> None:
        table, window = self._table, self._window
        for track in range(1, table.tracks_used):
            satellite = table.satellite_of[track]
            present = going_on = cn0 = upper = lower = 0
            slot = table.first_slot[track] if satellite < FIRST_NUMBER[SBAS] else 0
            while slot:
                if window.oldest_flags(slot):
                    band = _UPPER if window.wavelengths.length[slot] < _UPPER_LENGTH else _LOWER
                    if band == _UPPER and not upper:
                        upper = slot
                    elif band == _LOWER and not lower:
                        lower = slot
                    present |= band
                    going_on |= 0 if self._cut[slot] else band
                    self._cut[slot] = False
                slot = table.next_slot[slot]
            if present:
                cn0 = window.cn0[cell(upper or lower, OLDEST)]
                self.satellites_s += step_s
            self.dual.follow(track, satellite, present == _BOTH, going_on != present, cn0)
            self.single.follow(track, satellite, present != 0, present != 0 and not going_on, cn0)
            if self._round_s >= ROUND_S:
                self._sample(track, cn0, upper, lower)

    def _sample(self, track: int, cn0: int, upper: int, lower: int) -> None:
        """After a longer step the ionosphere has bent in any case."""
        paired = upper != 0 and lower != 0 and self._round_s < ROUND_S + ROUND_S // 2
        pair = self._table.signal[upper] << 8 | self._table.signal[lower] if paired else 0
        self.conditions.sample(track, cn0, pair, self._window.phases_apart(upper, lower, OLDEST))
