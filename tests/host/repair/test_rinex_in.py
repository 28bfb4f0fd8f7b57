"""RINEX in: the slips go, and every other byte stays."""

import gzip
import re

import hatanaka
import pytest
from rinex_samples import labelled, passing, value
from support.command_line import run_cli, run_process, scan
from support.needs import need_module
from support.read_inputs import Reading

EPOCHS, SLIP_AT = range(40), 25
OUR_COMMENT = re.compile(rb"slipwatch \S+: cycle slips [a-z ]+COMMENT(\r\n|\r|\n)")


def clean(version=3.04, epochs=EPOCHS):
    return passing(version, epochs, 5)


def slipped(version=3.04, epochs=EPOCHS):
    return passing(version, epochs, 5, SLIP_AT)


@pytest.fixture
def repaired(tmp_path):
    """The output for that content, without the one comment that it must have gained."""

    def run(content, *words):
        source, target = tmp_path / "in.rnx", tmp_path / "out.rnx"
        source.write_bytes(bytes(content))
        outcome = run_cli("repair", source, "-o", target, *words)
        assert (outcome.status, outcome.err) == (0, "")
        assert source.read_bytes() == bytes(content)
        rest, comments = OUR_COMMENT.subn(b"", target.read_bytes())
        assert comments == 1
        return rest

    return run


def lost_locks(path):
    return {(time[14:19], sat, signal) for (time, sat, signal), row in Reading(path).rows.items() if row.lost}


def first_line(sample, second):
    """Where G01 is in the body of a RINEX 3 sample."""
    return [at for at, line in enumerate(sample.body) if line.startswith("G01")][second]


@pytest.mark.parametrize("version", [2.11, 3.04, 4.01])
@pytest.mark.parametrize("newline", [b"\n", b"\r\n", b"\r"])
def test_the_repair_of_a_slipped_file_is_the_clean_file(repaired, version, newline):
    assert bytes(slipped(version)) != bytes(clean(version))
    assert repaired(bytes(slipped(version)).replace(b"\n", newline)) == bytes(clean(version)).replace(b"\n", newline)


def test_comments_events_damage_and_a_missing_last_newline_are_kept(repaired):
    def spoilt(sample):
        sample.records = (labelled("Ærø \xff", "MARKER NAME"),)
        sample.body[first_line(sample, 33) + 1] = "G02  not a number"
        sample.event(4, [labelled("  trailing blanks", "COMMENT  ")]).event(6, ["G01" + value(None) + value(7)], 39)
        return bytes(sample)[:-1]

    assert repaired(spoilt(slipped())) == spoilt(clean())


def test_a_repeat_of_an_epoch_before_the_slip_is_left_alone(repaired):
    def repeating(sample):
        start, later = first_line(sample, SLIP_AT - 1) - 1, first_line(sample, SLIP_AT + 2) - 1
        sample.body[later:later] = [*sample.body[start : start + 5], "G05"]  # an exact copy would be left out
        return bytes(sample)

    assert repaired(repeating(slipped())) == repeating(clean())


def test_a_scale_factor_scales_the_correction(repaired):
    def scaled(sample):
        sample.records = (labelled("G   10   1 L1C", "SYS / SCALE FACTOR"),)
        sample.body = [
            line if line[0] == ">" else line[:19] + value(10 * float(line[19:33])) + line[35:] for line in sample.body
        ]
        return bytes(sample)

    assert repaired(scaled(slipped())) == scaled(clean())


def test_the_correction_runs_on_beyond_the_end_of_the_window(repaired):
    assert repaired(slipped(), "--end", "12:00:30") == bytes(clean())
    assert repaired(slipped(), "--end", "12:00:20") == bytes(slipped())


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_flag_only_changes_one_byte(repaired, tmp_path, version):
    before, after = bytes(slipped(version)), repaired(slipped(version), "--flag-only")
    assert [pair for pair in zip(before, after, strict=True) if pair[0] != pair[1]] == [tuple(b" 1")]
    assert lost_locks(tmp_path / "out.rnx") == {("00:25", "G01", "1C")}


@pytest.mark.parametrize(("rest", "flagged"), [("", "1"), ("\r", "1\r"), ("47", "57"), (" 7", "17")])
def test_a_flag_keeps_the_other_bits_and_what_follows(repaired, rest, flagged):
    sample = slipped()
    at = first_line(sample, SLIP_AT)
    # L2 slips too, and is the last field of its line.
    for line in (first_line(sample, second) for second in range(SLIP_AT, len(EPOCHS))):
        sample.body[line] = sample.body[line][:83] + f"{float(sample.body[line][83:97]) + 20:14.3f}"
    start = sample.body[at]
    sample.body[at] += rest
    assert (start[:33] + "1" + start[34:] + flagged + "\n").encode() in repaired(sample, "--flag-only")


def test_a_slip_without_a_size_is_flagged(repaired, tmp_path):
    after = repaired(slipped(), "--method", "blewitt")  # which sizes nothing
    assert re.findall(rb"\d+\.\d{3}", after) == re.findall(rb"\d+\.\d{3}", bytes(slipped()))
    assert {("00:25", "G01", "1C"), ("00:25", "G01", "2W")} <= lost_locks(tmp_path / "out.rnx")


def test_a_gap_is_no_slip_even_if_too_long_to_check(repaired, tmp_path):
    sample = clean(epochs=[*range(20), *range(100, 110)])
    assert repaired(sample) == bytes(sample)
    assert {(event["event"], event["checked"]) for event in scan(tmp_path / "in.rnx")[0]} == {("gap", False)}


def test_an_outlier_is_no_slip(repaired, tmp_path):
    sample = clean()
    sample.body[first_line(sample, SLIP_AT)] = slipped().body[first_line(sample, SLIP_AT)]
    assert repaired(sample) == bytes(sample)
    assert [event["event"] for event in scan(tmp_path / "in.rnx")[0]] == ["outlier"]


def test_a_phase_that_would_overflow_its_field_is_refused(tmp_path):
    sample = clean()
    top = float(sample.body[first_line(sample, EPOCHS[-1])][19:33])
    for second in EPOCHS:
        line = sample.body[at := first_line(sample, second)]
        phase = float(line[19:33]) - top + 10**10 + 3 - 7 * (second >= SLIP_AT)
        sample.body[at] = line[:19] + value(phase) + line[35:]
    (tmp_path / "in.rnx").write_bytes(bytes(sample))
    outcome = run_cli("repair", tmp_path / "in.rnx", "-o", tmp_path / "out.rnx")
    assert outcome.status == 2
    assert "in.rnx: a repaired phase does not fit" in outcome.err
    assert [path.name for path in tmp_path.iterdir()] == ["in.rnx"]


def test_it_works_between_pipes():
    outcome = run_process("repair", "-", "-o", "-", stdin=gzip.compress(bytes(slipped())))
    assert OUR_COMMENT.sub(b"", outcome.out.encode()) == bytes(clean())
    assert "1 slip removed" in outcome.err


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_joined_files_become_one(tmp_path, version):
    one, two, whole, out = (tmp_path / name for name in ("1.rnx", "2.rnx", "whole.rnx", "out.rnx"))
    one.write_bytes(bytes(slipped(version, range(SLIP_AT)))[:-1])
    two.write_bytes(bytes(slipped(version, range(SLIP_AT, 40))))
    whole.write_bytes(bytes(clean(version)))
    assert run_cli("repair", one, two, "--join", "-o", out).status == 0
    assert out.read_bytes().count(b"END OF HEADER") == 1
    assert (Reading(out).rows, Reading(out).damage) == (Reading(whole).rows, [])


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_only_what_a_later_header_changes_becomes_an_event(tmp_path, version):
    one, two = clean(version, range(5)), clean(version, range(5, 9))
    two.records = (labelled("another", "MARKER NAME"),)
    (tmp_path / "1").write_bytes(bytes(one))
    (tmp_path / "2").write_bytes(bytes(two))
    assert run_cli("repair", tmp_path / "1", tmp_path / "2", "--join", "-o", tmp_path / "out").status == 0
    one.event(4, two.records).body += two.body
    assert OUR_COMMENT.sub(b"", (tmp_path / "out").read_bytes()) == bytes(one)


def test_files_that_cannot_share_an_output_are_refused(tmp_path):
    (tmp_path / "2.rnx").write_bytes(bytes(clean(2.11, range(5))))
    (tmp_path / "3.rnx").write_bytes(bytes(clean(3.04, range(5, 9))))
    run_cli("simulate", "--duration", 5, "--slips", 0, "-o", tmp_path / "log")
    (tmp_path / "two.crx").write_bytes(
        b"".join(hatanaka.rnx2crx(bytes(clean(3.04, range(at, at + 5)))) for at in (0, 5))
    )
    mixed = [(names, "only to") for names in ("3.rnx log", "log 3.rnx", "two.crx log")]
    for names, cause in [("2.rnx 3.rnx", "cannot share"), *mixed]:
        outcome = run_cli("repair", *(tmp_path / name for name in names.split()), "--join", "-o", tmp_path / "out")
        assert outcome.status == 2
        assert cause in outcome.err
        assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_known_slips_are_undone_up_to_where_the_file_was_pieced_together(data, tmp_path):
    assert run_cli("repair", data / "known/WithCycleSlip.16o", "-o", tmp_path / "out.16o").status == 0
    truth, ours = Reading(data / "known/WithoutCycleSlip.16o").rows, Reading(tmp_path / "out.16o").rows
    before = [key for key in truth if key[0] < "2016-02-13T02:00"]
    assert max(before)[0] > "2016-02-13T01:54"
    assert [ours[key] for key in before] == [truth[key] for key in before]
    assert len(need_module("georinex").load(tmp_path / "out.16o").time) == len({key[0] for key in truth})


def test_odd_real_files_keep_all_but_their_flags(data, tmp_path):
    for path in sorted(path for path in (data / "rinex").iterdir() if path.stat().st_size < 20_000):
        assert run_cli("repair", path, "--flag-only", "-o", tmp_path / "out").status == 0
        before = b"".join(Reading(path).stream.chunks()).split(b"\n")
        after = OUR_COMMENT.sub(b"", (tmp_path / "out").read_bytes()).split(b"\n")
        for old, new in zip(before, after, strict=True):
            changed = [chr(byte) for byte, was in zip(new, old.ljust(len(new)), strict=True) if byte != was]
            assert set(changed) <= set("1357"), path.name
