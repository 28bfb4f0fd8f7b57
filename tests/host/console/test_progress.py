import io
from types import SimpleNamespace

import pytest

from slipwatch_host.console.progress import Progress

ERASE = "\r\x1b[K"


@pytest.fixture
def drawn(monkeypatch):
    """What standard error gets from work that reaches each amount at its time."""
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "60")

    def drawn(done_by_second, total=100, label="log", terminal=True):
        screen = io.StringIO()
        screen.isatty = lambda: terminal
        monkeypatch.setattr("sys.stderr", screen)
        clock = SimpleNamespace(monotonic=iter([0, *done_by_second]).__next__)
        monkeypatch.setattr("slipwatch_host.console.progress.time", clock)
        with Progress(label, total) as progress:
            for done in done_by_second.values():
                progress(done)
        return screen.getvalue()

    return drawn


def test_long_work_shows_a_bar_that_is_erased_at_the_end(drawn):
    assert drawn({2: 25, 2.01: 26}) == f"{ERASE}log {'#' * 6}{'-' * 18}  25%, 6 s left{ERASE}"


def test_short_work_and_pipes_get_none(drawn):
    assert drawn({0.1: 50, 0.2: 100}) == drawn({2: 50, 4: 100}, terminal=False) == ""


def test_without_a_total_it_counts_bytes(drawn):
    assert drawn({1: 2_500_000}, total=None) == f"{ERASE}log 2.5 MB{ERASE}"


def test_any_label_stays_on_one_line(drawn):
    line = drawn({1: 0}, label="folder/" * 30 + "a\nb").replace(ERASE, "")
    assert len(line) < 60
    assert "/a\\nb " in line
