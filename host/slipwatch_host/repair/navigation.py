"""Writes ephemerides as RINEX 3.04 navigation."""

from collections.abc import Iterable
from datetime import timedelta
from typing import BinaryIO

from slipwatch.signals import satellite_name
from slipwatch_host.constants import GPS_EPOCH
from slipwatch_host.inputs.orbits.models import BEIDOU_LAG_S, Record
from slipwatch_host.inputs.rinex.times import leap_seconds
from slipwatch_host.repair.header import header_bytes, opening


def write_navigation(records: Iterable[Record], output: BinaryIO) -> None:
    output.write(header_bytes([*opening("N: GNSS NAV DATA", "M: MIXED"), ("", "END OF HEADER")]))
    for satellite, time_s, values in records:
        name = satellite_name(satellite)
        lag_s = {"R": leap_seconds(int(time_s // 86_400)), "C": BEIDOU_LAG_S}.get(name[0], 0)
        fields = [f"{GPS_EPOCH + timedelta(seconds=time_s - lag_s):%Y %m %d %H %M %S}", *map(_field, values)]
        lines = ["".join(fields[first : first + 4]) for first in range(0, len(fields), 4)]
        output.write((f"{name} " + "\n    ".join(lines) + "\n").encode())


def _field(value: float) -> str:
    return f"{value if abs(value) > 1e-99 else 0:19.12E}"  # a third digit of the exponent has no column
