"""`slipwatch validate`: how many planted slips each method finds in the user's own recordings."""

import argparse
import json
import sys
from pathlib import Path

from slipwatch.settings import METHODS
from slipwatch_host.cli.options import (
    ENTRIES,
    add_input_arguments,
    add_jobs_argument,
    add_settings_arguments,
    selection_from,
    settings_from,
)
from slipwatch_host.console.terminal import Terminal
from slipwatch_host.errors import BEYOND_LIMIT, DONE, UNUSABLE, InputError
from slipwatch_host.parallel.each import study_each
from slipwatch_host.study.subjects import ALL, FIRST, PAIR
from slipwatch_host.validate.comparison import compare
from slipwatch_host.validate.documents import comparison_document, trial_document
from slipwatch_host.validate.text import comparison_lines, lines
from slipwatch_host.validate.trial import Trial


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT... [options]"
    add_input_arguments(parser)
    parser.add_argument(
        "--format",
        choices=("text", "json"),
        default="text",
        help="tables to read, or all counts for a program (default: %(default)s)",
    )
    parser.add_argument(
        "--events", type=Path, metavar="FILE", help="plant nothing, but compare this event file with INPUT's replay"
    )
    add_jobs_argument(parser)
    planting = parser.add_argument_group("planting")
    planting.add_argument(
        "--signals",
        choices=(PAIR, FIRST, ALL),
        default=PAIR,
        help="what the detector sees: one pair for each of GPS, GLONASS, Galileo and BeiDou; "
        "the first of that pair; or every signal of every system (default: %(default)s)",
    )
    planting.add_argument("--seed", type=int, default=1, metavar="N", help="chooses the slips (default: %(default)s)")
    planting.add_argument(
        "--rounds", type=int, default=1, metavar="N", help="plant N times, each with the next seed (default: 1)"
    )
    planting.add_argument("--method", choices=METHODS, help="try this one only (default: both)")
    add_settings_arguments(parser, [entry for entry in ENTRIES if entry != "method"])


def run(args: argparse.Namespace) -> int:
    if args.events is not None:
        return _compare_events(args)
    if args.rounds < 1:
        raise InputError(f"--rounds must be 1 or more, not {args.rounds}")
    methods = [settings_from(args, method=method) for method in METHODS if args.method in (None, method)]
    trial = Trial(methods, args.signals, range(args.seed, args.seed + args.rounds))
    inputs = selection_from(args).streams()
    outcomes = study_each(trial, inputs, args.jobs)
    if outcomes:
        document = trial_document(trial, outcomes)
        print(json.dumps(document) if args.format == "json" else "\n".join(lines(document, Terminal(sys.stdout))))
    return DONE if len(outcomes) == len(inputs) else UNUSABLE


def _compare_events(args: argparse.Namespace) -> int:
    (stream,) = selection_from(args, join=True).streams()
    document = comparison_document(compare(args.events, stream, settings_from(args, method=args.method or METHODS[0])))
    print(json.dumps(document) if args.format == "json" else "\n".join(comparison_lines(document)))
    return BEYOND_LIMIT if document["differences"] else DONE
