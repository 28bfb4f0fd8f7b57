"""What post-processing needs beside the phases: the header, camera marks, packing, a navigation file."""

import gzip
import json
import re
import shlex
import struct
import subprocess

import numpy as np
import pytest
from support.command_line import run_cli
from support.frame_encoders import TOW_MS, WEEK, Obs, msm, novatel, pack_bits, rawx, rtcm, ubx
from support.needs import need_module, need_program
from support.paths import ROOT
from support.read_inputs import Reading

EPOCHS = [rawx(TOW_MS + 1000 * at, [Obs(), Obs(signal="2L")]) for at in range(3)]
LOG = b"".join(EPOCHS)
F9P = "raw/f9p_static_gsv_sfrbx_36s.ubx"


@pytest.fixture
def repair(tmp_path):
    def run(content, *words, status=0, name="out.rnx"):
        if isinstance(content, bytes):
            (tmp_path / "log").write_bytes(content)
            content = tmp_path / "log"
        outcome = run_cli("repair", content, "-o", tmp_path / name, *words)
        assert outcome.status == status, outcome.err
        return outcome.err if status else ((tmp_path / name).read_bytes().decode("latin-1"), outcome.out)

    return run


def records(text, label):
    return [line[:60].rstrip() for line in text.splitlines() if line[60:].strip() == label]


def test_rtcm_describes_the_station(data, repair):
    text, _ = repair(data / "cases/base_position_lost.rtcm3.gz", "--date", "2022-12-13")
    assert records(text, "APPROX POSITION XYZ") == [" -3551876.8287  3887786.8598  3586946.3873"]
    assert records(text, "REC # / TYPE / VERS")[0][20:40].rstrip() == "NOV OEM729"
    assert records(text, "ANT # / TYPE")[0][20:] == "JAVGRANT_G5T    NONE"


def position_1006(x_m, height_m):
    return rtcm(pack_bits([(12, 1006), (22, 0), (38, round(x_m * 1e4)), (80, 0), (16, round(height_m * 1e4))]))


@pytest.mark.parametrize(("words", "height_m"), [((), 1.5), (("--antenna-height", "2"), 2)])
def test_marker_and_height_add_up_to_the_reference_point(repair, words, height_m):
    text, told = repair(
        position_1006(0, 0) + position_1006(6_378_200, 1.5) + LOG + position_1006(6_378_201, 1.5), *words
    )
    assert records(text, "APPROX POSITION XYZ")[0].split() == [f"{6_378_200 - height_m:.4f}", "0.0000", "0.0000"]
    assert float(records(text, "ANTENNA: DELTA H/E/N")[0][:14]) == height_m
    assert "1005 or 1006 changes" in told


def padded(width, *texts):
    return b"".join(text.ljust(width, b"\0") for text in texts)


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        (
            ubx(0x0A04, padded(40, b"EXT CORE") + padded(30, b"FWVER=HPG 1.32", b"MOD=ZED-F9P")),
            ("", "U-BLOX ZED-F9P", "HPG 1.32"),
        ),
        (ubx(0x0A04, padded(40, b"a\n> b\xff" + b"c" * 24)), ("", "U-BLOX", "a?> b?" + "c" * 14)),
        (
            novatel(37, struct.pack("<II", 1, 1) + padded(16, b"FFN", b"B12", b"hw", b"7.08", b"") + bytes(24)),
            ("B12", "NOV FFN", "7.08"),
        ),
    ],
)
def test_the_receiver_names_itself_within_its_columns(repair, frame, expected):
    assert records(repair(frame + LOG)[0], "REC # / TYPE / VERS") == [("{:20}" * 3).format(*expected).rstrip()]


def test_sbf_describes_the_station(data, repair):
    text, _ = repair(data / "raw/mosaich_measepoch_12s.sbf")
    assert records(text, "MARKER NAME") + records(text, "REC # / TYPE / VERS")[0].split() == [
        "SEPT",
        "3679709",
        "SEPT",
        "MOSAIC-H",
        "4.12.1",
    ]


OPTIONS = ["--marker", "P 17", "--receiver", "F9P", "--antenna", "TRM57971.00 TZGD", "--antenna-height", "1.234"]


@pytest.mark.parametrize("position", [("0", "-90", "10"), ("0", "-6378147", "0")])
def test_options_fill_the_header_of_a_log(repair, position):
    text, _ = repair(position_1006(6_378_200, 1.5) + LOG, *OPTIONS, "--position", *position)
    assert [float(axis) for axis in records(text, "APPROX POSITION XYZ")[0].split()] == [0, -6_378_147, 0]
    assert records(text, "MARKER NAME") + records(text, "ANT # / TYPE") == ["P 17", " " * 20 + "TRM57971.00     TZGD"]


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_options_change_only_their_fields_of_rinex(repair, newline):
    filled = repair(LOG, *OPTIONS)[0].replace("\n", newline)
    bare = re.sub(r"(?m)^.*slipwatch.*COMMENT\n", "", repair(LOG)[0]).replace("\n", newline)
    for given in (bare, re.sub(r"(?m)^.*MARKER NAME.*\n", "", bare)):
        again = repair(given.encode(), *OPTIONS)[0]
        assert again.partition("END OF HEADER")[2] == filled.partition("END OF HEADER")[2]
        lines, expected = (
            sorted(line for line in text.split(newline) if "PGM" not in line) for text in (again, filled)
        )
        assert lines == expected


@pytest.mark.parametrize(
    "words",
    [
        ("--marker", "a\nb"),
        ("--marker", "é"),
        ("--receiver", "x" * 21),
        ("--antenna", "x" * 17 + " NONE"),
        ("--antenna-height", "nan"),
        ("--position", "100", "10", "0"),
        ("--position", "nan", "0", "0"),
    ],
)
def test_what_a_header_cannot_hold_is_refused(repair, words):
    assert repair(LOG, *words, status=2).startswith(f"slipwatch: {words[0]} ")


def test_phase_shifts_are_stated_only_where_the_signals_are_aligned(data, repair):
    assert records(repair(LOG)[0], "SYS / PHASE SHIFT") == ["G L1C", "G L2L  0.00000"]
    text, _ = repair(data / "raw/oem729_rangecmp_multignss_30s.gps", "--systems", "GI")  # 2S is a quarter from 2W
    assert records(text, "SYS / PHASE SHIFT") == ["G", "I L5A"]


def test_camera_marks_are_those_of_rtklib_ex_and_in_order(data, repair):
    text, told = repair(data / "cases/camera_marks_lost.ubx.gz")
    epochs = re.findall(r"(?m)^> .*", text)
    marks = [line for line in epochs if line[31] == "5"]
    assert (len(marks), marks[0]) == (27, "> 2018 10 04 15 33 47.1139586  5  0")
    assert [float(line[16:18]) * 60 + float(line[18:29]) for line in epochs] == sorted(
        float(line[16:18]) * 60 + float(line[18:29]) for line in epochs
    )
    assert "27 camera marks written" in told
    assert "no epoch follows in the log: 1 camera mark" in told


def mark(flags, rising_ms, falling_ms):
    return ubx(
        0x0D03,
        struct.pack("<BBHHHIIIII", 0, flags, 1, WEEK, WEEK, TOW_MS + rising_ms, 999_990, TOW_MS + falling_ms, 500, 20),
    )


@pytest.mark.parametrize(
    ("edge", "expected"),
    [("falling", ["0.7000005  5  0", "1.7000005  5  1"]), ("rising", ["0.6000000  5  0"]), ("none", [])],
)
def test_marks_take_the_chosen_edge_once_and_say_if_their_time_is_doubtful(repair, tmp_path, edge, expected):
    marks = mark(0xCC, 599, 700) * 2 + mark(0x0C, 599, 1700) + mark(0xCC, 90_000, 90_100)
    text, told = repair(EPOCHS[0] + marks + EPOCHS[1] + EPOCHS[2], "--marks", edge)
    assert re.findall(r"(?m)^> 2024 02 07 10 0\d +(\S+  5.*)", text) == expected
    assert ("1 outside the epochs left out" in told) == bool(expected)
    reading = Reading(tmp_path / "out.rnx")
    assert (len(reading.times), reading.summary.bad_frames) == (3, 0)


def test_beidous_geostationary_phase_gains_half_a_cycle_from_ubx_only(data, repair):
    text, told = repair(data / "cases/beidou_geo.ubx.gz")
    assert re.search(r"(?m)^C05.{16}(.{14})", text)[1] == " 176229385.118"
    assert ("L1E" in text, "J02 L1C/B is written as 1C" in told) == (False, True)
    geo = Obs("C05", "2I")
    text, _ = repair(b"".join(msm(TOW_MS + 1000 * at, [geo]) for at in range(2)), "--date", "2024-02-07")
    assert float(re.search(r"(?m)^C05.{16}(.{14})", text)[1]) == pytest.approx(geo.phase, abs=0.01, rel=0)


def test_a_slip_on_l1cb_is_changed_under_its_new_name(repair, tmp_path):
    def epoch(at):
        rows = [Obs(f"G{prn:02d}", doppler=0.001) for prn in range(1, 7)] + [
            Obs("J02", doppler=0.001, excess=500 * (at >= 30))
        ]
        payload = rawx(TOW_MS + 1000 * at, rows)[6:-2]
        return ubx(0x0215, payload[:-10] + b"\x0c" + payload[-9:])

    text, _ = repair(b"".join(map(epoch, range(40))), "--changes", tmp_path / "changes")
    change, _ = map(json.loads, (tmp_path / "changes").read_text().splitlines())
    assert (change["sat"], change["signal"], "L1C/B" in text) == ("J02", "1C", True)
    before, after = Reading(tmp_path / "out.rnx").series("J02", "1C")[29:31]
    assert after.lost or after.phase == before.phase


def test_no_epoch_is_empty(data, repair):
    counts = re.findall(r"(?m)^> .{29}0(...)", repair(data / "cases/rawx_lost_msm_stays.ubx.gz")[0])
    assert len(counts) >= 50
    assert min(map(int, counts)) > 0


@pytest.mark.parametrize(
    ("method", "suffix"), [("gzip", ".rnx.gz"), ("hatanaka", ".crx"), ("hatanaka+gzip", ".crx.gz")]
)
def test_packed_output_unpacks_to_the_plain_one_and_can_be_made_again(repair, tmp_path, method, suffix):
    def body(text):
        return [line.rstrip() for line in text.splitlines() if "PGM" not in line]

    plain, _ = repair(EPOCHS[0] + mark(0x4C, 0, 700) + EPOCHS[1])
    assert "  5  0" in plain
    for output in (f"{tmp_path}/", tmp_path / f"log{suffix}"):
        assert run_cli("repair", tmp_path / "log", "-o", output, "--pack", method).status == 0
    packed = (tmp_path / f"log{suffix}").read_bytes()
    assert packed.startswith(b"\x1f\x8b") == ("gzip" in method)
    assert (b"CRINEX" in (gzip.decompress(packed) if "gzip" in method else packed)) == ("hatanaka" in method)
    assert body(need_module("hatanaka").decompress(packed).decode()) == body(plain)


def test_packing_spares_other_recordings_and_refuses_a_misleading_name(repair, tmp_path):
    (tmp_path / "old.rnx.gz").write_bytes(gzip.compress(LOG))
    assert "holds a recording" in repair(LOG, "--pack", "gzip", name="old.rnx.gz", status=2)
    assert "--pack" in repair(LOG, "--pack", "hatanaka", name="new.crx.gz", status=2)


def test_nav_output_has_each_ephemeris_of_all_logs_once(data, tmp_path):
    (tmp_path / "copy.ubx").write_bytes((data / F9P).read_bytes())
    (tmp_path / "bare.ubx").write_bytes(LOG)
    words = [data / F9P, tmp_path / "copy.ubx", tmp_path / "bare.ubx", "-o", f"{tmp_path}/out/", "--nav-output"]
    for _ in range(2):  # it replaces its own
        outcome = run_cli("repair", *words, tmp_path / "a.nav")
        assert re.findall(r"navigation file: (\d+)|No ephemerides", outcome.out) == ["37", "0", ""], outcome.err
    text = (tmp_path / "a.nav").read_text()
    assert (text.count("END OF HEADER"), len(re.findall(r"(?m)^[GRECJ]\d\d 2023", text))) == (1, 37)
    assert "is an input" in run_cli("repair", *words, tmp_path / "copy.ubx").err
    assert "holds a recording" in run_cli("repair", *words[2:], tmp_path / "out/copy.ubx.rnx").err


def test_a_logs_own_orbits_reach_the_second_pass(data, repair):
    checked, phases = re.search(r"([\d,]+) of ([\d,]+) phases checked with orbits", repair(data / F9P)[1]).groups()
    assert int(checked.replace(",", "")) > 0.8 * int(phases.replace(",", ""))


def test_the_manuals_commands_lead_to_a_solution(data, tmp_path, monkeypatch):
    """One log stands in for both, so the rover must come out on the base."""
    log = gzip.decompress((data / "pairs/ublox_l1/rover.ubx.gz").read_bytes())[:200_000]
    for name in ("rover.ubx", "base.ubx"):
        (tmp_path / name).write_bytes(log)
    monkeypatch.chdir(tmp_path)
    *repairs, solve = map(
        shlex.split, re.search(r"(?s)```sh\n(.*?)\n```", (ROOT / "docs/ppk.md").read_text("utf-8"))[1].split("\n")
    )
    assert [run_cli(*words[1:]).status for words in repairs] == [0, 0]
    subprocess.run([need_program(solve[0]), *solve[1:], "-e"], check=True, capture_output=True)
    solutions = np.loadtxt("rover.pos", comments="%", usecols=(2, 3, 4))
    assert len(solutions) > 30
    assert abs(solutions - np.array(solve[solve.index("-r") + 1 :][:3], float)).max() < 0.01


@pytest.mark.parametrize("outages", [1, 6])
def test_rtcm_fills_an_outage_but_does_not_alternate_with_rawx(repair, outages):
    def frame(at):
        lost = at % 20 >= 10 and at < 20 * outages
        return msm(TOW_MS + 1000 * at, [Obs(excess=500)]) if lost else rawx(TOW_MS + 1000 * at, [Obs()])

    text, told = repair(b"".join(map(frame, range(120))))
    assert ("> 2024 02 07 10 00 18.0" in text, "RTCM is left out" in told) == (outages == 1, outages > 1)
