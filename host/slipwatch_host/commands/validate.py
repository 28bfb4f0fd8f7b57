"""`slipwatch validate`: how many planted slips each method finds in the user's own recordings."""

import argparse
import json
import sys
from pathlib import Path

from slipwatch import __version__
from slipwatch.settings import METHODS
from slipwatch_host.errors import BEYOND_LIMIT, DONE, UNUSABLE, InputError
from slipwatch_host.inputs import add_input_arguments, streams
from slipwatch_host.jobs import add_jobs_argument
from slipwatch_host.options import ENTRIES, add_settings_arguments, settings_from
from slipwatch_host.recorded.each import study_each
from slipwatch_host.recorded.subjects import ALL, FIRST, PAIR
from slipwatch_host.scanning.wording import counted
from slipwatch_host.terminal import Terminal, printable
from slipwatch_host.validation.comparison import compare
from slipwatch_host.validation.tally import Figures, Tally
from slipwatch_host.validation.text import lines
from slipwatch_host.validation.trial import Outcome, Trial

FORMAT = 1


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
    inputs = list(streams(args))
    outcomes = study_each(trial, inputs, args.jobs)
    if outcomes:
        document = _document(trial, outcomes)
        print(json.dumps(document) if args.format == "json" else "\n".join(lines(document, Terminal(sys.stdout))))
    return DONE if len(outcomes) == len(inputs) else UNUSABLE


def _compare_events(args: argparse.Namespace) -> int:
    args.join = True
    (stream,) = streams(args)
    comparison = compare(args.events, stream, settings_from(args, method=args.method or METHODS[0]))
    differences = list(comparison.differences())
    if args.format == "json":
        document = {
            "format": FORMAT,
            "version": __version__,
            "replayed": comparison.replayed,
            "notices": comparison.notices,
            "events": {"file": len(comparison.logged), "replay": len(comparison.found)},
            "differences": [{"only_in": side, "line": line} for side, line in differences],
        }
        print(json.dumps(document))
    else:
        first, *others = comparison.replayed
        listed = [f"only in the {side + ':':<7} {line}" for side, line in differences]
        verdict = counted(len(differences), "difference") if differences else "no difference"
        counts = f"{counted(len(comparison.logged), 'event')} in the file, {len(comparison.found):,} in the replay"
        replayed = f"Replayed {first}" + (f" to {others[-1]}" if others else "")
        print("\n".join(map(printable, [replayed, *comparison.notices, *listed, f"{counts}: {verdict}"])))
    return BEYOND_LIMIT if differences else DONE


def _document(trial: Trial, outcomes: list[Outcome]) -> Figures:
    return {
        "format": FORMAT,
        "version": __version__,
        "signals": trial.signals,
        "seeds": list(trial.seeds),
        "inputs": [
            {
                "file": outcome.name,
                "signals": outcome.signals,
                "notices": outcome.notices,
                "methods": {method: tally.figures() for method, tally in outcome.tallies.items()},
                "misjudged": {method: tally.misjudged for method, tally in outcome.tallies.items()},
            }
            for outcome in outcomes
        ],
        "total": {
            method: Tally(outcome.tallies[method] for outcome in outcomes).figures() for method in outcomes[0].tallies
        },
    }
