"""`slipwatch survey`: the paper's study of Blewitt's two tests, on the user's own recordings."""

import argparse
import json
import sys
from functools import partial

from slipwatch_host.cli.options import (
    add_input_arguments,
    add_jobs_argument,
    add_settings_arguments,
    flag,
    selection_from,
    settings_from,
)
from slipwatch_host.console.terminal import Terminal, complain
from slipwatch_host.errors import DONE, UNUSABLE
from slipwatch_host.parallel.each import study_each
from slipwatch_host.survey.figures import document
from slipwatch_host.survey.sheet import write_csv
from slipwatch_host.survey.station import measure
from slipwatch_host.survey.text import lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT... [options]"
    add_input_arguments(parser)
    parser.add_argument(
        "--format",
        choices=("text", "csv", "json"),
        default="text",
        help="tables to read, or the same figures for a program (default: %(default)s)",
    )
    add_jobs_argument(parser)
    add_settings_arguments(parser, ("elevation_mask", "systems", "exclude", "min_cn0", "date"))


def run(args: argparse.Namespace) -> int:
    settings, inputs = settings_from(args), selection_from(args).streams()
    stations = study_each(partial(measure, settings), inputs, args.jobs)
    if not stations:
        return UNUSABLE
    figures = document(stations)
    if args.format == "csv":
        write_csv(figures, sys.stdout)
        for station in stations:
            for notice in station.notices:
                complain(f"{station.name}: {notice}")
    else:
        print(json.dumps(figures) if args.format == "json" else "\n".join(lines(figures, Terminal(sys.stdout), flag)))
    return DONE if len(stations) == len(inputs) else UNUSABLE
