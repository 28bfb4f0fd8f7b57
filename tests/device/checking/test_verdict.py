import pytest

from slipwatch_device.checking.verdict import LIMITS, judge

CLEAN = {"epochs": 100, "missed_epochs": 0, "observations": 5000, "slips": 0, "bytes": 1000}


@pytest.mark.parametrize(
    ("change", "verdict", "reasons"),
    [
        ({}, "good", []),
        ({"slips": 10}, "good", []),
        ({"slips": 11}, "suspect", ["454 observations per slip, below 500"]),
        ({"slips": 101}, "bad", ["49 observations per slip, below 50"]),
        ({"missed_epochs": 3}, "suspect", ["97 % complete, below 98"]),
        ({"missed_epochs": 26}, "bad", ["79 % complete, below 80"]),
        ({"lost_bytes": 1}, "suspect", ["1 byte was lost"]),
        ({"lost_bytes": 2}, "suspect", ["2 bytes were lost"]),
        ({"unchecked_bytes": 101}, "suspect", ["89 % checked, below 90"]),
        ({"epochs": 0, "observations": 0}, "bad", ["no carrier phase was seen"]),
    ],
)
def test_verdict(change, verdict, reasons):
    assert judge(CLEAN | change, LIMITS) == (verdict, reasons)
