"""Writes ephemerides as RINEX 3.04 navigation."""

from collections.abc import Iterable
from datetime import timedelta
from typing import BinaryIO

from slipwatch.signals import satellite_name
from slipwatch_host.constants import GPS_EPOCH
from slipwatch_host.inputs.orbits.ephemerides import Ephemerides
from slipwatch_host.inputs.orbits.models import BEIDOU_LAG_S, Record
from slipwatch_host.inputs.rinex.times import leap_seconds
from slipwatch_host.repair.header import header_bytes, opening


class NavigationFile:
    """Gathers the ephemerides of several inputs, each once."""

    def __init__(self) -> None:
        self._written: set[tuple[float, ...]] = set()
        self._started = False

    def add(self, ephemerides: Ephemerides | None, output: BinaryIO) -> str:
        """Those that came from logs. Returns a line for the user."""
        if not self._started:
            output.write(header_bytes([*opening("N: GNSS NAV DATA", "M: MIXED"), ("", "END OF HEADER")]))
            self._started = True
        if not (ephemerides and ephemerides.logged):
            return "No ephemerides in it for --nav-output: log RXM-SFRBX, RTCM 1019 and its like, or the receiver's own"
        new = {record.identity: record for record in ephemerides.logged if record.identity not in self._written}
        self._written |= new.keys()
        _write(new.values(), output)
        return f"Ephemerides added to the navigation file: {len(new):,}"


def _write(records: Iterable[Record], output: BinaryIO) -> None:
    for satellite, time_s, values in records:
        name = satellite_name(satellite)
        lag_s = {"R": leap_seconds(int(time_s // 86_400)), "C": BEIDOU_LAG_S}.get(name[0], 0)
        fields = [f"{GPS_EPOCH + timedelta(seconds=time_s - lag_s):%Y %m %d %H %M %S}", *map(_field, values)]
        lines = ["".join(fields[first : first + 4]) for first in range(0, len(fields), 4)]
        output.write((f"{name} " + "\n    ".join(lines) + "\n").encode())


def _field(value: float) -> str:
    return f"{value if abs(value) > 1e-99 else 0:19.12E}"  # a third digit of the exponent has no column
