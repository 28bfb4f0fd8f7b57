"""The event in the making. All that the tests find is noted in one fixed record, and only its report allocates."""

from slipwatch.columns import int32s
from slipwatch.detect.window import HALF_CHANGED, LOCK_LOST
from slipwatch.epoch import Epoch
from slipwatch.event_record import (
    AFFECTED,
    CHECKED,
    CYCLES,
    HALF_CYCLE_TEST,
    KIND,
    LENGTH_MS,
    LIMIT_THOUSANDTHS,
    LOCK_TEST,
    MEASURED,
    SATELLITE,
    SIGNAL,
    SIGNAL_COUNT,
    SIZED,
    TESTS,
    TOW_MS,
    UNCOUNTED,
    VALUE,
    VALUE_THOUSANDTHS,
    WEEK,
    evidence_at,
    signal_at,
)
from slipwatch.events import Event
from slipwatch.marks import compiled, inline
from slipwatch.signals import BANDS, SIGNALS_PER_BAND

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


@compiled
class Draft:
    """begin() an event, add to it, and report() it."""

    def __init__(self, epoch: Epoch, on_event: "Callable[[Event], object]") -> None:
        self._table = epoch.table
        self._summary = epoch.summary
        self.record = record = int32s(signal_at(min(epoch.table.slots, BANDS * SIGNALS_PER_BAND)))
        self.on_report: Callable[[], object] | None = None  # called while `record` holds the event
        # Always a copy, as the logger and the report keep their events.
        self._hand_over: Callable[[int], object] = lambda cells: on_event(Event(record[:cells]))

    @inline
    def date(self, week: int, tow_ms: int) -> None:
        """For all events from now on."""
        self.record[WEEK], self.record[TOW_MS] = week, tow_ms

    def begin(self, kind: int, track: int) -> None:
        record = self.record
        record[KIND], record[SATELLITE] = kind, self._table.satellite_of[track]
        for cell in range(TESTS, SIGNAL_COUNT + 1):
            record[cell] = 0

    @inline
    def add_signal(self, slot: int) -> None:
        """In the order of the track's slots."""
        self.add_size(slot, True, UNCOUNTED)

    def add_size(self, slot: int, affected: bool, cycles: int) -> None:
        """The same, with a size that counts only after vouch_for_sizes()."""
        record = self.record
        at = signal_at(record[SIGNAL_COUNT])
        record[at + SIGNAL], record[at + AFFECTED], record[at + CYCLES] = self._table.signal[slot], affected, cycles
        record[SIGNAL_COUNT] += 1

    @inline
    def vouch_for_sizes(self) -> None:
        self.record[SIZED] = True

    @inline
    def set_length(self, length_ms: int, checked: bool) -> None:
        self.record[LENGTH_MS], self.record[CHECKED] = length_ms, checked

    @inline
    def has_tests(self) -> bool:
        return self.record[TESTS] != 0

    @inline
    def add_tests(self, bits: int) -> None:
        self.record[TESTS] |= bits

    def add_receiver_flags(self, flags: int) -> None:
        if flags & LOCK_LOST:
            self.add_tests(1 << LOCK_TEST)
        if flags & HALF_CHANGED:
            self.add_tests(1 << HALF_CYCLE_TEST)

    def add_evidence(self, test: int, whole: int, thousandths: int, limit_thousandths: int) -> None:
        """The test fired with the value whole + thousandths / 1000. Its first evidence stays."""
        record, at = self.record, evidence_at(test)
        if not record[MEASURED] >> test & 1:
            record[MEASURED] |= 1 << test
            self.add_tests(1 << test)
            record[at + VALUE], record[at + VALUE_THOUSANDTHS] = whole, thousandths
            record[at + LIMIT_THOUSANDTHS] = limit_thousandths

    def report(self) -> None:
        record = self.record
        self._summary.count_event(record[KIND], record[SATELLITE], record[SIZED] != 0)
        if self.on_report is not None:
            self.on_report()
        self._hand_over(signal_at(record[SIGNAL_COUNT]))
