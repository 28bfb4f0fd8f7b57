"""Reads RINEX 2, 3 and 4 navigation files."""

import re
from collections.abc import Callable, Iterable, Iterator

from slipwatch.signals import SYSTEMS, satellite_number
from slipwatch_host.inputs.orbits.models import Record
from slipwatch_host.inputs.rinex.header import END_LABEL, VERSION_LABEL, read_version, remnant_of
from slipwatch_host.inputs.rinex.lines import BLANKS
from slipwatch_host.inputs.rinex.times import gps_ms

FIELD_WIDTH = 19
TIME_SYSTEM_OF = {"R": "GLO", "C": "BDT"}
_LINES_USED = 7
_RINEX2_SYSTEMS = {b"N": "G", b"G": "R", b"H": "S", b"L": "E", b"E": "E", b"J": "J"}
_RINEX4_USABLE = re.compile(rb"> EPH ... (LNAV|FDMA|INAV|FNAV|D1|D2|SBAS)\b")
_LARGEST_VALUE = 1e10


def read_navigation(
    lines: Iterator[bytes],
    wanted: Callable[[int, float], bool],
    on_record: Callable[[Record], object],
    on_damage: Callable[[str], object],
) -> bool:
    """Returns whether it is a navigation file. Files that were put end to end may differ in version and system.

    A record's numbers are read only if its satellite and time are `wanted`.
    """
    following = [next(filter(bytes.strip, lines), b"")]
    found = False
    while following:
        first = following.pop()
        first = first.removeprefix(remnant_of(first))
        version, content = read_version(first, 1) if VERSION_LABEL in first else (0, "")
        if content != "navigation" or not any(END_LABEL in line for line in lines):
            break
        found = True
        own_system = _RINEX2_SYSTEMS.get(first[20:21].upper(), "G") if version < 3 else ""
        for text in _records(lines, following.append):
            try:
                if record := _parsed(text, own_system, wanted):
                    on_record(record)
            except (ValueError, IndexError):
                on_damage("a navigation record")
    return found


def _parsed(text: list[bytes], own_system: str, wanted: Callable[[int, float], bool]) -> Record | None:
    """A RINEX 2 record has no system letter, and so starts one column earlier."""
    indent = 3 if own_system else 4
    system = own_system or text[0][:1].decode()
    satellite = satellite_number(SYSTEMS.index(system), int(text[0][indent - 3 : indent - 1]))
    time_s = gps_ms(text[0][indent - 1 : indent + FIELD_WIDTH], TIME_SYSTEM_OF.get(system, "GPS")) / 1000
    if not (satellite and wanted(satellite, time_s)):
        return None
    fields = [line[at : at + FIELD_WIDTH] for line in text for at in range(indent, 4 * FIELD_WIDTH, FIELD_WIDTH)][1:]
    values = [float(field.upper().replace(b"D", b"E").strip(BLANKS) or 0) for field in fields]
    if not all(abs(value) < _LARGEST_VALUE for value in values):
        raise ValueError("out of range")
    return Record(satellite, time_s, values)


def _records(lines: Iterable[bytes], on_header: Callable[[bytes], object]) -> Iterator[list[bytes]]:
    """The first lines of each orbit, up to the next header. A record starts with a line that is not indented."""
    record: list[bytes] = []
    usable = True
    for line in lines:
        if VERSION_LABEL in line:
            on_header(line)
            break
        if line[:2].strip(BLANKS):
            if record:
                yield record
            if line.startswith(b">"):
                usable = _RINEX4_USABLE.match(line) is not None
            record = [line] if usable and not line.startswith(b">") else []
        elif 0 < len(record) < _LINES_USED and line.strip(BLANKS):
            record.append(line)
    if record:
        yield record
