"""`slipwatch overview`: the verdict and its measures for each of many recordings, or of loggers' summaries."""

import argparse
import sys

from slipwatch_device.upload.news import STATUS
from slipwatch_host.cli.options import (
    add_force_argument,
    add_input_arguments,
    add_settings_arguments,
    add_verdict_arguments,
    add_workers_arguments,
    limits_from,
    selection_from,
    settings_from,
)
from slipwatch_host.console.terminal import Terminal, complain, printable
from slipwatch_host.errors import BEYOND_LIMIT, DONE, UNUSABLE, InputError
from slipwatch_host.inputs.interruption import tidy_end
from slipwatch_host.judging.examiner import Standard
from slipwatch_host.outputs import STANDARD_OUTPUT, Extra, refuse_losses, whole_file
from slipwatch_host.overview import formats
from slipwatch_host.overview.gathering import gather, sorted_out
from slipwatch_host.overview.news import News, read_news
from slipwatch_host.overview.rows import NO_VERDICT, Row
from slipwatch_host.overview.season import Season


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s INPUT... [-o page.html] [options]"
    add_input_arguments(parser, "a folder, pattern or file: recordings, or loggers' summaries and status files")
    parser.add_argument(
        "--format", choices=("text", "jsonl", "csv"), default="text", help="of the rows (default: %(default)s)"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="also write a page with a calendar and trends")
    add_force_argument(parser)
    add_settings_arguments(parser)
    add_verdict_arguments(parser)
    add_workers_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.join:
        raise InputError("an overview has a row for each file: leave out --join, or use scan")
    settings, limits = settings_from(args), limits_from(args)
    summaries, args.inputs = sorted_out(args.inputs)
    selection = selection_from(args)
    streams = selection.streams() if args.inputs else []
    if any(source.endless for stream in streams for source in stream.sources):
        raise InputError("an overview needs files: scan a serial port or an address, or log it first")
    if args.output is not None:
        refuse_losses([Extra("-o", args.output)], [*summaries, *args.inputs, *selection.nav], args.force)
    news = [read_news(path) for path in summaries if path.endswith(STATUS)]
    summaries = [path for path in summaries if not path.endswith(STATUS)]
    standard = Standard(limits, args.require, several=len(streams) + len(summaries) > 1)
    rows = gather(summaries, streams, selection.window, settings, standard, args.jobs, args.scheduler)
    rows += [one for one in news if isinstance(one, Row)]
    asked_ms = selection.window.dates_ms() if selection.window else (None, None)
    season = Season(rows, asked_ms, [one for one in news if isinstance(one, News)])
    if args.output != STANDARD_OUTPUT:
        if args.format == "text":
            sys.stdout.write(formats.text(rows, season, Terminal(sys.stdout)))
        else:
            sys.stdout.write(formats.csv_table(rows) if args.format == "csv" else formats.json_lines(rows))
    if args.output is not None:
        from slipwatch_host.overview.page import page

        with tidy_end(), whole_file(args.output) as file:
            file.write(page(rows, season, standard.limits).encode())
        if args.output != STANDARD_OUTPUT:
            print(f"Wrote {printable(args.output)}", file=sys.stdout if args.format == "text" else sys.stderr)
    status = DONE
    for row in rows:
        unusable = row.verdict == NO_VERDICT
        for complaint in row.reasons if unusable else standard.breach(row.verdict, row.reasons):
            complain(f"{row.file}: {complaint}")
            status = max(status, UNUSABLE if unusable else BEYOND_LIMIT)
    return status
