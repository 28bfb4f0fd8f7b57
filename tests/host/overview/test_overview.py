"""`slipwatch overview`: its rows, and its page in Chromium."""

import csv
import io
import json
import shutil
import subprocess
import sys
from datetime import date, datetime, timedelta

import pytest
from support.command_line import run_cli, scan
from support.logger_files import epochs
from support.logger_in_process import Desk
from support.needs import need_module, need_program

MARKUP = "=<img src=x onerror=alert(1)>{{7*7}}&amp;\"'\x1b[31m"
FIRST_DAY = date(2025, 1, 1)


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """A logger's folder with one good log of 30 minutes."""
    desk = Desk(tmp_path_factory.mktemp("pillar"), rotate_minutes=60)
    desk.play(epochs(1800, datetime(2025, 6, 4, 10), interval_s=30), 30_000)
    desk.finish()
    return desk.path


def upload(logged, folder, days, **changes):
    """That log's summary, as if it had come on each of those days."""
    text = next(logged.rglob("*.summary.json")).read_text()
    folder.mkdir(exist_ok=True)
    for day in days:
        record = json.loads(text.replace("2025-06-04", str(FIRST_DAY + timedelta(day)))) | changes
        (folder / f"{day:06d}_x.summary.json").write_text(json.dumps(record))
        (folder / f"{day:06d}_x.events.jsonl").touch()


def rows_of(*words, status=0):
    outcome = run_cli("overview", *words, "--format", "jsonl")
    assert outcome.status == status, outcome.err
    return outcome.records


def test_recordings_get_the_figures_of_scan_and_report_and_unusable_ones_a_row(logged, tmp_path):
    for station in ("north", "south"):
        (tmp_path / station).mkdir()
        shutil.copy(next(logged.rglob("*.ubx")), tmp_path / station / "day.ubx")
    (tmp_path / "south" / "failed.ubx").write_text("<html>404</html>")
    (tmp_path / "south" / "cut.summary.json").write_text('{"format": 1, "verd')
    (tmp_path / "notes.txt").write_text("Snow.")
    north, south, *unusable = rows = rows_of(tmp_path, status=2)
    assert [(row["station"], row["verdict"]) for row in unusable] == [("south", "unusable")] * 2
    assert all(row["reason"] for row in unusable)
    assert south == north | {"station": "south", "file": str(tmp_path / "south" / "day.ubx")}
    assert (north["start"], north["span_s"], north["verdict"]) == ("2025-06-04T10:00:00.000", 1800, "good")
    measures = scan(north["file"])[1]["measures"]
    assert all(north[name] == measures[name] for name in ("completeness", "unbroken", "watched", "swinging"))
    page = run_cli("report", north["file"], "-o", "-").out
    assert f">{north['mp1']:.2f} m<" in page
    assert f">{north['mp2']:.2f} m<" in page
    assert rows_of(tmp_path, "--jobs", 2, status=2) == rows


@pytest.mark.parametrize(("command", "suffix"), [("report", "html"), ("repair", "rnx")])
def test_equal_names_keep_their_folders(logged, tmp_path, command, suffix):
    for station in ("in/north", "in/south/2025"):
        (tmp_path / station).mkdir(parents=True)
        shutil.copy(next(logged.rglob("*.ubx")), tmp_path / station / "day.ubx")
    assert run_cli(command, tmp_path / "in", "-o", f"{tmp_path}/out/").status == 0
    written = sorted(path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob(f"*.{suffix}"))
    assert written == [f"out/north/day.ubx.{suffix}", f"out/south/2025/day.ubx.{suffix}"]


def test_a_log_beside_its_summary_is_one_row(logged):
    (row,) = rows_of(logged)
    assert (row["file"][-4:], row["station"], row["verdict"]) == (".ubx", logged.parent.name, "good")
    assert row["mp1"] > 0


def test_summaries_keep_their_verdict_unless_new_ones_get_other_limits(logged, tmp_path):
    upload(logged, tmp_path, [0])
    old = json.loads((tmp_path / "000000_x.summary.json").read_text())["scan"]
    del old["measures"]
    upload(logged, tmp_path, [1], scan=old, verdict="bad", reasons=["49 observations per slip, below 50"])
    upload(logged, tmp_path, [2], scan=None, verdict="suspect")
    assert [row["verdict"] for row in rows_of(tmp_path)] == ["good", "bad", "suspect"]
    new, older, _ = rows_of(tmp_path, "--limit", "good_seconds=3600", "--require", "not-bad", status=1)
    assert (new["verdict"], older["verdict"]) == ("suspect", "bad")
    assert (older["completeness"], older["unbroken"], older["watched"]) == (100, None, new["watched"])


@pytest.mark.parametrize(
    "change",
    [{"format": 2}, {"verdict": 7}, {"scan": [1]}, {"scan": {"measures": {"unbroken": "x"}}}, {"reasons": None}],
)
def test_a_summary_that_cannot_be_read_gets_a_row(logged, tmp_path, change):
    upload(logged, tmp_path, [0], **change)
    assert [row["verdict"] for row in rows_of(tmp_path, "-o", tmp_path / "page.html", status=2)] == ["unusable"]


def test_the_page_replaces_no_input(logged, tmp_path):
    upload(logged, tmp_path, [0])
    outcome = run_cli("overview", tmp_path, "-o", tmp_path / "000000_x.summary.json")
    assert (outcome.status, "is an input" in outcome.err) == (2, True)


def test_a_lone_logger_is_silent_up_to_the_end_that_is_asked(logged, tmp_path):
    upload(logged, tmp_path, [0, 1, 4, 30])
    told = run_cli("overview", tmp_path, "--end", "2025-01-15").out.splitlines()[-1]
    assert told.endswith(": 3 good; silent for 10 days, after 2025-01-05; 2 days missing")


def test_a_year_of_summaries_needs_no_numpy(logged, tmp_path):
    upload(logged, tmp_path, range(365))
    code = "import sys, slipwatch_host.cli as cli; cli.main(sys.argv[1:]); print('numpy' in sys.modules)"
    words = [sys.executable, "-c", code, "overview", tmp_path, "-o", tmp_path / "page.html"]
    lines = subprocess.run(words, capture_output=True, text=True, check=True).stdout.splitlines()
    assert (lines[-3].split(": ")[-1], lines[-1]) == ("365 good", "False")


def test_text_from_the_inputs_stays_text(logged, tmp_path):
    upload(logged, tmp_path, [0], station=MARKUP, reasons=[MARKUP])
    assert "\x1b" not in run_cli("overview", tmp_path).out
    (row,) = csv.DictReader(io.StringIO(run_cli("overview", tmp_path, "--format", "csv").out))
    assert row["station"] == row["reason"] == "'" + MARKUP.replace("\x1b", "\\x1b")
    assert rows_of(tmp_path)[0]["station"] == MARKUP


def test_the_page_shows_missing_days_and_silent_loggers(logged, tmp_path):
    for program in ("chromium", "chromedriver"):
        need_program(program)
    browser = need_module("browser")
    upload(logged, tmp_path / "a", [*range(10), *range(13, 40)])
    upload(logged, tmp_path / "a", [20], verdict="bad", reasons=[MARKUP])
    upload(logged, tmp_path / "b", range(30), station="b" + MARKUP)
    assert run_cli("overview", tmp_path, "-o", tmp_path / "page.html").status == 0
    with browser.chromium() as session:
        browser.open_page(session, tmp_path / "page.html")

        def found(selector):
            return session.find_elements("css selector", selector)

        shown = MARKUP.replace("\x1b", "\\x1b")
        assert [name.text for name in found("#calendar b")] == ["a", "b" + shown]
        assert [alarm.text for alarm in found(".alarm")] == ["3 days missing", "silent for 10 days, after 2025-01-30"]
        lane = found("#calendar svg")[0].rect
        for state, first, days in (("missing", 10, 3), ("bad", 20, 1), ("silent", 30, 10)):
            (place,) = [mark.rect for mark in found(f"#calendar rect.{state}")]
            in_days = [40 * length / lane["width"] for length in (place["x"] - lane["x"], place["width"])]
            assert in_days == pytest.approx([first, days], abs=0.15)
        assert len(found(".trend")[0].find_elements("css selector", "g")) == 2
        found("#calendar rect.bad")[0].click()
        assert found("tr:target td")[-1].text == shown
        assert not found("img, script")
        assert session.get_log("browser") == []
