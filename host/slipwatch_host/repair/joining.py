"""One header for several RINEX files. Other programs stop at an event record, so there is one only where needed."""

from collections import defaultdict

from slipwatch_host.errors import InputError
from slipwatch_host.inputs.rinex.header import END_LABEL, LABEL_COLUMN, VERSION_LABEL, has_label
from slipwatch_host.inputs.rinex.lines import BLANKS
from slipwatch_host.inputs.rinex.records import Record

_HEADER_FOLLOWS = 4  # an event flag
_FIRST, _LAST = b"TIME OF FIRST OBS", b"TIME OF LAST OBS"
_COUNTS = (b"# OF SATELLITES", b"PRN / # OF OBS")  # optional, and wrong for the whole
_OF_ONE_FILE = (*_COUNTS, _FIRST, _LAST, b"PGM / RUN BY / DATE", b"COMMENT")
_TIME_WIDTH = 43


class JoinedHeader:
    """Made from the first file's header."""

    def __init__(self, first: Record) -> None:
        self._version, self._time_system = first.header.version, first.header.time_system
        self._in_force = _by_label(first.lines)

    def cover(self, first: Record, earliest: bytes, latest: bytes) -> None:
        """Makes the first header true of all files, given their earliest and latest epoch lines."""
        lines = first.lines = [line for line in first.lines if not any(has_label(line, one) for one in _COUNTS)]
        for index, line in enumerate(lines):
            for label, epoch_line in ((_FIRST, earliest), (_LAST, latest)):
                if epoch_line and has_label(line, label):
                    lines[index] = self._header_time(epoch_line) + line[_TIME_WIDTH:]

    def make_event(self, later: Record) -> None:
        """Leaves of a later header the records that change something, as an event."""
        if int(later.header.version) != int(self._version):
            versions = f"{self._version:g} and {later.header.version:g}"
            raise InputError(f"RINEX {versions} cannot share a file: leave out --join")
        if later.header.time_system != self._time_system:
            systems = f"{self._time_system} and {later.header.time_system}"
            raise InputError(f"the time systems {systems} cannot share a file: leave out --join")
        own, end = _by_label(later.lines), line_with(later.lines, END_LABEL)
        changed = [line for label, lines in own.items() if lines != self._in_force.get(label) for line in lines]
        self._in_force |= own
        start = b" " * 28 if self._version < 3 else b">" + b" " * 30
        event = [start + b"%d%3d" % (_HEADER_FOLLOWS, len(changed)), *changed] if changed else []
        later.lines = [line + return_of(later.lines[end]) for line in event] + later.lines[end + 1 :]

    def _header_time(self, epoch_line: bytes) -> bytes:
        year, *parts, second = epoch_line[1 : 26 if self._version < 3 else 29].split()
        century = 0 if int(year) > 99 else 1900 if int(year) >= 80 else 2000
        return b"".join(b"%6d" % part for part in (century + int(year), *map(int, parts))) + b"%13.7f" % float(second)


def line_with(lines: list[bytes], label: bytes) -> int:
    return next(index for index, line in enumerate(lines) if has_label(line, label))


def return_of(line: bytes) -> bytes:
    return b"\r" if line.endswith(b"\r") else b""


def _by_label(header: list[bytes]) -> dict[bytes, list[bytes]]:
    found = defaultdict(list)
    for line in header[line_with(header, VERSION_LABEL) + 1 : line_with(header, END_LABEL)]:
        if line.strip(BLANKS) and not any(has_label(line, label) for label in _OF_ONE_FILE):
            found[line[LABEL_COLUMN:].strip(BLANKS)].append(line.rstrip(BLANKS))
    return dict(found)
