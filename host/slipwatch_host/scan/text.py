"""The text output: a summary to take in at a glance."""

import textwrap
from collections.abc import Callable, Iterator

from slipwatch import Event, Settings
from slipwatch.events import OUTLIER, SLIP
from slipwatch.gpstime import week_near
from slipwatch.summary import Summary
from slipwatch_host.console.lock_flags import LockFlags
from slipwatch_host.console.terminal import BOLD, DIM, YELLOW, Terminal, aligned, printable
from slipwatch_host.console.wording import (
    arcs_text,
    completeness,
    counted,
    day_and_clock,
    duration,
    event_text,
    moment,
    other_events,
    rate,
    warnings,
    watched_share,
)
from slipwatch_host.judging.examiner import COLOURS, Judgement
from slipwatch_host.scan.activity import Activity
from slipwatch_host.scan.chart import satellite_chart
from slipwatch_host.scan.formats import Printer

_FIRST_EVENTS = 10
_LABEL_WIDTH = 14
_MOMENT_WIDTH = len("2025-06-04 10:00:00.200")
_WARNINGS = ("Damage", "Notice")


class Text(Printer):
    """For `live` input every event is printed as it comes; else the first few follow the summary."""

    def __init__(
        self,
        name: str,
        settings: Settings,
        write: Callable[[str], object],
        terminal: Terminal,
        live: bool = False,
        each_event: Callable[[Event], object] = lambda event: None,
    ) -> None:
        super().__init__(name, settings, write)
        self._terminal = terminal
        self._live = live
        self._each_event = each_event
        self._first_events: list[tuple[int, int, str]] = []  # week, tow_ms, what happened
        self._first_faults: list[tuple[int, int, str]] = []
        self._flags = LockFlags()
        self._activity = Activity(self.monitor.epoch)
        self.monitor.on_epoch = self._activity.count_epoch

    def print_event(self, event: Event) -> None:
        self._each_event(event)
        self._activity.count_event(event)
        self._flags.count(event)
        if self._live:
            self._write(f"{moment(event.week, event.tow_ms):<{_MOMENT_WIDTH}}  {event_text(event)}\n")
            return
        lists = [self._first_events, self._first_faults] if event.kind in (SLIP, OUTLIER) else [self._first_events]
        for first in lists:
            if len(first) < _FIRST_EVENTS:
                first.append((event.week, event.tow_ms, event_text(event)))

    def print_summary(self, judgement: Judgement) -> None:
        summary = self.monitor.summary
        facts = [line for label, text in self._facts(summary, judgement) for line in self._labelled(label, text)]
        sections = (
            [self._terminal.paint(printable(self._name), BOLD), *self._verdict(judgement), *facts],
            satellite_chart(summary, self._activity, self._terminal),
            self._events(summary),
        )
        self._write("\n" * self._live + "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n")

    def _verdict(self, judgement: Judgement) -> list[str]:
        verdict = self._terminal.paint(judgement.verdict, f"{BOLD};{COLOURS[judgement.verdict]}")
        margin = " " * _LABEL_WIDTH
        reasons = [line for reason in judgement.reasons for line in self._wrapped(margin + reason, _LABEL_WIDTH + 2)]
        return [self._terminal.paint("Verdict".ljust(_LABEL_WIDTH), DIM) + verdict, *reasons]

    def _facts(self, summary: Summary, judgement: Judgement) -> Iterator[tuple[str, str]]:
        if summary.epochs:
            yield "Span", _span(summary, self._activity.elapsed_ms)
        spacing = f"{rate(summary.interval_ms)}, " if summary.interval_ms else ""
        yield "Rate", spacing + counted(summary.epochs, "epoch")
        yield "Completeness", _completeness(summary, judgement)
        if arcs := arcs_text(judgement.measures):
            yield "Arcs", arcs
        satellites = sum(epochs > 0 for epochs in summary.tracked)
        yield "Observations", f"{counted(summary.observations, 'carrier phase')} of {counted(satellites, 'satellite')}"
        yield "Slips", _slips(summary, self._flags)
        if self._flags.alone:
            yield "Flags alone", self._flags.breakdown(summary)
        yield "Other events", other_events(summary) or "none"
        watched = watched_share(summary)
        yield "Watched", f"{watched} of the time, a one-cycle slip would have been found ({summary.method})"
        yield from warnings(summary)

    def _labelled(self, label: str, text: str) -> list[str]:
        lines = self._wrapped(f"{label:<{_LABEL_WIDTH}}{text}", _LABEL_WIDTH)
        lines[0] = self._terminal.paint(label, YELLOW if label in _WARNINGS else DIM) + lines[0][len(label) :]
        return lines

    def _events(self, summary: Summary) -> list[str]:
        if not self._first_events:
            return []
        total = summary.slips + summary.outliers + summary.gaps + summary.clock_jumps
        if total <= _FIRST_EVENTS:
            heading, shown = "Events", self._first_events
        elif self._first_faults:  # gaps and clock jumps are routine, and would crowd these out
            heading, shown = "First slips and outliers", self._first_faults
        else:
            heading, shown = "First events", self._first_events
        # RTCM may tell the date only after its first events.
        first = summary.first_week, summary.first_tow_ms
        rows = [(moment(week_near(*first, tow) if week < 0 else week, tow), text) for week, tow, text in shown]
        lines = [self._terminal.paint(heading, BOLD)]
        lines += [line for row in aligned(rows, "<<") for line in self._wrapped("  ".join(row), 4)]
        if total > len(shown):
            rest = f"and {counted(total - len(shown), 'more event')}: --format csv or jsonl lists all"
            lines += [self._terminal.paint(line, DIM) for line in self._wrapped(rest, 0)]
        return lines

    def _wrapped(self, text: str, indent: int) -> list[str]:
        width = max(self._terminal.width, 2 * _LABEL_WIDTH)
        return textwrap.wrap(text, width, subsequent_indent=" " * indent, break_on_hyphens=False)


def _span(summary: Summary, elapsed_ms: int) -> str:
    first_day, first_clock = day_and_clock(summary.first_week, summary.first_tow_ms)
    last_day, last_clock = day_and_clock(summary.last_week, summary.last_tow_ms)
    last = last_clock if last_day == first_day and elapsed_ms < 86_400_000 else f"{last_day} {last_clock}"
    undated = "; the date is unknown: give --date" if summary.first_week < 0 else ""
    length = f" ({duration(elapsed_ms + summary.interval_ms)})" if elapsed_ms else ""
    return f"{first_day} {first_clock} to {last} GPS time{length}{undated}"


def _completeness(summary: Summary, judgement: Judgement) -> str:
    epochs, observations = completeness(summary)
    missing = f" ({summary.missed_epochs:,} missing)" if summary.missed_epochs else ""
    promised = judgement.measures["completeness"]
    ends = f"; {promised} % of the promised span" if f"{promised} %" != epochs else ""
    return f"{epochs} of epochs{missing}, {observations} of observations{ends}"


def _slips(summary: Summary, flags: LockFlags) -> str:
    if not summary.slips:
        blind = 2 * sum(summary.watched) < sum(summary.tracked)
        return "none found, but most of the time a small one would have gone unseen" if blind else "none"
    spacing = counted(summary.observations // summary.slips, "observation")
    return f"{summary.slips:,}, one per {spacing}; {flags.sizes_and_flags(summary)}"
