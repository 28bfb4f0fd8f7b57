"""The repair of one input: record it, let the second pass decide, and write it with those changes."""

import tempfile
from pathlib import Path
from typing import BinaryIO

import slipwatch
from slipwatch import Monitor, Settings
from slipwatch.gpstime import UNKNOWN_WEEK
from slipwatch_host.console.progress import Progress
from slipwatch_host.console.wording import counted, warnings
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.content import is_rinex
from slipwatch_host.inputs.logs.logbook import Logbook
from slipwatch_host.inputs.orbits.ephemerides import with_log
from slipwatch_host.inputs.sources import Source
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.outputs import REPAIR_MARK
from slipwatch_host.recording.recorder import Recorder, record
from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.spool import temporary_files
from slipwatch_host.recording.whereabouts import Whereabouts
from slipwatch_host.repair.converter import as_written, write_rinex
from slipwatch_host.repair.delivery import Delivery
from slipwatch_host.repair.editor import Editor
from slipwatch_host.repair.files import RinexFiles
from slipwatch_host.repair.log_facts import log_facts
from slipwatch_host.repair.one_protocol import WITHOUT_RTCM, alternates, without_rtcm
from slipwatch_host.second_pass.changes import Limits
from slipwatch_host.second_pass.review import review


def repair(
    stream: Stream,
    output: BinaryIO,
    settings: Settings,
    limits: Limits,
    delivery: Delivery,
    listing: BinaryIO | None = None,
    navigation: BinaryIO | None = None,
) -> list[str]:
    """Returns what was done, as lines for the user. `listing` gets each change as a line of JSON."""
    with tempfile.TemporaryDirectory(prefix="slipwatch-") as folder:
        with temporary_files():
            original = _Original(stream, settings, delivery, Path(folder))
        fate = "flagged" if limits.keep_values else "removed or flagged"
        comment = REPAIR_MARK.format(slipwatch.__version__) + fate
        draft = Path(folder, "repaired")
        try:
            with temporary_files():
                files, recording = original.in_time_order()
            changes = review(stream.name, recording, original.ephemerides, settings, limits)
            if stream.header is None:
                changes.listed = as_written(changes.listed, recording)
            else:
                changes.turn_signs(recording.reversed_phases)
            with (
                temporary_files(),
                draft.open("wb") as file,
                Progress(f"writing {stream.name}", files.size) as progress,
            ):
                files.write_edited(Editor(changes.listed), comment, file, progress)
        except InputError as error:
            raise InputError(f"{stream.name}: {error}") from None
        delivery.write(draft, output)
    if navigation:
        original.remarks.append(delivery.navigation.add(original.ephemerides, navigation))
    if listing:
        listing.writelines(f"{line}\n".encode() for line in changes.json_lines(stream.name))
    return [*changes.told(), *original.remarks, *[f"{label}: {text}" for label, text in warnings(original.summary)]]


class _Original:
    """Replays the input, and keeps it: a pipe or a receiver cannot be read twice."""

    def __init__(self, stream: Stream, settings: Settings, delivery: Delivery, folder: Path) -> None:
        self.remarks: list[str] = []
        self._stream, self._settings, self._folder = stream, settings, folder
        self._files: list[Path] = []
        self._raw = False
        monitor = Monitor(lambda event: self._recorder.keep_event(event), settings)
        self.summary = monitor.summary
        self._recorder: Recorder = Recorder(monitor, may_store=True)
        self._whereabouts = Whereabouts(monitor)
        self._monitor, self._logbook, self._delivery = monitor, Logbook(), delivery
        monitor.on_epoch = self._keep_epoch
        with Progress(stream.name, stream.size) as progress:
            stream.replay(monitor, progress, self._keep_bytes)
        self.ephemerides = with_log(stream.ephemerides, self._logbook.finish(settings.date))

    def in_time_order(self) -> tuple[RinexFiles, Recording]:
        """The files to be edited, and their measurements with each instant once and in its place."""
        recording = self._recorder.recording()
        del self._recorder  # or a second recording would double the memory
        if self._stream.header is None:
            if self._stream.reopenable and alternates(recording):
                recording = without_rtcm(self._stream, self._settings)
                self.remarks.append(WITHOUT_RTCM)
            unordered, ordered = recording.unordered, self._folder / "converted"
            self._convert(recording.in_time_order() if unordered else recording, ordered)
            files, outcome = RinexFiles([ordered]), "the output has each instant once, in the order of time"
        else:
            if self._raw or len(self._files) < len(self._stream.sources):
                raise InputError("RINEX can be joined only to other RINEX: repair the rest apart")
            files, outcome = RinexFiles(self._files), "each stays in its place, and is repaired by its time"
            unordered, ordered = files.unordered, self._folder / "ordered"
            if files.copies:
                outcome = f"{len(files.copies):,} were exact copies and are left out; any other stays in its place"
            if unordered:
                files.write_in_time_order(ordered)
        if not unordered:
            return files, recording
        del recording
        self.remarks.append(f"Notice: {counted(unordered, 'epoch')} repeated or out of order: {outcome}")
        source = Source("in the order of time", str(ordered), ordered.stat().st_size)
        again = Stream([source], self._stream.window, self._stream.ephemerides)
        with Progress(f"{self._stream.name} {source.name}", again.size) as progress:
            return files, record(again, self._settings, progress, detect=True, may_store=True)

    def _convert(self, recording: Recording, path: Path) -> None:
        if self.summary.last_week == UNKNOWN_WEEK:
            raise InputError("RINEX needs a date, and the data carry none: add --date")
        fix = self._whereabouts.position()
        facts = log_facts(self._logbook.notes, fix and fix[1], self._delivery, self._stream.sources[0].name)
        with path.open("wb") as file:
            self.remarks += write_rinex(recording, facts, file)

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
        self._recorder.keep_epoch()
        if self._raw:
            self._whereabouts.follow()
            self._logbook.follow(self._monitor)
