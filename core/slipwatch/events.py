"""What the monitor reports."""

from slipwatch.columns import Int32s
from slipwatch.event_line import json_line
from slipwatch.event_record import (
    A_CLOCK_JUMP,
    A_GAP,
    AFFECTED,
    CHECKED,
    CYCLES,
    KIND,
    KIND_NAMES,
    LENGTH_MS,
    LIMIT_THOUSANDTHS,
    MEASURED,
    SATELLITE,
    SIGNAL,
    SIGNAL_COUNT,
    SIZED,
    TEST_NAMES,
    TESTS,
    TOW_MS,
    UNCOUNTED,
    VALUE,
    VALUE_THOUSANDTHS,
    WEEK,
    evidence_at,
    signal_at,
)
from slipwatch.gpstime import iso_time
from slipwatch.signals import satellite_name, signal_name

_KINDS = KIND_NAMES.decode().split()
_TESTS = TEST_NAMES.decode().split()
SLIP, OUTLIER, GAP, CLOCK_JUMP = _KINDS


class Event:
    """One finding on one satellite (or on the receiver clock) at one epoch. docs/formats.md lists the fields."""

    def __init__(self, record: Int32s) -> None:
        self._record = record

    @property
    def kind(self) -> str:
        return _KINDS[self._record[KIND]]

    @property
    def week(self) -> int:
        return self._record[WEEK]

    @property
    def tow_ms(self) -> int:
        return self._record[TOW_MS]

    @property
    def time(self) -> "str | None":
        return iso_time(self.week, self.tow_ms)

    @property
    def satellite(self) -> int:
        return self._record[SATELLITE]

    @property
    def sat(self) -> "str | None":
        return satellite_name(self.satellite) if self.satellite else None

    @property
    def signals(self) -> "list[str]":
        return [name for name, affected in self._by_signal(AFFECTED) if affected]

    @property
    def cycles(self) -> "dict[str, int] | None":
        if not self._record[SIZED]:
            return None
        return {name: cycles for name, cycles in self._by_signal(CYCLES) if cycles != UNCOUNTED}

    @property
    def tests(self) -> "list[str]":
        fired = self._record[TESTS]
        return [name for test, name in enumerate(_TESTS) if fired >> test & 1]

    @property
    def evidence(self) -> "dict[str, tuple[int, int]]":
        """By test that measured something: its value and its limit, in thousandths of the test's unit."""
        record, evidence = self._record, {}
        for test, name in enumerate(_TESTS):
            if record[MEASURED] >> test & 1:
                at = evidence_at(test)
                value = 1000 * record[at + VALUE] + record[at + VALUE_THOUSANDTHS]
                evidence[name] = value, record[at + LIMIT_THOUSANDTHS]
        return evidence

    @property
    def gap_ms(self) -> int:
        return self._record[LENGTH_MS] if self._record[KIND] == A_GAP else 0

    @property
    def checked(self) -> bool:
        return self._record[CHECKED] != 0

    @property
    def jump_ms(self) -> int:
        return self._record[LENGTH_MS] if self._record[KIND] == A_CLOCK_JUMP else 0

    def to_json(self) -> str:
        return json_line(self._record)

    def _by_signal(self, cell: int) -> "list[tuple[str, int]]":
        record = self._record
        places = map(signal_at, range(record[SIGNAL_COUNT]))
        return [(signal_name(record[at + SIGNAL]), record[at + cell]) for at in places]
