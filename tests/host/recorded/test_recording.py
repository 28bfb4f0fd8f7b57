import json
from argparse import ArgumentParser

import numpy as np
import pytest
from support.command_line import scan

from slipwatch import Settings
from slipwatch.signals import satellite_name
from slipwatch_host.inputs import add_input_arguments, streams
from slipwatch_host.recorded.quiet import bands_of, holds_around
from slipwatch_host.recorded.recording import Player, record
from slipwatch_host.recorded.signals import signals_by_satellite
from slipwatch_host.recorded.subjects import pairs_of
from slipwatch_host.simulator import Scenario, Simulation


def recorded(*words):
    parser = ArgumentParser()
    add_input_arguments(parser)
    (stream,) = streams(parser.parse_args(map(str, words)))
    return record(stream, Settings())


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
    recording, played = recorded(data / words), []

    def note(event, epoch):
        assert recording.tow_ms[epoch] == event.tow_ms
        played.append(json.loads(event.to_json()))

    player = Player(recording, Settings(), note)
    player.play()
    events, summary = scan(data / words)
    assert played == events
    assert json.loads(player.monitor.summary.to_json())["satellites"] == summary["satellites"]


def test_glonass_channels_come_from_the_data_where_the_input_names_none(tmp_path):
    (tmp_path / "log").write_bytes(bytes(Simulation(Scenario(duration_s=1800, interval_s=30, systems="R", slips=0))))
    recording = recorded(tmp_path / "log")
    signals = [signals["1C"] for signals in signals_by_satellite(recording).values() if signals["1C"].complete > 20]
    named = [signal.hertz()[-1] for signal in signals]
    recording.channels.clear()
    assert [signal.hertz()[-1] for signal in signals] == named
    assert len(set(named)) > 3


def test_phase_runs_on_where_its_count_wraps(tmp_path):
    (tmp_path / "log").write_bytes(bytes(Simulation(Scenario(duration_s=20, systems="G", slips=0))))
    recording = recorded(tmp_path / "log")
    signal = next(iter(signals_by_satellite(recording).values()))["1C"]
    phase, cycles = signal.phase(), recording.rows["cycles"]
    cycles[signal.rows] = (cycles[signal.rows] - cycles[signal.rows[10]]) % 2**30
    assert np.array_equal(signal.phase(), phase)


@pytest.mark.parametrize(
    ("column", "change", "epochs", "loud"),
    [
        ("lock_lost", 1, slice(50, 51), range(48, 53)),
        ("phase_state", -1, slice(50, 51), range(48, 53)),
        ("cycles", 1, slice(50, None), range(0)),  # too small to glare
        ("cycles", 3, slice(50, None), range(48, 53)),
    ],
)
def test_quiet_epochs_keep_away_from_breaks(tmp_path, column, change, epochs, loud):
    (tmp_path / "log").write_bytes(bytes(Simulation(Scenario(duration_s=100, systems="G", slips=0))))
    recording = recorded(tmp_path / "log")

    def highest():
        return max(pairs_of(recording, 0), key=lambda subject: recording.elevations(subject.satellite)[-1])

    before = highest()
    assert before.quiet[3:-2].all(), satellite_name(before.satellite)
    values, rows = recording.rows[column], before.main[0].rows[epochs]
    values[rows] = values[rows].astype(int) + change
    broken = set(np.flatnonzero(before.quiet & ~highest().quiet))
    assert set(loud) <= broken <= (set(range(46, 55)) if loud else set())


def test_holds_around():
    holds = np.array([1, 1, 1, 1, 0, 1, 1, 1, 1, 1], bool)
    assert np.flatnonzero(holds_around(holds, 2, 1)).tolist() == [2, 7, 8]


def test_elevation_bands():
    assert bands_of(np.array([-1, 0, 14, 15, 59, 60, 90])).tolist() == [4, 0, 0, 1, 2, 3, 3]
