"""Decides what is sent when, and remembers how far it got."""

import os

from slipwatch_device.checking.verdict import GOOD, SUSPECT
from slipwatch_device.platforms import describe
from slipwatch_device.storage.recorder import FAILED
from slipwatch_device.storage.store import EVENTS, SUMMARY, is_raw, read_json
from slipwatch_device.upload.put import STORED, Put

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from slipwatch_device.platforms import Platform
    from slipwatch_device.settings.config import Config
    from slipwatch_device.storage.recorder import Recorder
    from slipwatch_device.upload.date import KnownDate

    Job = Generator[bool, None, None]

IDLE, SENDING, RETRY, HELD = "idle", "sending", "retry", "held"
_STATE = "upload"
_STALLED_MS = 120_000
_FIRST_WAIT_S, _LONGEST_WAIT_S = 10, 1800
_SAVE_MS = 60_000  # the wait counts down on the card, or frequent restarts would renew it for ever
_PASSING = {"good": (GOOD,), "not-bad": (GOOD, SUSPECT)}
_ADVICE = {
    401: "check upload_token",
    403: "check upload_token and upload_url",
    404: "check upload_url",
    405: "the server must allow PUT there",
    409: "the folder must exist on the server",
    413: "raise the server's size limit",
}


class Uploader:
    """Logs go in the order of their numbers, so two numbers tell how far it is: one for summaries and events,
    which always go first, and one for raw files.
    """

    def __init__(self, platform: "Platform", config: "Config", recorder: "Recorder") -> None:
        self._platform = platform
        self._config = config
        self._recorder = recorder
        self._store = recorder.store
        self._network = platform.network()
        self._put = Put(self._network, config["upload_url"], config["upload_token"], platform.buffer_bytes // 4)
        self._date: KnownDate | None = None
        if self._network.needs_date:
            from slipwatch_device.upload import date

            self._date = date.KnownDate(recorder)
        self._job: Job | None = None
        self._name = ""
        self._mounts = self._reported = self._raw_done = self._kept = self._failures = 0
        self._moved_ms = self._retry_ms = self._save_ms = 0
        self.state = IDLE

    def waiting(self) -> int:
        """How many closed logs have something left to send."""
        done = self._reported if self._config["upload_raw"] == "never" else self._raw_done
        return max(self._recorder.last_closed() - done, 0)

    def step(self, now_ms: int) -> bool:
        try:
            if self._recorder.fault == FAILED or self._mounts != self._store.mounts:
                self._drop_job()  # the card may be another one now
                if self._recorder.fault != FAILED:
                    self._load(now_ms)
            elif self._job is None:
                self._choose_job(now_ms)
            else:
                return self._advance(self._job, now_ms)
        except Exception as error:
            self._fail(describe(error), now_ms)
        return False

    def _advance(self, job: "Job", now_ms: int) -> bool:
        try:
            moved = self._port_can_wait() and next(job)
        except StopIteration:
            self._job, moved = None, True
        if moved:
            self._moved_ms = now_ms
        elif now_ms - self._moved_ms >= _STALLED_MS:
            raise OSError("nothing moved for %d s" % (_STALLED_MS // 1000))
        return moved

    def _port_can_wait(self) -> bool:
        return not self._platform.behind() and self._platform.slack_ms() >= self._network.pause_ms

    def _choose_job(self, now_ms: int) -> None:
        if self._date is not None:
            self._date.update(now_ms)
        if now_ms < self._retry_ms:
            self._enter(RETRY)
            if now_ms >= self._save_ms:
                self._save(now_ms)
        elif not self.waiting():
            self._enter(IDLE)
        elif self._platform.slack_ms() < self._network.pause_ms:
            if self.state != HELD:
                self._platform.say("the upload waits, since connecting could cost bytes: raise uart_buffer")
            self._enter(HELD)
        else:
            self._enter(SENDING)
            self._moved_ms = now_ms
            if self._date is not None and self._date.minutes:
                self._network.set_date(self._date.minutes)
            self._job = self._send_report() if self._reported < self._recorder.last_closed() else self._send_raw()

    def _send_report(self) -> "Job":
        files = self._files(self._reported + 1)
        for kind in (SUMMARY, EVENTS):
            if kind in files:
                yield from self._send(files[kind])
        self._reported += 1
        if not files and self._store.names(self._reported):
            self._kept = self._reported  # a damaged log: should it get a summary later, the server will lack that
        if files:
            self._save(self._platform.now_ms())

    def _send_raw(self) -> "Job":
        files = self._files(self._raw_done + 1)
        passing = _PASSING.get(self._config["upload_raw"])
        wanted = "raw" in files and (not passing or read_json(files[SUMMARY]).get("verdict") in passing)
        if wanted:
            yield from self._send(files["raw"])
        self._raw_done += 1
        if files:
            self._save(self._platform.now_ms())
        if wanted and self._config["delete_uploaded"] and self._raw_done > self._kept:
            for kind in ("raw", EVENTS, SUMMARY):  # a raw file left without its summary would look cut off
                if kind in files:
                    os.remove(files[kind])

    def _files(self, number: int) -> "dict[str, str]":
        """The paths of a closed log, by kind; none if it is gone, or has no summary."""
        self._name = "log %d" % number
        folder, names = self._store.folder(number) + "/", self._store.names(number)
        for summary in names:
            if summary.endswith(SUMMARY):
                stem = summary[: -len(SUMMARY)]
                kinds = {name: "raw" if is_raw(name) else name[len(stem) :] for name in names}
                return {kind: folder + name for name, kind in kinds.items() if name.startswith(stem + ".")}
        return {}

    def _send(self, path: str) -> "Job":
        self._name = path.split("/")[-1]
        status = yield from self._put.send(path)
        if status not in STORED:
            advice = "redirects are not followed, so correct upload_url" if 300 <= status < 400 else _ADVICE.get(status)
            raise OSError("the server answered %d%s" % (status, ": " + advice if advice else ""))
        self._failures = 0
        self._platform.say("uploaded " + self._name)

    def _fail(self, cause: str, now_ms: int) -> None:
        wait_s = min(_FIRST_WAIT_S << min(self._failures, 10), _LONGEST_WAIT_S)
        self._failures += 1
        self._retry_ms = now_ms + 1000 * wait_s
        self._save_ms = 0
        self._drop_job()
        self._platform.say("upload of %s failed: %s; next try in %d s" % (self._name, cause, wait_s))

    def _drop_job(self) -> None:
        job, self._job = self._job, None
        if job is not None:
            job.close()

    def _enter(self, state: str) -> None:
        sending, self.state = self.state == SENDING, state
        if sending and state != SENDING:
            self._network.rest()

    def _load(self, now_ms: int) -> None:
        record = {}
        try:
            record = self._store.load(_STATE)
            if self._date is not None:
                self._date.load(now_ms)
        except OSError:
            pass  # all is sent again, which harms nothing

        def number(name: str, highest: int) -> int:
            value = record.get(name)
            return value if isinstance(value, int) and 0 <= value <= highest else 0

        self._reported = number("reported", self._store.last_number)
        self._raw_done = number("raw", self._reported)
        self._kept = number("kept", self._reported)
        self._failures = number("failures", 10**9)
        self._retry_ms = now_ms + 1000 * number("wait_s", _LONGEST_WAIT_S)
        self._save_ms = now_ms + _SAVE_MS
        self._mounts = self._store.mounts

    def _save(self, now_ms: int) -> None:
        self._save_ms = now_ms + _SAVE_MS
        wait_s = max(self._retry_ms - now_ms + 999, 0) // 1000
        record = {"reported": self._reported, "raw": self._raw_done, "kept": self._kept}
        self._store.save(_STATE, dict(record, failures=self._failures, wait_s=wait_s))
