"""`slipwatch simulate`: a UBX log with known slips, and their list."""

import argparse
import sys
from datetime import datetime
from pathlib import Path

from slipwatch_host.console.terminal import printable
from slipwatch_host.errors import InputError
from slipwatch_host.simulate.saving import save, write_log
from slipwatch_host.simulator import Scenario, Simulation

# Option: entry of Scenario, how its text is read, its placeholder, its help.
_OPTIONS = {
    "--duration": ("duration_s", float, "SECONDS", "length of the log"),
    "--interval": ("interval_s", float, "SECONDS", "time between epochs"),
    "--systems": ("systems", str.upper, "LETTERS", "G GPS, R GLONASS, E Galileo, C BeiDou"),
    "--bands": ("bands", int, "N", "frequencies per satellite, 1 to 3"),
    "--slips": ("slips", int, "N", "how many to plant"),
    "--start": ("start", datetime.fromisoformat, "TIME", "GPS time of the first epoch"),
    "--seed": ("seed", int, "N", "the same seed gives the same log"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        default="simulated.ubx",
        metavar="FILE",
        help="the log, with the list beside it as FILE.slips.json; - for standard output (default: %(default)s)",
    )
    for flag, (entry, read, placeholder, purpose) in _OPTIONS.items():
        default = getattr(Scenario, entry)
        shown = f"{purpose} (default: %(default)s)"
        parser.add_argument(flag, dest=entry, type=read, default=default, metavar=placeholder, help=shown)
    parser.add_argument("--clock-steps", action="store_true", help="let the receiver's clock drift, and step by 1 ms")


def run(args: argparse.Namespace) -> int:
    chosen = {entry: getattr(args, entry) for entry, *_ in _OPTIONS.values()}
    simulation = Simulation(Scenario(**chosen, clock_steps=args.clock_steps))
    if args.output == "-":
        if sys.stdout.isatty():
            raise InputError("the log is binary: send it to a pipe, or give -o FILE")
        write_log(simulation, sys.stdout.buffer)
        return 0
    log = Path(args.output)
    listing = save(simulation, log)
    print(printable(f"Wrote {simulation.scenario.epochs} epochs to {log}, and its {args.slips} slips to {listing}"))
    return 0
