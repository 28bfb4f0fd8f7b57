"""Gathers the measurements of one instant, whichever messages and protocols carry them."""

from slipwatch.gpstime import UNKNOWN_WEEK, WEEK_MS, week_near
from slipwatch.measurements import Batch
from slipwatch.settings import Settings, day_of
from slipwatch.signals import SATELLITES, SYSTEMS, carrier_500hz, system_of
from slipwatch.sky import Sky
from slipwatch.summary import Summary
from slipwatch.table import Table
from slipwatch.timeline import BREAK_MS, NEXT, SAME, Timeline
from slipwatch.viper import const, micropython, ptr8, ptr16, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_CLOCK_MASK = const(0x1FFFFFFF)
_MEMORY_MS = const(1_800_000)  # a signal that returns later than this starts a new pass
_SWEEP_MS = const(300_000)
_LOCK_BROKEN = const(0x3FFFFFFF)  # longer than any lock, so that the next one counts as shorter
_LOCK_UNBOUNDED_MS = const(0x1FFFFFFF)
_LOCK_SLACK_MS = const(9)  # time tags step with the receiver's clock, lock counters do not


class Epoch:
    """For each message a decoder calls begin(), then fills `batch` and calls take() as often as it needs.

    An epoch closes when a measurement of a later one arrives: only then is it known to be complete.
    """

    def __init__(self, settings: Settings, on_close: "Callable[[], object]") -> None:
        self.batch = Batch()
        self.table = Table(settings.max_satellites, settings.max_signals)
        self.timeline = Timeline(day_of(settings.date) if settings.date else -1)
        self.sky = Sky()
        self.elevation_mask = settings.elevation_mask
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
        self._full = 0  # a search for room has failed in this epoch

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

    @micropython.viper
    def take(self, count: int) -> object:
        """Merge the first `count` rows of the batch into the epoch. The first copy of a signal wins."""
        batch = self.batch
        new_satellite = ptr8(batch.satellite)
        new_signal = ptr8(batch.signal)
        new_state = ptr8(batch.phase_state)
        new_cycles = ptr32(batch.cycles)
        new_cycle_fraction = ptr16(batch.cycle_fraction)
        new_code_m = ptr32(batch.code_m)
        new_code_fraction = ptr16(batch.code_fraction)
        new_doppler_mhz = ptr32(batch.doppler_mhz)
        new_cn0 = ptr8(batch.cn0)
        lock_min_ms = ptr32(batch.lock_min_ms)
        lock_max_ms = ptr32(batch.lock_max_ms)
        new_source = int(batch.source)
        table = self.table
        track_of = ptr8(table.track_of)
        first_slot = ptr16(table.first_slot)
        next_slot = ptr16(table.next_slot)
        signal = ptr8(table.signal)
        measured = ptr8(table.measured)
        source = ptr8(table.source)
        lock_ms = ptr32(table.lock_ms)
        lock_lost = ptr8(table.lock_lost)
        seen_ms = ptr32(table.seen_ms)
        phase_state = ptr8(table.phase_state)
        cycles = ptr32(table.cycles)
        cycle_fraction = ptr16(table.cycle_fraction)
        code_m = ptr32(table.code_m)
        code_fraction = ptr16(table.code_fraction)
        doppler_mhz = ptr32(table.doppler_mhz)
        cn0 = ptr8(table.cn0)
        wanted = ptr8(self._wanted)
        now_ms = -1
        for row in range(count):
            satellite = new_satellite[row]
            if not wanted[satellite] or not new_signal[row]:
                continue
            if now_ms < 0 and new_state[row] | new_code_m[row]:
                now_ms = int(self._enter())
            slot = first_slot[track_of[satellite]]
            while slot and signal[slot] != new_signal[row]:
                slot = next_slot[slot]
            if not new_state[row] | new_code_m[row]:
                # No measurement, but a loss of lock still belongs to the next valid phase.
                if not lock_max_ms[row] and source[slot] == new_source:
                    lock_ms[slot] = _LOCK_BROKEN
                continue
            if not slot:
                slot = int(self._open_slot(satellite, new_signal[row]))
            if not slot or measured[slot]:
                continue
            elapsed_ms = (now_ms - seen_ms[slot]) & _CLOCK_MASK
            if source[slot] != new_source:
                if not int(self._adopt(slot, elapsed_ms)):
                    continue
            else:
                # Unbroken lock grows by the time elapsed. Only a lock that may be younger is held to that.
                growth_ms = elapsed_ms - _LOCK_SLACK_MS if lock_min_ms[row] < elapsed_ms else 0
                if lock_max_ms[row] - growth_ms < lock_ms[slot]:
                    lock_lost[slot] = 1
            measured[slot] = 1
            seen_ms[slot] = now_ms
            if lock_min_ms[row] != _LOCK_UNBOUNDED_MS:
                lock_ms[slot] = lock_min_ms[row]
            elif lock_ms[slot] < _MEMORY_MS and not ptr8(table.unused)[slot]:
                lock_ms[slot] = lock_ms[slot] + elapsed_ms - _LOCK_SLACK_MS  # the next lock time must cover this too
            phase_state[slot] = new_state[row]
            cycles[slot] = new_cycles[row]
            cycle_fraction[slot] = new_cycle_fraction[row]
            code_m[slot] = new_code_m[row]
            code_fraction[slot] = new_code_fraction[row]
            doppler_mhz[slot] = new_doppler_mhz[row]
            cn0[slot] = new_cn0[row]

    def close(self) -> None:
        """Hand the open epoch on, if there is one."""
        if self._open:
            self._open = False
            timeline = self.timeline
            summary = self.summary
            summary.count_epoch(timeline.week, timeline.tow_ms)
            summary.interval_ms = interval_ms = timeline.interval_ms
            if timeline.step_ms < BREAK_MS:
                summary.missed_epochs += max((timeline.step_ms + interval_ms // 2) // interval_ms - 1, 0)
            self._on_close()
            summary.observations += self._clear_rows()

    def _enter(self) -> int:
        """Open the announced epoch, now that it has a measurement. Returns the clock."""
        timeline = self.timeline
        if self._announced:
            self._announced = False
            self.close()
            if not timeline.advance(self._announced_week, self._announced_tow_ms):
                self.summary.time_reversals += 1
            self._open = True
            self._full = 0
            if timeline.step_ms > _MEMORY_MS or (timeline.now_ms - self._swept_ms) & _CLOCK_MASK >= _SWEEP_MS:
                self._swept_ms = timeline.now_ms
                for _ in range(2 if timeline.step_ms > _SWEEP_MS else 1):  # twice forgets all
                    self.sky.forget_stale_elevations()
                self._forget(_MEMORY_MS)
        return timeline.now_ms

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
            self._full = 1
            self.summary.notice(
                "Some signals were not checked, as the tables were full: raise max_signals or max_satellites"
            )
        return slot

    def _adopt(self, slot: int, elapsed_ms: int) -> int:
        """Give the slot to the batch's source, as a new arc, unless another source still serves it."""
        table = self.table
        if table.source[slot] and elapsed_ms <= self.timeline.recent_span_ms:
            return 0
        table.source[slot] = self.batch.source
        table.unused[slot] = 1
        table.lock_lost[slot] = table.lock_ms[slot] = 0
        return 1

    @micropython.viper
    def _clear_rows(self) -> int:
        """Returns how many had a phase, on satellites that are not masked."""
        table = self.table
        measured = ptr8(table.measured)
        phase_state = ptr8(table.phase_state)
        lock_lost = ptr8(table.lock_lost)
        unused = ptr8(table.unused)
        satellite = ptr8(table.satellite)
        elevations = ptr8(self.sky.elevations)
        mask = int(self.elevation_mask)
        phases = 0
        for slot in range(1, int(table.slots_used)):
            if measured[slot] and phase_state[slot]:
                lock_lost[slot] = 0
                unused[slot] = 0
                if not 0 < elevations[satellite[slot]] & 127 <= mask:
                    phases += 1
            measured[slot] = 0
        return phases
