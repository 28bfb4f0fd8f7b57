from collections import Counter

import pytest
import repair_trial
from support.needs import need_program


def days_of(original, folder, until=None):
    days = {name: folder / f"{name}.obs" for name in ("clean", "slipped", "repaired")}
    content = b"".join(repair_trial.stream_of(original).chunks())
    days["clean"].write_bytes(content[: content.index(until)] if until else content)
    slips = repair_trial.plant(days["clean"], days["slipped"], seed=1)
    repair_trial.write_repaired(days["slipped"], days["repaired"])
    return days, slips


def test_the_judge_tells_a_repair_from_none(data, tmp_path):
    days, slips = days_of(data / "calm/york0440.15d", tmp_path, until=b" 15  2 13  1  0  0.0")
    untouched = repair_trial.judge(days["clean"], days["slipped"], slips)
    assert untouched["left"] == len(slips) > 5
    repaired = repair_trial.judge(days["clean"], days["repaired"], slips)
    assert repaired["removed"] > 0.8 * len(slips)
    assert repaired["left"] <= 1  # no test sees (1, 1) on the rising G10


@pytest.mark.slow
def test_of_the_calm_days_slips_99_percent_go_and_the_position_returns(data, tmp_path):
    need_program("rnx2rtkp")
    counts = Counter()
    for original in sorted((data / "calm").iterdir(), key=lambda path: path.name.startswith("ESBC")):
        days, slips = days_of(original, tmp_path)
        counts.update(repair_trial.judge(days["clean"], days["repaired"], slips))
    assert counts["removed"] >= 0.99 * counts["planted"] > 5000
    assert counts["left"] <= 0.001 * counts["planted"]
    # ESBC came last.
    errors_m = repair_trial.position_errors_m(days, data / "nav/ESBC00DNK_R_20201770000_01D_MN.rnx.gz")
    assert errors_m["repaired"][1] < 1.1 * errors_m["clean"][1] < errors_m["slipped"][1]


@pytest.mark.slow
def test_in_a_disturbed_ionosphere_orbits_remove_no_fewer_slips(data, tmp_path):
    (original,) = (data / "active").glob("BELE*")
    days, slips = days_of(original, tmp_path, until=b"> 2024 01 10 04 00")
    without = repair_trial.judge(days["clean"], days["repaired"], slips)
    repair_trial.write_repaired(days["slipped"], days["repaired"], data / "nav/BRDC00IGS_R_20240100000_01D_MN.rnx.gz")
    with_orbits = repair_trial.judge(days["clean"], days["repaired"], slips)
    assert with_orbits["removed"] >= without["removed"] > 20
    # Weighted by elevation, the detector blames one marginal (1, 1) on G07's third signal.
    assert with_orbits["left"] <= without["left"] + 1
