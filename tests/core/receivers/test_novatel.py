import struct

import pytest
from support.decoded_rows import Decoded
from support.frame_encoders import TOW_MS, Obs, novatel, novatel_crc, range_log, rangecmp

both_logs = pytest.mark.parametrize("encode", [range_log, rangecmp])


def test_compressed_phase_runs_on_where_its_field_rolls_over():
    roll_m = 14 * 2**23 * 299_792_458 / 1575.42e6
    rows = [Obs(code=roll_m + metres, excess=-3000.5) for metres in range(0, 1200, 200)]
    decoded = Decoded(*(rangecmp(TOW_MS + 1000 * second, [row]) for second, row in enumerate(rows)))
    assert [row.phase for row in decoded.rows.values()] == pytest.approx([row.phase for row in rows], abs=0.002)


@both_logs
@pytest.mark.parametrize("header", [{"message_type": 1}, {"message_type": 128}, {"time_status": 20}, {"week": 0}])
def test_the_second_antenna_responses_and_unknown_times_are_left_out(encode, header):
    decoded = Decoded(encode(TOW_MS, [Obs()], **header))
    assert (decoded.rows, decoded.damage) == ({}, (0, 0))


@both_logs
def test_a_longer_header_is_stepped_over(encode):
    frame = encode(TOW_MS, [Obs()])
    longer = novatel_crc(frame[:3] + b"\x20" + frame[4:28] + bytes(4) + frame[28:-4])
    assert Decoded(longer).rows == Decoded(frame).rows != {}


@both_logs
def test_all_channels_of_an_oem7_fit(encode):
    rows = [Obs(f"C{prn:02d}", signal) for prn in range(1, 64) for signal in ("2I", "6I")]
    assert len(Decoded(encode(TOW_MS, (rows * 3)[:325])).rows) == len(rows)


@pytest.mark.parametrize("message", [43, 140])
@pytest.mark.parametrize("payload", [b"", struct.pack("<I", 2) + bytes(44), struct.pack("<I", 1 << 16)])
def test_a_count_that_does_not_fit_makes_a_bad_frame(message, payload):
    assert Decoded(novatel(message, payload)).damage == (1, 0)


@pytest.mark.parametrize("message", [1273, 2050, 2537])
def test_logs_that_are_not_decoded_name_one_that_is(message):
    assert "enable RANGECMPB or RANGEB" in Decoded(novatel(message, bytes(8))).notices
