import pytest
from support.decoded_rows import Decoded
from support.frame_encoders import TOW_MS, Obs, glonass_ephemeris, legacy, msm, rtcm, rtcm_fields

from slipwatch.signals import UNKNOWN_CHANNEL

R07 = Obs("R07", channel=5)


def with_field(frame, offset, width, value):
    bits = 8 * (len(frame) - 6)
    shift = bits - offset - width
    payload = int.from_bytes(frame[3:-3], "big") & ~(2**width - 1 << shift) | value % 2**width << shift
    return rtcm(payload.to_bytes(bits // 8, "big"))


def test_sparse_cells_keep_their_satellite_and_signal():
    names = ["G02 5Q", "G09 1C", "G09 2L", "G31 1C", "G31 5Q", "G32 2W"]
    rows = [Obs(*name.split(), excess=index, doppler=0) for index, name in enumerate(names)]
    decoded = Decoded(msm(TOW_MS, rows))
    assert decoded.signals() == names
    assert [row.phase for row in decoded.rows.values()] == pytest.approx([row.phase for row in rows], abs=0.001)


def test_one_systems_epoch_may_span_messages():
    parts = [[Obs("G01")], [Obs("G01", "2W"), Obs("G02")], [Obs("E01")], [Obs("G03")]]
    decoded = Decoded(*(msm(TOW_MS + step, rows, more=True) for step in (0, 1000) for rows in parts))
    assert (decoded.summary.epochs, decoded.summary.observations) == (2, 10)


def test_each_invalid_field_is_missing_alone():
    frame = msm(TOW_MS, [Obs()])  # the satellite's fields start at bit 170, the cell's at 206
    assert Decoded(with_field(frame, 170, 8, 255)).rows == {}
    for offset, width, missing in ((192, 14, "doppler"), (206, 20, "code"), (226, 24, "phase"), (271, 15, "doppler")):
        (row,) = Decoded(with_field(frame, offset, width, -(2 ** (width - 1)))).rows.values()
        assert [name for name in ("phase", "code", "doppler") if not getattr(row, name)] == [missing]


def test_messages_that_contradict_themselves_are_bad_frames():
    frame = msm(TOW_MS, [Obs()])
    too_many_cells = with_field(with_field(rtcm(frame[3:-3] + bytes(900)), 73, 13, -1), 137, 5, -1)
    late = with_field(frame, 24, 30, 604_800_000)
    for spoilt in (rtcm(frame[3:-4]), rtcm(frame[3:12]), too_many_cells, late, rtcm(legacy(TOW_MS, [Obs()])[3:-4])):
        decoded = Decoded(spoilt)
        assert (decoded.rows, decoded.damage) == ({}, (1, 0))


def test_an_empty_msm_is_no_epoch():
    decoded = Decoded(rtcm_fields(1117, 176, {24: (30, TOW_MS)}))
    assert (decoded.tows, decoded.damage) == ([], (0, 0))


@pytest.mark.parametrize(("message", "remedy"), [(1071, "MSM4"), (1093, "MSM4"), (1003, "1004"), (1009, "1012")])
def test_messages_that_are_not_decoded_name_one_that_is(message, remedy):
    notices = Decoded(rtcm_fields(message, 400, {})).notices
    assert remedy in notices.partition("enable")[2]


@pytest.mark.parametrize("kind", [4, 6])
@pytest.mark.parametrize(
    "teacher",
    [
        glonass_ephemeris(7, 5),
        legacy(TOW_MS, [R07]),
        legacy(TOW_MS, [R07], 1),
        msm(TOW_MS, [R07], 5),
        msm(TOW_MS, [R07], 7),
    ],
    ids=["1020", "1012", "1010", "MSM5", "MSM7"],
)
def test_glonass_channels_are_learned_from_other_messages(teacher, kind):
    decoded = Decoded(teacher, msm(TOW_MS + 1000, [R07._replace(signal="2C")], kind))
    assert (decoded.channel("R07"), decoded.notices) == (5, "")
    assert decoded.series("R07", "2C")[0].phase == pytest.approx(R07._replace(signal="2C").phase, abs=0.002)


def test_an_unknown_channel_is_told_and_its_phase_is_in_cycles_of_channel_zero():
    decoded = Decoded(msm(TOW_MS, [R07], 4))
    assert decoded.channel("R07") == UNKNOWN_CHANNEL
    assert "GLONASS channels" in decoded.notices
    assert decoded.series("R07", "1C")[0].phase == pytest.approx(R07.phase * 1602e6 / R07.hertz, abs=0.002)


def test_learning_a_channel_starts_a_new_arc_for_that_satellite_alone():
    frames = [msm(TOW_MS + 1000 * second, [R07, Obs("R08")], 4) for second in range(4)]
    decoded = Decoded(*frames[:2], glonass_ephemeris(7, 5), glonass_ephemeris(8, 0), *frames[2:])
    assert [row.new_arc for row in decoded.series("R07", "1C")] == [True, False, True, False]
    assert [row.new_arc for row in decoded.series("R08", "1C")] == [True, False, False, False]


def test_glonass_band_3_is_not_band_2_and_has_no_channel():
    rows = [Obs("R07", signal, doppler=0, channel=5) for signal in ("2C", "3Q")]
    decoded = Decoded(msm(TOW_MS, rows))
    assert decoded.signals() == ["R07 2C", "R07 3Q"]
    assert decoded.series("R07", "3Q")[0].phase == pytest.approx(22e6 * 1202.025e6 / 299_792_458 + 12.25, abs=0.001)
    assert Decoded(msm(TOW_MS, rows[1:], 4)).notices == ""


def excesses(decoded, row):
    return [round(got.phase - row._replace(excess=0).phase) for got in decoded.series(row.sat, row.signal)]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("rows", [[Obs(), Obs(signal="2W")], [R07, R07._replace(signal="2C")]], ids=["GPS", "GLONASS"])
def test_legacy_phase_runs_on_through_rollovers(rows, direction):
    true = [direction * cycles for cycles in (*range(0, 5000, 90), *range(5000, -1000, -90))]
    frames = [
        legacy(TOW_MS + 1000 * second, [row._replace(excess=(cycles + 750) % 1500 - 750) for row in rows])
        for second, cycles in enumerate(true)
    ]
    decoded = Decoded(*frames)
    assert excesses(decoded, rows[0]) == excesses(decoded, rows[1]) == true


def test_a_large_legacy_slip_is_no_rollover_and_a_rollover_may_hide_behind_an_invalid_phase():
    sent = [-400, 600, 1370, None, -125]
    decoded = Decoded(*(legacy(TOW_MS + 1000 * second, [Obs(excess=excess)], 1) for second, excess in enumerate(sent)))
    phases = [row.phase and round(row.phase - Obs(excess=0).phase) for row in decoded.rows.values()]
    assert phases == [-400, 600, 1370, None, 1375]


def test_msm_takes_over_from_legacy_messages_of_the_same_epochs_without_a_gap():
    frames = [encode(TOW_MS + 1000 * second, [Obs()]) for second in range(4) for encode in (legacy, msm)]
    rows = Decoded(*frames).series("G01", "1C")
    assert [(bool(row.doppler), row.new_arc) for row in rows] == [(0, 1), (1, 1), (1, 0), (1, 0)]


def test_legacy_messages_stay_in_use_if_msm_is_slower():
    frames = []
    for second in range(1, 16):
        frames += [legacy(TOW_MS + 1000 * second, [Obs()])] + [msm(TOW_MS + 1000 * second, [Obs()])] * (second % 5 == 0)
    assert [row.new_arc for row in Decoded(*frames).rows.values()] == [True] + [False] * 14


@pytest.mark.parametrize("other", [{"station": 9}, {"kind": 6}])
def test_another_station_or_kind_of_msm_never_continues_an_arc(other):
    frames = []
    for second in range(16):
        frames += [msm(TOW_MS + 1000 * second, [Obs()])] * (second < 8 and second != 6)
        frames += [msm(TOW_MS + 1000 * second, [Obs(code=23e6)], **other)]
    decoded = Decoded(*frames)
    rows = decoded.series("G01", "1C")
    assert [round(row.code) for row in rows if row.new_arc] == [22e6, 23e6]
    assert [round(row.code) for row in rows] == [22e6] * 7 + [23e6] * (len(rows) - 7)
    assert ("several stations" in decoded.notices) == ("station" in other)
