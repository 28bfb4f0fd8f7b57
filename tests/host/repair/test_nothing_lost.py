"""Whatever the input, the output differs from it only as the repair says."""

import gzip
import random
from collections import defaultdict
from datetime import datetime

import numpy as np
import pytest
from rover_samples import Rover
from support.command_line import run_cli
from support.needs import need_module
from support.repaired_phases import Repaired, phase_fields


def spoil_phases(rover, chance):
    for phase in chance.sample(list(rover.phases.values()), 10):
        at, fault = chance.randrange(5, 55), chance.randrange(6)
        phase.cycles[at:] += chance.choice([0, 1, -1, 0.5, 37, -20_000, 2**29 + 3, 2**30 + 2**23, 0.3])
        phase.flags[at] = chance.choice([0, 0, 1, 2, 3, 5])
        if fault == 0:
            phase.cycles[at - chance.randrange(1, 5) : at] = np.nan
        elif fault == 1:
            phase.cycles[at] += chance.uniform(-3, 3)
        elif fault == 2:  # as RTKLIB writes a long phase
            phase.cycles = (phase.cycles + round(10**9 - np.nan_to_num(phase.cycles[at]))) % 10**9
        elif fault == 3:
            phase.cycles += 2**29


def spoil_order(sample, chance):
    starts = [at for at, line in enumerate(sample.body) if line[0] == ">"]
    epochs = [sample.body[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]
    at, fault = chance.randrange(10, 50), chance.randrange(6)
    if fault == 0:
        epochs = epochs[:at] + epochs[at - 8 :]
    elif fault == 1:
        epochs = epochs[at:] + epochs[:at]
    elif fault == 2:
        epochs[at : at + 2] = epochs[at + 1], epochs[at]
    elif fault == 3:
        epochs.reverse()
    elif fault == 4:
        epochs = [[f"{line[:32]}{len(rest) + 1:3}", *rest, rest[0][:3] + rest[1][3:]] for line, *rest in epochs]
    sample.body = [line for epoch in epochs for line in epoch]


def expected(fields, changes):
    """One signal's fields after its listed changes."""
    for field in dict.fromkeys(fields):
        kinds = {change["change"] for time, change in changes if time == field.time}
        taken = sum(round(1000 * change.get("cycles", 0)) for time, change in changes if time <= field.time)
        if field.thousandths and "phase-removed" not in kinds:
            indicator = field.indicator & (4 if "flag-cleared" in kinds else 7) | ("flag-added" in kinds)
            yield field._replace(thousandths=field.thousandths - taken, indicator=indicator)


@pytest.mark.parametrize("seed", range(24))
def test_only_the_listed_changes_are_made_and_none_makes_a_step(tmp_path, seed):
    chance, rover = random.Random(seed), Rover(tmp_path / "nav", 60)
    truth = phase_fields(bytes(rover.sample()))
    spoil_phases(rover, chance)
    spoil_order(sample := rover.sample(), chance)
    (tmp_path / "in.rnx").write_bytes(bytes(sample))
    words = ["--nav", tmp_path / "nav"] * (seed % 3 > 0) + chance.choice([[], [], ["--keep-flags"], ["--flag-only"]])
    repaired = Repaired(tmp_path / "in.rnx", tmp_path, *words)
    before, after, listed = phase_fields(bytes(sample)), repaired.fields, defaultdict(list)
    for change in repaired.changes:
        listed[change["sat"], change["signal"]].append((datetime.fromisoformat(change["time"]), change))
    assert listed
    for name, fields in before.items():
        kept = [field for field in after[name] if field.thousandths]
        assert kept == list(expected(fields, listed[name])), name
        # Against the truth, a size leaves no step that was not there, unless that has a flag.
        given, true = ({field.time: field.thousandths for field in own.get(name, ())} for own in (before, truth))
        for earlier, field in zip(sorted(kept), sorted(kept)[1:] if name in truth else (), strict=False):
            was = given[field.time] - given[earlier.time]
            if (now := field.thousandths - earlier.thousandths) != was and not field.indicator & 1:
                assert abs(now - (true[field.time] - true[earlier.time])) < 600, (name, field)
    outside = [
        [line[:19] + line[35:67] for line in dict.fromkeys(content.split(b"END OF HEADER")[1].splitlines())]
        for content in (bytes(sample), repaired.content)
    ]
    assert [line.rstrip() for line in outside[0]] == [line.rstrip() for line in outside[1]]
    times = [field.time for field in max(before.values(), key=len)]
    assert ("out of order" in repaired.told) == (times != sorted(set(times)))


@pytest.mark.parametrize(
    ("name", "listed", "epochs", "told"),
    [
        ("phase_wraps", ("flag-added", "G13", "1C", 160), 120, ""),
        ("overlap", ("sized", "G14", "1C", 1950, 1), 120, "30 were exact copies"),
        ("swapped_epochs", ("sized", "G13", "1C", 180, 1), 120, "1 epoch repeated or out of order"),
        ("satellite_twice", ("sized", "G12", "1C", 180, 1), 120, "came again within an epoch"),
        ("phase_reversed", ("sized", "G14", "1C", 2400, -1), 120, "wrong sign"),
    ],
)
def test_odd_files_get_their_one_change(data, tmp_path, name, listed, epochs, told):
    source = data / "cases" / f"{name}.rnx.gz"
    repaired = Repaired(source, tmp_path)
    assert (repaired.listed(), repaired.content.count(b"\n>"), told in repaired.told) == ([listed], epochs, True)
    after = repaired.fields
    for phase, fields in phase_fields(gzip.decompress(source.read_bytes())).items():
        own = [(datetime.fromisoformat(one["time"]), one) for one in repaired.changes if phase == listed[1:3]]
        assert [field for field in after[phase] if field.thousandths] == list(expected(fields, own))


def test_a_lone_slip_just_after_a_gap_is_flagged_without_orbits(data, tmp_path):
    listed = Repaired(data / "cases/doppler_free_format.rnx.gz", tmp_path).listed()
    assert [one[3] for one in listed if one[1] == "G06"] == [2240.987]


def test_logs_joined_in_the_wrong_order_come_out_as_in_the_right_one(data, tmp_path):
    earlier, later = (data / "cases" / f"{name}_half.ubx.gz" for name in ("earlier", "later"))
    right, wrong = Repaired(earlier, tmp_path, later, "--join"), Repaired(later, tmp_path, earlier, "--join")
    assert [one[0] for one in right.listed()] == ["sized"]
    values = [{name: [field[:2] for field in own] for name, own in one.fields.items()} for one in (right, wrong)]
    assert values[0] == values[1]


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_joined_files_have_one_true_header(data, tmp_path):
    first, second = (data / "cases" / f"join_{name}.rnx.gz" for name in ("first", "second"))
    content = Repaired(first, tmp_path, second, "--join").content
    assert b"  2020     6    25     0     9   30.0000000     GPS         TIME OF LAST OBS" in content
    assert content.count(b"\n>") == 20
    assert len(need_module("georinex").load(tmp_path / "out.rnx", use="G", meas=["L1C"]).time) == 20


def test_a_phase_beyond_half_the_cores_count_keeps_its_value(data, tmp_path):
    fields = Repaired(data / "raw/oem729_rangecmp_multignss_30s.gps", tmp_path).fields
    assert fields["I04", "5A"][0].thousandths == 631_679_482_246  # as RTKLIB-EX's convbin writes it


def test_the_arrival_of_a_glonass_channel_sets_no_flag(data, tmp_path):
    fields = Repaired(data / "raw/netr9_msm4_1020_22min.rtcm3", tmp_path, "--end", "23:38:40").fields["R01", "1C"]
    assert len(fields) > 50
    assert {field.indicator for field in fields} == {0}


def test_a_failed_repair_keeps_the_older_list(tmp_path):
    (tmp_path / "changes").write_text("older")
    assert run_cli("repair", tmp_path / "absent", "-o", tmp_path / "out", "--changes", tmp_path / "changes").status == 2
    assert (tmp_path / "changes").read_text() == "older"
