"""Reads RINEX 2, 3 and 4 navigation files, and picks a satellite's orbit for a given time."""

import re
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import chain

from slipwatch.signals import SYSTEMS, satellite_number
from slipwatch_host.console.terminal import complain
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.orbits.models import Geostationary, Glonass, Kepler, Orbit
from slipwatch_host.inputs.rinex.header import END_LABEL, VERSION_LABEL, read_version, remnant_of
from slipwatch_host.inputs.rinex.lines import BLANKS, Lines
from slipwatch_host.inputs.rinex.times import TIME_SYSTEMS, gps_ms
from slipwatch_host.inputs.sources import Source

_WIDTH = 19
_LINES_USED = 5
_SPACING_S = 1800  # more orbits than one in this time add nothing to an elevation
_RINEX2_SYSTEMS = {b"N": "G", b"G": "R", b"H": "S", b"L": "E", b"E": "E", b"J": "J"}
_RINEX4_USABLE = re.compile(rb"> EPH ... (LNAV|FDMA|INAV|FNAV|D1|D2|SBAS)\b")
_LARGEST_VALUE = 1e10


class Ephemerides:
    """Each of `groups` is what one --nav names. Raises InputError if none holds an orbit.

    A record that cannot be read is counted in `damaged`.
    """

    def __init__(self, *groups: list[Source]) -> None:
        self.damaged = 0
        self._slots: dict[tuple[int, float], Orbit] = {}
        # A folder may hold the observations too, so one navigation file in a group is enough.
        idle = [sources for sources in groups if not sum(map(self._read_source, sources))]
        if not self._slots:
            raise InputError(f"--nav {groups[0][0].name}: no broadcast orbits in it: give a RINEX navigation file")
        for sources in idle:
            complain(f"--nav {sources[0].name}: passed over, as it is no RINEX navigation file")
        self._orbits: dict[int, list[Orbit]] = {}
        for (satellite, _), orbit in sorted(self._slots.items()):
            self._orbits.setdefault(satellite, []).append(orbit)
        self._slots.clear()

    def nearest(self, satellite: int, time_s: float) -> Orbit | None:
        orbits = self._orbits.get(satellite, [])
        after = bisect(orbits, time_s, key=lambda orbit: orbit.time_s)
        usable = [
            orbit for orbit in orbits[max(after - 1, 0) : after + 1] if abs(orbit.time_s - time_s) <= orbit.valid_s
        ]
        return min(usable, key=lambda orbit: abs(orbit.time_s - time_s), default=None)

    def _count_damage(self, cause: str) -> None:
        self.damaged += 1

    def _read_source(self, source: Source) -> bool:
        """Returns whether it is a navigation file."""
        try:
            with closing(source.chunks(self._count_damage)) as chunks:
                return self._read(chain.from_iterable(Lines(chunks)))
        except InputError as error:
            raise InputError(f"--nav {source.name}: {error}") from None

    def _read(self, lines: Iterator[bytes]) -> bool:
        """Files that were put end to end may differ in version and system."""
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
            for record in _records(lines, following.append):
                try:
                    self._add(record, own_system)
                except (ValueError, IndexError):
                    self.damaged += 1
        return found

    def _add(self, record: list[bytes], own_system: str) -> None:
        """A RINEX 2 record has no system letter, and so starts one column earlier."""
        indent = 3 if own_system else 4
        system = own_system or record[0][:1].decode()
        prn = int(record[0][indent - 3 : indent - 1])
        satellite = satellite_number(SYSTEMS.index(system), prn)
        time_system = {"R": "GLO", "C": "BDT"}.get(system, "GPS")
        time_s = gps_ms(record[0][indent - 1 : indent + _WIDTH], time_system) / 1000
        if not satellite or (satellite, time_s // _SPACING_S) in self._slots:
            return
        fields = [line[at : at + _WIDTH] for line in record for at in range(indent, 4 * _WIDTH, _WIDTH)][1:]
        values = [float(field.upper().replace(b"D", b"E").strip(BLANKS) or 0) for field in fields]
        if not all(abs(value) < _LARGEST_VALUE for value in values):
            raise ValueError("out of range")
        orbit: Orbit
        if system in "RS":
            orbit = (Glonass if system == "R" else Geostationary)(time_s, values)
        else:
            orbit = Kepler(time_s, values, TIME_SYSTEMS[time_system], system == "C" and not 5 < prn < 59)
        self._slots[satellite, time_s // _SPACING_S] = orbit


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
