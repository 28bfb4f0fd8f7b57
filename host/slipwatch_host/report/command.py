"""`slipwatch report`: one page that shows the slips of an input, and why each was flagged."""

import argparse
from functools import partial

from slipwatch_host.cli.options import add_force_argument, add_input_arguments, add_settings_arguments, selection_from, settings_from
from slipwatch_host.outputs import write_each


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT... [-o report.html] [options]"
    add_input_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        default="report.html",
        metavar="FILE",
        help="the page to write; a folder, for one per input; - for standard output (default: %(default)s)",
    )
    add_force_argument(parser)
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from slipwatch_host.report.page import write_page

    write = partial(write_page, settings=settings_from(args))
    return write_each(selection_from(args), args.output, ".html", write, args.force)
