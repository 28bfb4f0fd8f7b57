"""The front end on its own: what it writes is Python again, and what it cannot translate it names."""

import re
from textwrap import dedent

import pytest
from support.marked_samples import CONSTRUCTS, HEADING, random_orders
from support.paths import ROOT

from slipwatch_host.compiler.front import Front, Untranslatable
from slipwatch_host.compiler.viper import translate_modules

LIBRARY = {
    f"slipwatch.{name}": ROOT / "core" / "slipwatch" / f"{name}.py" for name in ("arithmetic", "columns", "marks")
}
FIRST_LINE = HEADING.count("\n") + 1


def lowered(folder, text, word_bits=None):
    (folder / "samples.py").write_text(HEADING + dedent(text))
    files = LIBRARY | {"samples": folder / "samples.py"}
    return translate_modules(Front(files, files, for_board=True), word_bits)["samples"]


def printed(text, call, capsys):
    exec(f"{text}\n{call}", {})
    return capsys.readouterr().out


def test_every_construct_means_the_same_afterwards(tmp_path, capsys):
    text = lowered(tmp_path, CONSTRUCTS)
    assert printed(text, "constructs()", capsys) == printed(HEADING + CONSTRUCTS, "constructs()", capsys)
    assert not re.search(r"@|clip\(|signed\(|STEPS\[", text)


@pytest.mark.parametrize("seed", [2, 3, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 16))])
def test_helpers_run_in_pythons_order_and_only_where_python_would_call_them(tmp_path, capsys, seed):
    source = random_orders(seed, 150)
    text = lowered(tmp_path, source)
    assert printed(text, "orders()", capsys) == printed(HEADING + source, "orders()", capsys)
    assert not re.search("noted|early|unused|twice|summed", text)


@pytest.mark.parametrize(
    ("expression", "results"),
    [("b and share(a, b)", [0, 4]), ("not b or share(a, b)", [1, 4]), ("share(a, b) if b else -1", [-1, 4])],
)
def test_a_guard_still_guards_a_helper_and_its_arguments(tmp_path, expression, results):
    text = f"""
        @inline
        def share(a: int, b: int) -> int:
            part = a // b
            return part + part
        @compiled
        def guarded(a: int, b: int) -> int:
            return {expression.replace("(a, b)", "(a // b * b, b)")}
    """
    names = {}
    exec(lowered(tmp_path, text), names)
    assert [names["guarded"](6, 0), names["guarded"](6, 3)] == results
    assert "share" not in names


def test_viper_gets_its_casts_once_and_its_signs_back(tmp_path):
    text = """
        @compiled
        class Sums:
            def __init__(self) -> None:
                self.cells = int32s(3)
            @hot
            def total(self, count: int) -> int:
                total = 0
                for index in range(count):
                    total += abs(self.cells[index]) + self.cells[0]
                return total
    """
    narrow, wide = lowered(tmp_path, text, 32), lowered(tmp_path, text, 64)
    assert "@micropython.viper\n    def total(self, count: int) -> int:" in narrow
    assert (narrow.count("ptr32(self.cells)"), "abs(" in narrow) == (1, False)
    assert ("<< 32 >> 32" in narrow, "<< 32 >> 32" in wide) == (False, True)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("return a / 2", "`a / 2` is no expression that can be compiled"),
        ("return 0.5", "`0.5` is no expression"),
        ("return a in (1, 2)", "is no expression"),
        ("return sum(cells)", "`sum(cells)` calls a built-in function"),
        ("return len(cells)", "`len(cells)` calls a built-in function"),
        ("return a + 0x40000000", "is beyond a board's integers"),
        ("return a + thing", "`thing` is object where a number is needed"),
        ("return later", "`later` is built in, or not yet assigned"),
        ("return clip(a)", "does not give clip its arguments"),
        ("return clip(cells, a)", "`cells` has Int16s where int is needed"),
        ("return a or thing", "may be int or object"),
        ("seen = False; seen = a", "`seen` has int where bool is needed"),
        ("a, b, c, d = a, a, a, a", "would allocate a tuple"),
        ("a, b = thing", "needs as many values as targets"),
        ("for b in range(0, 9, a): pass", "would allocate a range"),
        ("for b in cells: pass", "is no statement that can be compiled"),
        ("assert a", "`assert a` is no statement"),
        ("thing[0] = a", "`thing[0]` cannot be assigned to"),
        ("thing.call(cells)", "`cells` has Int16s where object is needed"),
        ("if cells: pass", "has no truth"),
    ],
)
def test_a_statement_that_cannot_be_translated_is_named_with_file_and_line(tmp_path, statement, cause):
    text = f"@compiled\ndef odd(a: int, cells: Int16s, thing: object) -> int:\n    a += 1\n    {statement}\n"
    with pytest.raises(Untranslatable) as refusal:
        lowered(tmp_path, text)
    assert str(refusal.value).startswith(f"{tmp_path / 'samples.py'}:{FIRST_LINE + 3}: ")
    assert cause in str(refusal.value)


_CLASS = "@compiled\nclass Odd:\n    def __init__(self) -> None:\n        "
_CALLER = "\n@compiled\ndef caller() -> int:\n    return odd(1)"


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("@compiled\ndef odd(a: int = 1) -> int:\n    return a", 1, "without defaults"),
        ("@compiled\ndef odd(a) -> int:\n    return a", 1, "needs all its annotations"),
        ("@compiled\ndef odd(a: int) -> int:\n    return a\nodd(a=1)", 1, "cannot be called with keywords"),
        ("@inline\ndef odd(a: int) -> int:\n    return odd(a)" + _CALLER, 1, "cannot call itself"),
        ("@inline\ndef odd(a: int) -> int:\n    while a:\n        return 1\n    return 0" + _CALLER, 1, "from a loop"),
        ("class Odd:\n    @hot\n    def run(self) -> None:\n        pass", 2, "needs a compiled class"),
        (_CLASS + "self.run()\n    def run(self) -> None:\n        pass", 3, "cannot call its compiled methods"),
        (_CLASS + "pass\n    def run(self) -> None:\n        self.late = 1", 5, "is not assigned by the constructor"),
        (_CLASS + "pass\nclass Plain(Odd):\n    pass", 4, "must both be compiled"),
    ],
)
def test_so_is_a_definition(tmp_path, text, line, cause):
    with pytest.raises(Untranslatable, match=f"samples.py:{FIRST_LINE + line}: .*{cause}"):
        lowered(tmp_path, text)
