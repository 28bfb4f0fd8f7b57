"""Choosing inputs: names, folders, patterns, pipes, --join, --start and --end; and what an unusable one is told."""

import gzip
import io
import json
import os
import pickle
import random
import subprocess
import sys
import tarfile
import tracemalloc
import zipfile

import hatanaka
import pytest
from rinex_samples import passing
from support.command_line import run_cli, run_process
from support.read_inputs import Reading, refusal, streams_of

from slipwatch import Monitor
from slipwatch_host.simulator import Scenario, Simulation

RINEX = bytes(passing(3.04))
UBX = bytes(Simulation(Scenario(duration_s=4, slips=0)))
NAVIGATION = RINEX.replace(b"OBSERVATION DATA", b"NAVIGATION DATA ")
NMEA = b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n" * 3
UBX_ACK = b"\xb5\x62\x05\x01\x02\x00\x06\x01\x0f\x38"


def names(tmp_path, *words):
    return [os.path.relpath(stream.name, tmp_path) for stream in streams_of(*words)]


def test_a_folder_gives_its_recordings_in_natural_order(save, tmp_path, capsys):
    for name in ("log10.UBX", "Log9.ubx", "sub/a.24O", ".hidden", ".git/x"):
        save(RINEX if name.endswith("O") else UBX, name)
    save(NAVIGATION, "brdc.24n")
    save(b"# Notes\n", "README.md")
    save(b"", "log10.events.jsonl")
    assert names(tmp_path, tmp_path) == ["Log9.ubx", "log10.UBX", "sub/a.24O"]
    assert "passed over what holds no observations: brdc.24n, log10.events.jsonl, README.md" in capsys.readouterr().err


def test_a_link_to_nowhere_in_a_folder_is_an_input_that_fails(save, tmp_path):
    save(RINEX, "a.24o")
    (tmp_path / "b.24o").symlink_to(tmp_path / "unmounted" / "b.24o")
    outcome = run_cli("scan", tmp_path, "--format", "jsonl")
    assert (outcome.status, len(outcome.records)) == (2, 1)
    assert "b.24o: no such file" in outcome.err


def test_an_empty_name_is_not_the_working_folder():
    assert "an empty name" in refusal("")


def test_a_pattern_is_expanded_unless_a_file_has_that_name(save, tmp_path):
    for name in ("a1.rnx", "a2.rnx", "b/a3.rnx", "a[1].obs"):
        save(RINEX, name)
    assert names(tmp_path, tmp_path / "a?.rnx") == ["a1.rnx", "a2.rnx"]
    assert names(tmp_path, tmp_path / "**/*.rnx") == ["a1.rnx", "a2.rnx", "b/a3.rnx"]
    assert names(tmp_path, tmp_path / "a[1].obs") == ["a[1].obs"]


def test_each_recording_in_a_zip_is_an_input(tmp_path):
    with zipfile.ZipFile(tmp_path / "day.zip", "w") as archive:
        for name, content in {"b.ubx": UBX, "../a.24o": RINEX, "a.24n": NAVIGATION}.items():
            archive.writestr(name, content)
    streams = streams_of(tmp_path / "day.zip")
    assert [stream.name.partition("day.zip/")[2] for stream in streams] == ["../a.24o", "b.ubx"]
    assert [b"".join(stream.chunks()) for stream in streams] == [RINEX, UBX]


def test_a_bad_input_fails_only_in_its_own_replay(save, tmp_path):
    assert len(streams_of(tmp_path / "missing", tmp_path / "*.none", save(b"PK\x03\x04"), save(RINEX, "good"))) == 4


def test_a_stream_can_be_replayed_elsewhere(save, tmp_path, monkeypatch):
    monkeypatch.chdir(save(RINEX).parent)
    (stream,) = streams_of("input", "--start", "12:00:02")
    monkeypatch.chdir(tmp_path.parent)
    monitor, seen = Monitor(lambda event: None), []
    pickle.loads(pickle.dumps(stream)).replay(monitor, on_bytes=seen.append)
    assert (stream.name, stream.size, stream.live) == ("input", len(RINEX), False)
    assert (monitor.summary.epochs, b"".join(seen)) == (4, RINEX)


@pytest.mark.parametrize(("content", "epochs"), [(RINEX, 6), (UBX, 4)], ids=["rinex", "ubx"])
def test_standard_input(content, epochs):
    assert run_process("scan", "-", "--format", "jsonl", stdin=content).records[-1]["epochs"] == epochs


def test_joined_raw_files_may_be_cut_inside_a_frame(save):
    parts = [save(UBX[:700], "a"), save(b"", "b"), save(UBX[700:], "c")]
    joined = Reading(*parts, "--join")
    assert (joined.rows, joined.summary.bad_frames) == (Reading(save(UBX)).rows, 0)
    assert joined.stream.size == len(UBX)


def test_joined_rinex_files_may_differ_in_version_and_overlap(save):
    joined = Reading(save(passing(2.11, range(4)), "a"), save(passing(3.04, range(3, 6)), "b"), "--join")
    assert (joined.rows, joined.summary.epochs) == (Reading(save(RINEX)).rows, 6)


def test_joined_files_in_the_wrong_order_are_told(save):
    joined = Reading(save(passing(3.04, range(60, 63)), "a"), save(RINEX, "b"), "--join")
    assert any("order of recording" in notice for notice in joined.summary.notices)


def test_an_error_among_joined_files_names_its_file(save, tmp_path):
    assert refusal(save(RINEX), tmp_path / "gone", "--join").startswith(f"{tmp_path / 'gone'}: no such file")


@pytest.mark.parametrize(
    ("options", "seconds"),
    [
        ("--start 2024-05-03T12:00:02 --end 2024-05-03T12:00:04", [2, 3, 4]),
        ("--start 12:00:03.5", [4, 5]),
        ("--end 12:00", [0]),
        ("--start 2024-05-03 --end 2024-05-03", [0, 1, 2, 3, 4, 5]),
        ("--start 2024-05-03T12:00:04 --end 12:00:04", [4]),
        ("--start 12:00:05 --end 12:00:01", [0, 1, 5]),  # over midnight
    ],
)
def test_start_and_end_are_included(save, options, seconds):
    assert [int(time[17:19]) for time in Reading(save(RINEX), *options.split()).times] == seconds


def test_start_and_end_apply_to_raw_logs(save):
    assert Reading(save(UBX), "--start", "2025-06-04 10:00:01", "--end", "10:00:02").summary.epochs == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--start", "2024-05-04"], "the data run from 2024-05-03T12:00:00.000 to 2024-05-03T12:00:05.000"),
        (["--start", "2024-05-04", "--end", "2024-05-03"], "--end is before --start"),
        *[(["--end", text], "--end must be a GPS time") for text in ("", "noon", "2024-02-30", "25:00", "12:00Z")],
    ],
)
def test_a_window_that_is_no_use_is_refused(save, options, cause):
    assert cause in refusal(save(RINEX), *options)


def test_systems_that_the_file_lacks_are_told(save):
    assert "try without --systems" in refusal(save(RINEX), systems="E")


def tar_of(content):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("x")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


UNUSABLE = {
    "empty: ": b"",
    "no GNSS data were recognised": random.Random(1).randbytes(3000),
    "NMEA only, which has no carrier phase: enable RXM-RAWX": NMEA,
    "UBX without carrier phase: enable RXM-RAWX": NMEA + UBX_ACK,
    "a web page": b"<!DOCTYPE html><title>Log in</title>",
    "a tar archive": tar_of(RINEX),
    "NovAtel ASCII": b"#RANGEA,COM1,0,63.5,FINESTEERING,1429,226979.000;",
    "text before the line RINEX VERSION / TYPE": b"Station X\n" + RINEX,
    "RINEX that lacks its first line": RINEX[81:],
    "RINEX that lacks its header": RINEX[RINEX.index(b">") :],
    "give it with --nav": NAVIGATION,
}


@pytest.mark.parametrize("cause", UNUSABLE)
def test_an_unusable_file_gets_one_line_and_status_2(save, cause):
    path = save(UNUSABLE[cause])
    outcome = run_cli("scan", path, "--format", "jsonl")
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert outcome.err.startswith(f"slipwatch: {path}: ")
    assert cause in outcome.err


def test_missing_files_and_empty_folders(tmp_path):
    assert "no such file" in refusal(tmp_path / "missing")
    assert "no file matches" in refusal(tmp_path / "*.ubx")
    assert "holds no recording" in refusal(tmp_path)


def test_a_large_foreign_file_is_given_up_early(save, monkeypatch):
    monkeypatch.setattr("slipwatch_host.inputs.replay.MAX_FOREIGN_BYTES", 100_000)
    assert "no GNSS data were recognised" in refusal(save(bytes(200_000) + UBX))
    assert Reading(save(UBX + bytes(200_000))).summary.epochs == 4


@pytest.mark.parametrize("content", [RINEX, UBX], ids=["rinex", "ubx"])
def test_a_plain_file_costs_no_heavy_import(save, content):
    code = (
        "import json, sys; from slipwatch_host.cli import main; main(sys.argv[1:]); print(json.dumps([*sys.modules]))"
    )
    done = subprocess.run([sys.executable, "-c", code, "scan", save(content)], capture_output=True, check=True)
    assert not {"numpy", "hatanaka", "serial", "zipfile", "socket"} & set(json.loads(done.stdout.splitlines()[-1]))


@pytest.mark.parametrize("pack", [bytes, lambda text: gzip.compress(hatanaka.rnx2crx(text))], ids=["plain", "crx.gz"])
def test_memory_does_not_grow_with_the_input(save, pack):
    def peak_bytes(epochs):
        # Reading is what is measured: --end spares the detector, which is slow under tracemalloc.
        (stream,) = streams_of(save(pack(bytes(passing(3.04, range(epochs), 12)))), "--end", "12:00:01")
        monitor = Monitor(lambda event: None)
        tracemalloc.start()
        try:
            stream.replay(monitor)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(2400) < peak_bytes(600) + 1_000_000  # the text grows by 2.4 MB


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_a_slip_at_a_file_boundary_is_seen_only_with_join(save, version):
    parts = [save(passing(version, range(at, at + 30), 8, slip_at=30), f"part{at}") for at in (0, 30)]
    assert not Reading(parts[0]).events + Reading(parts[1]).events
    (event,) = map(json.loads, Reading(*parts, "--join").events)
    assert (event["event"], event["time"], event["sat"]) == ("slip", "2024-05-03T12:00:30.000", "G01")
    assert event["cycles"] == {"1C": 7, "2W": 0}


def test_a_mask_without_elevations_gets_a_notice(save):
    assert "--nav" in Reading(save(RINEX, "day.rnx"), elevation_mask=10).summary.notices[-1]
    assert Reading(save(UBX, "log.ubx"), elevation_mask=10).summary.notices == []


@pytest.mark.parametrize(("date", "noticed"), [("2025-06-03", True), ("2025-06-04", False), ("2025-06-05", True)])
def test_a_date_that_the_data_contradict_gets_a_notice(save, date, noticed):
    notices = Reading(save(UBX, "log.ubx"), date=date).summary.notices
    assert ["--date" in notice for notice in notices] == [True] * noticed
