"""Gathers the measurements of one instant, whichever messages and protocols carry them."""

from slipwatch.arithmetic import nearest
from slipwatch.gpstime import UNKNOWN_WEEK, WEEK_MS, week_near
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import LOCK_UNBOUNDED_MS, Batch
from slipwatch.settings import Settings, day_of
from slipwatch.signals import SATELLITES, SYSTEMS, carrier_500hz, system_of
from slipwatch.sky import Sky
from slipwatch.summary import Summary
from slipwatch.table import Table
from slipwatch.timeline import BREAK_MS, MEMORY_MS, NEXT, SAME, TAG_SLACK_MS, Timeline, elapsed_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_SWEEP_MS = 300_000
_LOCK_BROKEN = 0x3FFFFFFF  # longer than any lock, so that the next one counts as shorter
_NOT_ENTERED = -1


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
        self._on_close = on_close
        self._wanted = bytearray(SATELLITES)
        for satellite in range(1, SATELLITES):
            self._wanted[satellite] = SYSTEMS[system_of(satellite)] in settings.systems
        self._open = False
        self._announced_week = self._announced_tow_ms = -1
        self._announced = False
        self._swept_ms = 0
        self._full = False  # a search for room has failed in this epoch

    def begin(self, week: int, tow_ms: int) -> bool:
        """Announce the GPS time of the rows to come; the week may be UNKNOWN_WEEK. False: skip them."""
        if not 0 <= tow_ms < WEEK_MS:
            return False
        timeline = self.timeline
        if self.wanted_time is not None:
            known_week = week_near(timeline.week, timeline.tow_ms, tow_ms) if week == UNKNOWN_WEEK else week
            if not self.wanted_time(known_week, tow_ms):
                return False
        place = timeline.place(week, tow_ms)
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
                now_ms = self._enter()
            slot = table.find(satellite, signal)
            if measured:
                slot = slot or self._open_slot(satellite, signal)
                if slot and not table.measured[slot]:
                    self._merge(row, slot, source, now_ms)
            elif not batch.lock_max_ms[row] and table.source[slot] == source:
                table.lock_ms[slot] = _LOCK_BROKEN  # the loss of lock belongs to the next valid phase

    def close(self) -> None:
        """Hand the open epoch on, if there is one."""
        if self._open:
            self._open = False
            timeline, summary = self.timeline, self.summary
            summary.count_epoch(timeline.week, timeline.tow_ms)
            summary.interval_ms = interval_ms = timeline.interval_ms
            if timeline.step_ms < BREAK_MS:
                summary.missed_epochs += max(nearest(timeline.step_ms, interval_ms) - 1, 0)
            self._on_close()
            summary.observations += self._clear_rows()

    @inline
    def _merge(self, row: int, slot: int, source: int, now_ms: int) -> None:
        table = self.table
        step_ms = elapsed_ms(now_ms, table.seen_ms[slot])
        if table.source[slot] == source:
            self._check_lock(row, slot, step_ms)
        elif not self._adopt(slot, step_ms):
            return
        table.measured[slot] = True
        table.seen_ms[slot] = now_ms
        self._keep_lock(row, slot, step_ms)
        self._keep_values(row, slot)

    @inline
    def _check_lock(self, row: int, slot: int, step_ms: int) -> None:
        """Unbroken lock grows by the time elapsed. Only a lock that may be younger is held to that.

        Time tags step with the receiver's clock, and lock counters do not: hence the slack.
        """
        least_ms = self.batch.lock_min_ms[row]
        self.table.lock_held[slot] = step_ms <= least_ms < LOCK_UNBOUNDED_MS
        growth_ms = step_ms - TAG_SLACK_MS if least_ms < step_ms else 0
        if self.batch.lock_max_ms[row] - growth_ms < self.table.lock_ms[slot]:
            self.table.lock_lost[slot] = True

    @inline
    def _keep_lock(self, row: int, slot: int, step_ms: int) -> None:
        batch, table = self.batch, self.table
        if batch.lock_min_ms[row] != LOCK_UNBOUNDED_MS:
            table.lock_ms[slot] = batch.lock_min_ms[row]
        elif table.lock_ms[slot] < MEMORY_MS and not table.unused[slot]:
            table.lock_ms[slot] += step_ms - TAG_SLACK_MS  # the next lock time must cover this step too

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

    def _enter(self) -> int:
        """Open the announced epoch, now that it has a measurement. Returns the clock."""
        timeline = self.timeline
        if self._announced:
            self._announced = False
            self.close()
            if not timeline.advance(self._announced_week, self._announced_tow_ms):
                self.summary.time_reversals += 1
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

    def _adopt(self, slot: int, step_ms: int) -> bool:
        """Give the slot to the batch's source, as a new arc, unless another source still serves it."""
        table = self.table
        if table.source[slot] and step_ms <= self.timeline.recent_span_ms:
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
