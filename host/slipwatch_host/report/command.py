"""`slipwatch report`: one page that shows the slips of an input, and why each was flagged."""

import argparse
from typing import BinaryIO

from slipwatch_host.cli.options import (
    add_force_argument,
    add_input_arguments,
    add_settings_arguments,
    add_verdict_arguments,
    limits_from,
    selection_from,
    settings_from,
)
from slipwatch_host.console.terminal import complain
from slipwatch_host.errors import BEYOND_LIMIT, DONE
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.judging.examiner import Standard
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
    add_verdict_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from slipwatch_host.report.page import write_page

    settings, limits, selection = settings_from(args), limits_from(args), selection_from(args)
    inputs = selection.streams()
    standard = Standard(limits, args.require, several=len(inputs) > 1)
    statuses = [DONE]

    def write(stream: Stream, output: BinaryIO) -> list[str]:
        gist, judgement = write_page(stream, output, settings, standard=standard)
        for complaint in standard.breach(judgement.verdict, judgement.reasons):
            complain(f"{stream.name}: {complaint}")
            statuses.append(BEYOND_LIMIT)
        return gist

    statuses.append(write_each(selection, args.output, ".html", write, args.force, inputs=inputs))
    return max(statuses)
