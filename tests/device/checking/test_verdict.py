import pytest

from slipwatch_device.checking.verdict import LIMITS, judge

COUNTS = {"observations": 5000, "slips": 0, "bad_frames": 0, "bytes": 1000}
MEASURES = {"data_s": 3600, "run_s": 3600, "completeness": 100, "present": 100, "room": 100, "watched": 95}
MEASURES |= {"unbroken": 99, "breaks": 30, "breaks_per_hour": 1, "worst": "G05", "worst_breaks": 3}
MEASURES |= {"mean_satellites": 20, "swinging": 0.2, "rough": 0, "faded": 0}
SICK = {"breaks": 120, "worst_breaks": 110, "breaks_per_hour": 30}


@pytest.mark.parametrize(
    ("change", "verdict", "reasons"),
    [
        ({}, "good", []),
        ({"slips": 2000}, "good", []),
        ({"unbroken": 85, "breaks_per_hour": 6, "run_s": 300, "rough": 40}, "good", []),
        ({"unbroken": 84.9}, "suspect", ["84.9 % of the time is in unbroken arcs of 5 min, below 85"]),
        ({"unbroken": 49, "breaks_per_hour": 7}, "bad", ["49 % of the time", "7 breaks per satellite-hour, above 6"]),
        ({"breaks_per_hour": 25, "rough": 30}, "bad", ["the ionosphere", "25 breaks"]),
        ({"breaks_per_hour": 25, "breaks": 10}, "good", []),
        ({"swinging": 8, "rough": 30}, "suspect", ["the ionosphere", "C/N0 swings"]),
        ({"swinging": 30, "rough": 12, "direction": "east"}, "suspect", ["the sky is obstructed to the east", "C/N0"]),
        ({"swinging": 30, "faded": 50}, "suspect", ["all signals fade", "even the strongest", "C/N0"]),
        (SICK, "good", ["one satellite, G05, has 110 of the 120 breaks"]),
        (SICK | {"unbroken": 80}, "suspect", ["one satellite", "80 %"]),
        ({"mean_satellites": 3.9}, "bad", ["too few satellites"]),
        ({"run_s": 299}, "suspect", ["too little data"]),
        ({"watched": 0}, "suspect", ["only 0 % was watched"]),
        ({"room": 80}, "suspect", ["80 % of the signals found room"]),
        ({"present": 97, "completeness": 97}, "suspect", ["97 % complete, below 98: epochs are missing"]),
        ({"present": 79, "bad_frames": 9}, "bad", ["79 % complete, below 80: epochs were lost with damaged data"]),
        ({"present": 21, "unbroken": 1}, "bad", ["21 % complete", "1 % of the time"]),
        ({"completeness": 4}, "suspect", ["4 % complete, below 98: the data start late or end early"]),
        ({"lost_bytes": 1}, "suspect", ["1 byte was lost"]),
        ({"lost_bytes": 1000}, "bad", ["50 % complete", "1000 bytes were lost"]),
        ({"unchecked_bytes": 101, "present": 50}, "suspect", ["89 % checked, below 90"]),
        ({"observations": 0}, "bad", ["no carrier phase was seen"]),
    ],
)
def test_verdict(change, verdict, reasons):
    found, told = judge(COUNTS | change, MEASURES | change, LIMITS)
    assert (found, [text[: len(start)] for text, start in zip(told, reasons, strict=True)]) == (verdict, reasons)
