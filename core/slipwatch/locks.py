"""Tells from lock times whether lock was lost, and whether they can be believed.

Unbroken lock grows by the time elapsed. So lock was lost if it fell, or if it is younger than the step. Lock times in
too large a unit stay young, but then they creep up, or stand still on all signals. After that only a fall counts.
"""

from slipwatch.marks import compiled, inline
from slipwatch.measurements import FROM_RINEX, LOCK_UNBOUNDED_MS, Batch
from slipwatch.summary import Summary
from slipwatch.table import Table
from slipwatch.timeline import MEMORY_MS, TAG_SLACK_MS, Timeline

_CREEP_BITS = 6  # a lock creeps if it grows by less than this part of the step
_FEWEST_SIGNALS = 4  # that can stand still together
_ENOUGH_DOUBTS = 4


@compiled
class Locks:
    def __init__(self, batch: Batch, table: Table, timeline: Timeline, summary: Summary) -> None:
        self._batch = batch
        self._table = table
        self._timeline = timeline
        self._summary = summary
        self._doubts = 0  # since a lock last grew as it should
        self._young = 0  # in the open epoch: the locks that were too young, but did not fall
        self._others = False
        self._believed = True

    @inline
    def check(self, row: int, slot: int, step_ms: int) -> None:
        """Time tags step with the receiver's clock, and lock counters do not: hence the slack."""
        batch, last_ms = self._batch, self._table.lock_ms[slot]
        growth_ms = step_ms - TAG_SLACK_MS if batch.lock_min_ms[row] < step_ms and self._believed else 0
        lost, grown_ms = batch.lock_max_ms[row] - growth_ms < last_ms, batch.lock_min_ms[row] - last_ms
        if lost:
            self._table.lock_lost[slot] = True
        self._table.lock_held[slot] = step_ms <= batch.lock_min_ms[row] < LOCK_UNBOUNDED_MS
        if lost and grown_ms >= 0 and batch.source != FROM_RINEX:
            self._young += 1
            if step_ms <= self._timeline.interval_ms + TAG_SLACK_MS:  # after an outage, any lock may seem to creep
                self._doubts += 0 < grown_ms <= step_ms >> _CREEP_BITS
        else:
            self._others = True
            if grown_ms > step_ms >> 1 or batch.lock_max_ms[row] == LOCK_UNBOUNDED_MS:
                self._doubts = 0

    @inline
    def keep(self, row: int, slot: int, step_ms: int) -> None:
        batch, table = self._batch, self._table
        if batch.lock_min_ms[row] != LOCK_UNBOUNDED_MS:
            table.lock_ms[slot] = batch.lock_min_ms[row]
        elif table.lock_ms[slot] < MEMORY_MS and not table.unused[slot] and self._believed:
            table.lock_ms[slot] += step_ms - TAG_SLACK_MS  # the next lock time must cover this step too

    def settle(self) -> None:
        """The complete epoch."""
        self._doubts += self._young >= _FEWEST_SIGNALS and not self._others
        if self._doubts >= _ENOUGH_DOUBTS:
            self._believed = False
            self._summary.notice("Lock times grow too slowly to be right: only their falls count")
            for slot in range(self._table.slots_used):
                self._table.lock_lost[slot] = False
            self._doubts = 0
        self._young = 0
        self._others = False
