"""The manual's commands run as written, and its links lead somewhere."""

import re
import shlex

import pytest
from support.command_line import run_cli
from support.paths import ROOT
from support.public_surface import parser_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A port, firmware, a base's log (test_for_ppk.py runs those lines), or the reader's own folders.
NEEDS_OUTSIDE = re.compile(r"/dev/|\.uf2|base\.ubx|uploads/|/archive/|FILES")


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", text_of(page))


def commands_of(page):
    """Those of the shell blocks, and those after a prompt."""
    lines = [line for block in blocks(page, "sh") for line in block.splitlines()]
    lines += re.findall(r"(?m)^\$ (.*)", text_of(page))
    return [line for line in lines if line.startswith(("slipwatch ", "mkdir "))]


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"(?ms)^```.*?^```", "", text_of(page)))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """A folder with the log that the manual calls rover.ubx."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    words = "simulate -o rover.ubx --duration 1500 --interval 10 --systems G --slips 1"
    assert run_cli(*words.split()).status == 0
    return tmp_path


@pytest.mark.parametrize("page", list(filter(commands_of, PAGES)), ids=lambda page: page.name)
def test_the_commands_run(page, desk):
    for line in commands_of(page):
        program, *words = shlex.split(line.partition(" > ")[0], comments=True)
        if program == "mkdir":
            (desk / words[0]).mkdir()
        elif NEEDS_OUTSIDE.search(line):
            parser_of(words[0]).parse_intermixed_args(words[1:])
        else:
            outcome = run_cli(*words)
            assert outcome.status == 0, (line, outcome.err)


def test_the_sample_of_a_scan_is_what_it_prints(desk):
    sample = re.search(r"(?s)```\n\$ (.*?)\n\$ (.*?)\n(.*?)```", text_of(ROOT / "docs" / "commands.md"))
    printed = [run_cli(*line.split()[1:]).out for line in sample.groups()[:2]][1]
    assert set(sample[3].splitlines()) - set(printed.splitlines()) == {"…"}


@pytest.mark.parametrize("program", [block for page in PAGES for block in blocks(page, "python")], ids=len)
def test_the_programs_run(program, desk, capsys):
    exec(program, {})
    assert "G" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page_and_the_sources_name_no_other():
    names = {page.name for page in PAGES[1:]}
    assert set(re.findall(r"docs/([\w-]+\.md)", text_of(PAGES[0]))) == names
    sources = [path for folder in ("core", "device", "host", "tools") for path in (ROOT / folder).rglob("*.py")]
    assert {name for path in sources for name in re.findall(r"docs/([\w-]+\.md)", text_of(path))} <= names


def test_the_manual_stays_short():
    assert len(PAGES) <= 14
    assert sum(len(text_of(page).split()) for page in PAGES) <= 18_000
