"""A receiver's log in, RINEX 3.04 out."""

import subprocess

import numpy as np
import pytest
from support.command_line import run_cli, scan
from support.frame_encoders import TOW_MS, Obs, glonass_ephemeris, msm, rawx, rmc
from support.needs import need_module, need_program
from support.read_inputs import Reading

from slipwatch_host.simulator import Scenario, Simulation


def converted(folder, content, *words):
    (folder / "log").write_bytes(content)
    outcome = run_cli("repair", folder / "log", "-o", folder / "out.rnx", *words)
    assert outcome.status == 0, outcome.err
    return Reading(folder / "out.rnx"), outcome.out


def simulated(slips):
    return bytes(Simulation(Scenario(duration_s=60, systems="GR", slips=slips)))


def assert_same_measurements(ours, theirs):
    assert sorted(ours) == sorted(theirs)
    values = [np.array([rows[key][:4] for key in ours], float) for rows in (ours, theirs)]
    np.testing.assert_allclose(*values, rtol=0, atol=0.00075)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("raw")
    converted(folder, simulated(slips=2))
    return folder


def test_the_output_is_the_log_without_its_slips(folder):
    (folder / "clean").write_bytes(simulated(slips=0))
    assert_same_measurements(Reading(folder / "out.rnx").rows, Reading(folder / "clean").rows)
    assert (scan(folder / "log")[1]["slips"], scan(folder / "out.rnx")[1]["slips"]) == (2, 0)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_georinex_reads_it(folder):
    georinex = need_module("georinex")
    header, ours = georinex.rinexheader(folder / "out.rnx"), Reading(folder / "out.rnx")
    assert (header["version"], header["interval"]) == (3.04, 1)
    assert np.linalg.norm(header["position"]) == pytest.approx(6_370_500, abs=200)
    theirs = georinex.load(folder / "out.rnx", meas=["L1C"])
    for sat in theirs.sv.values:
        phases = theirs["L1C"].sel(sv=sat).dropna("time").values
        assert phases == pytest.approx([row.phase for row in ours.series(sat, "1C")], abs=0.001, rel=0)
    assert set(theirs.sv.values) == {sat for _, sat, _ in ours.rows}


def test_rtklib_reads_it(folder):
    words = [need_program("convbin"), "-r", "rinex", "-od", "-os", "-v", "3.04", "-o", folder / "again.obs"]
    subprocess.run([*words, folder / "out.rnx"], check=True, capture_output=True)
    assert_same_measurements(Reading(folder / "again.obs").rows, Reading(folder / "out.rnx").rows)


def test_the_receivers_flags_and_absent_values_carry_over(tmp_path):
    rows = [Obs(), Obs(), Obs(lock_ms=0), Obs(excess=None), Obs(unresolved=True)]
    ours, _ = converted(tmp_path, b"".join(rawx(TOW_MS + 1000 * at, [row]) for at, row in enumerate(rows)))
    series = ours.series("G01", "1C")
    assert [row.lost for row in series[:3]] == [False, False, True]
    assert [row.state for row in series] == [1, 1, 1, 0, 2]
    assert series[3].code == 22_000_000


def test_a_phase_keeps_counting_where_the_core_wraps(tmp_path):
    phases = [2**29 - 1.25, 2**29 + 0.5, 2**29 + 2.25]
    rows = [Obs(excess=phase - Obs(excess=0).phase) for phase in phases]
    converted(
        tmp_path, b"".join(rawx(TOW_MS + 1000 * at, [row, Obs("G02", excess=-2e8)]) for at, row in enumerate(rows))
    )
    lines = (tmp_path / "out.rnx").read_text().splitlines()
    assert [float(line[19:33]) for line in lines if line.startswith("G01")] == phases
    assert {round(float(line[19:33])) for line in lines if line.startswith("G02")} == {round(Obs(excess=-2e8).phase)}


def test_glonass_msm4_needs_a_channel_which_may_come_late(tmp_path):
    known, unknown = Obs("R01", channel=5), Obs("R02", channel=-4)
    frames = [msm(TOW_MS + 1000 * at, [known, unknown], kind=4) for at in range(6)]
    ours, told = converted(tmp_path, b"".join([rmc(), *frames[:3], glonass_ephemeris(1, 5), *frames[3:]]))
    assert [row.phase for row in ours.series("R01", "1C")] == pytest.approx([known.phase] * 6, abs=0.01, rel=0)
    assert {row.phase for row in ours.series("R02", "1C")} == {None}
    assert "for want of a GLONASS channel: the phase of R02" in told


def test_a_log_without_a_date_asks_for_one(tmp_path):
    content = b"".join(msm(TOW_MS + 1000 * at, [Obs()]) for at in range(3))
    (tmp_path / "log").write_bytes(content)
    outcome = run_cli("repair", tmp_path / "log", "-o", tmp_path / "out.rnx")
    assert (outcome.status, "add --date" in outcome.err, (tmp_path / "out.rnx").exists()) == (2, True, False)
    assert converted(tmp_path, content, "--date", "2024-02-07")[0].times[0].startswith("2024-02-07")


@pytest.mark.parametrize("name", ["mosaich_measepoch_12s.sbf", "oemv_rangecmp_46s.gps", "legacy_1004_1012_3min.rtcm3"])
def test_real_logs_keep_their_measurements(data, tmp_path, name):
    ours, _ = converted(tmp_path, (data / "raw" / name).read_bytes(), "--flag-only")
    assert_same_measurements(ours.rows, Reading(tmp_path / "log").rows)
    assert all("lock" in event["tests"] for event in scan(tmp_path / "out.rnx")[0] if event["event"] == "slip")
