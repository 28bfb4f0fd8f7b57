"""Real recordings get the verdict that their site deserves, at any rate."""

import subprocess

import pytest
from support.command_line import scan
from support.needs import need_program
from support.read_inputs import streams_of

GRAS = "fast/GRAS00FRA_R_20223151700_15M_01S_MO.crx.gz"
OBSTRUCTED = "the sky is obstructed"
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "verdict", "reason"),
    [
        (GRAS, "good", None),
        ("calm/york0440.15d", "good", None),
        ("raw/f9p_static_30min.ubx", "good", None),
        ("raw/ublox_l1_coldstart_9min.ubx", "good", None),
        ("raw/netr9_msm4_1020_22min.rtcm3", "good", "one satellite, R24"),
        ("pairs/asterx_canopy/rover.crx.gz", "suspect", OBSTRUCTED),
        ("pairs/f9p_walk/rover.crx.gz", "bad", OBSTRUCTED),
        ("pairs/mosaic_obstructed/rover.crx.gz", "bad", OBSTRUCTED),
        ("raw/x20p_walk_4hz.ubx", "bad", OBSTRUCTED),
        ("fast/x20p_walk_4hz.rnx.gz", "bad", OBSTRUCTED),
        ("cases/day_cut_short.rnx.gz", "suspect", "end early"),
        ("cases/unwatched.rnx.gz", "bad", "was watched"),
        ("cases/lost_frames.ubx.gz", "bad", "epochs"),
    ],
)
def test_verdict_and_reason(data, name, verdict, reason):
    _, summary = scan(data / name)
    assert summary["verdict"] == verdict
    assert reason in "; ".join(summary["reasons"]) if reason else not summary["reasons"]


@slow
def test_calm_stations_are_good_by_a_wide_margin(data):
    paths = list((data / "calm").iterdir())
    assert len(paths) == 6
    for path in paths:
        _, summary = scan(path)
        measures = summary["measures"]
        assert (summary["verdict"], summary["reasons"]) == ("good", [])
        assert measures["unbroken"] > 98
        assert max(measures[name] or 0 for name in ("breaks_per_hour", "swinging", "faded", "rough")) < 1


@slow
def test_scintillation_is_put_down_to_the_ionosphere(data):
    name = data / "active" / "BELE00BRA_R_20240100000_01D_30S_MO.crx.gz"
    _, summary = scan(name, "--end", "01:00", "--limit", "good_breaks_per_hour=2")
    assert summary["reasons"][0].startswith("the ionosphere is disturbed")


@slow
@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        (GRAS, "good"),
        ("fast/f9p_static_30min.rnx.gz", "good"),
        ("pairs/f9p_walk/base.crx.gz", "good"),
        ("pairs/mosaic_obstructed/base.crx.gz", "good"),
        ("pairs/f9p_walk/rover.crx.gz", "bad"),
        ("pairs/mosaic_obstructed/rover.crx.gz", "bad"),
        ("fast/x20p_walk_4hz.rnx.gz", "bad"),
    ],
)
def test_thinning_keeps_the_verdict(data, tmp_path, name, verdict):
    (stream,) = streams_of(data / name)
    (tmp_path / "1.rnx").write_bytes(b"".join(stream.chunks()))
    for step in ("5", "15", "30"):
        words = ["-r", "rinex", "-od", "-os", "-f", "5", "-ti", step, "-tt", "0.05", "-o", f"{step}.rnx", "1.rnx"]
        subprocess.run([need_program("convbin"), *words], cwd=tmp_path, check=True, capture_output=True)
    summaries = [scan(tmp_path / f"{step}.rnx")[1] for step in (1, 5, 15, 30)]
    assert [round(summary["interval_ms"], -3) for summary in summaries[1:]] == [5000, 15_000, 30_000]
    assert [summary["verdict"] for summary in summaries] == [verdict] * 4
