"""What holds for every message with carrier phase: its values, and its flags for lock and half cycles."""

from random import Random

import pytest
from support.decoded_rows import Decoded
from support.frame_encoders import (
    LONG_LOCK_MS,
    MESSAGES,
    TOW_MS,
    Obs,
    glonass_ephemeris,
    msm,
    range_log,
    rangecmp,
    rawx,
)
from support.reference_decoders import LIGHT, frequency_hz

from slipwatch.measurements import NO_PHASE, RESOLVED, RESOLVED_BY_HALF, UNRESOLVED

every_message = pytest.mark.parametrize("message", MESSAGES)

# Half of each format's step in phase (cycles) and code (m), plus the core's 1/4096; and in Doppler (Hz), if sent.
ROUNDING = {
    "RXM-RAWX": (0.0003, 0.0003, 0.001),
    "MSM4": (0.0017, 0.0092, None),
    "MSM5": (0.0017, 0.0092, 0.002),
    "MSM6": (0.0006, 0.0005, None),
    "MSM7": (0.0006, 0.0005, 0.002),
    "legacy": (0.0015, 0.0102, None),
    "MeasEpoch": (0.0034, 0.0007, 0.002),  # its phase also has the rounding of the code
    "RANGE": (0.0003, 0.0003, 0.001),
    "RANGECMP": (0.002, 0.004, 0.003),
}


def signals_of(message):
    if message == "legacy":
        return {"G": "1C 2W", "R": "1C 2C", "S": "1C"}
    return {"G": "1C 5Q", "R": "1C 2C", "E": "1C 7Q", "C": "2I 6I", "J": "1C", "S": "1C", "I": "5A"}


@every_message
def test_values_of_every_system_come_through(message):
    random = Random(3)
    prns = {"G": range(1, 32), "R": range(1, 25), "E": range(5, 37), "C": range(32, 64), "J": range(1, 11)}
    prns |= {"S": range(20, 41), "I": range(1, 8)}
    frames, sent = [], []
    for system, signals in signals_of(message).items():
        rows = []
        for prn in prns[system]:
            code, rate, channel = (
                random.uniform(19e6, 42e6),
                random.uniform(-900, 900),
                (prn % 14 - 7) * (system == "R"),
            )
            frames += [glonass_ephemeris(prn, channel)] if system == "R" and message in ("MSM4", "MSM6") else []
            for signal in signals.split():
                doppler = rate * frequency_hz(system, signal, channel) / LIGHT + random.uniform(-1, 1)
                values = code + random.uniform(-20, 20), random.uniform(-500, 500), doppler, random.randint(20, 51)
                rows.append(Obs(f"{system}{prn:02d}", signal, *values, channel=channel))
        frames.append(MESSAGES[message](TOW_MS, rows))
        sent += rows
    decoded = Decoded(*frames)
    assert (len(decoded.rows), decoded.damage, decoded.notices) == (len(sent), (0, 0), "")
    phase_error, code_error, doppler_error = ROUNDING[message]
    for row in sent:
        got = decoded.rows[TOW_MS, row.sat, row.signal]
        assert abs(got.phase - row.phase) <= phase_error, row
        assert abs(got.code - row.code) <= code_error, row
        assert abs(got.doppler - row.doppler) <= doppler_error if doppler_error else got.doppler == 0, row
        assert (got.cn0, got.state) == (row.cn0, RESOLVED)
        assert row.sat[0] != "R" or decoded.channel(row.sat) == row.channel


def lost_at(message, *epochs):
    """Given (second, lock in s), or (second, lock, None) for no phase: the seconds at which lock counts as lost."""
    frames = [
        MESSAGES[message](TOW_MS + 1000 * second, [Obs(lock_ms=round(1000 * lock_s), excess=(*excess, 0)[0])])
        for second, lock_s, *excess in epochs
    ]
    return [(tow_ms - TOW_MS) // 1000 for tow_ms in Decoded(*frames).losses()]


@every_message
def test_a_counter_that_starts_again_is_one_loss(message):
    assert lost_at(message, (0, 50), (1, 51), (2, 0.2), (3, 1.2), (4, 2.2)) == [2]


@every_message
def test_a_counter_that_stays_at_zero_is_a_loss_each_time(message):
    assert lost_at(message, (0, 0), (1, 0), (2, 0), (3, 1)) == [1, 2]


@every_message
def test_a_loss_while_the_phase_is_invalid_belongs_to_the_next_valid_phase(message):
    assert lost_at(message, (0, 50), (1, 0, None), (2, 0, None), (3, 1), (4, 2)) == [3]


@every_message
def test_a_loss_while_the_phase_is_invalid_shows_even_if_the_lock_was_young(message):
    outage = [(second, 0, None) for second in range(1, 20)]
    assert lost_at(message, (0, 1), *outage, (20, 3), (21, 4)) == [20]


@pytest.mark.parametrize("message", ["MSM4", "MSM7", "legacy", "MeasEpoch"])
def test_a_skipped_phase_is_no_loss_where_zero_stands_for_no_word_on_lock(message):
    assert lost_at(message, (0, 50), (1, 0, None), (2, 52), (3, 53)) == []


@every_message
def test_lock_time_reveals_a_relock_inside_an_outage_although_it_grew(message):
    assert lost_at(message, (0, 2), (1, 3), (41, 10), (42, 11)) == [41]
    assert lost_at(message, (0, 2), (1, 3), (41, 43), (42, 44)) == []


def test_a_coarse_lock_time_that_did_not_grow_with_an_outage_is_a_loss():
    assert lost_at("MSM4", (0, 9), (12, 10)) == [12]  # both are "8 to 16 s"
    assert lost_at("MSM4", (0, 9), (6, 15)) == []


@every_message
def test_lock_time_is_held_against_the_signals_own_last_epoch(message):
    frames = [
        MESSAGES[message](
            TOW_MS + 1000 * second, [Obs("G02"), Obs(lock_ms=2000 + 250 * second)][: 1 if 0 < second < 20 else 2]
        )
        for second in range(21)
    ]
    assert Decoded(*frames).losses() == [TOW_MS + 20_000]


@every_message
@pytest.mark.parametrize("interval_s", [0.05, 1, 30, 900])
def test_unbroken_lock_is_never_a_loss_up_to_and_beyond_each_ceiling(message, interval_s):
    step_ms = round(1000 * interval_s)
    for start_ms in (0, 60_000, 250_000, 520_000, 930_000, 65_530_000, 67_100_000, 131_070_000, 262_140_000):
        frames = [
            MESSAGES[message](TOW_MS + step_ms * step, [Obs(lock_ms=start_ms + step_ms * step)]) for step in range(12)
        ]
        assert Decoded(*frames, max_signals=1).losses() == [], start_ms


def test_sbf_second_signals_saturate_sooner_than_first_ones():
    rows = [Obs(), Obs(signal="2W")]
    orders = [rows, rows, rows[::-1], rows]
    decoded = Decoded(*(MESSAGES["MeasEpoch"](TOW_MS + 300_000 * step, order) for step, order in enumerate(orders)))
    assert decoded.losses() == decoded.losses(signal="2W") == []


@every_message
def test_each_band_has_its_own_lock(message):
    last = signals_of(message)["G"].split()[-1]
    frames = [
        MESSAGES[message](TOW_MS + 1000 * second, [Obs(), Obs(signal=last, lock_ms=lock_ms)])
        for second, lock_ms in enumerate((LONG_LOCK_MS, 0))
    ]
    decoded = Decoded(*frames)
    assert (decoded.losses(), decoded.losses(signal=last)) == ([], [TOW_MS + 1000])


def test_a_change_of_code_on_one_band_is_a_new_arc_and_no_loss():
    decoded = Decoded(msm(TOW_MS, [Obs(signal="2L")]), msm(TOW_MS + 1000, [Obs(signal="2W", lock_ms=100)]))
    (row,) = decoded.series("G01", "2W")
    assert (row.new_arc, row.lost) == (True, False)


@pytest.mark.parametrize("message", [message for message in MESSAGES if message != "legacy"])
def test_an_unresolved_half_cycle_is_a_state_and_no_loss(message):
    rows = [Obs(unresolved=True), Obs(unresolved=True), Obs(), Obs(excess=None)]
    decoded = Decoded(*(MESSAGES[message](TOW_MS + 1000 * second, [row]) for second, row in enumerate(rows)))
    assert [row.state for row in decoded.rows.values()] == [UNRESOLVED, UNRESOLVED, RESOLVED, NO_PHASE]
    assert decoded.losses() == []


@pytest.mark.parametrize(("encode", "flag"), [(rawx, 8), (range_log, 1 << 28), (rangecmp, 1 << 28)])
def test_a_half_cycle_that_the_receiver_applied_is_a_state_of_its_own(encode, flag):
    assert [row.state for row in Decoded(encode(TOW_MS, [Obs()], flags=flag)).rows.values()] == [RESOLVED_BY_HALF]


@every_message
def test_an_epoch_that_comes_twice_or_in_two_protocols_is_handled_once(message):
    frames = []
    for tow_ms in range(TOW_MS, TOW_MS + 3000, 1000):
        frames += [MESSAGES[message](tow_ms, [Obs()])] * 2 + [rawx(tow_ms, [Obs(excess=999)])]
    decoded = Decoded(*frames)
    assert (decoded.summary.epochs, decoded.summary.observations) == (3, 3)
    assert [row.phase for row in decoded.rows.values()] == pytest.approx([Obs().phase] * 3, abs=0.01)


@every_message
def test_the_week_advances_when_its_time_wraps(message):
    weeks = [{}, {"week": 2301}] if message in ("RXM-RAWX", "MeasEpoch", "RANGE", "RANGECMP") else [{}, {}]
    frames = [MESSAGES[message](tow_ms, [Obs()], **week) for tow_ms, week in zip((604_799_000, 0), weeks, strict=True)]
    decoded = Decoded(*frames, date="2024-02-10")
    assert decoded.times == ["2024-02-10T23:59:59.000", "2024-02-11T00:00:00.000"]
    assert (decoded.summary.time_reversals, decoded.losses()) == (0, [])
