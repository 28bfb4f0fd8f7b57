"""Events made by hand, through the core's own draft."""

from slipwatch import Settings
from slipwatch.detect.draft import Draft
from slipwatch.epoch import Epoch
from slipwatch.event_record import KIND_NAMES, TEST_NAMES, UNCOUNTED
from slipwatch.signals import signal_number


def make_event(kind, week, tow_ms, satellite, signals=(), cycles=None, tests=(), evidence=(), length_ms=0):
    """`evidence` has a test's name with its whole value, its thousandths, and its limit in thousandths."""
    made, test_names = [], TEST_NAMES.decode().split()
    epoch = Epoch(Settings(), print)
    slots = {name: epoch.table.open(satellite, signal_number(name)) for name in sorted({*signals, *(cycles or ())})}
    epoch.table.satellite_of[1] = satellite
    draft = Draft(epoch, made.append)
    draft.date(week, tow_ms)
    draft.begin(KIND_NAMES.decode().split().index(kind), 1)
    for name, slot in slots.items():
        draft.add_size(slot, name in signals, (cycles or {}).get(name, UNCOUNTED))
    if cycles is not None:
        draft.vouch_for_sizes()
    for name in tests:
        draft.add_tests(1 << test_names.index(name))
    for name, *numbers in evidence:
        draft.add_evidence(test_names.index(name), *numbers)
    draft.set_length(length_ms, False)
    draft.report()
    return made[0]
