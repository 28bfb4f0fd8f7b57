"""Rules of the core that can be read off its source."""

import ast
import re
from collections import defaultdict

from support.paths import ROOT

from slipwatch_host.compiler.front.kinds import Symbol
from slipwatch_host.compiler.front.project import Project
from slipwatch_host.compiler.linking.sources import module_name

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


def test_no_constant_is_a_copy_of_another_modules():
    """Equal names with equal values. A decoder's own offsets may meet another protocol's by chance."""
    homes = defaultdict(list)
    project = Project({module_name(path.relative_to(CORE.parent)): path for path in CORE.rglob("*.py")})
    for path in CORE.rglob("*.py"):
        module = project.module(module_name(path.relative_to(CORE.parent)))
        for name in module.assignments:
            if (value := project.constant(Symbol(module.name, name))) is not None:
                homes[name.lstrip("_"), value].append(module.name)
    assert homes["FRESH", 8] == ["slipwatch.detect.window"]
    copies = {name: found for name, found in homes.items() if len(found) > 1}
    assert {name: found for name, found in copies.items() if not all(".receivers." in it for it in found)} == {}


def test_the_map_of_equations_names_what_exists():
    section = (ROOT / "docs" / "internals.md").read_text("utf-8").split("## From the equations")[1].split("\n## ")[0]
    names = re.findall(r"`(\w+)\.([\w.]+)`", section)
    assert len(names) > 30
    for module, path in names:
        body = ast.parse((CORE / "detect" / f"{module}.py").read_text("utf-8")).body
        for name in path.split("."):
            (body,) = (node.body for node in body if getattr(node, "name", "") == name)
