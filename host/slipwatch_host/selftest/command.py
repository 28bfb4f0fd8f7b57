"""`slipwatch selftest`: run a simulated log on a board, and compare its events with this computer's."""

import argparse
import difflib
from typing import Any

from slipwatch import Monitor, Settings, __version__
from slipwatch_host.board.remote import RemoteBoard
from slipwatch_host.cli.options import add_port_argument
from slipwatch_host.console.terminal import printable
from slipwatch_host.errors import InputError
from slipwatch_host.simulator import Scenario, Simulation

SCENARIO = Scenario(duration_s=80, slips=6, systems="GRE", nmea=False)  # it has to cross a slow link
_LOG = "selftest.ubx"
_VERSION = """
import os
if "main.py" in os.listdir() and "slipwatch_device" in os.listdir():
    import slipwatch
    answer(slipwatch.__version__)
"""
_RUN = f"from slipwatch_device.platforms.selftest import run\nrun({_LOG!r}, answer)"
_REMOVE = f"import os\nif {_LOG!r} in os.listdir(): os.remove({_LOG!r})"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)


def run(args: argparse.Namespace) -> int:
    board = RemoteBoard(args.port)
    _row("Board", board.name)
    version = board.ask(_VERSION)
    if not version:
        raise InputError(f"the logger is not installed on the board: run `slipwatch deploy {args.port}`")
    log = bytes(Simulation(SCENARIO))
    try:
        if version != [__version__]:
            raise InputError(f"the board has slipwatch {version[0]}, not {__version__}: run `slipwatch deploy` first")
        board.copy({_LOG: log})
        *lines, figures = board.ask(_RUN)
    finally:
        board.ask(_REMOVE)
        board.start_logger()
    return _compare(log, lines, figures)


def _compare(log: bytes, lines: list[str], figures: dict[str, Any]) -> int:
    expected: list[str] = []
    monitor = Monitor(lambda event: expected.append(event.to_json()), Settings(**figures["settings"]))
    monitor.feed(log)
    monitor.finish()
    summary = monitor.summary
    expected.append(summary.to_json())
    epochs = max(summary.epochs, 1)
    _row(
        "Log", f"{summary.epochs} simulated epochs of {summary.observations // epochs} signals, {SCENARIO.slips} slips"
    )
    _row("Time", f"{figures['total_us'] / epochs / 1000:.1f} ms per epoch in the detector")
    _row("Free heap", f"{figures['free_bytes'] / 1000:.1f} kB, with the logger's code and buffers loaded")
    if lines == expected:
        _row("Events", f"{len(lines) - 1}, the same as on this computer: passed")
        return 0
    _row("Events", "FAILED: the board (+) differs from this computer (-)")
    for line in difflib.unified_diff(expected, lines, n=0):
        if line.startswith(("+{", "-{")):
            print(printable(line))
    return 1


def _row(title: str, text: str) -> None:
    print(f"{title:<10} {printable(text)}", flush=True)
