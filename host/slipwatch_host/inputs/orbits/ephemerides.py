"""All the orbits at hand, and a satellite's place and clock at a given time."""

from bisect import bisect
from contextlib import closing
from itertools import chain

import numpy as np

from slipwatch_host.console.terminal import complain
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.orbits.models import Floats, Orbit, Record, States, orbit_of
from slipwatch_host.inputs.orbits.rinex import read_navigation
from slipwatch_host.inputs.orbits.sp3 import Samples, is_sp3
from slipwatch_host.inputs.orbits.track import Track
from slipwatch_host.inputs.rinex.header import VERSION_LABEL
from slipwatch_host.inputs.rinex.lines import Lines
from slipwatch_host.inputs.sources import Source

_SPACING_S = 1800  # more orbits than one in this time add nothing


class Ephemerides:
    """Each of `groups` is what one --nav names. Raises InputError if none holds an orbit.

    A record that cannot be read is counted in `damaged`. `logged` are all ephemerides that came from receivers' logs;
    `date` is for a log that has none.
    """

    def __init__(self, *groups: list[Source], date: str | None = None) -> None:
        self.damaged = 0
        self.logged: list[Record] = []
        self._date = date
        self._slots: set[tuple[int, float]] = set()
        self._broadcast: dict[int, list[Orbit]] = {}
        self._precise: dict[int, list[Orbit]] = {}
        self._tracks: dict[int, Track] = {}
        samples = Samples(self._count_damage)
        # A folder may hold the observations too, so one navigation file in a group is enough.
        idle = [sources for sources in groups if not sum(self._read_source(source, samples) for source in sources)]
        for satellite, orbit in samples.orbits():
            self._precise.setdefault(satellite, []).append(orbit)
        if groups and not self:
            raise InputError(
                f"--nav {groups[0][0].name}: no orbits in it: give RINEX navigation, SP3, or a log with ephemerides"
            )
        for sources in idle:
            complain(f"--nav {sources[0].name}: passed over, as it holds no orbits")

    def __bool__(self) -> bool:
        return bool(self._broadcast or self._precise)

    def with_logged(self, records: list[Record]) -> "Ephemerides":
        """A copy that has these too, so that the orbits of one input do not reach the next."""
        more = Ephemerides()
        more.damaged, more.logged, more._precise = self.damaged, [*self.logged], self._precise
        more._slots = set(self._slots)
        more._broadcast = {satellite: [*orbits] for satellite, orbits in self._broadcast.items()}
        more._add_logged(records)
        return more

    def _add(self, record: Record) -> None:
        """Raises ValueError or IndexError if its numbers are no orbit."""
        satellite, time_s, _ = record
        if self._lacks(satellite, time_s):
            orbit = orbit_of(record)
            self._slots.add((satellite, time_s // _SPACING_S))
            orbits = self._broadcast.setdefault(satellite, [])
            orbits.insert(bisect(orbits, time_s, key=_time_s), orbit)

    def nearest(self, satellite: int, time_s: float) -> Orbit | None:
        """Good enough for an elevation. A broadcast orbit is preferred, as it knows the GLONASS channel."""
        orbits = self._broadcast.get(satellite, [])
        after = bisect(orbits, time_s, key=_time_s)
        for candidates in (orbits[max(after - 1, 0) : after + 1], self._precise.get(satellite, [])):
            if usable := [orbit for orbit in candidates if abs(orbit.time_s - time_s) <= orbit.valid_s]:
                return min(usable, key=lambda orbit: abs(orbit.time_s - time_s))
        return None

    def states(self, satellite: int, gps_seconds: Floats, earlier_s: Floats | float = 0.0) -> States:
        """Earth-fixed positions in metres, N by 3, and clock offsets in seconds, with relativity and no group delay.

        NaN without a healthy orbit that is fit for the time, and for SBAS; SP3 may lack the clock alone.
        Both are continuous in time, also across calls: where the source must change abruptly, ten minutes are NaN.
        A float resolves `gps_seconds` to 0.2 µs, a millimetre of orbit, so give the travel time as `earlier_s`.
        """
        if satellite not in self._tracks:
            self._tracks[satellite] = Track(self._broadcast.get(satellite, []), self._precise.get(satellite, []))
        times_s = np.asarray(gps_seconds, np.float64)
        return self._tracks[satellite].states(times_s, np.broadcast_to(earlier_s, times_s.shape))

    def _add_logged(self, records: list[Record]) -> None:
        self.logged += records
        for record in records:
            self._add(record)

    def _lacks(self, satellite: int, time_s: float) -> bool:
        return (satellite, time_s // _SPACING_S) not in self._slots

    def _count_damage(self, cause: str) -> None:
        self.damaged += 1

    def _read_source(self, source: Source, samples: Samples) -> bool:
        """Returns whether it is a file of orbits."""
        try:
            with closing(source.chunks(self._count_damage)) as chunks:
                head = next(chunks, b"")
                if not is_sp3(head) and VERSION_LABEL not in head:
                    from slipwatch_host.inputs.logs.logbook import records_in

                    self._add_logged(records := records_in(chain([head], chunks), self._date))
                    return bool(records)
                lines = chain.from_iterable(Lines(chain([head], chunks)))
                if is_sp3(head):
                    samples.read(lines)
                    return True
                return read_navigation(lines, self._lacks, self._add, self._count_damage)
        except InputError as error:
            raise InputError(f"--nav {source.name}: {error}") from None


def with_log(given: Ephemerides | None, records: list[Record]) -> Ephemerides | None:
    """Those of --nav together with an input's own; None if there are neither."""
    return (given or Ephemerides()).with_logged(records) if records else given


def _time_s(orbit: Orbit) -> float:
    return orbit.time_s
