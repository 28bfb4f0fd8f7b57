"""Spells an event's record as its JSON line, byte by byte: each string on the way would cost a board 0.2 ms.

Each function that writes starts at `at` in the line, and returns where it has ended.
"""

from slipwatch.columns import Int32s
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
    TEST_COUNT,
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
from slipwatch.gpstime import DAY_MS, UNKNOWN_WEEK, gps_day, month_of, year_of
from slipwatch.marks import compiled, hot
from slipwatch.signals import SYSTEMS, band_of, letter_of, prn_of, system_of

_SYSTEM_LETTERS = SYSTEMS.encode()

# The most bytes that a line can need.
_HEAD_BYTES = 200
_TEST_BYTES = 16
_EVIDENCE_BYTES = 64
_SIGNAL_BYTES = 22


def json_line(record: Int32s) -> str:
    line = bytearray(_longest_line(record))
    return str(memoryview(line)[: _spell(record, line)], "ascii")


@compiled
def _longest_line(record: Int32s) -> int:
    length = _HEAD_BYTES + _SIGNAL_BYTES * record[SIGNAL_COUNT]
    for test in range(TEST_COUNT):
        length += _TEST_BYTES * (record[TESTS] >> test & 1) + _EVIDENCE_BYTES * (record[MEASURED] >> test & 1)
    return length


@compiled
def _spell(record: Int32s, line: bytearray) -> int:
    at = _word(line, _text(line, 0, b'{"event":"'), KIND_NAMES, record[KIND])
    at = _time(line, _text(line, at, b'","time":'), record[WEEK], record[TOW_MS])
    at = _number(line, _text(line, at, b',"tow_ms":'), record[TOW_MS], 1)
    at = _satellite(line, _text(line, at, b',"sat":'), record[SATELLITE])
    at = _signals(line, _text(line, at, b',"signals":['), record)
    at = _cycles(line, _text(line, at, b',"cycles":'), record)
    at = _tests(line, _text(line, at, b',"tests":['), record)
    if record[MEASURED]:
        at = _evidence(line, _text(line, at, b',"values":{'), record, False)
        at = _evidence(line, _text(line, at, b',"limits":{'), record, True)
    if record[KIND] == A_GAP:
        at = _number(line, _text(line, at, b',"gap_ms":'), record[LENGTH_MS], 1)
        at = _text(line, at, b',"checked":true' if record[CHECKED] else b',"checked":false')
    elif record[KIND] == A_CLOCK_JUMP:
        at = _number(line, _text(line, at, b',"jump_ms":'), record[LENGTH_MS], 1)
    return _text(line, at, b"}")


@compiled
def _time(line: bytearray, at: int, week: int, tow_ms: int) -> int:
    if week == UNKNOWN_WEEK:
        return _text(line, at, b"null")
    days, ms = 7 * week + tow_ms // DAY_MS, tow_ms % DAY_MS
    year = year_of(days)
    month = month_of(days, year)
    at = _number(line, _text(line, at, b'"'), year, 4)
    at = _number(line, _text(line, at, b"-"), month, 2)
    at = _number(line, _text(line, at, b"-"), days - gps_day(year, month, 1) + 1, 2)
    at = _number(line, _text(line, at, b"T"), ms // 3_600_000, 2)
    at = _number(line, _text(line, at, b":"), ms // 60_000 % 60, 2)
    at = _decimal(line, _text(line, at, b":"), 0, ms % 60_000, 2)
    return _text(line, at, b'"')


@compiled
def _satellite(line: bytearray, at: int, satellite: int) -> int:
    if not satellite:
        return _text(line, at, b"null")
    line[at], line[at + 1] = ord('"'), _SYSTEM_LETTERS[system_of(satellite)]
    return _text(line, _number(line, at + 2, prn_of(satellite), 2), b'"')


@compiled
def _signals(line: bytearray, at: int, record: Int32s) -> int:
    for index in range(record[SIGNAL_COUNT]):
        if record[signal_at(index) + AFFECTED]:
            at = _text(line, _signal(line, at, record[signal_at(index) + SIGNAL]), b'",')
    return _close(line, at, b"]")


@compiled
def _cycles(line: bytearray, at: int, record: Int32s) -> int:
    end = _text(line, at, b"{")
    for index in range(record[SIGNAL_COUNT] if record[SIZED] else 0):
        cycles = record[signal_at(index) + CYCLES]
        if cycles != UNCOUNTED:
            end = _text(line, _signal(line, end, record[signal_at(index) + SIGNAL]), b'":')
            end = _text(line, _number(line, end, cycles, 1), b",")
    return _close(line, end, b"}") if end > at + 1 else _text(line, at, b"null")


@compiled
def _tests(line: bytearray, at: int, record: Int32s) -> int:
    for test in range(TEST_COUNT):
        if record[TESTS] >> test & 1:
            at = _text(line, _word(line, _text(line, at, b'"'), TEST_NAMES, test), b'",')
    return _close(line, at, b"]")


@compiled
def _evidence(line: bytearray, at: int, record: Int32s, limits: bool) -> int:
    for test in range(TEST_COUNT):
        if record[MEASURED] >> test & 1:
            cells = evidence_at(test)
            at = _text(line, _word(line, _text(line, at, b'"'), TEST_NAMES, test), b'":')
            if limits:
                at = _decimal(line, at, 0, record[cells + LIMIT_THOUSANDTHS], 1)
            else:
                at = _decimal(line, at, record[cells + VALUE], record[cells + VALUE_THOUSANDTHS], 1)
            at = _text(line, at, b",")
    return _close(line, at, b"}")


@compiled
def _signal(line: bytearray, at: int, signal: int) -> int:
    """With its opening quote."""
    line[at], line[at + 1], line[at + 2] = ord('"'), ord("1") + band_of(signal), letter_of(signal)
    return at + 3


@compiled
def _close(line: bytearray, at: int, bracket: bytes) -> int:
    """In place of the last item's comma."""
    return _text(line, at - 1 if line[at - 1] == ord(",") else at, bracket)


@compiled
def _decimal(line: bytearray, at: int, whole: int, thousandths: int, digits: int) -> int:
    """whole + thousandths / 1000, with at least so many digits before the point."""
    if whole + thousandths // 1000 < 0:
        at, whole, thousandths = _text(line, at, b"-"), -whole, -thousandths
    at = _number(line, at, whole + thousandths // 1000, digits)
    return _number(line, _text(line, at, b"."), thousandths % 1000, 3)


@hot
def _number(line: bytearray, at: int, value: int, digits: int) -> int:
    """With at least so many digits."""
    if value < 0:
        at, value = _text(line, at, b"-"), -value
    end, rest = at + 1, value // 10
    while rest or end < at + digits:
        end, rest = end + 1, rest // 10
    for place in range(end - 1, at - 1, -1):
        rest = value // 10
        line[place], value = ord("0") + value - 10 * rest, rest
    return end


@hot
def _word(line: bytearray, at: int, words: bytes, number: int) -> int:
    """One of the words, which spaces separate."""
    for index in range(len(words)):
        if words[index] == ord(" "):
            number -= 1
            if number < 0:
                break
        elif not number:
            line[at] = words[index]
            at += 1
    return at


@hot
def _text(line: bytearray, at: int, text: bytes) -> int:
    length = len(text)
    for index in range(length):
        line[at + index] = text[index]
    return at + length
