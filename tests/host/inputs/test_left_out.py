"""What a file has that is not read as it stands is read anyway, or named."""

import binascii
import random

import pytest
from rinex_samples import Sample, labelled, passing, value
from support.command_line import run_cli
from support.frame_encoders import rmc
from support.read_inputs import Reading, refusal

CODE, PHASE = value(21e6), value(21e6 * 5.255)


def one_epoch(satellites, types=("C1C", "L1C", "D1C")):
    return Sample(3.04, types).epoch(0, satellites)


@pytest.mark.parametrize("text", ["-421.96", "-421.9600", "-421.96       ", "-421.959999"])
def test_doppler_may_have_any_number_of_decimals(save, text):
    reading = Reading(save(one_epoch({"G01": [CODE, PHASE, f"{text:>14} 7"]})))
    assert (reading.series("G01", "1C")[0].doppler, reading.summary.notices) == (-421.96, [])


@pytest.mark.parametrize(
    ("field", "code"),
    [("   21000000.25 7", 21_000_000.25), ("    21000000.5  ", 21_000_000.5), ("   21000000.255 ", 0)],
)
def test_a_code_may_have_fewer_decimals_but_may_not_be_shifted(save, field, code):
    reading = Reading(save(one_epoch({"G01": [field, PHASE], "G02": [CODE, PHASE]})))
    assert [row.code for row in reading.series("G01", "1C")] == [code] * bool(code)
    assert bool(reading.damage) == (not code)


@pytest.mark.parametrize(
    ("types", "satellites", "ending"),
    [
        (("C1C", "L1C", "D1C"), {"G01": [CODE, PHASE, f"{'4.2E+02':>14}"]}, "no numbers were left out: 1 of G D1C"),
        (("C1C", "L1C", "L7Q"), {"G01": [CODE, PHASE, PHASE], "G02": [CODE, PHASE]}, "left out: 1 of G L7Q"),
        (("C1C", "L1C"), {"G01": [CODE, PHASE], "G77": [CODE, PHASE], "X01": [CODE, PHASE]}, "2 of G77, X01"),
    ],
)
def test_what_cannot_be_read_is_counted_and_named(save, types, satellites, ending):
    (notice,) = Reading(save(one_epoch(satellites, types))).summary.notices
    assert notice.endswith(ending)


@pytest.mark.parametrize(
    ("version", "old", "new", "notice"),
    [
        (3.04, "G    8", "G    7", "line 3: 7 observation types are announced and 8 listed"),
        (3.04, "G    8", "G    9", "line 3: 9 observation types are announced and 8 listed"),
        (3.04, "G    8", "G     ", "line 3: 0 observation types are announced and 8 listed"),
        (2.11, "     8    C1", "    11    C1", "line 3: 11 observation types are announced and 8 listed"),
        (3.04, labelled("a sample", "COMMENT"), labelled(f"{'GPST':>52}", "TIME OF FIRST OBS"), "taken for GPS"),
        (3.04, labelled("a sample", "COMMENT"), "  0\tGLONASS SLOT / FRQ #", "passed over"),
        (3.04, labelled("a sample", "COMMENT"), labelled("G", "SYS / SCALE FACTOR"), "blank, and was passed over"),
        (2.11, "OBSERVATION DATA", " " * 16, "taken for observations"),
    ],
)
def test_a_harmless_slip_in_the_header_is_read_past(save, version, old, new, notice):
    text = bytes(passing(version))
    reading = Reading(save(text.replace(old.encode(), new.encode())))
    assert reading.rows == Reading(save(text)).rows
    assert [notice in text for text in reading.summary.notices] == [True]


@pytest.mark.parametrize("shared", [1, 3])
def test_epochs_that_two_pieces_share_are_counted_in_one_notice(save, shared):
    sample = passing(3.04, range(5))
    sample.body += passing(3.04, range(5 - shared, 8)).body
    summary = Reading(save(sample)).summary
    assert (summary.epochs, summary.notices) == (8, [f"Late or repeated epochs or messages were left out: {shared}"])


def test_a_list_of_types_that_is_too_short_gives_no_wrong_values(save):
    assert "more values than the header has types" in refusal(
        save(bytes(passing(3.04, satellites=2)).replace(b" L1C", b"    "))
    )


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_an_event_may_leave_its_count_blank(save, version):
    sample = passing(version, range(2)).event(2, [])
    sample.body[-1] = sample.body[-1][:-3]
    sample.body += passing(version, range(2, 4)).body
    reading = Reading(save(sample))
    assert (len(reading.times), reading.summary.notices) == (4, [])


@pytest.mark.parametrize("start", [b"TIMETAG RTKLIB 2.4.3", b"\0\0\0\x18ftypmp42", b"II*\0", b"\xd0\xcf\x11\xe0"])
def test_side_files_in_a_folder_are_passed_over(save, tmp_path, start):
    save(passing(3.04), "a.rnx"), save(start + bytes(100), "side")
    outcome = run_cli("scan", tmp_path)
    assert (outcome.status, outcome.err.endswith("no observations: side\n")) == (0, True)


def sbp(payload):
    body = b"\x4a\x00\x01\x02" + bytes([len(payload)]) + payload
    return b"U" + body + binascii.crc_hqx(body, 0).to_bytes(2, "little")


@pytest.mark.parametrize(
    ("content", "name", "told"),
    [
        (sbp(bytes(30)) * 3, "log", "Swift"),
        (b"\n~~005\0\1\2\3\4\n", "log", "Javad"),
        (b"Raw,72065126,72076939000000,,,-1151285108458178048\n", "log", "GnssLogger"),
        (b"#OBSVMA,94,GPS,FINE,2190,117395000,0,0,18,17;", "log", "Unicore ASCII"),
        ((b"$BIN\x60\0\x2c\1" + bytes(302) + b"\r\n") * 2, "log", "Hemisphere"),
        ((b"\xa0\xa1\0\x0a\xdc" + bytes(10) + b"\r\n") * 3, "log", "SkyTraq"),
        ((b"\x02\0\x57\x10" + bytes(17) + b"\x03") * 3, "log", "Trimble RT17"),
        (b"\x10\x03\x10\xf5" + bytes(57) + b"\x10\x03\x10", "log", "NVS"),
        (bytes(50), "SITE.T02", "Trimble"),
        (bytes(50), "site.m00", "Leica"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_a_foreign_log_is_named_even_beside_nmea(save, content, name, told):
    assert told in refusal(save(rmc() + content, name))


def test_rinex_pasted_from_a_web_page_is_named(save):
    assert "no-break spaces" in refusal(save(bytes(passing(3.04)).replace(b" ", "\N{NO-BREAK SPACE}".encode())))


def test_noise_is_no_foreign_log(save):
    for seed in range(40):
        assert "not decoded" not in refusal(save(random.Random(seed).randbytes(8000)))
