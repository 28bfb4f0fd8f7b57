"""From names to sources: patterns, folders and the members of zip archives."""

import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import closing

from slipwatch_host.console.terminal import complain
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.addresses import without_password
from slipwatch_host.inputs.content import ZIP_MAGIC, is_bystander
from slipwatch_host.inputs.sources import Source, StandardInput, Unusable, ZipMember

_NAMES_SHOWN = 3


def sources_of(word: str, orbits: bool = False) -> list[Source]:
    """Never empty. Unless it looks for `orbits`, it passes over what is plainly no recording among several files."""
    if word == "-":
        return [StandardInput()]
    if not word:
        return [Unusable("''", "an empty name: check the variable that should have given it")]
    if not os.path.lexists(word) and without_password(word) != word:
        return [Unusable(without_password(word), "no such file, and no address: those start with tcp:// or ntrip://")]
    files = files_of(word)
    if not files and not os.path.lexists(word):
        return [Unusable(word, "no file matches: check the pattern and the folder")]
    sources = [source for file in files for source in _sources_in(file)]
    if not orbits and (len(sources) > 1 or os.path.isdir(word)):
        sources = _recordings(word, sources)
    return sources or [Unusable(word, "holds no recording: name a folder with RINEX observations or receiver logs")]


def files_of(word: str) -> list[str]:
    """Those in a folder, those that match a pattern, or else the word itself."""
    paths = [word]
    if not os.path.lexists(word) and re.search(r"[*?[]", word):
        import glob

        paths = _in_order(glob.glob(os.path.expanduser(word), recursive=True))
    return list(dict.fromkeys(file for path in paths for file in (_files_in(path) if os.path.isdir(path) else [path])))


def holds_recording(path: str) -> bool:
    """Or may have: it is not plainly something else."""
    return not all(map(_is_bystander, _sources_in(path)))


def _in_order(names: Iterable[str]) -> list[str]:
    """As a person would sort them: log9 comes before log10, and case does not matter."""
    return sorted(names, key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.lower()), name))


def _files_in(folder: str) -> list[str]:
    found: list[str] = []
    # A folder that cannot be listed is kept as if it were a file, so that reading it names the cause.
    for parent, folders, files in os.walk(folder, onerror=lambda error: found.append(error.filename)):
        folders[:] = [name for name in folders if not name.startswith(".")]
        paths = [os.path.join(parent, name) for name in files if not name.startswith(".")]
        # So is a link that leads nowhere. Pipes and devices are left out, since they may never end.
        found.extend(path for path in paths if os.path.isfile(path) or not os.path.exists(path))
    return _in_order(found)


def _sources_in(path: str) -> Iterator[Source]:
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            yield Source(path, path, None)
            return
        with open(path, "rb") as file:
            if file.read(4) not in ZIP_MAGIC:
                yield Source(path, path, status.st_size)
                return
            from slipwatch_host.inputs.archives import members

            extents = members(file)
    except OSError:
        yield Source(path, path, 0)  # reading it names the cause
    except InputError as error:
        yield Unusable(path, str(error))
    else:
        for member in _in_order(extents):
            yield ZipMember(path if len(extents) == 1 else f"{path}/{member}", path, member, extents[member])


def _recordings(word: str, sources: list[Source]) -> list[Source]:
    kept: list[Source] = []
    passed: list[Source] = []
    for source in sources:
        (passed if _is_bystander(source) else kept).append(source)
    if kept and passed:
        names = ", ".join(os.path.basename(source.name) for source in passed[:_NAMES_SHOWN])
        more = f" and {len(passed) - _NAMES_SHOWN} more" if len(passed) > _NAMES_SHOWN else ""
        complain(f"{word}: passed over what holds no observations: {names}{more}")
    return kept


def _is_bystander(source: Source) -> bool:
    if source.size is None:  # a pipe can be read only once
        return False
    if not source.size:  # an empty recording is worth an error, an empty list of events is not
        return source.name.lower().endswith((".jsonl", ".json", ".csv", ".txt", ".md", ".tag"))
    try:
        with closing(source.chunks(lambda cause: None)) as chunks:
            return is_bystander(next(chunks, b""))
    except InputError:
        return False
