"""One raw file, with its events and its summary."""

import json
import os

from slipwatch import __version__
from slipwatch.events import CLOCK_JUMP, GAP, OUTLIER, SLIP
from slipwatch.signals import satellite_name
from slipwatch_device.checking.measures import count_measures
from slipwatch_device.checking.verdict import judge
from slipwatch_device.storage.store import EVENTS, FORMAT, SUMMARY, json_lines, make_folder, size_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import BinaryIO

    from slipwatch import Event
    from slipwatch_device.storage.store import Record, Store

DRAFT = "%06d_draft"  # the summary so far, which also marks a log as unfinished
_NO_COUNTS = {"epochs": 0, "missed_epochs": 0, "observations": 0, "slips": 0}
_MAX_LISTED = 10
_COUNTED_AS = {SLIP: "slips", OUTLIER: "outliers", GAP: "gaps", CLOCK_JUMP: "clock_jumps"}


class LogFile:
    """Nothing is on the card, and there is no number, until the first byte. Methods raise OSError."""

    def __init__(self, store: "Store", run: int) -> None:
        """`run` is the number of the file at which the detector started, or 0 if that is this one."""
        self._store = store
        self.record = blank_record(run)
        self.last_tow_ms = self.epochs_to_wait = 0  # after a rotation, for the events still to come
        # Counted here, since the detector reports a file's last events when the next file has begun.
        self.events = {name: 0 for name in list(_COUNTED_AS.values()) + ["sized"]}
        self._slips_by_satellite: dict[int, int] = {}  # by number: names would lie scattered over a board's heap
        self.number = 0
        self.label = "undated-" + os.urandom(2).hex()  # a new card starts at 1 again: keep names apart on a server
        self.extension = ".raw"
        self._stem = self._scan_text = ""
        self._raw: BinaryIO | None = None
        self._events: BinaryIO | None = None
        self._raw_unsynced = self._events_unsynced = False
        self.handed_bytes = self._confirmed_bytes = 0  # the raw file's size by its writes, and at its last sync

    def write(self, data: memoryview, checked: bool) -> None:
        record = self.record
        if self._raw is None:
            self._create(data)
        else:
            self._store.append(self._raw, data)
        if not checked:
            add_unchecked(record, record["bytes"], len(data))
        self.handed_bytes = record["bytes"] = record["bytes"] + len(data)
        self._raw_unsynced = True

    def count_event(self, event: "Event") -> None:
        self.events[_COUNTED_AS[event.kind]] += 1
        if event.kind == SLIP:
            self.events["sized"] += event.cycles is not None
            self._slips_by_satellite[event.satellite] = self._slips_by_satellite.get(event.satellite, 0) + 1

    def add_event(self, event: "Event") -> None:
        if self.number:
            if self._events is None:
                self._events = self._open(EVENTS)
            self._store.append(self._events, (event.to_json() + "\n").encode())
            self._events_unsynced = True

    def verdict(self, counts: "Record | None", limits: "Mapping[str, float]") -> str:
        """So far, given the detector's counts."""
        return _judge(self.record, dict(counts or _NO_COUNTS, slips=self.events["slips"]), limits)[0]

    def add_problem(self, text: str) -> None:
        problems = self.record["problems"]
        if text not in problems and len(problems) < _MAX_LISTED:
            problems.append(text)

    def sync(self) -> bool:
        """True if the raw file has grown on the card."""
        grown = self._raw_unsynced
        self._raw_unsynced = False
        if grown and self._raw is not None:
            self._store.platform.sync(self._raw)
            self._confirmed_bytes = self.handed_bytes
        if self._events_unsynced and self._events is not None:
            self._events_unsynced = False
            self._store.platform.sync(self._events)
        return grown

    def save_draft(self) -> None:
        if self.number:
            if self._raw is not None and size_of(self._path(self.extension)) < 0:
                raise OSError("the open log was moved or deleted")
            self._enter_event_counts()
            self._store.save(DRAFT % self.number, self.record)

    def update_name(self) -> None:
        """Rename the files, should the label or the extension have changed."""
        stem = self._wanted_stem()
        if self.number and stem + self.extension != self.record["file"]:
            self.release()
            rename, folder = self._store.platform.rename, self._store.folder(self.number) + "/"
            rename(folder + self.record["file"], folder + stem + self.extension)
            old_events = self._path(EVENTS)
            self._stem, self.record["file"] = stem, stem + self.extension
            if old_events != self._path(EVENTS) and size_of(old_events) >= 0:
                rename(old_events, self._path(EVENTS))
            self._raw = self._open(self.extension)

    def set_aside(self) -> None:
        """While it waits for its last events. Handles and parsed counts would take 6 kB of a board's heap."""
        self.release()
        self._scan_text, self.record["scan"] = json.dumps(self.record["scan"]), None

    def close(self, ended: str, limits: "Mapping[str, float]") -> None:
        if self.number:
            self.release()
            if self._scan_text:
                self.record["scan"] = json.loads(self._scan_text)
            self.record["ended"] = ended
            self._enter_event_counts()
            publish(self._store, self.number, self.record, limits)

    def release(self) -> None:
        """Close the handles, even if the card has failed."""
        try:
            self.sync()
        finally:
            handles = (self._raw, self._events)
            self._raw = self._events = None
            for handle in handles:
                try:
                    if handle is not None:
                        handle.close()
                except OSError:
                    pass

    def drop_unconfirmed(self) -> int:
        """After a card failure: counts as lost what the card may not have kept, and returns how much that is."""
        count: int = self.record["bytes"] - self._confirmed_bytes
        self.record["bytes"] -= count
        self.record["lost_bytes"] += count
        return count

    def resume(self) -> bool:
        """Go on after a card failure, from the size that the card has kept. False if the file is not there."""
        record = self.record
        path = "%s/%s" % (self._store.folder(self.number), record.get("file"))
        size = size_of(path) if self.number else -1
        if size < 0:
            return False
        end_last_line(self._path(EVENTS))
        self._raw = open(path, "ab", 0)  # noqa: SIM115
        record["bytes"] = self.handed_bytes = self._confirmed_bytes = size
        return True

    def _enter_event_counts(self) -> None:
        scan = self.record["scan"]
        if scan:
            scan.update(self.events)
            slips = {satellite_name(number): count for number, count in self._slips_by_satellite.items()}
            for name, counts in scan["satellites"].items():
                counts["slips"] = slips.get(name, 0)

    def _create(self, data: memoryview) -> None:
        """The draft comes first, so that a restart finds whatever is left of the file."""
        record = self.record
        self.number = self._store.claim_number()
        self._stem = self._wanted_stem()
        record["file"] = self._stem + self.extension
        record["run"] = record["run"] or self.number
        self.save_draft()
        try:
            make_folder(self._store.folder(self.number))
            self._store.create(self._path(self.extension), (data,))
        except OSError:
            self._store.shun_folder(self.number)
            raise
        self._raw = self._open(self.extension)

    def _wanted_stem(self) -> str:
        """The station comes last, so that names sort by time whatever it was called."""
        station = self.record.get("station")
        return "%06d_%s%s" % (self.number, self.label, "_" + station if station else "")

    def _open(self, extension: str) -> "BinaryIO":
        return open(self._path(extension), "ab", 0)

    def _path(self, extension: str) -> str:
        return "%s/%s%s" % (self._store.folder(self.number), self._stem, extension)


def blank_record(run: int) -> "Record":
    """A summary before anything is known. docs/logger.md describes the fields."""
    record: Record = {"format": FORMAT, "version": __version__, "run": run, "scan": None, "settings": None}
    record.update(bytes=0, lost_bytes=0, lost_before_bytes=0, unchecked_bytes=0, unchecked=[], problems=[])
    return record


def add_unchecked(record: "Record", start: int, length: int) -> None:
    """Keeps a short list of [start, end) offsets; when it is full, the last one grows to cover the rest."""
    spans = record["unchecked"]
    record["unchecked_bytes"] += length
    if spans and (spans[-1][1] == start or len(spans) == _MAX_LISTED):
        spans[-1][1] = start + length
    else:
        spans.append([start, start + length])


def _judge(record: "Record", scan: "Record", limits: "Mapping[str, float]") -> "tuple[str, list[str]]":
    counts = {name: scan.get(name, 0) for name in ("observations", "slips", "bad_frames")}
    for name in ("bytes", "lost_bytes", "unchecked_bytes"):
        counts[name] = record[name]
    # A failed detector leaves no measures, nor did release 0.1.0 in its drafts.
    return judge(counts, scan.get("measures") or count_measures(scan), limits)


def publish(store: "Store", number: int, record: "Record", limits: "Mapping[str, float]") -> None:
    """Writes the summary, which declares the log closed."""
    stem = "%s/%s" % (store.folder(number), record["file"].split(".")[0])
    record["verdict"], record["reasons"] = _judge(record, record["scan"] or _NO_COUNTS, limits)
    if size_of(stem + EVENTS) < 0:
        open(stem + EVENTS, "wb").close()
    store.create(stem + SUMMARY, json_lines(record))
    drop_draft(store, number)


def drop_draft(store: "Store", number: int) -> None:
    path = store.state_path(DRAFT % number)
    if size_of(path) >= 0:
        os.remove(path)


def end_last_line(path: str) -> None:
    """A full disk can cut a line. MicroPython cannot shorten a file, so the stump is overwritten with blanks."""
    size = size_of(path)
    if size > 0:
        with open(path, "r+b") as file:
            file.seek(max(size - 1024, 0))
            tail = file.read()
            stump = len(tail) - tail.rfind(b"\n") - 1
            if stump:
                file.seek(size - stump)
                file.write(b" " * stump)
