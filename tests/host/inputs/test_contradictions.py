"""Labels that the measurements contradict, on simulated data."""

import numpy as np
import pytest
from rinex_samples import Sample, labelled, value
from support.command_line import scan
from support.editable_recordings import NUMBERS, simulated
from support.frame_encoders import TOW_MS, Obs, msm, rawx
from support.read_inputs import Reading, recording_of

from slipwatch.signals import signal_number

EPOCHS = 24
B1I_HZ, B1C_HZ, B3I_HZ = 1561.098e6, 1575.42e6, 1268.52e6


def notices(events):
    return events.monitor.summary.notices


def as_rinex(scene, *records):
    names = sorted(next(iter(scene.satellites.values())))
    system = next(iter(scene.satellites))[0]
    sample = Sample(3.04, tuple(kind + name for name in names for kind in "CL"), system, records)
    for epoch, gps_ms in enumerate(scene.gps_ms.tolist()):
        fields = {
            sat: [value(column[epoch]) for name in names for column in (own[name].code, own[name].phase)]
            for sat, own in scene.satellites.items()
        }
        sample.epoch((gps_ms - int(scene.gps_ms[0])) / 1000, fields)
    return sample


@pytest.mark.parametrize("interval_s", [1, 30])
@pytest.mark.parametrize("from_zero", [False, True], ids=["phase near code", "phase from zero"])
@pytest.mark.parametrize(
    ("factor", "notice"),
    [(B1C_HZ / B1I_HZ, "Signal 2I of system C"), (1207.14e6 / B1I_HZ, "Signal 2I of system C"), (-1, "wrong sign")],
)
def test_a_wrong_band_or_sign_is_told_once_and_slips_are_still_found(interval_s, from_zero, factor, notice):
    scene = simulated(EPOCHS, interval_s, "C")
    for own in scene.satellites.values():
        signal = own["2I"]
        signal.phase, signal.doppler = (
            factor * (signal.phase - from_zero * signal.phase[0]),
            abs(factor) * signal.doppler,
        )
    sat = scene.steady()[0]
    scene.slip(sat, 20, 0, 5)
    events = scene.play()
    assert list(events.slips()) == [(sat, 20)]
    assert [notice in text for text in notices(events)] == [True]


def test_the_true_band_and_sign_reach_a_recording(save):
    scene = simulated(5, 1, "C")
    true = {sat: own["6I"].phase.copy() for sat, own in scene.satellites.items()}
    for own in scene.satellites.values():
        own["2I"].phase *= B1C_HZ / B1I_HZ
        own["6I"].phase *= -1
    recording = recording_of(save(as_rinex(scene)))
    for sat, phase in true.items():
        signals = recording.satellites()[NUMBERS[sat]]
        assert (signals["2I"].hz, signals["6I"].hz) == (B1C_HZ, B3I_HZ)
        assert signals["6I"].cycles == pytest.approx(phase, abs=0.002)
    assert recording.reversed_phases == {(NUMBERS[sat], signal_number("6I")) for sat in true}


@pytest.mark.parametrize("systems", ["G", "GE"])
def test_reversed_doppler_gives_the_events_of_the_true_sign(systems):
    scene = simulated(EPOCHS, 1, "GE").keep(signals=["1C"])
    scene.slip(scene.steady()[0], 20, 1)
    true = scene.play()
    for sat, own in scene.satellites.items():
        own["1C"].doppler *= -1 if sat[0] in systems else 1
    events = scene.play()
    assert events == true != []
    assert (notices(events), notices(true)) == (["Doppler had the wrong sign, and was reversed"], [])


@pytest.mark.parametrize("method", ["joint", "blewitt"])
@pytest.mark.parametrize("drifting", ["G", "GE"])
@pytest.mark.parametrize("rate_m_s", [-5, 39, 170])
def test_drifting_codes_are_left_out_of_the_tests(method, drifting, rate_m_s):
    scene = simulated(EPOCHS, 1, "GE")
    for sat, own in scene.satellites.items():
        for signal in own.values():
            signal.code += rate_m_s * np.arange(EPOCHS) * (sat[0] in drifting)
    sat = scene.steady()[0]
    scene.slip(sat, 20, 2)
    events = scene.play(method=method)
    assert list(events.slips()) == [(sat, 20)]
    assert notices(events) == ["Codes drift against their phases, and were not used"]


@pytest.mark.parametrize("method", ["joint", "blewitt"])
@pytest.mark.parametrize("error", [0, 1, -6])
def test_wrong_glonass_channels_in_the_header_give_way_to_the_data(save, method, error):
    scene = simulated(EPOCHS, 30, "R")
    wrong = max(scene.satellites, key=lambda sat: (scene.channels[sat] >= 0, np.ptp(scene.satellites[sat]["1C"].code)))
    stated = {sat: scene.channels[sat] + error * (sat == wrong) for sat in scene.satellites}
    lines = [labelled(f"  1 {sat} {channel:2}", "GLONASS SLOT / FRQ #") for sat, channel in stated.items()]
    path = save(as_rinex(scene, *lines))
    events, summary = scan(path, "--method", method)
    assert sum(event["sat"] == wrong for event in events) <= 2  # noise; a wrong channel trips Blewitt at each epoch
    assert [text.endswith(wrong) for text in summary["notices"]] == [True] * bool(error)
    assert recording_of(path).channel(NUMBERS[wrong]) == scene.channels[wrong]


@pytest.mark.parametrize("encode", [rawx, msm])
@pytest.mark.parametrize(("per_s", "last_false"), [(1, 0), (10, 0), (0, 3)])
def test_lock_times_in_too_large_a_unit_count_only_when_they_fall(save, encode, per_s, last_false):
    def rows(second):
        return [Obs(f"G0{prn}", lock_ms=per_s * (second - 8 * (prn == 1 and second >= 8))) for prn in range(1, 6)]

    reading = Reading(
        save(b"".join(encode(TOW_MS + 1000 * second, rows(second)) for second in range(10))), date="2024-02-07"
    )
    lost = {(int(time[17:19]), sat) for (time, sat, _), row in reading.rows.items() if row.lost}
    assert {place for place in lost if place[0] > last_false} == ({(8, "G01")} if per_s else set())
    assert ["Lock times" in text for text in reading.summary.notices] == [True]


def test_a_restart_after_an_outage_discredits_no_lock_time(save):
    locks_ms = {0: 9000, 1: 10_000, 2: 11_000, 600: 12_000, 601: 13_000}
    frames = [
        rawx(TOW_MS + 1000 * second, [Obs(f"G0{prn}", lock_ms=lock_ms) for prn in range(1, 9)])
        for second, lock_ms in locks_ms.items()
    ]
    reading = Reading(save(b"".join(frames)))
    assert [row.lost for row in reading.series("G05", "1C")] == [False, False, False, True, False]
    assert not any("Lock times" in text for text in reading.summary.notices)


def test_a_drift_that_only_gps_shows_clearly_gives_no_slips_on_glonass():
    scene = simulated(EPOCHS, 30, "GR")
    for signal in scene.signals():
        signal.code -= 40 * np.arange(EPOCHS)
    assert scene.play(method="blewitt").slips() == {}


def test_a_slow_drift_of_the_codes_overturns_no_channel_in_the_header(save):
    scene = simulated(EPOCHS, 30, "R")
    for signal in scene.signals():
        signal.code += 9 * np.arange(EPOCHS)
    lines = [labelled(f"  1 {sat} {scene.channels[sat]:2}", "GLONASS SLOT / FRQ #") for sat in scene.satellites]
    recording = recording_of(save(as_rinex(scene, *lines)))
    assert all(recording.channel(NUMBERS[sat]) == scene.channels[sat] for sat in scene.satellites)


def test_a_relock_of_all_signals_is_believed(save):
    locks_ms = [9000, 10_000, 0, 0, 400, 1400, 2400]
    frames = [
        rawx(TOW_MS + 1000 * second, [Obs(f"G0{prn}", lock_ms=lock_ms) for prn in range(1, 9)])
        for second, lock_ms in enumerate(locks_ms)
    ]
    reading = Reading(save(b"".join(frames)))
    assert [row.lost for row in reading.series("G05", "1C")] == [False, False, True, True, True, False, False]
    assert reading.summary.notices == []


@pytest.mark.parametrize(
    ("column", "notice"), [("phase", "Phase had"), ("doppler", "Doppler had"), ("code", "Codes drift")]
)
def test_a_fault_that_begins_in_mid_arc_is_told_and_its_slips_end(column, notice):
    scene = simulated(60)
    for signal in scene.signals():
        if column == "code":
            signal.code[30:] += 39 * np.arange(30)
        else:
            getattr(signal, column)[30:] *= -1
    events = scene.play()
    assert [text[: len(notice)] for text in notices(events)] == [notice]
    assert all(epoch < 45 for _, epoch in events.slips())
