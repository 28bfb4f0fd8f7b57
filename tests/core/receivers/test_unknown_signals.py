"""A phase that cannot be named is counted, with the number that it came by."""

import pytest
from support import frame_encoders
from support.decoded_rows import Decoded
from support.frame_encoders import MESSAGES, TOW_MS, Obs, novatel, sbf, ubx, unicore

TABLES = {
    "RXM-RAWX": ("UBX_SIGNALS", 13),
    "MSM7": ("MSM_SIGNALS", 28),
    "MeasEpoch": ("SBF_SIGNALS", 37),
    "RANGE": ("NOVATEL_SIGNALS", 30),
    "RANGECMP": ("NOVATEL_SIGNALS", 30),
}


@pytest.mark.parametrize("message", TABLES)
@pytest.mark.parametrize("systems", ["G", "E"])
def test_an_unknown_signal_of_a_wanted_system(monkeypatch, message, systems):
    table, number = TABLES[message]
    monkeypatch.setitem(getattr(frame_encoders, table), "G5Q", number)
    rows = [Obs(), Obs(signal="5Q"), Obs("G02"), Obs("G02", "5Q", excess=None)]
    decoded = Decoded(*(MESSAGES[message](TOW_MS + ms, rows) for ms in (0, 1000)), systems=systems)
    assert decoded.notices == f"Phases of unknown signal {number} of system G were left out: 2" * (systems == "G")


@pytest.mark.parametrize(
    ("message", "sat", "number"),
    [
        ("RXM-RAWX", "G45", 45),
        ("MSM4", "G45", 45),
        ("MeasEpoch", "G69", 69),
        ("RANGE", "G45", 45),
        ("legacy", "R40", 40),
    ],
)
def test_an_unknown_satellite(message, sat, number):
    decoded = Decoded(MESSAGES[message](TOW_MS, [Obs(sat)]))
    assert (decoded.rows, decoded.notices) == ({}, f"Phases of unknown satellite {number} were left out: 1")


@pytest.mark.parametrize("frame", [ubx(0x0310, b"1"), sbf(5944, b""), novatel(1734, b""), unicore(138, b"")])
def test_measurements_that_are_not_decoded_are_named(frame):
    assert "not decoded" in Decoded(frame).notices


def test_more_notices_than_fit_are_not_hidden():
    decoded = Decoded(MESSAGES["RXM-RAWX"](TOW_MS, [Obs(f"G{prn}") for prn in range(41, 60)]))
    assert decoded.summary.notices[-1] == "More notices did not fit"
