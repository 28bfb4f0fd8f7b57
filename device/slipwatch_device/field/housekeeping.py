"""The battery, the temperature, the room and the restarts, as each summary states them."""

from slipwatch_device.platforms import describe
from slipwatch_device.storage.recorder import FAILED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.field.parts import Parts
    from slipwatch_device.settings import Config
    from slipwatch_device.storage.recorder import Recorder
    from slipwatch_device.storage.store import Record

_STATE = "starts"
_SAMPLE_MS = 10_000
_SAMPLES_TO_AGREE = 3  # a radio's burst or a gust of sun decides nothing


class Housekeeping:
    def __init__(self, field: "Config", recorder: "Recorder", parts: "Parts") -> None:
        self._field = field
        self._recorder = recorder
        self._parts = parts
        self.values: Record = {name: None for name in ("volts", "celsius", "free_bytes", "restarts", "restart_cause")}
        recorder.extras["housekeeping"] = self.values
        self.battery_low = False
        self._sample_ms = self._dissent = 0
        self._counted = False

    def step(self, now_ms: int) -> None:
        if now_ms >= self._sample_ms:
            self._sample_ms = now_ms + _SAMPLE_MS
            recorder, values = self._recorder, self.values
            values["free_bytes"] = None if recorder.fault == FAILED else max(recorder.store.room_bytes, 0)
            if self._field["battery"] != "none":
                self._judge_battery(self._read_volts())
            self._read_celsius()
            if not self._counted and recorder.fault != FAILED:
                self._counted = recorder.attempt(self._count_start)

    def note_stop(self) -> None:
        if self._counted:
            self._recorder.attempt(self._save, True)

    def _read_volts(self) -> "float | None":
        volts: float | None = None
        try:
            volts = round(1000 * self._parts.battery() * self._field["battery_factor"]) / 1000
        except (OSError, ValueError, OverflowError) as error:
            self._recorder.report_once("the battery cannot be read: " + describe(error))
        self.values["volts"] = volts
        return volts

    def _judge_battery(self, volts: "float | None") -> None:
        """A broken sensor must not end the season."""
        limit = self._field["battery_low"]
        if volts is not None and volts < limit / 2 and not self.battery_low:
            self._recorder.report_once("the battery reads under half of battery_low: check its wire and battery_factor")
            volts = None
        margin = self._field["battery_margin"] if self.battery_low else 0
        low = volts is not None and limit > 0 and volts < limit + margin
        self._dissent = 0 if low == self.battery_low else self._dissent + 1
        if self._dissent >= _SAMPLES_TO_AGREE:
            self.battery_low, self._dissent = low, 0

    def _read_celsius(self) -> None:
        self.values["celsius"] = None
        try:
            celsius = self._parts.celsius()
            if celsius is not None:
                self.values["celsius"] = round(celsius)
        except (OSError, ValueError, OverflowError) as error:
            self._recorder.report_once("the temperature cannot be read: " + describe(error))

    def _count_start(self) -> None:
        earlier = self._recorder.store.load(_STATE)
        count = earlier.get("restarts")
        self.values["restarts"] = 0
        if isinstance(count, int) and count >= 0:
            cause = "stop" if earlier.get("stopped") else self._parts.restart_cause(earlier.get("boot"))
            self.values.update(restarts=count + 1, restart_cause=cause)
        self._save(False)

    def _save(self, stopped: bool) -> None:
        self._recorder.store.save(
            _STATE, {"restarts": self.values["restarts"], "stopped": stopped, "boot": self._parts.boot}
        )
