import pytest
from support.decoded_rows import Decoded
from support.frame_encoders import TOW_MS, WEEK, Obs, glonass_ephemeris, legacy, msm, rmc, rtcm_fields

from slipwatch.gpstime import iso_time

NOW = "2024-02-07T10:00:00.000"
TOW_S = TOW_MS // 1000
GLONASS = [Obs("R01")]


def gps(second=0, **options):
    return msm(TOW_MS + 1000 * second, [Obs()], **options)


def gps_orbit(week=WEEK, toc_s=TOW_S + 7200):
    return rtcm_fields(1019, 488, {18: (10, week % 1024), 56: (16, toc_s // 16)})


def galileo_orbit(week=WEEK, toc_s=TOW_S - 600, message=1045):
    return rtcm_fields(message, 504, {18: (12, week - 1024), 62: (14, toc_s // 60)})


def parameters(leap_s=18):
    return rtcm_fields(1013, 70, {24: (16, 60_347), 40: (17, 35_982), 62: (8, leap_s)})


DATES = {
    "1013": parameters(),
    "1019": gps_orbit(),
    "1020": glonass_ephemeris(day=38, four_years=8, quarter_hours=53),
    "1042": rtcm_fields(1042, 511, {18: (13, WEEK - 1356), 54: (17, (TOW_S - 3600) // 8)}),
    "1044": rtcm_fields(1044, 485, {16: (16, (TOW_S + 3600) // 16), 446: (10, WEEK % 1024)}),
    "1045": galileo_orbit(),
    "1046": galileo_orbit(message=1046),
    "RMC": rmc(),
}


def first_time(decoded):
    return iso_time(decoded.summary.first_week, decoded.summary.first_tow_ms)


def test_without_a_date_there_is_no_time():
    decoded = Decoded(gps())
    assert (decoded.times, decoded.tows) == ([None], [TOW_MS])


@pytest.mark.parametrize("date", ["2024-02-05", "2024-02-07", "2024-02-10"])
def test_the_users_date_may_be_three_days_off(date):
    assert Decoded(gps(), date=date).times == [NOW]


@pytest.mark.parametrize("source", DATES)
def test_one_message_gives_a_date_but_does_not_outvote_the_users(source):
    assert Decoded(DATES[source], gps()).times == [NOW]
    doubted = Decoded(DATES[source], gps(), date="2023-05-31")
    assert (doubted.times, "contradicted the date" in doubted.notices) == (["2023-05-31T10:00:00.000"], True)


@pytest.mark.parametrize("date", [None, "2023-06-01"])
@pytest.mark.parametrize("source", DATES)
def test_the_streams_date_comes_before_the_users(source, date):
    assert Decoded(DATES[source], gps(), DATES[source], date=date).times == [NOW]
    late = Decoded(gps(0), gps(1), DATES[source] * (2 if date else 1), gps(2), date=date)
    assert (late.times[1:], first_time(late)) == (["2024-02-07T10:00:01.000", "2024-02-07T10:00:02.000"], NOW)


def test_a_ten_bit_week_takes_its_era_from_the_user_from_a_whole_date_or_from_the_leap_seconds():
    old = "2004-06-23T10:00:00.000"
    assert Decoded(gps_orbit(), gps(), gps_orbit(), date="2003-01-01").times == [old]
    assert Decoded(gps_orbit(), gps(), galileo_orbit(WEEK - 1024), gps_orbit()).times == [old]
    assert Decoded(gps(more=True), msm(TOW_MS, GLONASS, leap_s=13), gps_orbit()).times == [old]


def test_stale_ephemerides_do_not_move_the_date():
    assert Decoded(galileo_orbit(WEEK - 5, TOW_S - 86_400), gps()).times == [None]
    frames = [frame for second in range(4) for frame in (galileo_orbit(WEEK - 5 * (second % 2)), gps(second))]
    assert {time[:10] for time in Decoded(*frames).times} == {"2024-02-07"}


def test_a_new_date_holds_once_it_is_repeated():
    later = [frame for second in (1, 2) for frame in (gps(second), galileo_orbit(WEEK + 1))]
    assert Decoded(galileo_orbit(), gps(), *later).times[-1] == "2024-02-14T10:00:02.000"


@pytest.mark.parametrize("named_week", [WEEK, WEEK + 1])
@pytest.mark.parametrize("tow_ms", [604_700_000, 100_000])
def test_the_orbit_for_the_weeks_first_second_gives_no_date(named_week, tow_ms):
    assert Decoded(gps_orbit(named_week, 0), msm(tow_ms, [Obs()])).times == [None]


@pytest.mark.parametrize("order", ["GRC", "RCG", "CGR"])
@pytest.mark.parametrize("day", [None, 7, 5], ids=["true day", "unknown day", "wrong day"])
@pytest.mark.parametrize("start_ms", [TOW_MS, 604_798_000, 12_000, 16_000, 75_616_000, 594_016_000])
def test_glonass_and_beidou_join_the_gps_epoch_across_each_systems_midnight(start_ms, day, order):
    tows = [(start_ms + 1000 * second) % 604_800_000 for second in range(4)]
    rows = {"G": [Obs()], "R": GLONASS, "C": [Obs("C01", "2I")]}
    decoded = Decoded(*(msm(tow, rows[system], more=system != order[-1], day=day) for tow in tows for system in order))
    assert (decoded.tows, decoded.summary.observations, decoded.summary.time_reversals) == (tows, 12, 0)


def test_the_stated_glonass_day_carries_a_long_break():
    later_ms = TOW_MS + 40 * 3_600_000
    assert Decoded(msm(TOW_MS, GLONASS), msm(later_ms, GLONASS)).tows == [TOW_MS, later_ms]


def test_a_beidou_tag_that_went_negative_is_understood():
    assert Decoded(msm(0, [Obs("C01", "2I")], tag=-11_000)).tows == [3000]


@pytest.mark.parametrize("leap_s", [0, 15, 17])
@pytest.mark.parametrize("glonass_first", [False, True])
@pytest.mark.parametrize("encode", [legacy, msm])
def test_leap_seconds_are_learned_from_the_tags_of_one_epoch(encode, glonass_first, leap_s):
    tows = list(range(TOW_MS, TOW_MS + 5000, 1000))
    systems = [GLONASS, [Obs()]] if glonass_first else [[Obs()], GLONASS]
    decoded = Decoded(*(encode(tow, rows, more=rows is systems[0], leap_s=leap_s) for tow in tows for rows in systems))
    assert (decoded.tows, decoded.summary.observations, decoded.summary.time_reversals) == (tows, 10, 0)


def test_lost_messages_do_not_change_the_leap_seconds():
    frames = [frame for second in range(6) for frame in (gps(second, more=True), msm(TOW_MS + 1000 * second, GLONASS))]
    del frames[5:7]  # GPS of second 2 is followed by GLONASS of second 3
    decoded = Decoded(*frames)
    assert [(tow_ms - TOW_MS) // 1000 for tow_ms, name, _ in decoded.rows if name == "R01"] == [0, 1, 3, 4, 5]


def test_a_new_leap_second_costs_glonass_three_epochs_and_misplaces_none():
    frames = []
    for second in range(9):
        row = Obs("R01", code=22e6 + second)
        frames += [gps(second, more=True), msm(TOW_MS + 1000 * second, [row], leap_s=18 + (second >= 2))]
    rows = Decoded(*frames).rows
    kept = {
        (tow_ms - TOW_MS) // 1000: round(row.code - 22e6) for (tow_ms, name, _), row in rows.items() if name == "R01"
    }
    assert kept == {second: second for second in (0, 1, 5, 6, 7, 8)}


@pytest.mark.parametrize("source", ["1013", "1020", "RMC"])
@pytest.mark.parametrize("place", [0, 2])
def test_glonass_alone_takes_its_day_from_the_date(source, place):
    frames = [legacy(TOW_MS + 1000 * second, GLONASS) for second in range(4)]
    frames.insert(place, DATES[source])
    decoded = Decoded(*frames)
    assert (first_time(decoded), decoded.times[-1]) == (NOW, "2024-02-07T10:00:03.000")
    assert (decoded.summary.epochs, decoded.summary.missed_epochs, decoded.summary.time_reversals) == (4, 0, 0)


def test_glonass_alone_takes_its_day_from_the_user():
    assert Decoded(legacy(TOW_MS, GLONASS), date="2024-02-07").times == [NOW]


@pytest.mark.parametrize(("stated_s", "true_s"), [(15, 15), (0, 18), (255, 18)])
def test_glonass_alone_takes_known_leap_seconds_from_1013(stated_s, true_s):
    frames = [msm(TOW_MS + 1000 * second, GLONASS, leap_s=true_s) for second in range(3)]
    decoded = Decoded(frames[0], parameters(stated_s), *frames[1:])
    assert decoded.tows == [TOW_MS, TOW_MS + 1000, TOW_MS + 2000]
