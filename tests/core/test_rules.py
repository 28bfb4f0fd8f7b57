"""Rules of the core that can be read off its source."""

import ast
from collections import defaultdict

from support.paths import ROOT

CORE = ROOT / "core" / "slipwatch"
BOARD_MODULES = {"array", "gc", "micropython", "slipwatch", "sys"}


def test_the_core_imports_only_what_a_board_has():
    imported = set()
    for path in CORE.rglob("*.py"):
        for node in ast.parse(path.read_text("utf-8")).body if "survey" not in str(path.relative_to(CORE)) else ():
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
    assert "slipwatch" in imported
    assert imported <= BOARD_MODULES


def test_constants_that_the_detectors_repeat_agree():
    """MicroPython folds a const() only in its own module, so layouts and flags are declared wherever they are used."""
    values = defaultdict(set)
    for path in [*(CORE / "detect").glob("*.py"), CORE / "signals.py"]:
        known = {"const": int}
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.Assign) and ast.unparse(node).startswith("SATELLITES") | (
                "= const(" in ast.unparse(node)
            ):
                name = node.targets[0].id
                known[name] = eval(ast.unparse(node.value), known)
                values[name.lstrip("_")].add(known[name])
    assert values["FRESH"] == {8}
    assert {name: found for name, found in values.items() if len(found) > 1} == {}
