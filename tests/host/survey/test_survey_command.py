import csv
import io
import json

import pytest
from support.command_line import run_cli, scan

from slipwatch_device.settings import config
from slipwatch_host.simulator import Scenario, Simulation


def simulate(path, **choices):
    path.write_bytes(bytes(Simulation(Scenario(**{"duration_s": 150, "systems": "GR", "slips": 0} | choices))))
    return path


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("logs") / "=log,1.ubx")


def survey(*words):
    outcome = run_cli("survey", *words, "--format", "json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


@pytest.fixture(scope="module")
def document(log):
    return survey(log)


def rms(figures):
    return [figures["wide_lane_rms"], *(fit["rms"] for fit in figures["geometry_free"])]


def test_a_system_is_the_mean_of_its_satellites_and_the_sum_of_its_bands(document):
    systems = document["inputs"][0]["systems"]
    for figures in systems.values():
        columns = zip(*map(rms, figures["by_satellite"].values()), strict=True)
        assert rms(figures) == pytest.approx([sum(column) / len(column) for column in columns], abs=1e-5)
        low, *_, high = (row for band, row in figures["by_elevation"].items() if band != "unknown")
        assert all(noisy > calm for noisy, calm in zip(rms(low), rms(high), strict=True))
        assert 0.95 < sum(row["epochs"] for row in figures["by_elevation"].values()) / figures["epochs"] <= 1
    ratios = [glonass / gps for glonass, gps in zip(rms(systems["R"]), rms(systems["G"]), strict=True)]
    assert list(systems["R"]["ratio_to_gps"].values()) == pytest.approx(ratios[:2], abs=0.01)


def test_slips_and_clock_steps_are_not_taken_for_noise(document, tmp_path):
    slipped = survey(simulate(tmp_path / "log", slips=12, clock_steps=True))["inputs"][0]["systems"]
    for letter, figures in document["inputs"][0]["systems"].items():
        assert rms(slipped[letter]) == pytest.approx(rms(figures), rel=0.15)


def test_the_recommendation_is_taken_by_scan_and_by_the_logger(log, document):
    advice, _, text = run_cli("survey", log).out.partition("as options of scan:\n")
    assert "Recommended: keep the default method" in advice
    options, _, *entries = text.splitlines()
    assert scan(log, *options.split())[1]["method"] == document["recommended"]["method"] == "joint"
    assert scan(log, "--method", "blewitt", *options.split())[1]["method"] == "blewitt"
    detector = config.parse([entry.strip() for entry in entries], "linux")["detector"]
    assert document["recommended"].items() <= detector.items()


def test_csv_has_the_figures_of_json_and_keeps_a_name_inert(log, document, monkeypatch):
    monkeypatch.chdir(log.parent)
    *rows, last = csv.DictReader(io.StringIO(run_cli("survey", log.name, "--format", "csv").out))
    assert {row["file"] for row in rows} == {"'=log,1.ubx"}
    glonass = document["inputs"][0]["systems"]["R"]
    expected = [*glonass["by_satellite"].values(), *glonass["by_elevation"].values(), glonass]
    columns = "wide_lane_rms", "rms_1", "rms_2", "rms_3"
    assert [[float(row[name]) for name in columns] for row in rows if row["system"] == "R"] == list(map(rms, expected))
    assert (last["row"], int(last["window"])) == ("recommended", document["recommended"]["window"])


def test_the_mask_and_the_systems_choose_the_data(log):
    systems = survey(log, "--systems", "R", "--elevation-mask", 30)["inputs"][0]["systems"]
    assert list(systems) == ["R"]
    assert systems["R"]["ratio_to_gps"] is None
    assert set(systems["R"]["by_elevation"]) <= {"30-60", "60-90"}


@pytest.mark.parametrize("choices", [{"bands": 1}, {"duration_s": 44}, {"duration_s": 1}])
def test_an_input_without_a_stretch_is_named_and_the_others_are_surveyed(tmp_path, choices):
    bad = simulate(tmp_path / "bad", **{"duration_s": 60, "systems": "G"} | choices)
    good = simulate(tmp_path / "good", duration_s=46, systems="G", nmea=False)
    outcome = run_cli("survey", good, bad, good)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert "bad: nothing to survey" in outcome.err
    assert "add --nav" in outcome.out
    assert "for all inputs together" in outcome.out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("calm/ESBC*", {"G": [0.26, 0.027, 0.030, 0.033], "R": [0.57, 0.031, 0.032, 0.033]}),
        ("calm/DJIG*", {"G": [0.22, 0.022, 0.025, 0.027], "R": [0.39, 0.022, 0.025, 0.028]}),
        ("active/NYA1*", {"G": [0.30, 0.104, 0.126, 0.145]}),
    ],
)
def test_station_days_agree_with_an_independent_survey(data, name, expected):
    systems = survey(data / name)["inputs"][0]["systems"]
    assert {letter: rms(systems[letter]) for letter in expected} == {
        letter: pytest.approx(values, rel=0.15) for letter, values in expected.items()
    }
