"""Writes a simulation's log, and the list of its slips beside it."""

from pathlib import Path
from typing import BinaryIO

from slipwatch_host.console.progress import Progress
from slipwatch_host.errors import InputError
from slipwatch_host.simulator import Simulation


def save(simulation: Simulation, log: Path) -> Path:
    """Writes the log and its list, and returns the list's path. Replaces an earlier simulation, but no recording."""
    if log.exists() and not log.is_file():
        raise InputError(f"{log} is no ordinary file: give the name of one, or - for standard output")
    listing = log.with_name(log.name + ".slips.json")
    if log.exists() and log.stat().st_size and not listing.exists():
        raise InputError(f"{log} exists and is no simulated log: choose another name, or delete it")
    try:
        with log.open("wb") as file:
            listing.write_text(simulation.list_json(), encoding="utf-8")
            write_log(simulation, file)
    except OSError as error:
        error.filename = error.filename or log  # a write does not know its file
        raise
    return listing


def write_log(simulation: Simulation, file: BinaryIO) -> None:
    with Progress("simulating", simulation.scenario.epochs) as progress:
        for done, chunk in enumerate(simulation.chunks()):
            file.write(chunk)
            progress(done)
