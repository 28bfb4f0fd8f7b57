"""One instant is one epoch, however its messages are tagged."""

import pytest
from support.decoded_rows import Decoded
from support.frame_encoders import TOW_MS, WEEK, Obs, meas_epoch, msm, range_log, rawx

from slipwatch import Monitor

DAY_MS = 86_400_000
ROWS = {"G": [Obs()], "R": [Obs("R01")], "E": [Obs("E01")], "C": [Obs("C01", "2I")], "S": [Obs("S23")]}
TAGS = {
    "BeiDou in GPS time": ("C", lambda tow_ms: tow_ms + 14_000),
    "Galileo in BeiDou time": ("E", lambda tow_ms: tow_ms - 14_000),
    "Galileo in UTC": ("E", lambda tow_ms: tow_ms - 18_000),
    "SBAS by time of day": ("S", lambda tow_ms: tow_ms % DAY_MS),
    "BeiDou in UTC": ("C", lambda tow_ms: tow_ms - 4000),
    "GLONASS in UTC": ("R", lambda tow_ms: tow_ms - 3 * 3_600_000),
    "GLONASS without leap seconds": ("R", lambda tow_ms: tow_ms + 18_000),
    "GLONASS in GPS time": ("R", lambda tow_ms: tow_ms + 18_000 - 3 * 3_600_000),
}
AMONG_MANY = TAGS | {
    "GPS in UTC": ("G", lambda tow_ms: tow_ms - 18_000),
    "GPS in BeiDou time": ("G", lambda tow_ms: tow_ms - 14_000),
    "GPS by time of day": ("G", lambda tow_ms: tow_ms % DAY_MS),
    "Galileo ahead": ("E", lambda tow_ms: tow_ms + 14_000),
}


def events_of(*frames):
    events = []
    monitor = Monitor(events.append)
    monitor.feed(b"".join(frames))
    monitor.finish()
    return [(event.kind, event.sat, (event.tow_ms - TOW_MS) // 1000) for event in events]


@pytest.mark.parametrize("start_ms", [TOW_MS, 4 * DAY_MS - 2000])
@pytest.mark.parametrize("odd_first", [False, True])
@pytest.mark.parametrize("fault", TAGS)
def test_a_system_in_another_time_is_corrected(fault, odd_first, start_ms):
    odd, tagged = TAGS[fault]
    tows, order = range(start_ms, start_ms + 4000, 1000), odd + "G" if odd_first else "G" + odd
    decoded = Decoded(
        *(msm(tagged(tow) if s == odd else tow, ROWS[s], more=s == order[0]) for tow in tows for s in order)
    )
    assert (decoded.tows, decoded.summary.observations) == (list(tows), 8)
    assert [f"of system {odd} " in notice for notice in decoded.summary.notices] == [True]


@pytest.mark.parametrize("order", ["GRESC", "RECSG", "CGSRE", "ERGCS", "SCEGR"])
@pytest.mark.parametrize("fault", AMONG_MANY)
def test_the_odd_one_among_many_systems_is_outvoted_wherever_it_comes(fault, order):
    odd, tagged = AMONG_MANY[fault]
    tows = range(TOW_MS, TOW_MS + 4000, 1000)
    decoded = Decoded(
        *(msm(tagged(tow) if s == odd else tow, ROWS[s], more=s != order[-1]) for tow in tows for s in order)
    )
    assert (decoded.tows, decoded.summary.observations) == (list(tows), 20)
    assert [f"of system {odd} " in notice for notice in decoded.summary.notices] == [True]


def test_an_outage_as_long_as_beidous_offset_corrects_nothing():
    sent = [(0, "G"), (0, "C"), (1, "G"), (15, "C"), (16, "G"), (16, "C")]
    decoded = Decoded(*(msm(TOW_MS + 1000 * second, ROWS[system], more=system == "G") for second, system in sent))
    assert (decoded.tows, decoded.notices) == ([TOW_MS + 1000 * second for second in (0, 1, 15, 16)], "")


@pytest.mark.parametrize("first", [rawx, msm])
@pytest.mark.parametrize("apart_ms", [-40, 13, 14_000, -18_000])
def test_two_senders_of_one_instant_make_one_epoch(first, apart_ms):
    tows = range(TOW_MS, TOW_MS + 3000, 1000)
    decoded = Decoded(*(first(tow, ROWS["G"]) + msm(tow + apart_ms, ROWS["E"]) for tow in tows))
    if (first, apart_ms) != (msm, 14_000):  # where either may be the one that is wrong
        assert decoded.tows == list(tows)
    assert (len(decoded.tows), decoded.summary.observations, len(decoded.summary.notices)) == (3, 6, 1)


def test_fast_epochs_are_not_merged():
    tows = range(TOW_MS, TOW_MS + 200, 40)
    decoded = Decoded(*(msm(tow, ROWS["E"]) * (index == 3) + rawx(tow, ROWS["G"]) for index, tow in enumerate(tows)))
    assert (decoded.tows, decoded.notices) == (list(tows), "")


@pytest.mark.parametrize("encode", [rawx, meas_epoch, range_log])
@pytest.mark.parametrize("odd", [0, 2])
def test_one_wild_week_does_not_move_the_date(encode, odd):
    decoded = Decoded(*(encode(TOW_MS + 1000 * at, ROWS["G"], week=WEEK + 300 * (at == odd)) for at in range(5)))
    summary = decoded.summary
    assert (summary.epochs, summary.first_week, summary.last_week, summary.time_reversals) == (5, WEEK, WEEK, 0)
    assert "contradicted the date" in decoded.notices


def test_an_overlap_is_read_once_and_counted():
    seconds = [*range(0, 360, 30), *range(30, 420, 30)]
    decoded = Decoded(*(rawx(TOW_MS + 1000 * second, ROWS["G"]) for second in seconds))
    assert decoded.tows == list(range(TOW_MS, TOW_MS + 420_000, 30_000))
    assert decoded.notices.endswith("left out: 10")


def test_one_tag_far_ahead_costs_no_epoch_after_it():
    decoded = Decoded(*(rawx(TOW_MS + 1000 * second, ROWS["G"]) for second in (0, 1, 2, 3600, 4, 5)))
    assert (decoded.summary.epochs, decoded.summary.time_reversals) == (6, 1)


def test_a_system_that_is_sent_less_often_has_gaps_only_where_it_misses_its_turn():
    frames = [
        msm(TOW_MS + 1000 * second, ROWS["G"]) + msm(TOW_MS + 1000 * second, ROWS["E"]) * (second in (0, 3, 6, 12))
        for second in range(13)
    ]
    assert events_of(*frames) == [("gap", "E01", 12)]


@pytest.mark.parametrize(("step_ms", "jumps"), [(0.2, 0), (1, 1)])
def test_tags_that_creep_past_half_a_millisecond_are_no_clock_jump(step_ms, jumps):
    frames = [rawx(TOW_MS + 1000 * second + 0.35 + step_ms * (second > 5), ROWS["G"]) for second in range(8)]
    assert Decoded(*frames).tows[-1] % 1000 == 1
    assert events_of(*frames) == [("clock-jump", None, 6)] * jumps
