"""Who may import whom in the host and the logger. docs/internals.md draws the layers."""

import ast
import graphlib

import pytest
from support.paths import ROOT

from slipwatch_host.cli import COMMANDS

HOST = "slipwatch_host"
# From the bottom up. A part may import those of the layers below it, and no other of its own layer.
LAYERS = [
    {"errors", "constants"},
    {"console"},
    {"inputs", "simulator", "compiler"},
    {"recording", "judging", "parallel", "outputs", "board"},
    {"study", "second_pass"},
    {"cli"},
    set(COMMANDS) - {"demo"},
    {"demo"},
    {"__main__", "api"},
]
LAYER_OF = {part: number for number, parts in enumerate(LAYERS) for part in parts}


def sources_in(*folders):
    return {
        ".".join(path.relative_to(ROOT / folder).with_suffix("").parts).removesuffix(".__init__"): path.read_text(
            "utf-8"
        )
        for folder in folders
        for path in (ROOT / folder).rglob("*.py")
    }


def imports_of(sources):
    """By module, all that it imports: also within functions, and for type checkers only."""
    imports = {module: set() for module in sources}
    for module, text in sources.items():
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                imports[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                whole = [f"{node.module}.{alias.name}" for alias in node.names]
                imports[module] |= {name if name in sources else node.module for name in whole}
    return imports


def part_of(module):
    package, part, *_ = [*module.split("."), ""]
    return part if package == HOST else ""


def faults_of(sources):
    imports = imports_of(sources)
    for module, imported in imports.items():
        part = part_of(module)
        if part and part not in LAYER_OF:
            yield f"{module} is in no layer"
            continue
        reads_arguments = part in ("cli", "__main__") or (part in COMMANDS and module == f"{HOST}.{part}.command")
        for other in sorted(imported):
            other_part = part_of(other)
            if module == HOST and other_part in ("api", "errors"):  # the package offers their names
                continue
            if (other == "argparse" or other_part == "cli") and not reads_arguments:
                yield f"{module} knows the command line"
            elif other_part and other.endswith(".command"):
                yield f"{module} imports a command"
            elif other_part not in ("", part) and LAYER_OF.get(other_part, 0) >= LAYER_OF.get(part, 0):
                yield f"{module} imports {other}, which is not below it"
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as circle:
        yield "a circle: " + ", ".join(sorted(set(circle.args[1])))


def test_imports_point_downwards_and_form_no_circle():
    sources = sources_in("host", "device")
    assert {f"{HOST}.{command}.command" for command in COMMANDS} <= sources.keys()
    assert list(faults_of(sources)) == []


@pytest.mark.parametrize(
    ("sources", "fault"),
    [
        ({"@inputs.a": "import argparse"}, "@inputs.a knows the command line"),
        ({"@scan.a": "if TYPE_CHECKING:\n from argparse import Namespace"}, "@scan.a knows the command line"),
        ({"@scan.a": "from @cli.options import flag"}, "@scan.a knows the command line"),
        ({"@demo.command": "from @scan.command import run"}, "@demo.command imports a command"),
        ({"@report.a": "from @scan.b import c"}, "@report.a imports @scan.b, which is not below it"),
        ({"@console.a": "import @inputs.b"}, "@console.a imports @inputs.b, which is not below it"),
        ({"slipwatch_device.a": "import @errors"}, "slipwatch_device.a imports @errors, which is not below it"),
        ({"@helpers": ""}, "@helpers is in no layer"),
        (
            {"@inputs.a": "from @inputs import b", "@inputs.b": "def f():\n from @inputs.a import g"},
            "a circle: @inputs.a, @inputs.b",
        ),
    ],
)
def test_each_rule_finds_its_fault(sources, fault):
    def spelt(text):
        return text.replace("@", HOST + ".")

    assert list(faults_of({spelt(module): spelt(text) for module, text in sources.items()})) == [spelt(fault)]
