"""The records of a RINEX header that describe the program and the station."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timezone
from math import cos, radians, sin
from typing import NamedTuple

from pynmeagps import ecef2llh

import slipwatch
from slipwatch_host.inputs.orbits.models import Vector
from slipwatch_host.inputs.rinex.header import END_LABEL, LABEL_COLUMN, has_label

Station = Mapping[str, str | float]  # by the names of FIELDS
HeaderRecord = tuple[str, str]  # its text and its label


class Field(NamedTuple):
    label: str
    start: int
    width: int


def _fields(label: str, width: int, *names: str) -> dict[str, Field]:
    return {name: Field(label, place * width, width) for place, name in enumerate(names)}


FIELDS = {
    **_fields("MARKER NAME", 60, "marker"),
    **_fields("REC # / TYPE / VERS", 20, "receiver_number", "receiver", "firmware"),
    **_fields("ANT # / TYPE", 20, "antenna_number", "antenna"),
    **_fields("APPROX POSITION XYZ", 14, "x_m", "y_m", "z_m"),
    **_fields("ANTENNA: DELTA H/E/N", 14, "height_m", "east_m", "north_m"),
}
_UNKNOWN: Station = {name: 0.0 if name.endswith("_m") else "" for name in FIELDS} | {"marker": "UNKNOWN"}
_LARGEST_M = 1e8
_RADOME_COLUMN = 16


def opening(content: str, system: str) -> Iterator[HeaderRecord]:
    yield f"{3.04:9.2f}{'':11}{content:<20}{system}", "RINEX VERSION / TYPE"
    program = f"slipwatch {slipwatch.__version__}"
    yield f"{program:<40.20}{datetime.now(timezone.utc):%Y%m%d %H%M%S} UTC", "PGM / RUN BY / DATE"


def header_bytes(records: Iterable[HeaderRecord]) -> bytes:
    return "".join(f"{text:<60}{label}\n" for text, label in records).encode()


def station_records(station: Station) -> list[HeaderRecord]:
    texts: dict[str, str] = {}
    for name, field in FIELDS.items():
        texts[field.label] = texts.get(field.label, "") + _text(station.get(name, _UNKNOWN[name]), field.width)
    marker, *others = [(text, label) for label, text in texts.items()]
    return [marker, ("", "OBSERVER / AGENCY"), *others]


def position_entries(position_m: Iterable[float]) -> dict[str, float]:
    return dict(zip(("x_m", "y_m", "z_m"), position_m, strict=True))


def marker_below(antenna_m: Vector, height_m: float) -> dict[str, float]:
    """RTCM gives the antenna's reference point; RINEX gives the marker, and programs add the height to it."""
    latitude, longitude = map(radians, ecef2llh(*antenna_m)[:2])
    up = cos(latitude) * cos(longitude), cos(latitude) * sin(longitude), sin(latitude)
    return position_entries(axis_m - height_m * part for axis_m, part in zip(antenna_m, up, strict=True))


def with_radome(text: str) -> str:
    """Calibrations are looked up with the radome's code in the last four columns."""
    model, _, radome = text.rpartition(" ")
    return model.rstrip().ljust(_RADOME_COLUMN) + radome if len(radome) == 4 and len(model.split()) == 1 else text


def with_station(lines: list[bytes], station: Station) -> list[bytes]:
    """A header's lines with these fields set, and every other byte as it was. A record that it lacks is added."""
    lines = [*lines]
    for name, value in station.items():
        label, start, width = FIELDS[name]
        if not any(has_label(line, label.encode()) for line in lines):
            end = next(at for at, line in enumerate(lines) if has_label(line, END_LABEL))
            blank = next(record for record in station_records({}) if record[1] == label)
            lines.insert(end, header_bytes([blank]).rstrip() + b"\r" * lines[end].endswith(b"\r"))
        for at, line in enumerate(lines):
            if has_label(line, label.encode()):
                label_start = line.rindex(label.encode())
                text = line[:label_start].ljust(LABEL_COLUMN)
                lines[at] = text[:start] + _text(value, width).encode() + text[start + width :] + line[label_start:]
    return lines


def _text(value: str | float, width: int) -> str:
    """Whatever a log holds, it stays in its columns and on its line."""
    if isinstance(value, str):
        return "".join(letter if " " <= letter <= "~" else "?" for letter in value[:width]).ljust(width)
    return f"{value if abs(value) < _LARGEST_M else 0:{width}.4f}"
