"""RINEX that was saved again, cut or spoilt: the clean file's values, or a message. Never other values."""

import codecs
import re

import hatanaka
import pytest
from rinex_samples import labelled, navigation, passing
from support.read_inputs import Reading, refusal

from slipwatch_host.errors import InputError
from slipwatch_host.inputs.rinex.lines import MAX_LINE_BYTES, Lines
from slipwatch_host.inputs.rinex.records import MAX_RECORD_LINES, records

BOTH = pytest.mark.parametrize("version", [2.11, 3.04])
RESAVED = {
    "crlf": lambda text: text.replace(b"\n", b"\r\n"),
    "cr": lambda text: text.replace(b"\n", b"\r"),
    "cr cr lf": lambda text: text.replace(b"\n", b"\r\r\n"),
    "mixed ends": lambda text: text.replace(b"\n", b"\r\n", 9),
    "double spaced": lambda text: text.replace(b"\n", b"\n\n"),
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text,
    "utf-16": lambda text: text.decode().encode("utf-16"),
    "latin-1 comment": lambda text: text.replace(b"a sample", "Ærø\x85 \xa0°µ".encode("latin-1")),
    "utf-8 comment": lambda text: text.replace(b"a sample", "Hà Nội 站".encode()),
    "padded": lambda text: b"".join(line.ljust(200) + b"\n" for line in text.splitlines()),
    "no last newline": lambda text: text.rstrip(),
    "blank lines at the start": lambda text: b"\n \n" + text,
    "blank lines at the end": lambda text: text + b"\n\n  \n\n\n",
    "dos end of file": lambda text: text + b"\x1a",
    "zeros at the end": lambda text: text + bytes(70_000),
}


def only_true_values(rows, clean):
    return all(not got or got == true for key in rows for got, true in zip(rows[key], clean[key], strict=True))


@BOTH
@pytest.mark.parametrize("change", RESAVED)
@pytest.mark.parametrize("compact", [False, True])
def test_a_resaved_file_reads_as_the_clean_one(save, version, change, compact):
    text = bytes(passing(version))
    reading = Reading(save(RESAVED[change](hatanaka.rnx2crx(text) if compact else text)))
    assert reading.rows == Reading(save(text)).rows
    # In Hatanaka's format, nothing tells a missing newline from a number that is cut short.
    assert bool(reading.damage) == (compact and change == "no last newline")


@BOTH
def test_blank_lines_between_epochs_change_nothing(save, version):
    text = bytes(passing(version, satellites=14))
    reading = Reading(save(re.sub(rb"(?m)^(?=> 2024| 24 05)", b"\n", text)))
    assert (reading.rows, reading.damage) == (Reading(save(text)).rows, [])


@BOTH
@pytest.mark.parametrize("satellites", [3, 4])
@pytest.mark.parametrize("edit", ["insert a blank", "insert junk", "delete", "repeat", "lose a space", "add a space"])
def test_an_edit_of_any_line_is_harmless_or_told(save, version, satellites, edit):
    sample = passing(version, range(4), satellites)
    lines, clean = sample.lines(), Reading(save(sample)).rows
    for index in range(len(lines) - len(sample.body), len(lines)):
        line = lines[index]
        replacement = {
            "insert a blank": ["", line],
            "insert junk": ["junk, 12.345", line],
            "delete": [],
            "repeat": [line, line],
            "lose a space": [line.replace(" ", "", 1)],
            "add a space": [line.replace(" ", "  ", 1)],
        }[edit]
        reading = Reading(save(lines[:index] + replacement + lines[index + 1 :]))
        assert only_true_values(reading.rows, clean), index
        # A last line that is missing may have been a blank one.
        assert reading.rows == clean or reading.damage or (edit, index) == ("delete", len(lines) - 1), index
        assert reading.summary.epochs >= 2, index


@BOTH
def test_a_file_cut_anywhere_gives_only_true_values(save, version):
    text = bytes(passing(version, range(2), satellites=2))
    clean = Reading(save(text)).rows
    last_epoch = len(bytes(passing(version, range(1), satellites=2)))
    for length in range(last_epoch, len(text), 3):
        reading = Reading(save(text[:length]))
        assert len(reading.rows) >= 4
        assert only_true_values(reading.rows, clean), length


@BOTH
def test_a_cut_off_last_epoch_is_counted_and_its_whole_satellites_are_kept(save, version):
    lines = passing(version).lines()
    reading = Reading(save(lines[: -2 if version < 3 else -1]))
    assert reading.damage == [f"Damage: line {50 if version < 3 else 30}: the last epoch is cut off"]
    assert (reading.summary.bad_frames, reading.summary.epochs, len(reading.rows)) == (1, 6, 6 * 7 - 2)


@BOTH
def test_a_hole_that_runs_two_epochs_together_gives_no_false_values(save, version):
    lines, clean = passing(version).lines(), Reading(save(passing(version))).rows
    second_epoch = 13 if version < 3 else 9
    reading = Reading(save(lines[: second_epoch - 2] + lines[second_epoch + 1 :]))
    assert reading.rows.items() <= clean.items()
    assert reading.damage


def test_rinex2_stripped_of_its_blank_lines_is_refused_with_line_and_cause(save):
    message = refusal(save([line for line in passing(2.11).event(5, [], 9).lines() if line]))
    assert "line 5: the epoch needs 8 lines and has 7; in RINEX 2 blank lines count too" in message


def test_a_spoilt_value_costs_one_satellite_and_names_its_line(save):
    lines = passing(3.04).lines()
    lines[10] = lines[10][:25] + "x" + lines[10][26:]
    reading = Reading(save(lines))
    assert reading.damage == ["Damage: line 11: a value is cut, damaged or out of its columns"]
    assert (reading.summary.bad_frames, len(reading.rows)) == (1, 6 * 7 - 2)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("G02", "E02", "line 7: the header lists no observation types for this system"),
        ("G02", "G#2", "line 7: a satellite has no valid name"),
        ("\nG02", "        1.000\nG02", "line 6: more values than the header has types"),
        ("> 2024 05 03", "> 2024 02 30", "line 5: the epoch has no valid date"),
        ("0  4\n", "0  5\n", "line 5: the epoch announces 5 satellites, and 4 lines follow"),
    ],
)
def test_damage_is_told_with_its_cause(save, old, new, cause):
    assert Reading(save(bytes(passing(3.04)).replace(old.encode(), new.encode(), 1))).damage == ["Damage: " + cause]


def test_all_damage_is_counted_and_the_first_three_places_are_named(save):
    reading = Reading(save(bytes(passing(3.04)).replace(b"G02", b"G#2")))
    assert (reading.summary.bad_frames, len(reading.damage)) == (6, 3)


@BOTH
@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    "between", [b"", b"\n", b"\x1a", codecs.BOM_UTF8, bytes(5000)], ids=lambda text: repr(text[:3])
)
def test_what_lies_between_files_put_end_to_end_changes_nothing(save, version, compact, between):
    """The second is of the other version, so its header must be read."""
    texts = bytes(passing(version, range(3))), bytes(passing(5.15 - version, range(3, 6)))
    reading = Reading(save(between.join(hatanaka.rnx2crx(text) if compact else text for text in texts)))
    assert (reading.rows, reading.damage) == (Reading(save(passing(version))).rows, [])


@BOTH
@pytest.mark.parametrize("compact", [False, True])
def test_a_file_that_was_cut_in_mid_line_does_not_spoil_the_next(save, version, compact):
    texts = bytes(passing(version, range(3))), bytes(passing(version, range(3, 6)))
    first, second = (hatanaka.rnx2crx(text) if compact else text for text in texts)
    reading, clean = Reading(save(first[:-50] + second)), Reading(save(passing(version))).rows
    assert reading.damage
    assert only_true_values(reading.rows, clean)
    assert reading.rows.keys() >= {key for key in clean if not key[0].endswith("02.000")}


def test_orbits_behind_the_observations_are_named_with_their_line(save):
    lines = passing(3.04).lines()
    assert f"line {len(lines) + 1}: RINEX navigation data follow" in refusal(save(lines + navigation(3.04)))


@BOTH
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (rb"\.", b",", "line 1: RINEX with decimal commas"),
        (rb"\.(?=\d{3})", b",", "line 5: the epoch line has a decimal comma"),
        (rb"\.(?=\d{3}\b)", b",", "line 6: a value has a decimal comma"),
        (rb"\.0000000", b".000", "line 5: the epoch line is out of its columns"),
    ],
)
def test_a_writers_own_number_format_is_refused_with_its_cause(save, version, old, new, cause):
    assert cause in refusal(save(re.sub(old, new, bytes(passing(version)))))


def test_a_long_file_with_decimal_commas_gets_the_same_cause(save):
    sample = passing(3.04, range(1))
    sample.body = [line.replace(".", ",") for line in sample.body] * (MAX_RECORD_LINES // 4)
    assert "line 5: the epoch line has a decimal comma" in refusal(save(sample))


@BOTH
def test_tabs_for_spaces_are_refused(save, version):
    assert "line 1: " in refusal(save(bytes(passing(version)).replace(b" " * 8, b"\t")))


@BOTH
@pytest.mark.parametrize("change", [change for change in RESAVED if change != "utf-16"])
def test_the_records_hold_every_byte(version, change):
    text = RESAVED[change](bytes(passing(version).event(4, [labelled("a note", "COMMENT")])) * 2)
    lines = Lines([text[:1024], *(text[at : at + 7] for at in range(1024, len(text), 7))])
    assert lines.newline.join(line for record in records(lines) for line in record.lines) == text


@pytest.mark.parametrize(
    ("endless", "limit"),
    [(b"x" * 65536, f"line 5: longer than {MAX_LINE_BYTES:,} bytes"), (b"x\n" * 999, f"{MAX_RECORD_LINES:,} lines")],
    ids=["line", "record"],
)
def test_input_beyond_the_limits_is_refused_without_reading_it_all(endless, limit):
    def chunks():
        yield bytes(passing(3.04, range(0)))
        while True:
            yield endless

    with pytest.raises(InputError, match=limit):
        list(records(Lines(chunks())))
