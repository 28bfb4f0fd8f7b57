"""What programs can rely on: each command's options, and the fields of each output.

Run as a script, it prints the surface of the slipwatch that it imports, to be kept in `tests/releases/`.
"""

import argparse
import importlib
import json
import tempfile
from pathlib import Path

from slipwatch_host.cli import COMMANDS
from support.command_line import run_cli

SIMULATION = "--duration 100 --systems G --slips 6 --clock-steps"
OUTPUTS = (
    "scan --format jsonl",
    "scan --format csv",
    "survey --format json",
    "survey --format csv",
    "validate --format json",
)


def parser_of(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"slipwatch_host.{command}.command").add_arguments(parser)
    return parser


def options():
    """Each spelling, alone or with a value, and each of its choices."""
    for command in COMMANDS:
        for action in parser_of(command)._actions:
            for spelling in action.option_strings:
                yield f"{command} {spelling}" + (" VALUE" if action.nargs != 0 else "")
                yield from (f"{command} {spelling} {choice}" for choice in action.choices or ())


def paths_in(value, path=""):
    """Of all fields in a JSON value, each with its type."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from paths_in(item, f"{path}.{'*' if name[1:].isdigit() or name[0].isdigit() else name}")
    elif isinstance(value, list):
        for item in value:
            yield from paths_in(item, f"{path}[]")
    elif value is not None:
        yield f"{path} {'number' if type(value) in (int, float) else type(value).__name__}"


def fields(folder):
    """CSV columns come with their place."""
    log = folder / "simulated.ubx"
    assert run_cli("simulate", "-o", log, *SIMULATION.split()).status == 0
    yield from paths_in(json.loads(next(folder.glob("*.slips.json")).read_text()), "simulate ")
    for words in OUTPUTS:
        outcome = run_cli(*words.split(), log)
        assert outcome.status == 0, outcome.err
        if words.endswith("csv"):
            yield from (f"{words} {at} {name}" for at, name in enumerate(outcome.out.splitlines()[0].split(",")))
        else:
            yield from paths_in(outcome.records if words.endswith("l") else json.loads(outcome.out), f"{words} ")


def surface(folder):
    return sorted({*options(), *fields(folder)})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print(*surface(Path(name)), sep="\n")
