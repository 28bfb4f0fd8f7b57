"""Satellites and signals that the user leaves out, by name or by strength."""

import json

import numpy as np
import pytest
from rover_samples import Rover
from support.command_line import run_cli, scan
from support.editable_recordings import simulated

from slipwatch import Settings
from slipwatch_device.settings import config
from slipwatch_host import read
from slipwatch_host.simulator import Scenario, Simulation

EPOCHS = 24


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log"
    path.write_bytes(bytes(Simulation(Scenario(duration_s=50, systems="G", slips=0, nmea=False))))
    return path


@pytest.mark.parametrize(
    ("exclude", "is_named"),
    [
        ("{sat}", lambda sat, signal, first: sat == first),
        ("{sat}:1c, e", lambda sat, signal, first: (sat, signal) == (first, "1C") or sat[0] == "E"),
        ("L1C", lambda sat, signal, first: signal == "1C"),
        ("G:L2 7Q", lambda sat, signal, first: signal != "1C"),
    ],
)
def test_an_exclusion_gives_the_events_of_data_without_it(exclude, is_named):
    scene = simulated(EPOCHS, 1, "GE")
    first, second, *_ = sorted(sat for sat in scene.satellites if sat[0] == "G")
    scene.slip(first, 18, 3, 5), scene.slip(second, 20, 4, 9)
    events, before = scene.play(exclude=exclude.format(sat=first)), len(scene.signals())
    for sat, own in scene.satellites.items():
        scene.satellites[sat] = {name: signal for name, signal in own.items() if not is_named(sat, name, first)}
    expected, count = scene.play(), EPOCHS * (before - len(scene.signals()))
    assert events == expected != []
    notice = f"Phases of excluded satellites and signals were left out: {count}"
    summary, other = (json.loads(run.monitor.summary.to_json()) for run in (events, expected))
    assert summary == other | {"notices": [notice, *other["notices"]]}


@pytest.mark.parametrize("method", ["joint", "blewitt"])
def test_a_weak_stretch_is_counted_and_is_no_gap_and_an_unknown_strength_is_kept(method):
    scene = simulated(EPOCHS)
    weak, unknown, strong, *_ = scene.satellites
    for sat, strength in (weak, 29), (unknown, 0), (strong, 30):
        for signal in scene.satellites[sat].values():
            signal.cn0[16:21] = strength
        scene.slip(sat, 18, 5)
    events = scene.play(min_cn0=30, method=method)
    assert sorted(events.places()) == sorted([("slip", unknown, 18), ("slip", strong, 18)])
    summary = events.monitor.summary
    assert summary.notices == ["Phases weaker than 30 dB-Hz were left out: 10"]
    assert (summary.observations, summary.missed_observations) == (EPOCHS * len(scene.signals()) - 10, 0)


@pytest.mark.parametrize("word", ["G99", "X01", "G05:", ":1C", "C1C", "G:L", "0C", "G05:1C:2W", "G005", "G٣", "L"])
def test_a_word_that_names_nothing_is_refused(word):
    with pytest.raises(ValueError, match=f"^exclude must be .*, not '{word}'"):
        Settings(exclude=f"G01 {word}")


@pytest.mark.parametrize("command", ["scan", "survey", "validate", "report", "repair"])
def test_each_command_takes_both_and_tells_the_counts(log, tmp_path, command):
    whole = read(log)
    sat, weakest = next(iter(whole.cn0))[0], int(np.nanmin(whole.to_pandas().query("signal == '1C'")["cn0"]))
    weak = sum(np.count_nonzero(cn0 <= weakest) for key, cn0 in whole.cn0.items() if key[0] != sat)
    output = ["-o", tmp_path / "out"] * command.startswith("rep")
    outcome = run_cli(command, log, "--exclude", sat, "--exclude", "R", "--min-cn0", weakest + 1, *output)
    told = " ".join((outcome.out + outcome.err + ((tmp_path / "out").read_text() if output else "")).split())
    assert (outcome.status, "signals were left out: 100" in told, f"Hz were left out: {weak}" in told) == (
        0,
        True,
        True,
    )


def test_a_repair_of_rinex_sizes_nothing_across_phases_that_it_did_not_see(tmp_path):
    rover = Rover(tmp_path / "nav", 60)
    name = next(name for name, phase in rover.phases.items() if np.isfinite(phase.cycles).all())
    rover.phases[name].cycles[30:] += 7
    sample = rover.sample()
    for line in [at for at, text in enumerate(sample.body) if text.startswith(name[0])][29:32]:
        sample.body[line] = sample.body[line].replace(" 44.000", " 20.000", 1)
    (tmp_path / "in").write_bytes(bytes(sample))
    outcome = run_cli("repair", tmp_path / "in", "--nav", tmp_path / "nav", "--min-cn0", 30, "-o", tmp_path / "out")
    before, after = read(tmp_path / "in"), read(tmp_path / "out")
    assert (outcome.status, np.array_equal(before.phase[name], after.phase[name])) == (0, True)
    assert np.flatnonzero(after.flags[name]).tolist() == [32]


def test_a_choice_that_leaves_out_nothing_or_all_is_told(log):
    assert scan(log, "--exclude", "E11")[1]["notices"] == ["--exclude names no satellite or signal that the data have"]
    for words in ["--exclude", "G"], ["--min-cn0", "60"]:
        outcome = run_cli("scan", log, *words)
        assert (outcome.status, "leave out less" in outcome.err) == (2, True)


def test_the_logger_takes_both():
    detector = config.parse(["exclude = G05, r:2p  # sick", "min_cn0 = 30"], "linux")["detector"]
    assert (detector["exclude"], detector["min_cn0"]) == ("G05, r:2p", 30)
    with pytest.raises(ValueError, match=r"^exclude must be"):
        config.parse(["exclude = G5X"], "linux")
