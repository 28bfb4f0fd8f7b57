import struct

import pytest
from support.decoded_rows import Decoded
from support.frame_encoders import TOW_MS, WEEK, Obs, meas_epoch, sbf

PAIR = [Obs(), Obs(signal="2W", doppler=-962.0)]


def changed(frame, offset, layout, *values):
    block = bytearray(frame)
    struct.pack_into(layout, block, offset, *values)
    return sbf(4027, bytes(block[8:]))


def test_sub_blocks_of_a_later_revision_may_be_longer():
    rows = [*PAIR, Obs("G02")]
    assert Decoded(meas_epoch(TOW_MS, rows, padding=4)).rows == Decoded(meas_epoch(TOW_MS, rows)).rows != {}


def test_other_antennas_are_left_out():
    assert Decoded(meas_epoch(TOW_MS, PAIR, antenna=1)).rows == {}


def test_signal_numbers_above_31_and_the_flag_for_e6b():
    rows = [Obs("C45", "7D"), Obs("E01", "6C")]
    assert Decoded(meas_epoch(TOW_MS, rows)).signals() == ["C45 7D", "E01 6C"]
    assert Decoded(meas_epoch(TOW_MS, rows, flags=64)).signals() == ["C45 7D", "E01 6B"]


@pytest.mark.parametrize(("svid", "name"), [(63, "R25"), (198, "S41"), (216, "I08"), (245, "C63"), (62, ""), (110, "")])
def test_the_later_ranges_of_satellite_numbers(svid, name):
    frame = changed(meas_epoch(TOW_MS, [Obs("I01", "5A") if name == "I08" else Obs()]), 22, "B", svid)
    assert [signal[:3] for signal in Decoded(frame).signals()] == ([name] if name else [])


def test_do_not_use_values():
    frame = meas_epoch(TOW_MS, PAIR)  # the type 1 sub-block starts at byte 20, the type 2 at 40
    assert Decoded(changed(frame, 23, "<BI", 0, 0)).rows == {}
    assert Decoded(changed(changed(frame, 43, "B", 4), 46, "<H", 0)).signals() == ["G01 1C"]
    assert [row.doppler for row in Decoded(changed(frame, 28, "<i", -(2**31))).rows.values()] == [0, 0]
    no_offset = changed(changed(frame, 43, "B", 128), 50, "<H", 0)
    assert [row.doppler for row in Decoded(no_offset).rows.values()] == [-1234.5, 0]
    assert [row.cn0 for row in Decoded(changed(frame, 35, "B", 255)).rows.values()] == [0, 45]


def test_a_receiver_that_lacks_the_time_or_the_week():
    decoded = Decoded(meas_epoch(2**32 - 1, PAIR, week=65_535), meas_epoch(TOW_MS, PAIR, week=65_535))
    assert (decoded.tows, decoded.times, decoded.damage) == ([TOW_MS], [None], (0, 0))


@pytest.mark.parametrize(("offset", "value"), [(14, 2), (15, 19), (16, 11), (39, 2)])
def test_counts_and_sizes_that_do_not_fit_make_a_bad_frame(offset, value):
    decoded = Decoded(changed(meas_epoch(TOW_MS, PAIR), offset, "B", value))
    assert (decoded.rows, decoded.damage) == ({}, (1, 0))


def test_elevations_from_sat_visibility():
    sky = [(5, 4749), (40, -120), (75, -32_768), (180, 9000)]
    payload = struct.pack("<IHBB", TOW_MS, WEEK, 4, 12) + b"".join(struct.pack("<B3xh6x", *each) for each in sky)
    assert Decoded(sbf(4012, payload)).elevations() == {"G05": 47, "R03": 0, "C40": 90}
    assert Decoded(sbf(4012, payload[:-4])).damage == (1, 0)


def test_what_cannot_be_decoded_is_told():
    assert "enable MeasEpoch" in Decoded(sbf(4109, bytes(20))).notices
    scrambled = Decoded(meas_epoch(TOW_MS, PAIR, flags=128))
    assert (scrambled.rows, "scrambled" in scrambled.notices) == ({}, True)
