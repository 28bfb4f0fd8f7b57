"""`slipwatch repair`: RINEX with the sized slips taken out of the phase, and the others flagged."""

import argparse
from functools import partial

from slipwatch_host.cli.options import add_input_arguments, add_settings_arguments, selection_from, settings_from
from slipwatch_host.outputs import write_each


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
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from slipwatch_host.repair.job import repair

    write = partial(repair, settings=settings_from(args), flag_only=args.flag_only)
    return write_each(selection_from(args), args.output, ".rnx", write)
