"""An event as one row of integers. Texts, lists and dicts are made of it only on demand, as a board is slow at that."""

from slipwatch.marks import inline

KIND_NAMES = b"slip outlier gap clock-jump"
A_SLIP, AN_OUTLIER, A_GAP, A_CLOCK_JUMP = range(4)

# In the order in which an event lists them. The first four measure something.
TEST_NAMES = b"geometry-free wide-lane range code lock half-cycle code-step phase-step time-step"
TEST_COUNT = len(TEST_NAMES.split())
GEOMETRY_FREE_TEST, WIDE_LANE_TEST, RANGE_TEST, CODE_TEST = range(4)
LOCK_TEST, HALF_CYCLE_TEST, CODE_STEP_TEST, PHASE_STEP_TEST, TIME_STEP_TEST = range(4, TEST_COUNT)

# The row's first cells.
KIND = 0
WEEK = 1
TOW_MS = 2
SATELLITE = 3
TESTS = 4  # a bit for each that fired
MEASURED = 5  # a bit for each that has evidence
SIZED = 6
CHECKED = 7
LENGTH_MS = 8  # of a gap or a clock jump
SIGNAL_COUNT = 9
_HEAD_CELLS = 10

# Then the evidence of each test that measures, in the test's unit.
VALUE = 0  # with the next cell, as thousandths alone could pass 2³⁰
VALUE_THOUSANDTHS = 1
LIMIT_THOUSANDTHS = 2
_EVIDENCE_CELLS = 3

# Then the signals, in the order of their numbers.
SIGNAL = 0
AFFECTED = 1
CYCLES = 2
_SIGNAL_CELLS = 3
UNCOUNTED = -0x3FFFFFFF  # in place of the cycles


@inline
def evidence_at(test: int) -> int:
    return _HEAD_CELLS + _EVIDENCE_CELLS * test


@inline
def signal_at(index: int) -> int:
    return evidence_at(LOCK_TEST) + _SIGNAL_CELLS * index
