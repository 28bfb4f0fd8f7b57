"""The file that a command makes of each input: where it goes, and that it is there whole or not at all."""

import io
import os
import re
import shutil
import stat
import sys
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from slipwatch_host.console.terminal import complain, printable
from slipwatch_host.errors import DONE, UNUSABLE, InputError
from slipwatch_host.inputs.content import CRINEX_LABEL, is_bystander, is_rinex
from slipwatch_host.inputs.finding import sources_of
from slipwatch_host.inputs.interruption import tidy_end
from slipwatch_host.inputs.selection import Selection
from slipwatch_host.inputs.stream import Stream

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

STANDARD_OUTPUT = "-"
REPAIR_MARK = "slipwatch {}: cycle slips "  # starts a comment in the header of each repair
_REPAIRED = re.compile(REPAIR_MARK.format(r"\S+").encode() + rb"[a-z ]+COMMENT")
_OWN_RINEX = {"-o": _REPAIRED, "--nav-output": re.compile(rb"\A.{20}N.*\nslipwatch ")}  # an earlier output, by option
_OWN_TEXT = re.compile(rb'<!doctype html>|\{"change":')
# SP3, Android's GnssLogger, and the ASCII logs of NovAtel and Unicore.
_GNSS_TEXT = re.compile(rb"(?m)\A\s*#[a-d][PV]\d{4}|^(# *)?Raw,|^#[A-Z0-9]{4,}A,")
_HEAD_BYTES = 200_000  # more than any header
_PACKING = re.compile(r"(?i)(\.(gz|z|bz2|xz|zip|crx))+$")


class Extra(NamedTuple):
    """A further output, which all inputs share."""

    option: str
    target: str


def write_each(
    selection: Selection,
    output: str,
    suffix: str,
    write: Callable[..., list[str]],
    force: bool = False,
    extras: Mapping[str, Extra] = {},
    inputs: list[Stream] | None = None,
) -> int:
    """Calls `write` for each input, and prints the lines it returns. An unusable input does not stop the others.

    `write` gets the stream, its file, and the file of each extra as the keyword that it has in `extras`.
    `inputs` are the selection's streams, where the caller has them already.
    """
    inputs = inputs or selection.streams()
    targets = _targets(inputs, output, suffix)
    read = [source.path for stream in inputs for source in stream.sources if not source.endless]
    read += [source.path for name in selection.nav for source in sources_of(name, orbits=True)]
    written = [*(Extra("-o", target) for target in targets), *extras.values()]
    refuse_losses(written, read, force, repairs=suffix != ".html")
    console = sys.stderr if STANDARD_OUTPUT in (target for _, target in written) else sys.stdout
    failed = 0
    with tidy_end(), suppress(_NothingWritten), ExitStack() as stack:
        shared = {keyword: stack.enter_context(whole_file(extra.target)) for keyword, extra in extras.items()}
        for stream, target in zip(inputs, targets, strict=True):
            try:
                with whole_file(target) as file:
                    lines = write(stream, file, **shared)
            except InputError as error:
                complain(str(error))
                failed += 1
            else:
                print(*map(printable, [f"Wrote {target}", *[f"  {line}" for line in lines]]), sep="\n", file=console)
        if failed == len(inputs):
            raise _NothingWritten
    return UNUSABLE if failed else DONE


class _NothingWritten(Exception):
    """Leaves older extras as they were."""


class _NamedFile(io.FileIO):
    """Its errors name the target, which tells them from those of other outputs that are open."""

    def __init__(self, path: str, mode: str, target: str) -> None:
        super().__init__(path, mode)
        self._target = target

    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            error.filename = self._target
            raise


@contextmanager
def whole_file(target: str) -> Iterator[BinaryIO]:
    """What is written takes the target's place only if the block ends without an error."""
    if target == STANDARD_OUTPUT:
        yield sys.stdout.buffer
        return
    if os.path.exists(target) and not stat.S_ISREG(os.stat(target).st_mode):
        with io.BufferedWriter(_NamedFile(target, "wb", target)) as device:  # a pipe or /dev/null must stay what it is
            yield device
        return
    path = os.path.realpath(target)
    draft = os.path.join(os.path.dirname(path), f".slipwatch-{os.urandom(6).hex()}.part")
    try:
        with io.BufferedWriter(_NamedFile(draft, "xb", target)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if os.path.exists(path):
            shutil.copymode(path, draft)
        os.replace(draft, path)
    except BrokenPipeError:  # of another output
        raise
    except OSError as error:
        if error.filename not in (None, target, draft, path):
            raise
        raise InputError(f"{target} was not written ({error.strerror}): check its folder and the free space") from None
    finally:
        with suppress(OSError):
            os.remove(draft)


def _targets(inputs: list[Stream], output: str, suffix: str) -> list[str]:
    if not (os.path.isdir(output) or output.endswith(("/", os.sep))):
        if len(inputs) > 1:
            raise InputError(f"{len(inputs)} inputs need a folder, as in -o out/, or --join to be read as one")
        if (packing := _PACKING.search(output)) and not suffix.endswith(packing[0].lower()):
            hint = "" if suffix == ".html" else ", or the --pack that fits it"
            raise InputError(f"the output is not packed that way: give -o a name without {packing[0]}{hint}")
        return [output]
    names = [_output_name(stream, suffix) for stream in inputs]
    if len({name.lower() for name in names}) < len(names):  # keep the folders that tell them apart
        folders = [os.path.dirname(os.path.abspath(stream.sources[0].name)) for stream in inputs]
        common = os.path.commonpath(folders)
        names = [os.path.join(_below(folder, common), name) for folder, name in zip(folders, names, strict=True)]
    targets: dict[str, Stream] = {}
    for stream, name in zip(inputs, names, strict=True):
        target = os.path.join(output, name)
        if target in targets:
            raise InputError(f"{targets[target].name} and {stream.name} would both become {target}: run them apart")
        targets[target] = stream
    for target in targets:
        os.makedirs(os.path.dirname(target), exist_ok=True)
    return list(targets)


def _output_name(stream: Stream, suffix: str) -> str:
    name = "stream" if stream.live or stream.name == "-" else os.path.basename(stream.sources[0].name)
    return _PACKING.sub("", name).removesuffix(".html" if suffix == ".html" else ".rnx") + suffix


def _below(folder: str, common: str) -> str:
    return "" if folder == common else os.path.relpath(folder, common)


def refuse_losses(written: list[Extra], read: list[str], force: bool, repairs: bool = False) -> None:
    options: dict[str, str] = {}
    for option, target in written:
        if not target:
            raise InputError(f"{option} is empty: give it a file's name")
        other = options.setdefault(target if target == STANDARD_OUTPUT else os.path.realpath(target), option)
        if other != option:
            raise InputError(f"{other} and {option} would both write {target}: give one of them another name")
        if target == STANDARD_OUTPUT:
            continue
        if any(_same_file(target, path) for path in read):
            raise InputError(f"{target} is an input, and is never overwritten: give {option} another name")
        if not force and _holds_recording(target, _OWN_RINEX.get(option) if repairs else None):
            raise InputError(f"{target} holds a recording: give {option} another name, or add --force to replace it")


def _holds_recording(path: str, own_rinex: re.Pattern[bytes] | None) -> bool:
    """Any format may be one, also a format that is not read here. Only documents and plain notes are not."""
    if not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
        if own_rinex and own_rinex.search(
            zlib.decompressobj(31).decompress(head, _HEAD_BYTES) if head.startswith(b"\x1f\x8b") else head
        ):
            return False
    except (OSError, zlib.error):
        return True
    if is_rinex(head) or CRINEX_LABEL in head[:80]:
        return True
    return bool(head) and not _OWN_TEXT.match(head) and (not is_bystander(head) or bool(_GNSS_TEXT.search(head)))


def _same_file(one: str, other: str) -> bool:
    return os.path.isfile(one) and os.path.exists(other) and os.path.samefile(one, other)
