"""The repair of one input: scan it, change it, and scan the result until that asks for no new flag."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import slipwatch
from slipwatch import Settings
from slipwatch.gpstime import UNKNOWN_WEEK
from slipwatch_host.console.progress import Progress
from slipwatch_host.console.wording import counted, warnings
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.chunks import read_chunks
from slipwatch_host.inputs.content import is_rinex
from slipwatch_host.inputs.logs.logbook import Logbook
from slipwatch_host.inputs.sources import Source
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.recording.recorder import Recorder
from slipwatch_host.recording.whereabouts import Whereabouts
from slipwatch_host.repair.changes import Changes
from slipwatch_host.repair.converter import write_rinex
from slipwatch_host.repair.delivery import Delivery
from slipwatch_host.repair.editor import Editor
from slipwatch_host.repair.log_facts import log_facts

_MOST_CHECKS = 50  # most files need two to five; a signal that is all noise, many more


def repair(stream: Stream, output: BinaryIO, settings: Settings, flag_only: bool, delivery: Delivery) -> list[str]:
    """Returns what was done, as lines for the user."""
    with tempfile.TemporaryDirectory(prefix="slipwatch-") as folder:
        changes = Changes(settings, resize=not flag_only)
        original = _Original(stream, changes, Path(folder))
        comment = f"slipwatch {slipwatch.__version__}: cycle slips {'flagged' if flag_only else 'removed or flagged'}"
        draft = Path(folder, "repaired")
        try:
            _apply(Editor(changes, comment), original.rinex_files(delivery), draft)
            checked = _settle(stream, draft, settings)
        except InputError as error:
            raise InputError(f"{stream.name}: {error}") from None
        delivery.write(draft, output)
    return [
        f"{counted(changes.removed_slips, 'slip')} removed from the phase",
        f"{counted(changes.flagged_slips, 'slip')} flagged",
        checked,
        *original.remarks,
        *[f"{label}: {text}" for label, text in warnings(changes.monitor.summary)],
    ]


class _Original:
    """Replays the input, and keeps it: a pipe or a receiver cannot be read twice."""

    def __init__(self, stream: Stream, changes: Changes, folder: Path) -> None:
        self.remarks: list[str] = []
        self._stream, self._changes, self._folder = stream, changes, folder
        self._files: list[Path] = []
        self._raw = False
        self._recorder = Recorder(changes.monitor)
        self._whereabouts = Whereabouts(changes.monitor)
        self._logbook = Logbook()
        changes.monitor.on_epoch = self._keep_epoch
        with Progress(stream.name, stream.size) as progress:
            stream.replay(changes.monitor, progress, self._keep_bytes)
        self._logbook.finish()

    def rinex_files(self, delivery: Delivery) -> list[Path]:
        if self._stream.header is not None:
            if self._raw or len(self._files) < len(self._stream.sources):
                raise InputError("RINEX can be joined only to other RINEX: repair the rest apart")
            return self._files
        if self._changes.monitor.summary.last_week == UNKNOWN_WEEK:
            raise InputError("RINEX needs a date, and the data carry none: add --date")
        delivery.records.extend(self._logbook.records)
        path, fix = self._folder / "converted", self._whereabouts.position()
        with path.open("wb") as file:
            self.remarks = write_rinex(
                self._recorder.recording(), log_facts(self._logbook.notes, fix[1] if fix else None, delivery), file
            )
        return [path]

    def _keep_bytes(self, chunk: bytes) -> None:
        if not self._raw and len(self._files) == self._stream.position and is_rinex(chunk):
            self._files.append(self._folder / f"original{len(self._files)}")
        self._raw = not self._files or self._stream.sources[0].endless
        if self._raw:
            self._whereabouts.read(chunk)
            self._logbook.read(chunk)
        else:
            with self._files[-1].open("ab") as file:
                file.write(chunk)

    def _keep_epoch(self) -> None:
        self._changes.epochs.count()
        if self._raw:
            self._recorder.keep_epoch()
            self._whereabouts.follow()
            self._logbook.follow(self._changes.monitor)


def _settle(stream: Stream, draft: Path, settings: Settings) -> str:
    """A change alters what the detector learns, so a doubtful epoch near it may tip over. Flag those too."""
    added = 0
    for _ in range(_MOST_CHECKS):
        changes = Changes(settings, resize=False)
        again = Stream([Source("the output", str(draft), draft.stat().st_size)], stream.window, stream.ephemerides)
        with Progress(f"checking the repair of {stream.name}", again.size) as progress:
            again.replay(changes.monitor, progress)
        editor = Editor(changes)
        _apply(editor, [draft], draft)
        added += editor.new_flags
        if not editor.new_flags:
            more = f", after {counted(added, 'more flag')} that it asked for" if added else ""
            return f"A scan of the output finds no unflagged slip{more}"
    return (
        f"Unflagged slips may remain: {_MOST_CHECKS} scans of the output, which added {added:,} flags, did not settle"
    )


def _apply(editor: Editor, originals: list[Path], target: Path) -> None:
    edited = target.with_name("edited")
    with edited.open("wb") as file:
        editor.rewrite(map(_chunks, originals), file)
    edited.replace(target)


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from read_chunks(file)
