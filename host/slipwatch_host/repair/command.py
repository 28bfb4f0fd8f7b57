"""`slipwatch repair`: RINEX with the sized slips taken out of the phase, and the others flagged."""

import argparse
from functools import partial

from slipwatch_host.cli.options import (
    add_force_argument,
    add_input_arguments,
    add_settings_arguments,
    selection_from,
    settings_from,
)
from slipwatch_host.outputs import Extra, write_each


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT... -o OUT.rnx [options]"
    add_input_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="the RINEX file to write; a folder, for one per input; - for standard output",
    )
    parser.add_argument("--flag-only", action="store_true", help="set the lock flag at every slip, and change no value")
    parser.add_argument("--keep-flags", action="store_true", help="clear none of the receiver's flags")
    parser.add_argument("--changes", metavar="FILE", help="list each change as a line of JSON; - for standard output")
    add_force_argument(parser)
    _add_delivery_arguments(parser)
    add_settings_arguments(parser)


def _add_delivery_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for post-processing").add_argument
    add("--nav-output", metavar="FILE", help="write the ephemerides in the logs as RINEX navigation")
    add("--pack", choices=("gzip", "hatanaka", "hatanaka+gzip"), default="", help="compress the observations")
    add(
        "--marks",
        choices=("falling", "rising", "none"),
        default="falling",
        help="edge of a camera mark (default: %(default)s)",
    )
    add("--marker", metavar="NAME", help="the marker's name, for the header")
    add("--receiver", metavar="TYPE", help="the receiver's type")
    add("--antenna", metavar="TYPE", help="the antenna's type and radome")
    add("--antenna-height", type=float, metavar="METRES", help="of its reference point above the marker")
    add("--position", type=float, nargs=3, metavar="N", help="of the marker: X Y Z, or latitude, longitude and height")


def run(args: argparse.Namespace) -> int:
    from slipwatch_host.repair.delivery import Delivery, chosen_station
    from slipwatch_host.repair.job import repair
    from slipwatch_host.second_pass.changes import Limits

    texts = {"marker": args.marker, "receiver": args.receiver, "antenna": args.antenna}
    delivery = Delivery(chosen_station(texts, args.antenna_height, args.position), args.marks, args.pack)
    write = partial(
        repair, settings=settings_from(args), limits=Limits(args.flag_only, args.keep_flags), delivery=delivery
    )
    extras = {} if args.changes is None else {"listing": Extra("--changes", args.changes)}
    if args.nav_output is not None:
        extras["navigation"] = Extra("--nav-output", args.nav_output)
    return write_each(selection_from(args), args.output, delivery.suffix, write, args.force, extras)
