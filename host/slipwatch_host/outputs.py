"""The file that a command makes of each input: where it goes, and that it is there whole or not at all."""

import os
import re
import shutil
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from slipwatch_host.console.terminal import complain, printable
from slipwatch_host.errors import DONE, UNUSABLE, InputError
from slipwatch_host.inputs.selection import Selection
from slipwatch_host.inputs.stream import Stream

STANDARD_OUTPUT = "-"
_PACKING = re.compile(r"(?i)(\.(gz|z|bz2|xz|zip|crx))+$")


def write_each(selection: Selection, output: str, suffix: str, write: Callable[[Stream, BinaryIO], list[str]]) -> int:
    """Calls `write` for each input, and prints the lines it returns. An unusable input does not stop the others."""
    inputs = selection.streams()
    targets = _targets(inputs, output, suffix)
    read = [*(source.path for stream in inputs for source in stream.sources if not source.endless), *selection.nav]
    for target in targets:
        if target != STANDARD_OUTPUT and any(_same_file(target, path) for path in read):
            raise InputError(f"{target} is an input, and is never overwritten: give -o another name")
    status = DONE
    for stream, target in zip(inputs, targets, strict=True):
        try:
            with whole_file(target) as file:
                lines = write(stream, file)
        except InputError as error:
            complain(str(error))
            status = UNUSABLE
        else:
            told = [f"Wrote {target}", *[f"  {line}" for line in lines]]
            print(*map(printable, told), sep="\n", file=sys.stderr if target == STANDARD_OUTPUT else sys.stdout)
    return status


@contextmanager
def whole_file(target: str) -> Iterator[BinaryIO]:
    """What is written takes the target's place only if the block ends without an error."""
    if target == STANDARD_OUTPUT:
        yield sys.stdout.buffer
        return
    if os.path.exists(target) and not stat.S_ISREG(os.stat(target).st_mode):
        with open(target, "wb") as device:  # a pipe or /dev/null must stay what it is
            yield device
        return
    path = os.path.realpath(target)
    draft = os.path.join(os.path.dirname(path), f".slipwatch-{os.urandom(6).hex()}.part")
    try:
        with open(draft, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if os.path.exists(path):
            shutil.copymode(path, draft)
        os.replace(draft, path)
    except OSError as error:
        raise InputError(f"{target} was not written ({error.strerror}): check its folder and the free space") from None
    finally:
        with suppress(OSError):
            os.remove(draft)


def _targets(inputs: list[Stream], output: str, suffix: str) -> list[str]:
    if not (os.path.isdir(output) or output.endswith(("/", os.sep))):
        if len(inputs) > 1:
            raise InputError(f"{len(inputs)} inputs need a folder, as in -o out/, or --join to be read as one")
        if not output:
            raise InputError("-o is empty: give it a file's name")
        if packing := _PACKING.search(output):
            raise InputError(f"the output is not packed: give -o a name without {packing[0]}")
        return [output]
    targets: dict[str, Stream] = {}
    for stream in inputs:
        name = "stream" if stream.live or stream.name == "-" else os.path.basename(stream.sources[0].name)
        target = os.path.join(output, _PACKING.sub("", name).removesuffix(suffix) + suffix)
        if target in targets:
            raise InputError(f"{targets[target].name} and {stream.name} would both become {target}: run them apart")
        targets[target] = stream
    os.makedirs(output, exist_ok=True)
    return list(targets)


def _same_file(one: str, other: str) -> bool:
    return os.path.isfile(one) and os.path.exists(other) and os.path.samefile(one, other)
