"""Sets an event file beside the replay of the bytes that it was made from."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from pathlib import Path

from slipwatch import Event, Monitor, Settings, __version__
from slipwatch.gpstime import WEEK_MS
from slipwatch_host.console.progress import Progress
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.sources import Source
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.recording.epochs import Epochs
from slipwatch_host.validate.logged import EPOCHS_AHEAD, Log, log_of, neighbours

_UNSYNCED_MS = 4000  # what a power cut can take


@dataclass
class Comparison:
    replayed: list[str]  # the names of the files
    logged: list[str]  # lines
    found: list[str]
    notices: list[str] = field(default_factory=list)

    def differences(self) -> Iterator[tuple[str, str]]:
        """Each line that only one side has in its place, after the name of that side."""
        for tag, *spans in SequenceMatcher(None, self.logged, self.found, autojunk=False).get_opcodes():
            if tag != "equal":
                yield from (("file", line) for line in self.logged[spans[0] : spans[1]])
                yield from (("replay", line) for line in self.found[spans[2] : spans[3]])


def compare(events: Path, stream: Stream, settings: Settings) -> Comparison:
    """A summary beside the event file overrides the settings."""
    logged, log = _read_events(events), log_of(events)
    if log and log.among(stream.sources):
        if stream.window or stream.ephemerides:
            raise InputError("the logger had no --start, --end or --nav: leave them out to repeat what it did")
        return _compare_log(log, stream.sources, logged)
    found: list[str] = []
    with Progress(stream.name, stream.size) as progress:
        stream.replay(Monitor(lambda event: found.append(event.to_json()), log.settings if log else settings), progress)
    if log:
        notice = f"No input is named {log.raw.name}, so all of it was compared, with the settings of {log.summary.name}"
    else:
        notice = "No summary lies beside the event file, so the settings are those of the command line"
    return Comparison([source.name for source in stream.sources], logged, found, [notice])


class _Replay:
    """Raw files through one Monitor. An epoch belongs to the file in which it opens."""

    def __init__(self, settings: Settings, given: Sequence[Source]) -> None:
        self.monitor = Monitor(self._note, settings)
        self._epochs = Epochs(self.monitor)
        self.monitor.on_epoch = self._epochs.count
        self.tow_ms = self._epochs.tows_ms
        self.lines: list[tuple[int, str]] = []  # each after the index of its epoch
        self.names: list[str] = []
        self._given = given

    def feed(self, logs: list[Log]) -> int:
        """Returns how many epochs have opened so far."""
        for source in filter(None, (log.source(self._given) for log in logs)):
            self.names.append(source.name)
            with Progress(source.name, None) as progress:
                done_bytes = 0
                for chunk in Stream([source]).chunks():
                    self.monitor.feed(chunk)
                    progress(done_bytes := done_bytes + len(chunk))
        return len(self.tow_ms) + self.monitor.epoch.timeline.started

    def _note(self, event: Event) -> None:
        self.lines.append((self._epochs.recent(event.tow_ms), event.to_json()))


def _compare_log(log: Log, given: Sequence[Source], logged: list[str]) -> Comparison:
    before, after = neighbours(log, given)
    replay = _Replay(log.settings, given)
    own = range(replay.feed(before), replay.feed([log]))
    replay.feed(after)
    replay.monitor.finish()
    found = [line for epoch, line in replay.lines if epoch in own]
    comparison = Comparison(replay.names, logged, found, list(_caveats(log, before)))
    ended = (log, *after)[-1].ended
    if own and ended in ("cut", "rotation"):
        # The logger's detector saw bytes that are not here, or its last events never reached the card.
        doubt_ms = replay.tow_ms[max(len(replay.tow_ms) - EPOCHS_AHEAD, 0)] - _UNSYNCED_MS * (ended == "cut")
        if _not_before(replay.tow_ms[own[-1]], doubt_ms):
            comparison.logged, comparison.found = (_until(doubt_ms, lines) for lines in (logged, found))
            cause = "logging was cut off" if ended == "cut" else "the next log is missing"
            comparison.notices.append(f"The last epochs were not compared, since {cause}")
    return comparison


def _caveats(log: Log, before: list[Log]) -> Iterator[str]:
    first = (*before, log)[0].number
    if first != log.run:
        yield f"The run began with log {log.run}, and log {first - 1} is missing: events may differ, most at the start"
    if broken := [other for other in (*before, log) if not other.whole]:
        yield f"Bytes of {broken[0].raw.name} were lost or went unchecked: events may differ from there on"
    if log.version != __version__:
        yield f"The logger ran slipwatch {log.version}, and this is {__version__}: events may differ"


def _until(end_ms: int, lines: list[str]) -> list[str]:
    return [line for line in lines if (tow_ms := _tow_ms(line)) is None or not _not_before(tow_ms, end_ms)]


def _not_before(tow_ms: int, other_ms: int) -> bool:
    return (tow_ms - other_ms) % WEEK_MS < WEEK_MS // 2


def _tow_ms(line: str) -> int | None:
    try:
        return int(json.loads(line)["tow_ms"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return None


def _read_events(path: Path) -> list[str]:
    """Damaged lines are kept, to be listed as differences."""
    try:
        stripped = [line.strip() for line in path.read_text("utf-8-sig", "replace").split("\n")]
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}): give --events a logger's event file") from None
    lines = [line for line in stripped if line and not line.startswith('{"event":"summary"')]
    if lines and all(_tow_ms(line) is None for line in lines):
        raise InputError(f"{path} holds no events: give --events a file like 000001_20250604T100000.events.jsonl")
    return lines
