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
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from slipwatch_host.repair.job import repair
    from slipwatch_host.second_pass.changes import Limits

    write = partial(repair, settings=settings_from(args), limits=Limits(args.flag_only, args.keep_flags))
    extras = {} if args.changes is None else {"listing": Extra("--changes", args.changes)}
    return write_each(selection_from(args), args.output, ".rnx", write, args.force, extras)
