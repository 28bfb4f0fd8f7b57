"""Small inputs from real receivers and bug reports, each of which stands for a kind of fault."""

import gzip
import struct

import numpy as np
import pytest
from support.command_line import run_cli, scan
from support.editable_recordings import NUMBERS
from support.frame_encoders import ubx
from support.read_inputs import Reading, recording_of, refusal


@pytest.fixture
def case(data):
    return lambda name: data / "cases" / f"{name}.gz"


def slips_of(events):
    return {
        (event["sat"], event["time"][11:19]): event["cycles"] and {n: c for n, c in event["cycles"].items() if c}
        for event in events
        if event["event"] == "slip"
    }


@pytest.mark.parametrize(
    ("name", "epochs", "slip", "size", "notice"),
    [
        ("beidou_in_gps_time.rtcm3", 40, ("G03", "00:00:13"), {"1C": 100}, "time tags of system C"),
        ("overlap.rnx", 120, ("G14", "05:32:30"), {"1C": 1}, "repeated epochs"),
        ("swapped_epochs.rnx", 119, ("G13", "17:03:00"), {"1C": 1}, "Late or repeated"),
        ("satellite_twice.rnx", 120, ("G12", "17:03:00"), {"1C": 1}, "came again"),
        ("creeping_tags.rnx", 120, ("G13", "17:03:00"), {"1C": 1}, None),
        ("phase_reversed.rnx", 120, ("G14", "05:40:00"), {"1C": 1}, "Phase had the wrong sign"),
        ("code_drift.rnx", 120, ("G13", "17:03:00"), {"1C": 1}, "Codes drift"),
        ("b1c_in_303.rnx", 100, ("C24", "03:00:00"), {"1X": 1}, None),
        ("b1i_as_1c.rnx", 120, ("C08", "05:40:00"), {"1C": 1}, "Signal 1C of system C"),
        ("dji_b3_as_5i.rnx", 120, ("G13", "17:03:00"), {"1C": 1}, "Signal 5I of system C"),
        ("type_count.rnx", 120, ("G13", "17:03:00"), {"1C": 1}, "7 observation types are announced and 8 listed"),
    ],
)
def test_only_the_planted_slip_is_found(case, name, epochs, slip, size, notice):
    events, summary = scan(case(name))
    assert (slips_of(events), summary["slips"], summary["epochs"]) == ({slip: size}, 1, epochs)
    assert (summary["clock_jumps"], summary["time_reversals"], summary["bad_frames"]) == (0, 0, 0)
    assert notice in summary["notices"][0] if notice else summary["notices"] == []


@pytest.mark.parametrize(
    ("name", "slip"),
    [("rawx_msm_apart.ubx", ("G05", "16:55:38")), ("doppler_free_format.rnx", ("G06", "15:37:20"))],
)
def test_the_planted_slip_is_found_among_real_ones(case, name, slip):
    assert slips_of(scan(case(name))[0])[slip] in ({"1C": 1}, None)


def test_rawx_and_msm_of_one_instant_are_one_epoch(case):
    summary = scan(case("rawx_msm_apart.ubx"))[1]
    assert (summary["epochs"], summary["missed_epochs"]) == (60, 0)
    assert "milliseconds apart" in summary["notices"][0]


def test_msm_takes_over_from_rawx_without_a_clock_jump_or_an_empty_epoch(case):
    assert scan(case("rawx_lost_msm_stays.ubx"))[1]["clock_jumps"] == 0
    assert np.diff(recording_of(case("rawx_lost_msm_stays.ubx")).rows.starts).min() > 10


def test_sbas_by_time_of_day(case):
    events, summary = scan(case("sbas_time_of_day.rtcm3"))
    slips = [event for event in events if event["event"] == "slip" and event["sat"][0] != "S"]
    assert (summary["epochs"], ["lock" in slip["tests"] for slip in slips]) == (50, [True] * 5)


def test_galileo_every_five_seconds(case):
    assert scan(case("galileo_every_5s.rtcm3"))[0] == []


@pytest.mark.parametrize("date", [[], ["--date", "2022-12-13"]])
def test_an_ephemeris_of_the_wrong_week(case, date):
    summary = scan(case("ephemeris_wrong_week.rtcm3"), *date)[1]
    assert (summary["epochs"], summary["first"][:10], summary["last"][:10]) == (59, "2022-12-13", "2022-12-13")
    assert set(recording_of(case("ephemeris_wrong_week.rtcm3")).week) <= {-1, 2240}


def with_doppler_negated(log):
    frames = []
    while log:
        size = struct.unpack_from("<H", log, 4)[0]
        payload = bytearray(log[6 : 6 + size])
        for at in range(16 + 19, size if log[2:4] == b"\x02\x15" else 0, 32):
            payload[at] ^= 128
        frames.append(ubx(int.from_bytes(log[2:4], "big"), bytes(payload)))
        log = log[8 + size :]
    return b"".join(frames)


def test_reversed_doppler_gives_the_events_and_the_values_of_the_true_sign(case, save):
    wrong = case("doppler_reversed.ubx")
    true = save(with_doppler_negated(gzip.decompress(wrong.read_bytes())))
    (events, summary), (true_events, true_summary) = scan(wrong), scan(true)
    assert events == true_events
    assert (summary["notices"], true_summary["notices"]) == (["Doppler had the wrong sign, and was reversed"], [])
    assert np.array_equal(*(recording_of(log).rows.columns["doppler_mhz"] for log in (wrong, true)))


def test_a_receivers_own_reversed_doppler(data):
    recording = recording_of(data / "raw" / "f9p_msm7_nmea_3min.rtcm3")
    for signals in recording.satellites().values():
        for signal in signals.values():
            agreement = -np.diff(signal.code_m) * signal.doppler_hz[:-1]
            assert not (agreement[abs(signal.doppler_hz[:-1]) > 500] < 0).any()


def test_lock_times_in_seconds(case):
    events, summary = scan(case("lock_in_seconds.rtcm3"))
    assert (events, "Lock times" in summary["notices"][0]) == ([], True)


@pytest.mark.parametrize(
    ("name", "phases"), [("qzss_l1cb.rtcm3", 180), ("qzss_l6d.gps", 30), ("unicore_called_nmea.unc", 5)]
)
def test_all_phases_are_read(case, name, phases):
    reading = Reading(case(name), systems="J" if "qzss" in name else "G")
    assert (reading.summary.observations, reading.summary.notices) == (phases, [])


def test_unicore_has_its_own_signal_numbers_and_its_two_messages_agree(case):
    packed, whole = Reading(case("unicore_signals_dropped.gps")), Reading(case("unicore_called_nmea.unc"))
    names = {sat: {signal for _, own, signal in packed.rows if own == sat} for sat in ("G06", "R14", "C23")}
    assert names == {"G06": {"1C", "2S", "5Q"}, "R14": {"1C", "2C"}, "C23": {"2I", "6I", "1P", "5P", "7P"}}
    assert packed.summary.observations == 18
    for key, row in whole.rows.items():
        assert packed.rows[key][:3] == pytest.approx(row[:3], abs=0.01)
        assert abs(packed.rows[key].cn0 - row.cn0) <= 1
    for (_, sat, signal), row in packed.rows.items():  # a wrong band would put the phase far from its code
        hz = recording_of(case("unicore_signals_dropped.gps")).satellites()[NUMBERS[sat]][signal].hz
        assert row.phase * 299_792_458 / hz == pytest.approx(row.code, abs=100)


def test_an_event_with_a_blank_count_is_no_damage(case):
    summary = scan(case("blank_count.rnx"))[1]
    assert (summary["epochs"], summary["bad_frames"], summary["notices"]) == (12, 0, [])


def test_time_tags_beside_logs_are_passed_over(data):
    archive = data / "cases" / "tag_files.zip"
    summary = scan(archive, "--join")[1]
    assert (summary["epochs"], summary["bad_frames"], summary["skipped_bytes"]) == (30, 0, 0)
    assert run_cli("scan", archive).status == 0


@pytest.mark.parametrize(
    ("name", "maker", "tool"),
    [
        ("foreign.sbp", "Swift", "sbp2rinex"),
        ("foreign.jps", "Javad", "convbin -r javad"),
        ("foreign_android.txt", "GnssLogger", "android_rinex"),
    ],
)
@pytest.mark.parametrize("start", [0, 3001])
def test_a_foreign_format_is_named_with_its_converter_wherever_it_starts(case, save, name, maker, tool, start):
    line = refusal(save(gzip.decompress(case(name).read_bytes())[start:]))
    assert maker in line
    assert tool in line
