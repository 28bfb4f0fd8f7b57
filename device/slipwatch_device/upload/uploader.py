"""Decides what is sent when, and remembers how far it got."""

from slipwatch_device.checking.verdict import BAD, GOOD, SUSPECT
from slipwatch_device.platforms import describe
from slipwatch_device.storage.closed import RAW, delete, files_of
from slipwatch_device.storage.recorder import BATTERY, FAILED
from slipwatch_device.storage.store import EVENTS, SUMMARY, read_json
from slipwatch_device.upload.put import STORED, Put

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from slipwatch_device.platforms import Platform
    from slipwatch_device.settings import Config
    from slipwatch_device.storage.recorder import Recorder
    from slipwatch_device.upload.date import KnownDate
    from slipwatch_device.upload.news import News

    Job = Generator[bool, None, None]

IDLE, SENDING, RETRY, HELD, PAUSED = "idle", "sending", "retry", "held", "paused"
_STATE = "upload"
_STALLED_MS = 120_000
_FIRST_WAIT_S, _LONGEST_WAIT_S = 10, 1800
_LONGEST_ASKED_WAIT_S = 21_600
_CARD_PATIENCE_MS = 60_000  # by then the port's buffer has nothing left to save
_SAVE_MS = 60_000  # the wait counts down on the card, or frequent restarts would renew it for ever
_PASSING = {"good": (GOOD,), "not-bad": (GOOD, SUSPECT)}
_ADVICE = {
    401: "check upload_token, or upload_user and upload_password",
    403: "check upload_url, and upload_token or upload_user",
    404: "check upload_url",
    405: "the server must allow PUT there",
    409: "the folder must exist on the server",
    413: "raise the server's size limit",
}


class Uploader:
    """Logs go in the order of their numbers, so two numbers tell how far it is: one for summaries and events,
    which always go first (`reported` in its stored state), and one for raw files (`raw`).

    Logs up to `kept` are not deleted, since one had no summary when its turn came. `unsent_suspect` and `unsent_bad`
    are the last logs of those verdicts whose raw files were passed over. `failures` and `wait_s` time the next try.
    """

    def __init__(self, platform: "Platform", config: "Config", recorder: "Recorder") -> None:
        self._platform = platform
        self._config = config
        self._recorder = recorder
        self._store = recorder.store
        self._network = platform.network()
        self._put = Put(self._network, config, platform.buffer_bytes // 4)
        self._date: KnownDate | None = None
        if self._network.needs_date:
            from slipwatch_device.upload import date

            self._date = date.KnownDate(recorder)
        self._job: Job | None = None
        self._name = ""
        self._mounts = self._reported = self._raw_done = self._kept = self._failures = 0
        self._moved_ms = self._retry_ms = self._save_ms = 0
        self._unsent = {SUSPECT: 0, BAD: 0}  # by verdict: the last log whose raw file was passed over
        self._number = 0  # of the job's log; 0 for the status file
        self._card_ok_ms = platform.now_ms()
        self._logs_turn = False
        self.news: News | None = None
        self.state = IDLE

    def is_sending(self) -> bool:
        return self.state == SENDING

    def last_dealt_with(self) -> int:
        return self._raw_done if self._mounts == self._store.mounts else 0

    def has_sent(self, number: int, verdict: object) -> bool:
        """Whether the server has acknowledged all of that log, whatever upload_raw was at the time."""
        unsent = 0 if verdict == GOOD else self._unsent[SUSPECT if verdict == SUSPECT else BAD]
        return max(self._kept, unsent) < number <= self._raw_done

    def let_go(self, number: int) -> None:
        """That log is about to be deleted."""
        if number == self._number:
            self._drop_job()

    def pause(self) -> None:
        self._drop_job()
        self._enter(PAUSED)

    def waiting(self) -> int:
        """How many closed logs have something left to send."""
        done = self._reported if self._config["upload_raw"] == "never" else self._raw_done
        return max(self._recorder.last_closed() - done, 0)

    def step(self, now_ms: int) -> bool:
        recorder = self._recorder
        try:
            if recorder.fault != FAILED:
                self._card_ok_ms = now_ms
            if self._number and (self._mounts != self._store.mounts or not self._may_send_logs()):
                self._drop_job()  # the card may be another one now
            if recorder.fault != FAILED and self._mounts != self._store.mounts:
                self._load(now_ms)
            elif self._job is not None:
                return self._advance(self._job, now_ms)
            elif recorder.fault != FAILED or now_ms - self._card_ok_ms >= _CARD_PATIENCE_MS:
                self._choose_job(now_ms)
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

    def _may_send_logs(self) -> bool:
        return self._recorder.fault != FAILED and self._recorder.resting != BATTERY

    def _port_can_wait(self) -> bool:
        return not self._needs_port() or not (self._platform.behind() or self._lacks_slack())

    def _needs_port(self) -> bool:
        return self._recorder.fault != FAILED and not self._recorder.resting

    def _lacks_slack(self) -> bool:
        return self._platform.slack_ms() < self._network.pause_ms

    def _choose_job(self, now_ms: int) -> None:
        if self._date is not None:
            self._date.update(now_ms)
        news, waiting = self.news, self.waiting()
        logs_due = waiting > 0 and self._may_send_logs()
        news_due = news is not None and news.is_due(now_ms)
        if self._recorder.ejected or (news is not None and not news.is_open(now_ms)):
            self._enter(PAUSED)
        elif now_ms < self._retry_ms:
            self._enter(RETRY)
        elif not (logs_due or news_due):
            self._enter(PAUSED if waiting else IDLE)
        elif self._needs_port() and self._lacks_slack():
            if self.state != HELD:
                self._platform.say("the upload waits, since connecting could cost bytes: raise uart_buffer")
            self._enter(HELD)
        else:
            self._enter(SENDING)
            self._moved_ms = now_ms
            if self._date is not None and self._date.minutes:
                self._network.set_date(self._date.minutes)
            if news is not None and news_due and not (logs_due and self._logs_turn):
                self._number, self._job = 0, self._send_news(news, now_ms)
            elif self._reported < self._recorder.last_closed():
                self._number, self._job = self._reported + 1, self._send_report()
            else:
                self._number, self._job = self._raw_done + 1, self._send_raw()
            self._logs_turn = not self._number  # a server that refuses the one kind must still get the other
        if self._save_ms <= min(now_ms, self._retry_ms) and self._job is None and self._recorder.fault != FAILED:
            self._save(now_ms)

    def _send_news(self, news: "News", now_ms: int) -> "Job":
        yield from self._put_file(news.name, news.text(now_ms, self.waiting()))
        news.note_sent(now_ms)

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
        verdict = read_json(files[SUMMARY]).get("verdict") if passing and files else None
        wanted = RAW in files and (not passing or verdict in passing)
        if wanted:
            yield from self._send(files[RAW])
        self._raw_done += 1
        if RAW in files and not wanted:
            self._unsent[SUSPECT if verdict == SUSPECT else BAD] = self._raw_done
        if files:
            self._save(self._platform.now_ms())
        if wanted and self._config["delete_uploaded"] and self._raw_done > self._kept:
            delete(files)

    def _files(self, number: int) -> "dict[str, str]":
        self._name = "log %d" % number
        return files_of(self._store, number)

    def _send(self, path: str) -> "Job":
        return self._put_file(path.split("/")[-1], path)

    def _put_file(self, name: str, source: "str | bytes") -> "Job":
        self._name = name
        status = yield from self._put.send(name, source)
        if status not in STORED:
            advice = "redirects are not followed, so correct upload_url" if 300 <= status < 400 else _ADVICE.get(status)
            raise OSError("the server answered %d%s" % (status, ": " + advice if advice else ""))
        self._failures = 0
        self._platform.say("uploaded " + name)

    def _fail(self, cause: str, now_ms: int) -> None:
        wait_s = min(_FIRST_WAIT_S << min(self._failures, 10), _LONGEST_WAIT_S)
        wait_s = max(wait_s, min(self._put.asked_wait_s, _LONGEST_ASKED_WAIT_S))
        self._put.asked_wait_s = 0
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

        def number(name: str, highest: int, otherwise: int = 0) -> int:
            value = record.get(name)
            return value if isinstance(value, int) and 0 <= value <= highest else otherwise

        self._reported = number("reported", self._store.last_number)
        self._raw_done = number("raw", self._reported)
        self._kept = number("kept", self._reported)
        for verdict in (SUSPECT, BAD):  # release 0.1.0 did not note these
            self._unsent[verdict] = number("unsent_" + verdict, self._raw_done, self._raw_done)
        self._failures = number("failures", 10**9)
        self._retry_ms = now_ms + 1000 * number("wait_s", _LONGEST_ASKED_WAIT_S)
        self._save_ms = now_ms + _SAVE_MS
        self._mounts = self._store.mounts

    def _save(self, now_ms: int) -> None:
        self._save_ms = now_ms + _SAVE_MS
        wait_s = max(self._retry_ms - now_ms + 999, 0) // 1000
        record = {"reported": self._reported, "raw": self._raw_done, "kept": self._kept}
        record.update(unsent_suspect=self._unsent[SUSPECT], unsent_bad=self._unsent[BAD])
        self._store.save(_STATE, dict(record, failures=self._failures, wait_s=wait_s))
