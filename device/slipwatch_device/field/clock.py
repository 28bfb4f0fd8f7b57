"""GPS time while the receiver sleeps or is silent, and the daily windows in it."""

from slipwatch.gpstime import DAY_MS, UNKNOWN_WEEK, WEEK_MS, iso_time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.checking.checker import Checker

_LONGEST_STEP_MS = 120_000  # an epoch is believed if it follows another so closely, which a wild time tag does not


class Clock:
    """Counts on from the last epoch. Without a date, its weeks are wrong but its days and hours are right."""

    def __init__(self, checker: "Checker", drift_ppm: int) -> None:
        self._checker = checker
        self._drift_ppm = drift_ppm
        self._tow_ms = -1
        self.epoch_ms: int | None = None  # the GPS time of the last epoch
        self.set_ms = 0  # and when it came
        self.dated = False

    def update(self, now_ms: int) -> None:
        monitor = self._checker.monitor
        if monitor is not None:
            timeline = monitor.epoch.timeline
            if timeline.started and timeline.tow_ms != self._tow_ms and timeline.step_ms <= _LONGEST_STEP_MS:
                self._tow_ms, dated = timeline.tow_ms, timeline.week != UNKNOWN_WEEK
                # The other protocols lack the week only while the receiver is unsure of the time.
                if dated or self._checker.protocol() == "rtcm":
                    self.set_ms, self.dated = now_ms, dated
                    self.epoch_ms = max(timeline.week, 0) * WEEK_MS + timeline.tow_ms

    def gps_ms(self, now_ms: int) -> "int | None":
        return None if self.epoch_ms is None else self.epoch_ms + now_ms - self.set_ms

    def doubt_ms(self, now_ms: int) -> int:
        """How far off it may be by then."""
        return (now_ms - self.set_ms) * self._drift_ppm // 1_000_000

    def spell(self, gps_ms: "int | None") -> "str | None":
        return iso_time(gps_ms // WEEK_MS, gps_ms % WEEK_MS) if gps_ms is not None and self.dated else None


def wait_ms(windows: "list[tuple[int, int]]", every_days: int, gps_ms: int) -> int:
    """Until the next window opens, or 0 within one. A window is its first minute of the day, and its minutes."""
    least_ms = cycle_ms = every_days * DAY_MS
    for start, minutes in windows:
        into_ms = (gps_ms - 60_000 * start) % cycle_ms
        least_ms = min(least_ms, 0 if into_ms < 60_000 * minutes else cycle_ms - into_ms)
    return least_ms
