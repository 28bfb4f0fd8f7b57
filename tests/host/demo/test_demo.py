import io

from support.command_line import run_cli
from support.made_events import make_event

from slipwatch_host.console.terminal import Terminal
from slipwatch_host.demo.scorecard import Findings, scorecard
from slipwatch_host.simulator import PlantedSlip


def test_the_demo_finds_and_sizes_all_that_it_planted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = run_cli("demo")
    assert (outcome.status, outcome.err) == (0, "")
    assert "joint: 10 of 10 found, 10 sized exactly, 0 false alarms" in outcome.out
    assert "demo.rnx finds 0 slips without a flag" in outcome.out
    assert {"demo.ubx", "demo.ubx.slips.json", "demo.rnx", "demo.html"} <= {
        path.name for path in (tmp_path / "slipwatch-demo").iterdir()
    }


def test_the_scorecard_tells_right_from_wrong_unsized_missed_and_false():
    planted = [PlantedSlip(0, 2000, 1000 * prn, f"G0{prn}", {"1C": 1, "2L": 0}, False) for prn in (1, 2, 3, 4)]
    findings = Findings()
    for prn, tow_ms, cycles in [(1, 1000, {"1C": 1}), (2, 2000, {"1C": 2}), (3, 3000, None), (4, 5000, {"1C": 1})]:
        findings.add(make_event("slip", 2000, tow_ms, prn, cycles=cycles))
    findings.add(make_event("outlier", 2000, 4000, 4))
    assert scorecard(planted, {"mine": findings}, Terminal(io.StringIO())) == [
        "Time      Sat  Planted  mine",
        "00:00:01  G01  1C +1    1C +1",
        "00:00:02  G02  1C +1    1C +2",
        "00:00:03  G03  1C +1    found, no size",
        "00:00:04  G04  1C +1    missed",
        "",
        "mine: 3 of 4 found, 1 sized exactly, 1 false alarm",
    ]
