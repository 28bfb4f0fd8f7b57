"""The page in headless Chromium, used as a reader would."""

import csv
import io

import pytest
from rinex_samples import labelled, passing
from support.command_line import run_cli, scan
from support.frame_encoders import TOW_MS, Obs, msm
from support.needs import need_module, need_program

MARKUP = "</script><img src=x onerror=alert(1)>{{7*7}}&amp;"


class Page:
    def __init__(self, session, path, fragment=""):
        self.session = session
        need_module("browser").open_page(session, path, fragment)

    def run(self, script, *arguments):
        return self.session.execute_script(script, *arguments)

    def texts(self, selector):
        return self.run("return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector)

    def find(self, selector):
        found = self.session.find_element("css selector", selector)
        self.run("arguments[0].scrollIntoView({block: 'center', behavior: 'instant'})", found)
        return found

    def traces(self, chart):
        return {
            trace.get("name"): trace for trace in self.run("return document.getElementById(arguments[0]).data", chart)
        }

    def pointer(self):
        return need_module("selenium.webdriver").ActionChains(self.session, duration=50)

    def until(self, condition):
        need_module("selenium.webdriver.support.wait").WebDriverWait(self.session, 60, 0.05).until(
            lambda _: condition()
        )

    def until_explained(self, start):
        self.until(lambda: start in self.texts("#why-title")[0])


@pytest.fixture(scope="module")
def browser():
    for program in ("chromium", "chromedriver"):
        need_program(program)
    with need_module("browser").chromium() as session:
        # GPS time must not follow the reader's.
        session.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "Asia/Ho_Chi_Minh"})
        yield session


@pytest.fixture
def session(browser):
    yield browser
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def report(source, *words):
    outcome = run_cli("report", source, "-o", source.with_name("page.html"), *words)
    assert outcome.status == 0, outcome.err
    return source.with_name("page.html")


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "log.ubx"
    run_cli("simulate", "-o", path, "--duration", 120, "--systems", "GE", "--slips", 5)
    report(path)
    return path, scan(path)[0]


def test_it_shows_every_event_and_explains_the_one_chosen(session, log):
    path, events = log
    page = Page(session, path.with_name("page.html"))
    cards = dict(zip(page.texts("#cards dt"), page.texts("#cards .value"), strict=True))
    assert page.texts("#verdict strong") == ["Suspect"]
    assert page.texts("#verdict .reason") == ["Too little data: 120 s, below 300."]
    assert (cards["Completeness"], cards["Slips"], cards["Position"]) == ("100.0 %", "5", "46.55000° N\n7.98000° E")
    assert page.texts("#event-rows td:nth-child(2)") == [event["sat"] for event in events]
    assert page.texts("#event-rows td:nth-child(1)") == [event["time"][11:19] for event in events]
    for chart in ("timeline", "sky"):
        marks = [mark for kind in ("sized", "lock") for mark in page.traces(chart)[kind]["customdata"]]
        assert sum(mark["count"] for mark in marks) == len(events) == 5
    assert "10:01:00" in page.texts("#timeline .xtick")

    index, event = next(pair for pair in reversed(list(enumerate(events))) if "geometry-free" in pair[1]["tests"])
    page.find(f"#event-rows tr:nth-child({index + 1})").click()
    page.until_explained(f"{event['sat']} slip at {event['time'][11:19]}")
    page.until(lambda: event["time"] in page.traces("evidence")["residual beyond"]["x"])
    curves = page.traces("evidence")
    assert {"wide-lane", "mean", "wide-lane band", "geometry-free", "residual", "range", "range limit"} <= set(curves)
    told = curves["residual"]["hovertext"][curves["residual"]["x"].index(event["time"])]
    assert float(told.split()[-1]) == pytest.approx(event["values"]["geometry-free"], abs=0.005, rel=0.002)


def test_marks_bars_zoom_and_filters_answer_the_mouse(session, log):
    path, events = log
    page = Page(session, path.with_name("page.html"), "#event-2")
    page.until_explained(f"{events[1]['sat']} slip at {events[1]['time'][11:19]}")
    page.find("#next").click()
    page.until_explained(f"{events[2]['sat']} slip at {events[2]['time'][11:19]}")

    page.pointer().move_to_element(page.find("#timeline .scatterlayer .point")).pause(0.2).click().perform()
    page.until_explained(
        next(f"{event['sat']} slip at {event['time'][11:19]}" for event in events if "lock" in event["tests"])
    )
    page.until(lambda: page.run("return document.getElementById('why').getBoundingClientRect().top < innerHeight / 2"))

    label = page.find("#timeline .ytick:last-child text")
    name = label.text
    page.pointer().pause(0.5).perform()
    page.pointer().move_to_element_with_offset(page.find("#timeline .ytick:last-child text"), 60, 0).click().perform()
    page.until_explained(f"{name}: all its data")

    page.pointer().pause(0.5).perform()
    whole = page.run("return [...timeline.layout.xaxis.range]")
    page.pointer().move_to_element(page.find("#timeline")).click_and_hold().move_by_offset(150, 0).release().perform()
    page.until(lambda: page.run("return timeline.layout.xaxis.range") != whole)
    page.pointer().pause(0.5).double_click().perform()
    page.until(lambda: page.run("return timeline.layout.xaxis.range") == whole)
    page.pointer().pause(0.5).perform()
    assert page.texts("#why-title") == [f"{name}: all its data"]

    page.find("[data-system=G]").click()
    assert page.texts("#event-rows td:nth-child(2)") == [event["sat"] for event in events if event["sat"][0] != "G"]
    page.until(lambda: {tick[0] for tick in page.texts("#timeline .ytick")} == {"E"})
    page.find("[data-system=G]").click()
    page.find("#search").send_keys("LOCK")
    assert page.texts("#event-count") == ["1 of 5"]


def test_text_from_the_input_stays_text_in_the_page_and_its_csv(session, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = '=1+1,"<img src=x onerror=alert(1)>".rnx'
    sample = passing(3.04, range(40), 5, slip_at=25)
    sample.records = (labelled(MARKUP, "MARKER NAME"),)
    (tmp_path / name).write_bytes(bytes(sample))
    assert run_cli("report", name, "--method", "blewitt").status == 0
    page = Page(session, tmp_path / "report.html")
    assert (page.texts("h1"), page.texts(".facts li")[-1], page.texts("img")) == ([name], MARKUP, [])
    assert page.find("#no-sky").is_displayed()

    session.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    page.find("#download").click()
    page.until(lambda: (tmp_path / "events.csv").exists() and (tmp_path / "events.csv").stat().st_size)
    saved = (tmp_path / "events.csv").read_text()
    assert saved == run_cli("scan", name, "--method", "blewitt", "--format", "csv").out
    assert {row["file"] for row in csv.DictReader(io.StringIO(saved))} == {f"'{name}"}


def test_a_single_undated_measurement_still_makes_a_page(session, tmp_path):
    (tmp_path / "log").write_bytes(msm(TOW_MS, [Obs()]))
    page = Page(session, report(tmp_path / "log"), "#G99")
    assert (page.texts("#why-title"), page.texts("#event-count")) == (["G01: all its data"], ["0"])


def test_crowded_events_share_marks_and_pages(session, tmp_path):
    rows = [Obs(lock_ms=0, doppler=0)]
    (tmp_path / "log").write_bytes(b"".join(msm(TOW_MS + 1000 * epoch, rows) for epoch in range(551)))
    page = Page(session, report(tmp_path / "log"), "#event-550")
    marks = page.traces("timeline")["lock"]["customdata"]
    assert len(marks) < sum(mark["count"] for mark in marks) == 550
    assert page.texts("#page") == ["501 to 550"]
    page.find("#earlier").click()
    assert page.texts("#page") == ["401 to 500"]
