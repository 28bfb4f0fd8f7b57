"""What the user wants of a repair beside the phases: the header, camera marks, packing, and a navigation file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from math import hypot
from pathlib import Path
from typing import BinaryIO

from pynmeagps import llh2ecef

from slipwatch_host.errors import InputError
from slipwatch_host.inputs.chunks import read_chunks
from slipwatch_host.inputs.rinex.header import END_LABEL, has_label
from slipwatch_host.inputs.rinex.lines import Lines
from slipwatch_host.repair.header import FIELDS, Station, position_entries, with_radome, with_station
from slipwatch_host.repair.navigation import NavigationFile
from slipwatch_host.repair.packing import write_packed

_RADIUS_M = (6_300_000, 6_500_000)
_HIGHEST_ANTENNA_M = 1000


@dataclass(frozen=True)
class Delivery:
    """Shared by all inputs of a command."""

    station: Station = field(default_factory=dict)
    marks: str = "falling"
    pack: str = ""
    navigation: NavigationFile = field(default_factory=NavigationFile)

    @property
    def suffix(self) -> str:
        return (".crx" if "hatanaka" in self.pack else ".rnx") + (".gz" if "gzip" in self.pack else "")

    def write(self, draft: Path, output: BinaryIO) -> None:
        with draft.open("rb") as file:
            chunks = read_chunks(file)
            write_packed(self._with_station(chunks) if self.station else chunks, output, self.pack)

    def _with_station(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        lines = Lines(chunks)
        batches, head = iter(lines), list[bytes]()
        for batch in batches:
            head += batch
            if any(has_label(line, END_LABEL) for line in batch):
                break
        end = 1 + next(at for at, line in enumerate(head) if has_label(line, END_LABEL))
        yield lines.newline.join(with_station(head[:end], self.station))
        for batch in filter(None, chain([head[end:]], batches)):
            yield lines.newline + lines.newline.join(batch)


def chosen_station(texts: dict[str, str | None], height_m: float | None, position: Sequence[float] | None) -> Station:
    """From the options, each None if it was not given. Raises InputError for what a header cannot hold."""
    station: dict[str, str | float] = {}
    for name, text in texts.items():
        if text is not None:
            station[name] = text = with_radome(text) if name == "antenna" else text
            if len(text) > FIELDS[name].width or not (text.isascii() and text.isprintable()):
                raise InputError(f"--{name} must be at most {FIELDS[name].width} printable ASCII characters, for RINEX")
    if height_m is not None:
        if not abs(height_m) < _HIGHEST_ANTENNA_M:
            raise InputError(f"--antenna-height must be in metres, and less than {_HIGHEST_ANTENNA_M}")
        station["height_m"] = height_m
    if position is not None:
        geodetic = abs(position[0]) <= 90 and abs(position[1]) <= 360 and abs(position[2]) < 100_000
        position_m = llh2ecef(*position) if geodetic else position
        if not _RADIUS_M[0] < hypot(*position_m) < _RADIUS_M[1]:
            raise InputError("--position is not on the Earth: give X Y Z in metres, or latitude, longitude and height")
        station |= position_entries(position_m)
    return station
