"""The two unpackers that push their output: ncompress, and the hatanaka package's crx2rnx. Pipes bound the memory."""

import os
import re
import subprocess
import tempfile
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from importlib.util import find_spec
from itertools import groupby
from typing import IO

from slipwatch_host.console.windows import is_broken_pipe
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.chunks import ChunkFile, Chunks, OnDamage, read_chunks
from slipwatch_host.inputs.content import CRINEX_LABEL
from slipwatch_host.inputs.rinex.header import LABEL_COLUMN
from slipwatch_host.inputs.rinex.lines import BLANKS, Lines, is_filler

_STOP_S = 1  # a writer that waits for a pipe's input is left behind after this


class _Writer(threading.Thread):
    """Runs `write(pipe)` and closes the pipe. A reader that went away is no error."""

    def __init__(self, write: Callable[[IO[bytes]], object], pipe: IO[bytes]) -> None:
        super().__init__(daemon=True)
        self._write, self._pipe = write, pipe
        self._error: Exception | None = None
        self.start()

    def run(self) -> None:
        try:
            with self._pipe:
                self._write(self._pipe)
        except Exception as error:
            self._error = None if is_broken_pipe(error) else error

    def raise_its_error(self) -> None:
        if self._error:
            raise self._error


def uncompress(chunks: Iterator[bytes], on_damage: OnDamage) -> Chunks:
    import ncompress

    def write(pipe: IO[bytes]) -> None:
        try:
            ncompress.decompress(ChunkFile(chunks), pipe)
        except ValueError:
            on_damage("the .Z data are damaged")

    out, into = os.pipe()
    writer = _Writer(write, open(into, "wb"))  # noqa: SIM115
    try:
        with open(out, "rb") as pipe:
            yield from read_chunks(pipe)
    finally:
        writer.join(_STOP_S)
    writer.raise_its_error()


def crx2rnx(chunks: Iterator[bytes], on_damage: OnDamage) -> Chunks:
    """Files that were put end to end are converted one by one: the program would skip their later headers."""
    for number, pieces in groupby(_numbered(chunks), key=lambda piece: piece[0]):
        # Number 0 is the blank lines before the first header.
        if number and not (yield from _converted((text for _, text in pieces), on_damage)):
            return


def _converted(texts: Iterable[bytes], on_damage: OnDamage) -> Generator[bytes, None, bool]:
    """The package's functions return a whole file at once, so this runs the program that they run.

    Returns whether the input is free to be read on.
    """
    open_end = threading.Event()
    with tempfile.TemporaryFile() as complaints:
        pipe = subprocess.PIPE
        # -s: after damage, resume where the compression starts afresh.
        with subprocess.Popen(
            [hatanaka_program("crx2rnx"), "-", "-s"], stdin=pipe, stdout=pipe, stderr=complaints
        ) as process:
            assert process.stdin
            assert process.stdout
            writer = _Writer(lambda pipe: pipe.writelines(_trimmed(texts, open_end)), process.stdin)
            process.stdin = None  # the writer closes it
            try:
                yield from read_chunks(process.stdout)
            except BaseException:
                process.kill()
                raise
            finally:
                writer.join(_STOP_S)
        writer.raise_its_error()
        if process.returncode:
            complaints.seek(0)
            on_damage(_cause(complaints.read(1000)))
        elif open_end.is_set():  # a number that is cut short is still a number
            on_damage("the Hatanaka data end in mid-line, so the last epoch may be wrong")
    return not writer.is_alive()


def hatanaka_program(name: str) -> str:
    package = find_spec("hatanaka")  # importing it would take longer than unpacking a small file
    for folder in (package and package.submodule_search_locations) or ():
        path = os.path.join(folder, "bin", f"{name}.exe" if os.name == "nt" else name)
        if os.path.isfile(path):
            return path
    raise InputError(f"Hatanaka's method needs {name}, which is missing: run `pip install hatanaka`")


def _numbered(chunks: Iterator[bytes]) -> Iterator[tuple[int, bytes]]:
    """The text without what an editor does to line ends, in pieces, each with the number of the file it is from."""
    number = 0
    for lines in Lines(chunks):
        text = b"\n".join([b"", *[line.rstrip(BLANKS) for line in lines]])
        done = 0
        for label in re.finditer(CRINEX_LABEL + b"(?!.{0,60}COMMENT)", text):
            line_start = text.rfind(b"\n", 0, label.start()) + 1
            start = max(label.start() - LABEL_COLUMN, line_start)
            yield number, text[done : line_start if is_filler(text[line_start:start]) else start]
            number, done = number + 1, start
        yield number, text[done:]


def _trimmed(texts: Iterable[bytes], open_end: threading.Event) -> Iterator[bytes]:
    """Blank lines have a meaning, but not at the end."""
    held = b""
    for text in texts:
        if filled := text.rstrip(b"\n"):
            yield held + filled
            held = text[len(filled) :]
        else:
            held = (held + text)[:1000]
    if not held:
        open_end.set()
    yield b"\n"


def _cause(complaint: bytes) -> str:
    line = re.search(rb"line (\d+)", complaint)
    where = f"line {int(line[1])}: " if line else ""
    return where + f"the Hatanaka data are {'cut off' if b'truncated' in complaint else 'damaged'}"
