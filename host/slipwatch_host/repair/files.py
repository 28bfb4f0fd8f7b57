"""RINEX files on disk: the order of their epochs, and how they become one output."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from slipwatch.gpstime import WEEK_MS
from slipwatch_host.inputs.chunks import read_chunks
from slipwatch_host.inputs.rinex.header import END_LABEL, LABEL_COLUMN
from slipwatch_host.inputs.rinex.lines import Lines
from slipwatch_host.inputs.rinex.records import HEADER, OBSERVATIONS, Record, records
from slipwatch_host.repair.editor import Editor
from slipwatch_host.repair.joining import JoinedHeader, line_with, return_of


class RinexFiles:
    """`unordered` counts the epochs that are no later than one before them.

    Those of them that repeat an epoch byte for byte, as where two files overlap, are the `copies`, and are not written.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self.size = sum(path.stat().st_size for path in paths)
        self.unordered = 0
        self._earliest, self._latest = (1 << 62, b""), (-1, b"")  # a time, and its epoch line
        self.copies: set[tuple[Path, int]] = set()  # by the number of their first line
        digests = set()
        for path, record in self._records():
            if record.kind == OBSERVATIONS:
                epoch = _time_ms(record), record.lines[0]
                digest = hashlib.blake2b(b"\n".join(record.lines).rstrip(), digest_size=16).digest()
                if digest in digests:
                    self.copies.add((path, record.number))
                digests.add(digest)
                self.unordered += epoch[0] <= self._latest[0]
                self._earliest, self._latest = min(self._earliest, epoch), max(self._latest, epoch)

    def write_in_time_order(self, target: Path) -> None:
        """Each instant once, in its first copy, and after the header records that apply to it."""
        epochs: dict[int, tuple[bytes, int, int]] = {}  # by time: its header, and where its lines wait
        header, revision = b"", 0
        with target.with_suffix(".unordered").open("w+b") as waiting, target.open("wb") as file:
            for _, record in self._records():
                text = b"\n".join(record.lines).removesuffix(b"\n") + b"\n"
                if record.kind == OBSERVATIONS:
                    if not record.damage or record.rows:
                        epochs.setdefault(_time_ms(record), (header, waiting.tell(), waiting.write(text)))
                elif record.kind == HEADER or record.header.revision != revision:
                    header, revision = text if record.kind == HEADER else header + text, record.header.revision
            written = b""
            for _, (header, start, size) in sorted(epochs.items()):
                waiting.seek(start)
                file.write((header if header is not written else b"") + waiting.read(size))
                written = header

    def write_edited(self, editor: Editor, comment: str, output: BinaryIO, progress: Callable[[int], object]) -> None:
        newline, open_line, done = b"", False, 0
        joined: JoinedHeader | None = None
        for path in self._paths:
            lines = Lines(_chunks(path))
            separator = newline if open_line else b""
            newline = newline or lines.newline
            for record in editor.edited(records(lines)):
                if record.number == 1 and joined:
                    joined.make_event(record)
                elif record.number == 1:
                    joined = JoinedHeader(record)
                    if len(self._paths) > 1:
                        joined.cover(record, self._earliest[1], self._latest[1])
                    _add_comment(record.lines, comment)
                elif (path, record.number) in self.copies:
                    record.lines = [] if record.lines[-1] else [b""]  # the file's last line end stays
                if record.lines:
                    done += output.write(separator + newline.join(record.lines))
                    progress(done)
                    separator, open_line = newline, bool(record.lines[-1])

    def _records(self) -> Iterator[tuple[Path, Record]]:
        return ((path, record) for path in self._paths for record in records(Lines(_chunks(path))))


def _add_comment(lines: list[bytes], comment: str) -> None:
    end = line_with(lines, END_LABEL)
    lines.insert(end, comment.encode().ljust(LABEL_COLUMN) + b"COMMENT" + return_of(lines[end]))


def _time_ms(record: Record) -> int:
    return record.week * WEEK_MS + record.tow_ms


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from read_chunks(file)
