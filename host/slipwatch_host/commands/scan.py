"""`slipwatch scan`: the events and a summary of each input."""

import argparse
import sys
from collections.abc import Iterator

from slipwatch_host.errors import InputError
from slipwatch_host.inputs import Stream, add_input_arguments, streams
from slipwatch_host.jobs import add_jobs_argument, process_count
from slipwatch_host.options import add_settings_arguments, settings_from
from slipwatch_host.progress import Progress
from slipwatch_host.scanning.formats import CSV_HEADER
from slipwatch_host.scanning.job import Job, Result
from slipwatch_host.scanning.limits import add_limit_arguments, limits_from
from slipwatch_host.terminal import Terminal, complain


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
    add_limit_arguments(parser)
    workers = parser.add_argument_group("many files").add_mutually_exclusive_group()
    add_jobs_argument(workers)
    workers.add_argument("--scheduler", metavar="ADDRESS", help="scan on a Dask cluster that sees the same paths")


def run(args: argparse.Namespace) -> int:
    settings, limits, terminal = settings_from(args), limits_from(args), Terminal(sys.stdout)
    inputs = list(streams(args))
    several, count = len(inputs) > 1, process_count(args.jobs, len(inputs))
    job = Job(settings, args.format, limits, terminal, several)
    output = _Output(CSV_HEADER if args.format == "csv" else "", "\n" if args.format == "text" else "")
    if args.scheduler is not None or count > 1:
        scans = _by_workers(job, inputs, output, count, args.scheduler)
    else:
        scans = _in_turn(job, inputs, output)
    results = []
    for result in scans:
        output.end_input()
        for complaint in result.complaints:
            complain(complaint)
        results.append(result)
    if several and args.format == "text":
        from slipwatch_host.scanning.roster import roster

        output.write(roster(results, terminal))
    return max(result.status for result in results)


class _Output:
    """Standard output. The header and the separators are held back until something follows them."""

    def __init__(self, header: str, separator: str) -> None:
        self.progress: Progress | None = None  # a bar that may share the screen
        self.live = False
        self._due = header
        self._separator = separator
        self._written = False
        self._on_screen = sys.stdout.isatty()

    def write(self, text: str) -> None:
        if self.progress and self._on_screen:
            self.progress.clear()
        sys.stdout.write(self._due + text)
        self._due, self._written = "", True
        if self.live:
            sys.stdout.flush()

    def end_input(self) -> None:
        if self._written:
            self._due = self._separator
        sys.stdout.flush()


def _in_turn(job: Job, inputs: list[Stream], output: _Output) -> Iterator[Result]:
    for number, stream in enumerate(inputs, 1):
        label = f"[{number}/{len(inputs)}] {stream.name}" if len(inputs) > 1 else stream.name
        with Progress(label, stream.size) as output.progress:
            output.live = stream.live
            result = job.scan(stream, output.write, output.progress)
        yield result


def _by_workers(job: Job, inputs: list[Stream], output: _Output, count: int, scheduler: str | None) -> Iterator[Result]:
    from slipwatch_host.scanning.workers import cluster, processes

    for stream in inputs:
        if not stream.reopenable:
            raise InputError(f"{stream.name} is no file that a worker could open: leave out --jobs and --scheduler")
    pool = processes(count) if scheduler is None else cluster(scheduler)
    with pool as workers, Progress(f"{len(inputs)} files", len(inputs)) as output.progress:
        for text, result in workers.scan(job, inputs, output.progress):
            output.progress.clear()
            if result.quality or text:
                output.write(text)
            yield result
