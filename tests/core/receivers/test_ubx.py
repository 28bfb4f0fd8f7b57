import math
import struct

import pytest
from support.decoded_rows import Decoded
from support.frame_encoders import TOW_MS, WEEK, Obs, msm, rawx, ubx

from slipwatch.measurements import RESOLVED


def changed(frame, offset, layout, *values):
    """RXM-RAWX with other values at that offset in its payload."""
    payload = bytearray(frame[6:-2])
    struct.pack_into(layout, payload, offset, *values)
    return ubx(0x0215, bytes(payload))


def test_epochs_beside_the_second_keep_their_time():
    tows = [TOW_MS - 1, TOW_MS + 999, TOW_MS + 2001, TOW_MS + 2992]
    decoded = Decoded(*(rawx(tow_ms, [Obs(lock_ms=1000 * second)]) for second, tow_ms in enumerate(tows)))
    assert (decoded.tows, decoded.summary.missed_epochs, decoded.losses()) == (tows, 0, [])
    assert decoded.times[0] == "2024-02-07T09:59:59.999"


def test_a_time_that_rounds_up_to_the_weeks_end_starts_the_next_week():
    assert Decoded(changed(rawx(0, [Obs()]), 0, "<d", 604_799.9999)).times == ["2024-02-11T00:00:00.000"]


@pytest.mark.parametrize("seconds", [-1.0, 700_000.0])
def test_an_impossible_time_is_a_bad_frame(seconds):
    decoded = Decoded(changed(rawx(0, [Obs()]), 0, "<d", seconds))
    assert (decoded.tows, decoded.summary.bad_frames) == ([], 1)


def test_week_zero_is_no_date():
    assert Decoded(rawx(TOW_MS, [Obs()], week=0)).times == [None]


def test_messages_without_a_measurement_are_no_epochs():
    invalid = changed(rawx(TOW_MS + 1000, [Obs()]), 16 + 30, "B", 0)
    assert Decoded(rawx(TOW_MS, []), invalid).summary.epochs == 0


def test_a_loss_in_a_row_without_code_or_phase_belongs_to_the_next_phase():
    silent = changed(rawx(TOW_MS + 1000, [Obs(lock_ms=0), Obs("G02")]), 16 + 30, "B", 0)
    assert Decoded(rawx(TOW_MS, [Obs()]), silent, rawx(TOW_MS + 2000, [Obs()])).losses() == [TOW_MS + 2000]


@pytest.mark.parametrize("value", [math.nan, math.inf, 0.0])
def test_values_that_are_no_numbers_are_missing(value):
    decoded = Decoded(
        changed(rawx(TOW_MS, [Obs()]), 16, "<d", value), changed(rawx(TOW_MS + 1000, [Obs()]), 24, "<d", value)
    )
    assert [(row.code is None, row.phase is None) for row in decoded.rows.values()] == [(True, False), (False, True)]


@pytest.mark.parametrize(
    ("identifiers", "name"),
    [
        ((0, 32, 6), "G32 5I"),
        ((1, 158, 0), "S58 1C"),
        ((2, 36, 9), "E36 6C"),
        ((3, 63, 1), "C63 2I"),
        ((3, 5, 10), "C05 6I"),
        ((3, 20, 7), "C20 5P"),
        ((5, 10, 12), "J10 1E"),
        ((6, 255, 0), None),  # slot unknown
        ((4, 1, 0), None),  # IMES
        ((0, 65, 0), None),
        ((0, 1, 16), None),
        ((8, 1, 0), None),
    ],
)
def test_names(identifiers, name):
    assert Decoded(changed(rawx(TOW_MS, [Obs()]), 16 + 20, "3B", *identifiers)).signals() == ([name] if name else [])


def test_elevations_from_nav_sat():
    blocks = [(0, 5, 47, 200), (1, 123, 30, 150), (6, 9, -3, 10), (2, 1, -91, 0), (3, 7, 0, 0)]
    payload = struct.pack("<IBB2x", 0, 1, len(blocks)) + b"".join(struct.pack("<BBxbh6x", *block) for block in blocks)
    assert Decoded(ubx(0x0135, payload)).elevations() == {"G05": 47, "R09": 0, "S23": 30}
    assert Decoded(ubx(0x0135, payload[:-1])).damage == (1, 0)


@pytest.mark.parametrize(("flags", "time"), [(3, "2024-02-07T10:00:00.000"), (2, None), (1, None)])
def test_valid_dates_of_nav_pvt_and_nav_timegps_date_rtcm(flags, time):
    pvt = ubx(0x0107, struct.pack("<IH5BB", TOW_MS, 2024, 2, 7, 9, 59, 42, flags).ljust(92, b"\0"))
    timegps = ubx(0x0120, struct.pack("<IihbBI", TOW_MS, 0, WEEK, 18, flags, 0))
    for date in (pvt, timegps):
        assert Decoded(date, msm(TOW_MS, [Obs()])).times == [time]


def test_the_old_raw_message_names_its_successor():
    assert "enable RXM-RAWX" in Decoded(ubx(0x0210, bytes(8))).notices


def test_an_sbas_phase_is_unresolved_for_the_first_eight_seconds_of_lock():
    frames = (rawx(TOW_MS + ms, [Obs(lock_ms=ms), Obs("S23", lock_ms=ms)]) for ms in (7000, 8000, 9000))
    decoded = Decoded(*frames)
    assert [row.state == RESOLVED for row in decoded.series("S23", "1C")] == [False, False, True]
    assert [row.state for row in decoded.series("G01", "1C")] == [RESOLVED] * 3
