"""The translation to a Pico's machine code, run by tools/cortex.py. tests/runtimes has it run real logs."""

import json
from pathlib import Path

import pytest
from runtimes import RuntimeFault, run_cortex, run_installed
from support import random_measurements
from support.needs import need_module

from slipwatch.settings import METHODS

SAMPLES = """
class Base:
    def __init__(self):
        self.cells = bytearray(4)
        self.count = 0
    def step(self, by):
        self.count += by
        return self.count
    def weight(self):
        return 1
    def run(self, other):
        before = self.count
        other.step(2)
        self.cells[self.step(1) % 4] += 5
        return 100 * (self.count - before) + self.weight() + self.cells[0] + self.cells[3]
    def cell(self, index):
        return self.cells[index]

class Derived(Base):
    def weight(self):
        return 30

def cell_at(index):
    return Base().cell(index)

def arithmetic(a, b):
    return a // b * 1000 + a % b * 10 + (a >> 1 & 1) + min(a, b) - max(-a, abs(b))

def logic(a, b):
    a, b = b, a
    return (a and b or 7) + 10 * (-3 < a <= b != 2) + 100 * (not a) + (1000 if a is not None else 0)

def loops(a, b):
    total = 0
    for index in range(a, b):
        b = 0
        if index == 1:
            continue
        for inner in range(5, index, -2):
            total += inner
            if total > 20:
                break
        index = 99
    return total

def objects(items, text):
    items[1] += 1000
    found = {}
    found[text] = items[0] + 1
    items.append(text == "two" and text not in items)
    return found if items else None
"""
DECLARATIONS = """
cdef class Base:
    cdef unsigned char[::1] cells
    cdef public long count
    cpdef long step(self, long by) except? -1
    cpdef long weight(self) except -1
    cpdef long run(self, Base other) except -1
    cpdef long cell(self, long index) except -1

cdef class Derived(Base):
    cpdef long weight(self) except -1

cpdef long arithmetic(long a, long b) except? -1
cpdef long logic(long a, long b) except? -1
cpdef long loops(long a, long b) except? -1
cpdef objects(list items, str text)
"""
CALLS = """
from samples import *
pairs = [(a, b) for a in range(-7, 8) for b in (-9, -3, -1, 1, 2, 3, 9)]
print([function(*pair) for function in (arithmetic, logic, loops) for pair in pairs])
one, items = Derived(), [4, 2**31 - 1]
print(one.run(one), one.run(Base()), Base().run(one), objects(items, "two"), items)
"""


@pytest.fixture(autouse=True)
def _tools():
    for module in ("llvmlite", "mpy_cross", "unicorn"):
        need_module(module)


def script(folder, text, declarations):
    (folder / "samples.py").write_text(text)
    (folder / "samples.pxd").write_text(declarations)
    return [folder / "samples.py"]


def test_machine_code_computes_what_python_does_and_the_harness_sees_a_stray_index(tmp_path):
    scripts = script(tmp_path, SAMPLES, DECLARATIONS)
    assert run_cortex(CALLS, tmp_path, scripts) == run_installed(CALLS, tmp_path)
    for index in (-1, 4):
        with pytest.raises(RuntimeFault, match=f"machine code used 1 bytes at {index} in an array of 4"):
            run_cortex(f"import samples; samples.cell_at({index})", tmp_path, scripts)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return a / 2", "a / 2"),
        ("return len(a)", "`len`, which is built in"),
        ("return odd(a=1)", "its arguments may not come in order"),
        ("return a + 0x80000000", "2147483648"),
        ("seen = False\n    seen = a\n    return seen", "int where bool is needed"),
    ],
)
def test_what_cannot_be_translated_is_named(tmp_path, body, cause):
    scripts = script(tmp_path, f"def odd(a):\n    {body}", "cpdef long odd(long a) except -1")
    with pytest.raises(NotImplementedError, match=f"samples.odd cannot become machine code: .*{cause}"):
        run_cortex("", tmp_path, scripts)


@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 4), marks=pytest.mark.slow)])
@pytest.mark.parametrize("method", METHODS)
def test_wild_measurements_give_the_same_events_within_bounds(tmp_path, method, seeds):
    code = (
        "import json, random_measurements\n"
        f"print(json.dumps([random_measurements.play(seed, {method!r}) for seed in {seeds}]))"
    )
    events = json.loads(run_cortex(code, tmp_path, [Path(random_measurements.__file__)]))
    assert events == [random_measurements.play(seed, method) for seed in seeds]
    assert sum(map(len, events)) > 10
