"""When the radio may be on, and the status file. docs/logger.md has its fields."""

from slipwatch import __version__
from slipwatch_device.field.clock import wait_ms
from slipwatch_device.storage.recorder import FAILED, FULL
from slipwatch_device.storage.store import json_lines

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from slipwatch_device.field.clock import Clock
    from slipwatch_device.settings import Config
    from slipwatch_device.storage.recorder import Recorder
    from slipwatch_device.storage.store import Record

FORMAT = 1
STATUS = ".status.json"
_FIRST_MS = 30_000  # after the start, when there is something to tell
_FIX_MS = 300_000  # with no epoch for so long, the receiver is silent


class News:
    def __init__(
        self, field: "Config", recorder: "Recorder", clock: "Clock", empty_windows: "Callable[[], int]", now_ms: int
    ) -> None:
        self._recorder = recorder
        self._clock = clock
        self._empty_windows = empty_windows
        self._windows: list[tuple[int, int]] = field["upload_windows"]
        self._minutes: int = field["upload_status_minutes"]
        self.name: str = (field["station"] or "logger") + STATUS
        self._started_ms = now_ms
        self._due_ms = now_ms + _FIRST_MS

    def is_open(self, now_ms: int) -> bool:
        """A logger that never learns the time has all the more to tell."""
        if not self._windows:
            return True
        gps_ms = self._clock.gps_ms(now_ms)
        if now_ms - self._started_ms >= _FIX_MS if gps_ms is None else not wait_ms(self._windows, 1, gps_ms):
            return True
        # Or a daily status would creep out of its window.
        self._due_ms = min(self._due_ms, now_ms + 30_000 * self._minutes)
        return False

    def is_due(self, now_ms: int) -> bool:
        return self._minutes > 0 and now_ms >= self._due_ms

    def note_sent(self, now_ms: int) -> None:
        self._due_ms = now_ms + 60_000 * self._minutes

    def text(self, now_ms: int, waiting: int) -> bytes:
        recorder, clock = self._recorder, self._clock
        record: Record = {"format": FORMAT, "version": __version__, "interval_minutes": self._minutes}
        record.update(recorder.extras)
        record.update(
            time=clock.spell(clock.gps_ms(now_ms)),
            last_epoch=clock.spell(clock.epoch_ms),
            running_s=(now_ms - self._started_ms) // 1000,
            state=recorder.resting or self._state_awake(now_ms),
            card={FAILED: "failing", FULL: "full"}.get(recorder.fault or "", "ok"),
            empty_windows=self._empty_windows(),
            verdict=recorder.verdict_so_far() if recorder.file.number else None,
            waiting=waiting,
            lost_bytes=recorder.lost_bytes,
            problems=recorder.file.record["problems"],
        )
        return b"".join(json_lines(record))

    def _state_awake(self, now_ms: int) -> str:
        recorder = self._recorder
        if now_ms - recorder.measured_ms >= _FIX_MS:
            return "silent"
        return recorder.fault or ("logging" if recorder.file.number else "starting")
