"""What the decoders of this package find, and where they put it."""

from collections.abc import Callable
from typing import NamedTuple

from slipwatch_host.inputs.logs.ephemeris import Ephemeris
from slipwatch_host.inputs.logs.subframes import Subframes
from slipwatch_host.inputs.orbits.models import Vector


class Mark(NamedTuple):
    """An edge at the receiver's event input, such as a camera's shutter."""

    time_ns: int  # GPS time
    rising: bool
    valid: bool


class Notes:
    """`station` has entries such as "marker" and "height_m". The first value that a log gives for each is kept."""

    def __init__(self, on_ephemeris: Callable[[Ephemeris], object]) -> None:
        self.on_ephemeris = on_ephemeris
        self.subframes = Subframes(on_ephemeris)
        self.station: dict[str, str | float] = {}
        self.antenna_m: Vector | None = None  # its reference point
        self.antenna_moved = False
        self.marks: dict[Mark, float] = {}  # with the log's time when each was told, or 0

    def tell_time(self, week: int, tow_s: float) -> None:
        if 0 < week < 10_000 and 0 <= tow_s < 604_800:
            self.subframes.now_s = week * 604_800 + tow_s

    def describe(self, **entries: bytes | float) -> None:
        for name, entry in entries.items():
            value = entry.partition(b"\0")[0].decode("latin-1").strip() if isinstance(entry, bytes) else entry
            if value not in ("", "Unknown"):
                self.station.setdefault(name, value)
