"""Linked code does what its source does, under other names."""

import subprocess
import sys
from pathlib import PurePosixPath
from textwrap import dedent

import pytest
from runtimes import run_installed, run_linked
from support.needs import need_program

from slipwatch_host.compiler.linking import Program, Source
from slipwatch_host.simulator import Scenario, Simulation


def linked(modules):
    """The texts of the bundles, by module. `main` is a script that imports the others."""
    paths = {"__init__": ""} | modules
    sources = [
        Source(PurePosixPath("main.py" if name == "main" else f"slipwatch/{name}.py"), dedent(text))
        for name, text in paths.items()
    ]
    program = Program(sources, ["slipwatch"], ["main"])
    return {program.sources[entry].path: program.text(bundle) for entry, bundle in program.bundles.items()}


def printed(texts, folder):
    for path, text in texts.items():
        (folder / path).parent.mkdir(exist_ok=True)
        (folder / path).write_text(text)
    done = subprocess.run([sys.executable, "-E", "-S", "main.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_equal_names_in_two_modules_and_in_inner_scopes_stay_apart(tmp_path):
    texts = linked(
        {
            "one": """
                table = [1]
                def first(): return table[0]
                def shadowed(table): return table + sum(first for first in (10, 20))
                def inner(number):
                    def add(other): return number + other + first()
                    return add(5)
            """,
            "two": """
                from slipwatch.one import first as theirs
                table = [2]
                def first(): return table[0] + 100 * theirs()
            """,
            "main": """
                from slipwatch.one import inner, shadowed
                from slipwatch.two import first
                print(first(), shadowed(3), inner(7))
            """,
        }
    )
    assert set(map(str, texts)) == {"main.py", "slipwatch/__init__.py"}
    assert printed(texts, tmp_path) == ["102", "33", "13"]


def test_constants_are_written_where_they_are_used(tmp_path):
    texts = linked(
        {
            "sizes": "_BITS = 3\nLOW, HIGH = -1, 1 << _BITS\nNAMES = ('a', 'b')",
            "main": "from slipwatch.sizes import HIGH, LOW, NAMES\nprint(LOW**2, HIGH, NAMES[1])",
        }
    )
    assert texts[PurePosixPath("main.py")] == "print((-1) ** 2, 8, ('a', 'b')[1])\n"
    assert printed(texts, tmp_path) == ["1", "8", "b"]


def test_members_share_names_only_where_no_object_has_both(tmp_path):
    texts = linked(
        {
            "kinds": """
                class Base:
                    limit_ms = 1
                    def __init__(self): self.height_mm = 2
                    def total_mm(self): return self.limit_ms + self.height_mm + self.extra_mm()
                class Derived(Base):
                    def __init__(self):
                        Base.__init__(self)
                        self.width_mm = 40
                    def extra_mm(self): return self.width_mm
                class Other:
                    def __init__(self): self.depth_mm, self.width_mm = 500, 6000
                def answer(): return Derived().total_mm() + Other().depth_mm + Other().width_mm
            """,
            "main": "from slipwatch.kinds import answer\nprint(answer())",
        }
    )
    assert "_mm" not in texts[PurePosixPath("main.py")]
    assert printed(texts, tmp_path) == ["6543"]


def test_names_that_others_rely_on_are_kept(tmp_path):
    texts = linked(
        {
            "counts": """
                import os
                class Counts:
                    def __init__(self): self.slips, self.append, self.getpid = 1, 2, 3
                def scaled(value, factor): return value * factor
                def answer():
                    found = []
                    found.append(getattr(Counts(), "slips"))
                    return found[0], os.getpid() > 0, scaled(4, factor=5)
            """,
            "main": "from slipwatch.counts import answer\nprint(*answer())",
        }
    )
    assert printed(texts, tmp_path) == ["1", "True", "20"]


def test_a_module_that_is_imported_late_stays_a_module_and_shares_the_resident_ones_state(tmp_path):
    texts = linked(
        {
            "__init__": "from slipwatch.state import seen",
            "state": "seen = []",
            "late": "from slipwatch.state import seen\ndef note(): seen.append(1)",
            "main": """
                import sys
                from slipwatch.state import seen
                def run():
                    print("slipwatch.late" in sys.modules)
                    from slipwatch.late import note
                    note()
                run()
                print(seen)
            """,
        }
    )
    assert printed(texts, tmp_path) == ["False", "[1]"]


@pytest.mark.parametrize(
    "text", ["count = 0\ndef step():\n    global count", "class Limits:\n    low_mm = 1\n    high_mm = low_mm + 1"]
)
def test_what_the_linker_cannot_follow_is_refused(text):
    with pytest.raises(NotImplementedError, match="the linker cannot follow"):
        linked({"main": text})


def test_the_public_interface_keeps_its_names(tmp_path):
    need_program("micropython")
    (tmp_path / "log").write_bytes(bytes(Simulation(Scenario(duration_s=40, slips=2, clock_steps=True))))
    code = """
import slipwatch
from slipwatch import Event, Monitor, Settings
def show(e):
    print(isinstance(e, Event), e.kind, e.time, e.tow_ms, e.sat, e.signals, sorted((e.cycles or {}).items()), e.tests)
    print(e.gap_ms, e.checked, e.jump_ms, e.to_json())
monitor = Monitor(on_event=show, settings=Settings(elevation_mask=5, systems="GR", max_signals=99))
content = open("log", "rb").read()
monitor.feed(buffer=content, count=len(content))
monitor.finish()
print(slipwatch.__version__, monitor.summary.to_json())
"""
    expected = run_installed(code, tmp_path)
    assert "True slip" in expected
    assert run_linked(code, tmp_path) == expected
