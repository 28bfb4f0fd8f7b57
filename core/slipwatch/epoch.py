"""Gathers the measurements of one instant, whichever messages and protocols carry them."""

from slipwatch.arithmetic import nearest
from slipwatch.gpstime import UNKNOWN_WEEK, WEEK_MS, week_near
from slipwatch.labels import Labels
from slipwatch.locks import Locks
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import Batch
from slipwatch.settings import Settings, day_of
from slipwatch.signals import SATELLITES, SYSTEMS, carrier_500hz, system_of
from slipwatch.sky import Sky
from slipwatch.summary import Summary
from slipwatch.table import Table
from slipwatch.timeline import BREAK_MS, MEMORY_MS, NEAR_MS, NEXT, SAME, STALE, UNDECIDED, Timeline, elapsed_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

ODD_DATE = "A message contradicted the date: it takes two to change it"
STALE_EPOCHS = "Late or repeated epochs or messages were left out: {3}"

_SWEEP_MS = 300_000
_LOCK_BROKEN = 0x3FFFFFFF  # longer than any lock, so that the next one counts as shorter
_NOT_ENTERED = -1
_RUNS_ON_MS = 60_000
_HALF_MS_US = 500


@compiled
class Epoch:
    """For each message a decoder calls begin(), then fills `batch` and calls take() as often as it needs.

    An epoch closes when a measurement of a later one arrives: only then is it known to be complete.
    """

    def __init__(self, settings: Settings, on_close: "Callable[[], object]") -> None:
        self.batch = Batch()
        self.table = Table(settings.max_satellites, settings.max_signals)
        self.timeline = Timeline(day_of(settings.date) if settings.date else -1)
        self.sky = Sky(settings.elevation_mask)
        self.summary = Summary(settings.method)
        self.wanted_time: Callable[[int, int], bool] | None = None  # given week and tow_ms
        self.labels = Labels(self.batch, self.table, self.sky, self.summary)
        self.tag_rest_us = 0  # for a decoder to set: what it rounded off the announced time
        self.opener = 0  # the sender of the open epoch's first measurement
        self._locks = Locks(self.batch, self.table, self.timeline, self.summary)
        self._on_close = on_close
        self._wanted = bytearray(SATELLITES)
        for satellite in range(1, SATELLITES):
            self._wanted[satellite] = SYSTEMS[system_of(satellite)] in settings.systems
        self._open = False
        self._announced_week = self._announced_tow_ms = -1
        self._announced = False
        self._sender = self._senders = 0  # of the announced rows, and of all in the open epoch
        self._last_rest_us = 0
        self._doubted_week = UNKNOWN_WEEK
        self._swept_ms = 0
        self._full = False  # a search for room has failed in this epoch

    def begin(self, week: int, tow_ms: int) -> bool:
        """Announce the GPS time of the rows to come; the week may be UNKNOWN_WEEK. False: skip them."""
        return self.begin_from(0, week, tow_ms)

    def begin_from(self, sender: int, week: int, tow_ms: int) -> bool:
        """The same for a receiver's message. Senders may tag one instant a little apart."""
        if not 0 <= tow_ms < WEEK_MS:
            return False
        timeline = self.timeline
        if sender and self._open and week != UNKNOWN_WEEK and timeline.week != UNKNOWN_WEEK:
            week = self._likely_week(week, tow_ms)
        if self.wanted_time is not None:
            known_week = week_near(timeline.week, timeline.tow_ms, tow_ms) if week == UNKNOWN_WEEK else week
            if not self.wanted_time(known_week, tow_ms):
                return False
        place = timeline.place(week, tow_ms)
        if place != SAME and sender and not sender & self._senders and self._open:
            apart_ms = abs(timeline.step_to(week, tow_ms))
            if apart_ms < NEAR_MS and 2 * apart_ms < (timeline.interval_ms or BREAK_MS):
                place = SAME
                self.summary.notice("Time tags some milliseconds apart were taken as one epoch")
        if place == STALE:
            self.summary.notice_about(STALE_EPOCHS, 0, 0)
        self._sender = sender
        self._senders |= sender if place == SAME else 0
        self._announced = place == NEXT
        self._announced_week = week
        self._announced_tow_ms = tow_ms
        if place == SAME and week != UNKNOWN_WEEK:
            timeline.set_date(week, tow_ms)
        return self._announced or (place == SAME and self._open)

    @hot
    def take(self, count: int) -> None:
        """Merge the first `count` rows of the batch into the epoch. The first copy of a signal wins."""
        batch, table = self.batch, self.table
        source, now_ms = batch.source, _NOT_ENTERED
        for row in range(count):
            satellite, signal = batch.satellite[row], batch.signal[row]
            if not (self._wanted[satellite] and signal):
                continue
            measured = batch.phase_state[row] | batch.code_m[row]
            if measured and now_ms == _NOT_ENTERED:
                if self._announced and self._awaits_other_source(table.find(satellite, signal)):
                    continue  # or the epoch might stay empty
                now_ms = self._enter()
            slot = table.find(satellite, signal)
            if measured:
                slot = slot or self._open_slot(satellite, signal)
                if slot and not table.measured[slot]:
                    self._merge(row, slot, source, now_ms)
            elif not batch.lock_max_ms[row] and table.source[slot] == source:
                table.lock_ms[slot] = _LOCK_BROKEN  # the loss of lock belongs to the next valid phase

    def leave_out(self, satellite: int, number: int, signal_number: int) -> None:
        """Count a phase whose satellite or signal has no name here. The numbers are the protocol's own."""
        if not satellite:
            self.summary.notice_about("Phases of unknown satellite {1} were left out: {3}", 0, number)
        elif self._wanted[satellite]:
            text = "Phases of unknown signal {1} of system {0} were left out: {3}"
            self.summary.notice_about(text, system_of(satellite), signal_number)

    def close(self) -> None:
        """Hand the open epoch on, if there is one."""
        if self._open:
            self._open = False
            timeline, summary = self.timeline, self.summary
            summary.count_epoch(timeline.week, timeline.tow_ms)
            summary.interval_ms = interval_ms = timeline.interval_ms
            if timeline.step_ms < BREAK_MS:
                summary.missed_epochs += max(nearest(timeline.step_ms, interval_ms) - 1, 0)
            self._locks.settle()
            self.labels.settle()
            self._on_close()
            summary.observations += self._clear_rows()

    @inline
    def _merge(self, row: int, slot: int, source: int, now_ms: int) -> None:
        table = self.table
        step_ms = elapsed_ms(now_ms, table.seen_ms[slot])
        if table.source[slot] == source:
            self._locks.check(row, slot, step_ms)
        elif not self._adopt(slot, step_ms):
            return
        table.measured[slot] = True
        table.seen_ms[slot] = now_ms
        self._locks.keep(row, slot, step_ms)
        self.labels.check(row, slot, step_ms)
        self._keep_values(row, slot)
        self.labels.correct(slot)

    @inline
    def _keep_values(self, row: int, slot: int) -> None:
        batch, table = self.batch, self.table
        table.phase_state[slot] = batch.phase_state[row]
        table.cycles[slot] = batch.cycles[row]
        table.cycle_fraction[slot] = batch.cycle_fraction[row]
        table.code_m[slot] = batch.code_m[row]
        table.code_fraction[slot] = batch.code_fraction[row]
        table.doppler_mhz[slot] = batch.doppler_mhz[row]
        table.cn0[slot] = batch.cn0[row]

    def _likely_week(self, week: int, tow_ms: int) -> int:
        """While the time of week runs on, a new week must come twice."""
        timeline, doubted = self.timeline, self._doubted_week
        expected = week_near(timeline.week, timeline.tow_ms, tow_ms)
        self._doubted_week = UNKNOWN_WEEK
        if week == expected or abs(timeline.step_to(UNKNOWN_WEEK, tow_ms)) > _RUNS_ON_MS:
            return week
        if week != doubted:
            self._doubted_week = week
            self.summary.notice(ODD_DATE)
            return expected
        if int(self.summary.epochs) < 2:  # the first was the odd one
            timeline.set_date(week, tow_ms)
            self.summary.first_week = UNKNOWN_WEEK
        return week

    def _enter(self) -> int:
        """Open the announced epoch, now that it has a measurement. Returns the clock."""
        timeline = self.timeline
        if self._announced:
            self._announced = False
            self.close()
            if not timeline.advance(self._announced_week, self._announced_tow_ms):
                self.summary.time_reversals += 1
            crept = abs(self.tag_rest_us - self._last_rest_us) > _HALF_MS_US
            timeline.retagged = crept or self._sender != self.opener
            self._last_rest_us = self.tag_rest_us
            self.opener = self._senders = self._sender
            self._open = True
            self._full = False
            if timeline.step_ms > MEMORY_MS or elapsed_ms(timeline.now_ms, self._swept_ms) >= _SWEEP_MS:
                self._sweep()
        return timeline.now_ms

    def _sweep(self) -> None:
        self._swept_ms = self.timeline.now_ms
        for _ in range(2 if self.timeline.step_ms > _SWEEP_MS else 1):  # twice forgets all
            self.sky.forget_stale_elevations()
        self._forget(MEMORY_MS)

    def _forget(self, age_ms: int) -> int:
        """Free the slots unseen for that long, but none that an undecided epoch may still use."""
        timeline = self.timeline
        return self.table.close_older(timeline.now_ms, max(age_ms, timeline.recent_span_ms))

    def _open_slot(self, satellite: int, signal: int) -> int:
        if not carrier_500hz(satellite, signal, 0):
            return 0
        slot = 0 if self._full else self.table.open(satellite, signal)
        if not slot and not self._full and self._forget(0):
            slot = self.table.open(satellite, signal)
        if not slot:
            self.summary.surplus += 1
        if not slot and not self._full:
            self._full = True
            self.summary.notice(
                "Some signals were not checked, as the tables were full: raise max_signals or max_satellites"
            )
        return slot

    def _awaits_other_source(self, slot: int) -> bool:
        """At the announced time."""
        timeline = self.timeline
        step_ms = timeline.step_to(self._announced_week, self._announced_tow_ms)
        return step_ms > 0 and self._is_served(slot, elapsed_ms(timeline.now_ms, self.table.seen_ms[slot]) + step_ms)

    def _is_served(self, slot: int, step_ms: int) -> bool:
        source = self.table.source[slot]
        return source != 0 and source != self.batch.source and step_ms <= UNDECIDED * self.timeline.interval_ms

    def _adopt(self, slot: int, step_ms: int) -> bool:
        """Give the slot to the batch's source, as a new arc, unless another source still serves it."""
        table = self.table
        if self._is_served(slot, step_ms):
            return False
        table.source[slot] = self.batch.source
        table.unused[slot] = True
        table.lock_lost[slot] = False
        table.lock_ms[slot] = 0
        return True

    @hot
    def _clear_rows(self) -> int:
        """Returns how many had a phase, on satellites that are not masked."""
        table = self.table
        phases = 0
        for slot in range(1, table.slots_used):
            if table.has_phase(slot):
                table.lock_lost[slot] = table.unused[slot] = False
                if not self.sky.is_masked(table.satellite[slot]):
                    phases += 1
            table.measured[slot] = False
        return phases
