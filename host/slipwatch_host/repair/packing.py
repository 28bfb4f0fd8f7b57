"""--pack: gzip, Hatanaka's method, or both."""

import gzip
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from typing import IO, BinaryIO

from slipwatch_host.console.windows import is_broken_pipe
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.chunks import read_chunks
from slipwatch_host.inputs.filters import hatanaka_program

_WARNED = 2  # an exit status of rnx2crx, whose output is whole all the same


def write_packed(chunks: Iterable[bytes], output: BinaryIO, method: str) -> None:
    """`method` names "gzip", "hatanaka", both, or neither."""
    with ExitStack() as stack:
        if "hatanaka" in method:
            compact = stack.enter_context(tempfile.TemporaryFile())
            _rnx2crx(chunks, compact)
            compact.seek(0)
            chunks = read_chunks(compact)
        write = output.write
        if "gzip" in method:
            write = stack.enter_context(gzip.GzipFile("", "wb", 6, output, mtime=0)).write
        for chunk in chunks:
            write(chunk)


def _rnx2crx(chunks: Iterable[bytes], compact: IO[bytes]) -> None:
    with tempfile.TemporaryFile() as errors:
        command = [hatanaka_program("rnx2crx"), "-"]
        try:
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=compact, stderr=errors) as process:
                assert process.stdin
                process.stdin.writelines(chunks)
        except OSError as error:
            if not is_broken_pipe(error):  # else the program has given up, and says why
                raise
        if process.wait() not in (0, _WARNED):
            errors.seek(0)
            cause = " ".join(errors.read(200).decode("latin-1").split())
            raise InputError(f"Hatanaka's method cannot pack it ({cause}): use --pack gzip")
