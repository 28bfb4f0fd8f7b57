"""The date for checking certificates. A board's clock starts at 2021, and its receiver may be silent."""

from slipwatch.gpstime import UNKNOWN_WEEK, gps_day
from slipwatch_device.storage.recorder import FAILED
from slipwatch_device.storage.store import is_raw

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.storage.recorder import Recorder

_STATE = "date"
_WEEK_MINUTES, _DAY_MINUTES = 10_080, 1440
_SAVE_MINUTES = 60
_LOGS_TO_SEARCH = 5


class KnownDate:
    """The receiver's time, or else the last one known plus the time that the logger has run since."""

    def __init__(self, recorder: "Recorder") -> None:
        self._recorder = recorder
        self.minutes = self._saved = 0  # of GPS time; 0 while unknown
        self._minute_began_ms = self._tow_ms = -1

    def load(self, now_ms: int) -> None:
        """After each mount. Raises OSError."""
        saved = self._recorder.store.load(_STATE).get("gps_minutes")
        self._saved = saved if isinstance(saved, int) and 0 < saved < 10**8 else 0
        if not self.minutes:
            self.minutes, self._minute_began_ms = max(self._saved, self._from_names()), now_ms

    def update(self, now_ms: int) -> None:
        """Raises OSError."""
        summary = self._recorder.checker.summary
        if summary is not None and summary.last_week != UNKNOWN_WEEK and summary.last_tow_ms != self._tow_ms:
            self._tow_ms = summary.last_tow_ms
            self.minutes, self._minute_began_ms = _WEEK_MINUTES * summary.last_week + self._tow_ms // 60_000, now_ms
        elif self.minutes and now_ms - self._minute_began_ms >= 60_000:
            self.minutes += 1
            self._minute_began_ms += 60_000
        if self.minutes and abs(self.minutes - self._saved) >= _SAVE_MINUTES and self._recorder.fault != FAILED:
            self._saved = self.minutes
            self._recorder.store.save(_STATE, {"gps_minutes": self.minutes})

    def _from_names(self) -> int:
        """For logs from before the upload was set up. A name is like 000041_20250604T100000.ubx."""
        store = self._recorder.store
        for number in range(store.last_number, max(store.last_number - _LOGS_TO_SEARCH, 0), -1):
            for name in store.names(number):
                day, time = name[7:15], name[16:20]
                if is_raw(name) and len(time) == 4 and (day + time).isdigit():
                    days = gps_day(int(day[:4]), int(day[4:6]), int(day[6:]))
                    return _DAY_MINUTES * days + 60 * int(time[:2]) + int(time[2:])
        return 0
