"""`slipwatch scan`: the events and a summary of each input."""

import argparse
import sys

from slipwatch_host.cli.options import (
    add_input_arguments,
    add_settings_arguments,
    add_verdict_arguments,
    add_workers_arguments,
    limits_from,
    selection_from,
    settings_from,
)
from slipwatch_host.console.terminal import Terminal
from slipwatch_host.errors import InputError
from slipwatch_host.judging.examiner import Standard
from slipwatch_host.scan.batch import scan_all
from slipwatch_host.scan.job import Job
from slipwatch_host.scan.limits import LIMITS, in_percent


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT... [options]"
    add_input_arguments(parser)
    parser.add_argument(
        "--format",
        choices=("text", "jsonl", "csv"),
        default="text",
        help="a summary to read, or all events for a program (default: %(default)s)",
    )
    add_settings_arguments(parser)
    add_verdict_arguments(parser)
    _add_limit_arguments(parser)
    add_workers_arguments(parser)


def run(args: argparse.Namespace) -> int:
    settings, limits, verdict_limits = settings_from(args), _quality_limits_from(args), limits_from(args)
    inputs = selection_from(args).streams()
    standard = Standard(verdict_limits, args.require, several=len(inputs) > 1)
    job = Job(settings, args.format, limits, Terminal(sys.stdout), standard)
    return scan_all(job, inputs, args.jobs, args.scheduler)


def _add_limit_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("quality limits", "Exit status 1 if any input is beyond one.")
    for flag, (_, _, purpose) in LIMITS.items():
        group.add_argument(flag, dest=flag, type=float, metavar="PERCENT" if in_percent(flag) else "N", help=purpose)


def _quality_limits_from(args: argparse.Namespace) -> dict[str, float]:
    """Those that were set, by option."""
    limits = {flag: limit for flag in LIMITS if (limit := getattr(args, flag)) is not None}
    for flag, limit in limits.items():
        highest, allowed = (100, "from 0 to 100") if in_percent(flag) else (float("inf"), "0 or more")
        if not 0 <= limit <= highest:
            raise InputError(f"{flag} must be {allowed}, not {limit:g}")
    return limits
