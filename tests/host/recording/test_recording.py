import json

import numpy as np
import pytest
from support.command_line import scan
from support.frame_encoders import TOW_MS, WEEK, Obs, rawx
from support.read_inputs import recording_of, streams_of

from slipwatch import Settings
from slipwatch.gpstime import WEEK_MS
from slipwatch_host.recording.player import Player
from slipwatch_host.recording.recorder import record
from slipwatch_host.simulator import Scenario, Simulation


@pytest.mark.parametrize(
    "words",
    [
        "raw/f9p_static_gsv_sfrbx_36s.ubx",  # elevations, half cycles
        "raw/f9p_msm7_nmea_3min.rtcm3",
        "raw/legacy_1004_1012_3min.rtcm3",  # no date
        "known/WithCycleSlip.16o",
        pytest.param("raw/netr9_msm4_1020_22min.rtcm3", marks=pytest.mark.slow),  # channels arrive late
        pytest.param("raw/x20p_walk_4hz.ubx", marks=pytest.mark.slow),
        pytest.param("calm/delf0010.21d", marks=pytest.mark.slow),  # no channels, clock steps
    ],
)
def test_a_recording_plays_as_the_input_scans(data, words):
    recording, played = recording_of(data / words), []

    def note(event, epoch):
        assert recording.tow_ms[epoch] == event.tow_ms
        played.append(json.loads(event.to_json()))

    player = Player(recording, Settings(), note)
    player.play()
    events, summary = scan(data / words)
    assert played == events
    assert json.loads(player.monitor.summary.to_json())["satellites"] == summary["satellites"]


def test_phase_runs_on_where_its_count_wraps(tmp_path):
    (tmp_path / "log").write_bytes(bytes(Simulation(Scenario(duration_s=20, systems="G", slips=0))))
    recording = recording_of(tmp_path / "log")
    signal = next(iter(recording.satellites().values()))["1C"]
    phase, cycles = signal.counted_cycles, recording.rows.columns["cycles"]
    cycles[signal.rows] = (cycles[signal.rows] - cycles[signal.rows[10]]) % 2**30
    assert np.array_equal(signal.counted_cycles, phase)


@pytest.fixture
def slipped(tmp_path):
    simulation = Simulation(Scenario(duration_s=90, systems="GR", slips=3))
    (tmp_path / "log").write_bytes(bytes(simulation))
    return tmp_path / "log"


def test_with_a_detector_it_has_the_events_and_the_summary_of_a_scan(slipped):
    recording = record(*streams_of(slipped), Settings(), detect=True)
    events, summary = scan(slipped)
    assert [json.loads(event.to_json()) for _, event in recording.findings] == events != []
    assert [recording.tow_ms[epoch] for epoch, _ in recording.findings] == [event["tow_ms"] for event in events]
    assert json.loads(recording.summary.to_json()).items() <= summary.items()


def test_signals_hold_what_was_sent_and_nan_for_the_rest(tmp_path):
    sent = [[Obs("G01"), Obs("G02")], [Obs("G01")], [Obs("G01"), Obs("G02", doppler=0)]]
    (tmp_path / "log").write_bytes(b"".join(rawx(TOW_MS + 1000 * epoch, rows) for epoch, rows in enumerate(sent)))
    recording, first = recording_of(tmp_path / "log"), sent[0][1]
    signal = recording.satellites()[2]["1C"]
    assert recording.times_ms.tolist() == [WEEK * WEEK_MS + TOW_MS + 1000 * epoch for epoch in range(3)]
    assert signal.by_epoch(signal.cycles) == pytest.approx([first.phase, np.nan, first.phase], abs=1e-3, nan_ok=True)
    assert signal.doppler_hz == pytest.approx([first.doppler, np.nan], abs=1e-3, nan_ok=True)
    hidden = signal.without_phase(np.array([True, False]))
    assert (hidden.phase_epochs.tolist(), np.isnan(hidden.cycles).tolist()) == ([2], [True, False])
    assert np.array_equal(hidden.code_m, signal.code_m)


def test_a_measurement_takes_33_bytes_at_most_with_its_signal(slipped):
    recording = recording_of(slipped)
    signals = [signal for own in recording.satellites().values() for signal in own.values()]
    held = [*recording.rows.columns.values(), *(value for signal in signals for value in vars(signal).values())]
    assert sum(getattr(value, "nbytes", 0) for value in held) <= 33 * recording.rows.starts[-1]
    assert len(recording.skies) < recording.epochs / 2
