import pytest
from support.made_events import make_event

from slipwatch import Settings
from slipwatch.signals import signal_number
from slipwatch_host.repair.changes import Changes


@pytest.mark.parametrize(
    ("signals", "cycles", "steps", "flags"),
    [
        (["1C"], {"1C": -3, "2W": 0}, {"1C": -3}, []),
        (["1C", "5Q"], {"1C": -3, "2W": 0}, {"1C": -3}, ["5Q"]),
        (["1C", "2W"], None, {}, ["1C", "2W"]),
        (["2W"], {"1C": 0, "2W": 0}, {}, ["2W"]),
    ],
)
def test_each_signal_of_a_slip_is_either_corrected_or_flagged(signals, cycles, steps, flags):
    changes = Changes(Settings(), resize=True)
    changes.epochs.tows_ms = [1000, 2000, 3000]
    changes.take(make_event("slip", 2300, 2000, 7, signals, cycles))
    assert changes.steps[1] == {(7, signal_number(name)): size for name, size in steps.items()}
    assert changes.flags[1] == {(7, signal_number(name)) for name in flags}
