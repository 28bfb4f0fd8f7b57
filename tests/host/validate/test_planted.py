import json
import math
import subprocess
import sys
from types import SimpleNamespace

import pytest
from support.command_line import run_cli, run_process, scan
from support.needs import absent

from slipwatch_host.simulator import Scenario, Simulation
from slipwatch_host.validate import trial


def simulate(path, **choices):
    path.write_bytes(bytes(Simulation(Scenario(**{"duration_s": 130, "systems": "G", "slips": 0} | choices))))
    return path


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("logs") / "log.ubx")


def validate(*words):
    outcome = run_cli("validate", *words, "--format", "json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def joint(*words):
    return validate(*words, "--method", "joint")["total"]["joint"]


def test_both_methods_get_the_same_slips_and_every_division_adds_up(tmp_path):
    document = validate(simulate(tmp_path / "log", systems="GR"), "--rounds", 2)
    assert (document["format"], document["seeds"]) == (1, [1, 2])
    assert document["inputs"][0]["signals"] == {"G": ["1C", "2L"], "R": ["1C", "2C"]}
    joint, blewitt = document["total"]["joint"], document["total"]["blewitt"]
    assert joint["planted"] == blewitt["planted"] == joint["found"] > 50
    assert joint["sized"] > 0.9 * joint["planted"]
    assert joint["wrong"] == blewitt["sized"] == 0
    assert list(joint["by_pair"]) == ["1,0", "0,1", "1,1", "4,3", "5,4", "9,7", "77,60", "large"]
    assert list(joint["by_system"]) == ["G", "R"]
    assert {"15-30", "30-60"} < set(joint["by_elevation"])
    for figures in (joint, blewitt):
        for division in ("by_pair", "by_system", "by_elevation"):
            for name in next(iter(figures[division].values())):
                assert sum(row[name] for row in figures[division].values()) == figures[name]


def test_a_blinded_method_finds_less_and_a_nervous_one_raises_alarms(log):
    def blewitt(limit, sigmas):
        words = "--method", "blewitt", "--geometry-free-limit", limit, "--wide-lane-sigmas", sigmas
        return validate(log, *words, "--rounds", 2)["total"]["blewitt"]

    blind, nervous = blewitt(100, 30), blewitt(0.01, 1)
    assert blind["by_pair"]["1,1"]["found"] == blind["alarms"] == blind["one_cycle"]["watched_epochs"] == 0
    assert blind["by_pair"]["large"]["found"] == blind["by_pair"]["large"]["planted"]
    assert nervous["alarms"] > nervous["quiet_epochs"] / 20


@pytest.mark.parametrize(
    ("falsify", "counted"),
    [
        (lambda epoch, sizes: (epoch + 1, sizes), ()),
        (lambda epoch, sizes: (epoch, None), ("found",)),
        (lambda epoch, sizes: (epoch, {"1C": 2}), ("found", "wrong")),
    ],
    ids=["late", "unsized", "wrong"],
)
def test_answers_are_judged_strictly(log, monkeypatch, falsify, counted):
    note = trial.Findings._note

    def falsified(findings, event, epoch):
        epoch, cycles = falsify(epoch, event.cycles)
        signals = list(cycles or event.signals)
        note(
            findings, SimpleNamespace(kind=event.kind, satellite=event.satellite, signals=signals, cycles=cycles), epoch
        )

    monkeypatch.setattr(trial.Findings, "_note", falsified)
    (entry,) = validate(log, "--method", "joint")["inputs"]
    figures = entry["methods"]["joint"]
    listed = {"": [None], "found": [], "found wrong": [{"1C": 2}]}[" ".join(counted)]
    assert [slip["claimed"] for slip in entry["misjudged"]["joint"]] == listed * figures["planted"]
    for name in ("found", "sized", "wrong"):
        assert figures[name] == figures["planted"] * (name in counted)


def test_the_watched_claim_is_the_summarys_and_is_read_at_the_slips_own_epoch(log):
    # Blewitt's limit leaves a margin of one noise here, so the verdict changes from epoch to epoch.
    words = "--method", "blewitt", "--geometry-free-limit", 0.275
    one_cycle = validate(log, *words, "--rounds", 5)["total"]["blewitt"]["one_cycle"]
    claims = {sat: (row["epochs"], row["watched_epochs"]) for sat, row in one_cycle["by_satellite"].items()}
    summary = scan(log, *words)[1]["satellites"]
    assert claims == {sat: (summary[sat]["epochs"], summary[sat]["watched"]) for sat in claims}
    equal = one_cycle["by_pair"]["1,1"]
    assert 0 < equal["found_watched"] == equal["planted_watched"] < equal["planted"]


def test_the_seed_chooses_the_slips(log):
    assert joint(log, "--seed", 7) == joint(log, "--seed", 7) != joint(log, "--seed", 8)


def test_the_choice_of_signals(tmp_path):
    path = simulate(tmp_path / "log", bands=3, duration_s=100)
    for choice, signals, kind in (("pair", 2, "1,1"), ("first", 1, "1"), ("all", 3, "1 on every")):
        document = validate(path, "--signals", choice, "--method", "joint", "--rounds", 2)
        figures = document["total"]["joint"]
        assert len(document["inputs"][0]["signals"]["G"]) == signals
        assert figures["by_pair"][kind]["sized"] > figures["wrong"] == 0


def test_one_frequency_needs_no_option(tmp_path):
    figures = joint(simulate(tmp_path / "log", bands=1))
    assert figures["found"] == figures["planted"] > figures["by_pair"]["1"]["planted"] > 0


def test_nothing_is_planted_under_the_mask(log):
    figures = joint(log, "--elevation-mask", 30)
    assert figures["found"] == figures["planted"] > 0
    assert not {"0-15", "15-30"} & set(figures["by_elevation"])


def test_a_pipe_and_workers_give_the_same_counts(log):
    once = joint(log)
    piped = run_process("validate", "-", "--method", "joint", "--format", "json", stdin=log.read_bytes())
    assert json.loads(piped.out)["total"]["joint"] == once
    twice = validate(log, log, "--method", "joint", "--jobs", 2)
    assert [entry["methods"]["joint"] for entry in twice["inputs"]] == [once, once]
    assert twice["total"]["joint"]["planted"] == 2 * once["planted"]


def test_the_text_has_every_table_and_survives_a_bad_input(log, tmp_path):
    odd = tmp_path / "a\x1b[2Jb"
    odd.write_bytes(log.read_bytes())
    outcome = run_cli("validate", log, simulate(tmp_path / "short", duration_s=10), odd, "--method", "joint")
    assert outcome.status == 2
    assert "short: no room for a slip" in outcome.err
    assert "\x1b" not in outcome.out
    titles = [part.split("  ")[0] for part in outcome.out.split("\n\n")[1:]]
    assert titles == ["Pair", "Constellation", "Elevation", "One cycle", "Input"]
    assert outcome.out.splitlines()[-1].split()[:4] == ["all", "joint", str(2 * joint(log)["planted"]), "100.00"]


@pytest.mark.parametrize(("words", "cause"), [("--rounds 0", "--rounds"), ("-j -1", "--jobs"), ("", "no such file")])
def test_a_bad_argument_gets_one_line(words, cause):
    outcome = run_cli("validate", "missing", *words.split())
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method", "single"),
    [
        ("calm/york0440.15d", "blewitt", False),
        ("active/BELE00BRA_R_20240100000_01D_30S_MO.crx.gz", "joint", False),
        ("fast/SEPT265G.21O", "joint", True),
    ],
)
def test_it_agrees_with_an_independent_referee(data, name, method, single):
    referee = data.parent / "referee" / "score.py"
    if not referee.is_file():
        absent(f"no referee at {referee}")
    command = f"'{sys.executable}' -m slipwatch_host scan {{}} --format jsonl --method {method}"
    words = [sys.executable, referee, data / name, "--command", command, *["--single"] * single]
    _, planted, found, *_, sized, wrong, alarms = subprocess.check_output(words, text=True).splitlines()[-1].split()
    figures = validate(data / name, "--method", method, "--signals", "first" if single else "pair")["total"][method]
    for outcome, theirs in (("found", found), ("sized", sized), ("wrong", wrong)):
        ours, theirs = figures[outcome] / figures["planted"], float(theirs) / 100
        share = (ours + theirs) / 2
        assert abs(ours - theirs) <= 3 * math.sqrt(share * (1 - share) * (1 / figures["planted"] + 1 / int(planted)))
    expected = float(alarms) * figures["quiet_epochs"] / 1000
    assert abs(figures["alarms"] - expected) <= 1 + 2 * math.sqrt(expected)
