"""What the protocols' decoders share. Each protocol's module has `create(buffer, epoch, dates)`."""

from slipwatch.epoch import Epoch
from slipwatch.gpstime import DAY_MS, UNKNOWN_WEEK, gps_day
from slipwatch.marks import compiled
from slipwatch.signals import signal_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


@compiled
class Decoder:
    """Reads frames in place: `start` and `at` are always indices into `buffer`."""

    def __init__(self, name: str, buffer: bytearray, epoch: Epoch) -> None:
        self.name = name
        self.buffer = buffer
        self.epoch = epoch
        self.heard = False  # set by the framer at the first intact frame

    def decode(self, start: int, length: int) -> bool:
        """Use an intact frame. False if it contradicts itself, which counts as a bad frame."""
        raise NotImplementedError


@compiled
class Dates:
    """Carries the date from any protocol to RTCM, the only one whose measurements have no week."""

    def __init__(self, epoch: Epoch) -> None:
        self._timeline = epoch.timeline
        self.week = UNKNOWN_WEEK  # of the newest statement that has not been used
        self.tow_ms = 0
        self.listener: Callable[[], object] | None = None  # set at RTCM's first measurement

    def wanted(self) -> bool:
        """False while another protocol gives the measurements, which saves a board the parsing."""
        return self.listener is not None or not self._timeline.started

    def state(self, year: int, month: int, day: int, hour: int, minute: int) -> None:
        """In UTC: leap seconds do not matter here. Impossible dates are ignored."""
        if 1981 <= year <= 2200 and 1 <= month <= 12 and 1 <= day <= 31 and hour < 24 and minute < 60:
            days = gps_day(year, month, day)
            self.state_gps(days // 7, days % 7 * DAY_MS + (60 * hour + minute) * 60_000)

    def state_gps(self, week: int, tow_ms: int) -> None:
        self.week = week
        self.tow_ms = tow_ms
        if self.listener is not None:
            self.listener()


def signal_table(rows: "tuple[str, ...]", width: int) -> bytearray:
    """Signal numbers by row and identifier, from rows like "0:1C 3:2L". Identifiers left out give 0."""
    table = bytearray(len(rows) * width)
    for row, entries in enumerate(rows):
        for entry in entries.split():
            identifier, name = entry.split(":")
            table[row * width + int(identifier)] = signal_number(name)
    return table
