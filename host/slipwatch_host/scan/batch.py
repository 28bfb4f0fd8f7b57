"""Scans all inputs, in turn or by workers, and prints their output in the order given."""

import io
import sys
from collections.abc import Callable, Iterator

from slipwatch_host.console.progress import Progress
from slipwatch_host.console.terminal import complain
from slipwatch_host.errors import UNUSABLE, InputError
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.scan.job import Job, Result

TYPE_CHECKING = False
if TYPE_CHECKING:
    from concurrent.futures import Future


def scan_all(job: Job, inputs: list[Stream], jobs: int | None, scheduler: str | None) -> int:
    """Returns the exit status."""
    output, processes = _Output(job.format), 1
    if jobs is not None:
        from slipwatch_host.parallel.jobs import process_count

        processes = process_count(jobs, len(inputs))
    if scheduler is not None or processes > 1:
        scans = _by_workers(job, inputs, output, processes, scheduler)
    else:
        scans = _in_turn(job, inputs, output)
    results = []
    for result in scans:
        output.end_input()
        for complaint in result.complaints:
            complain(complaint)
        results.append(result)
    if job.several and job.format == "text":
        from slipwatch_host.scan.roster import roster

        output.write(roster(results, job.terminal))
    return max(result.status for result in results)


def collect(stream: Stream, future: "Future[tuple[str, Result]]") -> tuple[str, Result]:
    try:
        return future.result()
    except Exception as error:  # anything can befall a worker: killed, out of memory, slipwatch not installed
        cause = f"{type(error).__name__}: {error}"
        return "", Result(stream.name, UNUSABLE, [f"{stream.name}: its worker failed ({cause}): scan it on its own"])


class _Output:
    """Standard output. The header and the separators are held back until something follows them."""

    def __init__(self, output_format: str) -> None:
        self.progress: Progress | None = None  # a bar that may share the screen
        self._due = ""
        if output_format == "csv":
            from slipwatch_host.console.event_csv import CSV_HEADER

            self._due = CSV_HEADER
        self._separator = "\n" if output_format == "text" else ""
        self._written = False
        self._on_screen = sys.stdout.isatty()
        if isinstance(sys.stdout, io.TextIOWrapper) and not self._on_screen:
            sys.stdout.reconfigure(write_through=False)  # PYTHONUNBUFFERED would cost a system call for each event

    def writer(self, live: bool) -> Callable[[str], object]:
        """For one input. Where nothing is to be done but writing, no function of ours stands in the way."""
        if live:
            return self._write_at_once
        return self.write if self._due or self._separator or self._on_screen else sys.stdout.write

    def write(self, text: str) -> None:
        if self.progress and self._on_screen:
            self.progress.clear()
        sys.stdout.write(self._due + text)
        self._due, self._written = "", True

    def end_input(self) -> None:
        if self._written:
            self._due = self._separator
        sys.stdout.flush()

    def _write_at_once(self, text: str) -> None:
        self.write(text)
        sys.stdout.flush()


def _in_turn(job: Job, inputs: list[Stream], output: _Output) -> Iterator[Result]:
    for number, stream in enumerate(inputs, 1):
        label = f"[{number}/{len(inputs)}] {stream.name}" if len(inputs) > 1 else stream.name
        with Progress(label, stream.size) as output.progress:
            result = job.scan(stream, output.writer(stream.live), output.progress)
        yield result


def _by_workers(job: Job, inputs: list[Stream], output: _Output, count: int, scheduler: str | None) -> Iterator[Result]:
    from slipwatch_host.parallel.workers import cluster, processes

    for stream in inputs:
        if not stream.reopenable:
            raise InputError(f"{stream.name} is no file that a worker could open: leave out --jobs and --scheduler")
    pool = processes(count) if scheduler is None else cluster(scheduler)
    with pool as workers, Progress(f"{len(inputs)} files", len(inputs)) as output.progress:
        for stream, future in workers.in_order(job.scan_apart, inputs, output.progress):
            text, result = collect(stream, future)
            output.progress.clear()
            if result.quality or text:
                output.write(text)
            yield result
