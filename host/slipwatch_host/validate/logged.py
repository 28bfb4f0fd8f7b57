"""Finds what belongs to a logger's event file: its summary, and the raw files that its detector saw."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from slipwatch import Settings
from slipwatch_device.storage.store import EVENTS, FORMAT, SUMMARY
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.sources import Source

EPOCHS_AHEAD = 5  # the detector had seen so many more when it closed a log
_FOLDER_ON_CARD = "[0-9]" * 6


@dataclass
class Log:
    """A closed log, as its summary tells of it."""

    summary: Path
    number: int
    raw: Path
    run: int
    version: str
    settings: Settings
    epochs: int
    ended: str
    whole: bool  # the detector saw the stored bytes, and no others

    def among(self, sources: Sequence[Source]) -> Source | None:
        """Its raw file, which may since have been packed or moved."""
        return next((source for source in sources if Path(source.name).name.startswith(self.raw.name)), None)

    def source(self, given: Sequence[Source]) -> Source | None:
        beside = Source(str(self.raw), str(self.raw), self.raw.stat().st_size) if self.raw.is_file() else None
        return self.among(given) or beside


def log_of(events: Path) -> Log | None:
    """None if no summary lies beside the event file."""
    if not events.name.endswith(EVENTS):
        return None
    summary = events.with_name(events.name.removesuffix(EVENTS) + SUMMARY)
    return _read(summary) if summary.is_file() else None


def neighbours(log: Log, given: Sequence[Source]) -> tuple[list[Log], list[Log]]:
    """The logs of its run that lead up to it, and enough of those after it to decide its last epochs."""
    folder = log.summary.absolute().parent
    folders = folder.parent.glob(_FOLDER_ON_CARD) if folder.match(_FOLDER_ON_CARD) else [folder]
    summaries = {_number(path): path for folder in folders for path in folder.glob("*" + SUMMARY)}

    def member(number: int) -> Log | None:
        try:
            other = _read(summaries[number])
        except (KeyError, InputError):
            return None
        return other if other.run == log.run and other.source(given) else None

    before: list[Log] = []
    while earlier := member(log.number - len(before) - 1):
        before.insert(0, earlier)
    after: list[Log] = []
    while sum(other.epochs for other in after) < EPOCHS_AHEAD and (later := member(log.number + len(after) + 1)):
        after.append(later)
    return before, after


def _number(path: Path) -> int:
    digits = path.name.partition("_")[0]
    return int(digits) if digits.isdecimal() else 0


def _read(path: Path) -> Log:
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        if record["format"] != FORMAT:
            raise InputError(f"{path} has format {record['format']}, and this slipwatch reads {FORMAT}: upgrade it")
        raw = path.with_name(record["file"])
        # The last unchecked span of a cut file was checked: only its counts were not saved.
        unchecked = record["unchecked"][:-1] if record["ended"] == "cut" else record["unchecked"]
        return Log(
            summary=path,
            number=_number(raw),
            raw=raw,
            run=int(record["run"]),
            version=str(record["version"]),
            settings=Settings(**record["settings"]),
            epochs=int((record["scan"] or {}).get("epochs", 0)),
            ended=record["ended"],
            whole=not (record["lost_bytes"] or unchecked),
        )
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is no summary of a log ({error}): restore it, or move it away") from None
