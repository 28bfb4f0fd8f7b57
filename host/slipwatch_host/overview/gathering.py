"""From names to rows."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from slipwatch import Settings
from slipwatch.gpstime import WEEK_MS
from slipwatch_device.storage.store import SUMMARY
from slipwatch_device.upload.news import STATUS
from slipwatch_host.console.progress import Progress
from slipwatch_host.inputs.finding import files_of, holds_recording
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.inputs.window import Window
from slipwatch_host.judging.examiner import Standard
from slipwatch_host.overview.rows import Row, unusable
from slipwatch_host.overview.summaries import summary_row
from slipwatch_host.parallel.jobs import process_count

# Such a file gets a row whatever it holds, as a failed download leaves a server's error page under its name.
_RECORDINGS_NAME = re.compile(r"(?i)(\.(ubx|rtcm3?|sbf|gps|obs|crx|\d\d[od])|_[A-Z]O\.rnx)(\.(gz|z|bz2|xz|zip))*$")
_OUTSIDE_WINDOW = "nothing from --start to --end: "


def sorted_out(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Summaries and status files, and recordings. A word that gives neither is kept, to fail with its cause."""
    summaries: list[str] = []
    recordings: list[str] = []
    for word in words:
        files = files_of(word)
        own = [path for path in files if path.endswith((SUMMARY, STATUS))]
        others = [path for path in files if not path.endswith((SUMMARY, STATUS, ".events.jsonl"))]
        others = [path for path in others if path == word or _RECORDINGS_NAME.search(path) or holds_recording(path)]
        summaries += own
        recordings += others if own or others or word.endswith(".events.jsonl") else [word]
    return list(dict.fromkeys(summaries)), list(dict.fromkeys(recordings))


def gather(
    summaries: list[str],
    streams: list[Stream],
    window: Window | None,
    settings: Settings,
    standard: Standard,
    jobs: int | None,
    scheduler: str | None,
) -> list[Row]:
    """By station and time. A log beside its summary is one row, with the logger's verdict."""
    told = {os.path.abspath(path).removesuffix(SUMMARY): summary_row(path, standard) for path in summaries}
    rows = []
    for row in _scanned(streams, settings, standard, process_count(jobs, len(streams)), scheduler):
        folder, name = os.path.split(os.path.abspath(row.file))
        logged = told.get(os.path.join(folder, name.partition(".")[0]))
        if logged and logged.logged:
            logged.file = row.file
            logged.figures |= {name: row.figures.get(name) for name in ("mp1", "mp2")}
        elif not (standard.several and row.reasons and row.reasons[0].startswith(_OUTSIDE_WINDOW)):
            rows.append(row)
    rows += [row for row in told.values() if _is_wanted(row, window)]
    _unite_stations(rows)
    return sorted(rows, key=lambda row: (row.station.lower(), row.station, row.start_ms is None, row.start_ms or 0))


def _is_wanted(row: Row, window: Window | None) -> bool:
    if window is None or row.start_ms is None:
        return True
    end_ms = row.start_ms + round(1000 * (row.span_s or 0))
    return window.holds(*divmod(row.start_ms, WEEK_MS)) or window.wanted_ms(row.start_ms, end_ms) > 0


def _unite_stations(rows: list[Row]) -> None:
    """A short RINEX name stands for the long one that starts with it, if there is only one."""
    long_names = {row.station for row in rows if re.fullmatch(r"\w{4}\d\d[A-Z]{3}", row.station)}
    for row in rows:
        if len(row.station) == 4 and len(fitting := [name for name in long_names if name[:4] == row.station]) == 1:
            row.station = fitting[0]


def _scanned(
    streams: list[Stream], settings: Settings, standard: Standard, count: int, scheduler: str | None
) -> Iterator[Row]:
    if not streams:
        return
    from slipwatch_host.overview.recordings import recording_row  # with numpy, which summaries do without

    work = partial(recording_row, settings, standard)
    with Progress(f"{len(streams)} files", len(streams)) as progress:
        if (scheduler is not None or count > 1) and all(stream.reopenable for stream in streams):
            yield from _by_workers(work, streams, count, scheduler, progress)
        else:
            for done, stream in enumerate(streams):
                progress(done)
                yield work(stream)


def _by_workers(
    work: Callable[[Stream], Row], streams: list[Stream], count: int, scheduler: str | None, progress: Progress
) -> Iterator[Row]:
    from slipwatch_host.parallel.workers import cluster, processes

    with processes(count) if scheduler is None else cluster(scheduler) as workers:
        for stream, future in workers.in_order(work, streams, progress):
            try:
                yield future.result()
            except Exception as error:  # anything can befall a worker: killed, out of memory, slipwatch not installed
                yield unusable(stream.name, f"its worker failed ({type(error).__name__}: {error}): scan it on its own")
