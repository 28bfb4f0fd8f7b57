import gzip
import json
import shutil

import pytest
from support.command_line import run_cli
from support.logger_files import epochs
from support.logger_in_process import Desk

NERVOUS = {"method": "blewitt", "geometry_free_limit": 0.03}  # events at every file's ends, and not the defaults


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("desk"), **NERVOUS)
    desk.play(epochs()[:120])
    assert all(log.events for log in desk.finish())
    return desk.path


@pytest.fixture
def raws(original, tmp_path):
    """Three logs of one run."""
    return sorted(shutil.copytree(original, tmp_path / "logs").glob("*.ubx"))


def events_of(raw):
    return raw.with_suffix(".events.jsonl")


def compare(raw, *words, given=None):
    outcome = run_cli("validate", given or raw, "--events", events_of(raw), "--format", "json", *words)
    document = json.loads(outcome.out)
    assert outcome.status == bool(document["differences"])
    return document


def amend_summary(raw, **fields):
    path = raw.with_suffix(".summary.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


def test_each_log_equals_its_replay_within_its_run(raws):
    for index, raw in enumerate(raws):
        document = compare(raw)
        assert (document["differences"], document["notices"]) == ([], [])
        assert document["events"]["replay"] == len(events_of(raw).read_text().splitlines())
        assert document["replayed"] == [str(other) for other in raws[: index + 2]]


def test_a_changed_a_missing_and_a_damaged_line_are_listed(raws):
    lines = events_of(raws[1]).read_text().splitlines()
    changed = lines[0].replace('"sat":"G', '"sat":"E')
    events_of(raws[1]).write_text("\n".join([changed, "", "   " + lines[1], *lines[3:], "\x1b[2J"]))
    listed = [(entry["only_in"], entry["line"]) for entry in compare(raws[1])["differences"]]
    assert listed == [("file", changed), ("replay", lines[0]), ("replay", lines[2]), ("file", "\x1b[2J")]
    text = run_cli("validate", raws[1], "--events", events_of(raws[1])).out
    assert f"only in the replay: {lines[2]}\n" in text
    assert text.endswith(": 4 differences\n")
    assert "\x1b" not in text


def test_the_run_is_followed_through_a_cards_folders(raws):
    for index, raw in enumerate(raws):
        folder = raw.parent / f"{50 * index:06d}"
        folder.mkdir()
        for path in list(raw.parent.glob(raw.stem + ".*")):
            path.rename(folder / path.name)
    document = compare(raws[1].parent / "000050" / raws[1].name)
    assert (len(document["replayed"]), document["differences"]) == (3, [])


def test_packed_logs_serve_when_their_folder_is_the_input(raws):
    for raw in raws:
        raw.with_suffix(".ubx.gz").write_bytes(gzip.compress(raw.read_bytes()))
        raw.unlink()
    document = compare(raws[1], given=raws[1].parent)
    assert (len(document["replayed"]), document["differences"]) == (3, [])


def test_missing_neighbours_are_named(raws):
    raws[2].unlink()
    document = compare(raws[1])
    assert document["notices"] == ["The last epochs were not compared, since the next log is missing"]
    assert document["differences"] == []
    raws[0].unlink()
    assert "log 1 is missing" in compare(raws[1])["notices"][0]


def test_the_end_of_a_cut_log_is_not_held_against_it(raws):
    raws[2].write_bytes(b"".join(epochs()[90:117])[:-100])
    assert compare(raws[2])["differences"]
    amend_summary(raws[2], ended="cut", unchecked=[[100, 2000]])
    document = compare(raws[2])
    assert document["notices"] == ["The last epochs were not compared, since logging was cut off"]
    assert document["events"]["file"] == document["events"]["replay"] > 0


@pytest.mark.parametrize(
    ("fields", "notice"),
    [({"lost_bytes": 5}, "were lost"), ({"unchecked": [[0, 9]]}, "went unchecked"), ({"version": "0.0"}, "0.0")],
)
def test_known_causes_of_differences_are_named(raws, fields, notice):
    amend_summary(raws[0], **fields)
    (said,) = compare(raws[0])["notices"]
    assert notice in said


def test_without_a_summary_the_options_give_the_settings(raws, tmp_path):
    options = "--method", "blewitt", "--geometry-free-limit", 0.03
    (tmp_path / "scanned").write_text(run_cli("scan", raws[0], "--format", "jsonl", *options).out)
    assert run_cli("validate", raws[0], "--events", tmp_path / "scanned", *options).status == 0
    assert run_cli("validate", raws[0], "--events", tmp_path / "scanned").status == 1


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda raw: events_of(raw).unlink(), "cannot be read"),
        (lambda raw: events_of(raw).write_bytes(raw.read_bytes()), "holds no events"),
        (lambda raw: raw.with_suffix(".summary.json").write_text("[1"), "no summary of a log"),
        (lambda raw: amend_summary(raw, file="../other.ubx"), "no summary of a log"),
        (lambda raw: amend_summary(raw, settings={"order": 9}), "order must be"),
        (lambda raw: amend_summary(raw, format=2), "has format 2"),
        (lambda raw: raw.unlink(), "no such file"),
    ],
)
def test_unusable_files_get_one_line(raws, spoil, cause):
    spoil(raws[0])
    outcome = run_cli("validate", raws[0], "--events", events_of(raws[0]))
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err
