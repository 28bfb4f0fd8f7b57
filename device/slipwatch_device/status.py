"""Tells how things stand: the light, and a sentence on the console. docs/logger.md describes both."""

from slipwatch_device.checking.verdict import BAD, GOOD, SUSPECT
from slipwatch_device.storage.recorder import FAILED, FULL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.platforms import Platform
    from slipwatch_device.settings import Config
    from slipwatch_device.storage.recorder import Recorder
    from slipwatch_device.upload.uploader import Uploader

FORMAT = 1
LOGGING, SILENT, EJECTED = "logging", "silent", "ejected"
_TICK_MS = 125
_CYCLE_TICKS = 16
_PATTERNS = {
    GOOD: "#...............",
    SUSPECT: "#..#............",
    BAD: "#..#..#.........",
    SILENT: "########........",
    FULL: "#.#.#.#.#.#.#.#.",
    FAILED: "#.#.#.#.#.#.#.#.",
    EJECTED: "##############..",
}
_DARK = "................"
_SILENCE_MS = 6000  # beyond the interval between epochs


class Status:
    def __init__(
        self, platform: "Platform", config: "Config", recorder: "Recorder", uploader: "Uploader | None"
    ) -> None:
        self._platform = platform
        self._recorder = recorder
        self._uploader = uploader
        self._period_ms: int = 1000 * config["status_seconds"]
        self._started_ms = self._sentence_ms = 0
        self._cycle = -1
        self._pattern = ""
        self._lit = self._silent = False

    def step(self, now_ms: int) -> bool:
        if self._cycle < 0:
            self._started_ms, self._sentence_ms = now_ms, now_ms + self._period_ms
        cycle, tick = divmod(now_ms // _TICK_MS, _CYCLE_TICKS)
        resting = self._recorder.resting
        if resting:
            self._started_ms = now_ms
        if cycle != self._cycle or resting:
            self._cycle = cycle
            state = self._state(now_ms)
            self._pattern = _PATTERNS.get(self._recorder.verdict_so_far() if state == LOGGING else state, _DARK)
            quiet_ms = now_ms - max(self._started_ms, self._recorder.heard_on_trial_ms)
            self._report_silence(state == SILENT and quiet_ms >= _SILENCE_MS)
        if self._lit != (self._pattern[tick] == "#"):
            self._lit = not self._lit
            self._platform.light(self._lit)
        if self._period_ms and now_ms >= self._sentence_ms:
            self._sentence_ms = now_ms + self._period_ms
            self._platform.print_status(self._sentence(now_ms))
        return False

    def _state(self, now_ms: int) -> str:
        """Goes by what the card has confirmed, not by what was handed to it."""
        recorder = self._recorder
        if recorder.ejected:
            return EJECTED
        if recorder.resting or recorder.fault:
            return recorder.resting or recorder.fault or ""
        summary = recorder.checker.summary
        patience_ms = _SILENCE_MS + (0 if summary is None else min(summary.interval_ms, 60_000))
        return SILENT if recorder.grown_ms is None or now_ms - recorder.grown_ms > patience_ms else LOGGING

    def _report_silence(self, silent: bool) -> None:
        if silent and not self._silent:
            self._recorder.report("the receiver is silent")
        elif self._silent and not (silent or self._recorder.fault or self._recorder.resting):
            self._recorder.say("the receiver is heard")
        self._silent = silent

    def _sentence(self, now_ms: int) -> str:
        recorder, uploader = self._recorder, self._uploader
        summary = recorder.checker.summary
        heap_bytes = self._platform.free_heap_bytes()
        fields = (
            FORMAT,
            self._state(now_ms),
            recorder.verdict_so_far() if recorder.file.number else "",
            recorder.file.number or "",
            recorder.file.record["bytes"],
            "" if summary is None else summary.epochs,
            "" if summary is None else recorder.file.events["slips"],
            recorder.lost_bytes,
            recorder.unchecked_bytes,
            "" if recorder.fault == FAILED else max(recorder.store.room_bytes, 0) // 1_000_000,
            "off" if uploader is None else uploader.state,
            "" if uploader is None else uploader.waiting(),
            "" if heap_bytes is None else heap_bytes,
        )
        body = "PSLW," + ",".join([str(field) for field in fields])
        if recorder.extras:
            volts = recorder.extras["housekeeping"]["volts"]
            body += ",%s,%s" % (recorder.extras.get("station", ""), "" if volts is None else "%.2f" % volts)
        checksum = 0
        for byte in body.encode():
            checksum ^= byte
        return "$%s*%02X" % (body, checksum)
