"""Decides which file the bytes and events go to, and rides out a card that is full, failing or missing."""

from slipwatch.gpstime import WEEK_MS
from slipwatch_device.checking.checker import Checker, NewEpoch
from slipwatch_device.platforms import describe
from slipwatch_device.storage.logfile import LogFile
from slipwatch_device.storage.periods import NEXT, SAME, label
from slipwatch_device.storage.recovery import recover
from slipwatch_device.storage.store import RAW_EXTENSIONS, Store

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from slipwatch import Event
    from slipwatch_device.platforms import Platform
    from slipwatch_device.settings import Config
    from slipwatch_device.storage.store import Record

FULL, FAILED = "full", "card"
ASLEEP, BATTERY = "asleep", "battery"
_HOLD_MS = 2000  # an incomplete frame stays unwritten at most so long
_SYNC_MS = 2000  # and written bytes unsynced: a power cut takes the sum of the two
_DRAFT_MS = 30_000
_RETRY_MS = 500
_STALL_MS = 1500
_OVERDUE_MS = 60_000  # after a file's period, before it is closed without GPS time
_DETECTION_RETRY_MS = 600_000
_EPOCHS_TO_JUDGE = 30  # with fewer, one slip would decide the verdict
_EPOCHS_UNTIL_DECIDED = 5  # events come 3 epochs late, and an epoch is complete when the next one opens


class Recorder:
    """A run is a row of files that one detector saw without a break. A file ends before the first frame of the
    next period's first epoch, and is closed a few epochs later, when its last events are in.
    """

    def __init__(self, platform: "Platform", config: "Config") -> None:
        self._platform = platform
        self._config = config
        self._period_ms: int = 60_000 * config["rotate_minutes"]
        self._buffer = memoryview(bytearray(platform.buffer_bytes))
        self._written = self._filled = 0
        self.receive: Callable[[memoryview], int] = platform.receive  # a search for the baud rate steps in here
        self.heard_on_trial_ms = 0  # when that search last got bytes, which it may have dropped
        self.store = Store(platform)
        self.checker = Checker(config["detector"], self._period_ms)
        self.fault: str | None = FAILED
        self.resting = ""  # ASLEEP or BATTERY
        self.ejected = False
        self.extras: Record = {}  # further fields of each summary
        self._said = ""
        self._closing: list[LogFile] = []
        self._draft_due = False
        self._held_ms = self._sync_ms = self._draft_ms = self.retry_ms = 0
        self.lost_bytes = self.unchecked_bytes = 0  # since the start
        self.grown_ms: int | None = None  # when the raw file last grew on the card
        self.measured_ms = platform.now_ms()  # when the last epoch came, or bytes that may have held one
        self._last_verdict = ""  # of the file before, in this run
        self.file = LogFile(self.store, 0)
        self._overdue_ms: int | None = None
        self._mount()

    def start(self) -> None:
        """Call it late: the detector gets the memory that all else has left."""
        self._begin_run()

    def take_in(self) -> memoryview:
        """Store and check the bytes that have arrived. They are returned, and valid until the next call."""
        platform, buffer = self._platform, self._buffer
        if self.fault == FAILED:
            self._await_card()
            if self.fault == FAILED:
                return buffer[:0]
        start = self._filled - self._written
        if self._written:
            buffer[:start] = buffer[self._written : self._filled]
            self._written = 0
        self._filled = start + self.receive(buffer[start : start + len(buffer) // 2])  # bounds the news
        data = buffer[start : self._filled]
        now_ms = platform.now_ms()
        self._count_overflow()
        if data:
            if self._overdue_ms is None:
                self._overdue_ms = now_ms + self._period_ms + _OVERDUE_MS
            # Fed from here, since every call above the detector takes 250 bytes of a Pico's short stack.
            behind = platform.behind()
            checked = not behind and self.checker.feed(data, self._filled - self._written)
            self._act_on_news()
            if checked:
                self._write(self._filled - self.checker.held())
            else:
                self._write_unchecked(behind, now_ms)
        if not start or self._written:
            self._held_ms = now_ms
        if now_ms - self._held_ms >= _HOLD_MS or self._filled - self._written == len(buffer):
            self._write(self._filled)
        if self._overdue_ms is not None and now_ms >= self._overdue_ms:
            between_frames = not data and self._written == self._filled
            if between_frames or now_ms >= self._overdue_ms + _OVERDUE_MS:
                self.restart("timer")
        self._tend_card(now_ms)
        return data

    def restart(self, ended: str) -> None:
        """Close the files, and go on with a new detector, made from `checker.settings`."""
        self.close(ended)
        self._begin_run()

    def interrupt(self, ended: str) -> None:
        """As restart(), before a pause. What a failing card has not taken by now is lost."""
        self.restart(ended)
        self.lose(self._filled - self._written)
        self._written = self._filled

    def prolong_file(self, now_ms: int) -> None:
        """Its period has yet to begin."""
        if self._overdue_ms is not None:
            self._overdue_ms = now_ms + self._period_ms + _OVERDUE_MS

    def close(self, ended: str) -> None:
        self._write(self._filled)
        self.checker.finish()
        self._act_on_news()
        self._name_file("")
        self._take_counts()
        while self._closing:
            self._close_file(self._closing.pop(0), "rotation")
        self._close_file(self.file, ended)

    def report(self, problem: str) -> None:
        """Tell the console and the file's summary."""
        self.file.add_problem(problem)
        self.say(problem)

    def report_once(self, problem: str) -> None:
        """Once for each file, for what may recur at every step."""
        if problem not in self.file.record["problems"]:
            self.report(problem)

    def say(self, message: str) -> None:
        """Tell the console, but not twice in a row."""
        if message != self._said:
            self._said = message
            self._platform.say(message)

    def last_closed(self) -> int:
        """The number up to which no log is open."""
        oldest = (self._closing[0] if self._closing else self.file).number
        return oldest - 1 if oldest else self.store.last_number

    def verdict_so_far(self) -> str:
        gauge, measures = self.checker.gauge, self.checker.measures()
        if gauge is None or measures is None:
            return self.file.verdict(None, self._config)
        counts: Record = dict(gauge.counts(), measures=measures)
        if self._last_verdict and counts["epochs"] < _EPOCHS_TO_JUDGE:
            return self._last_verdict
        return self._verdict_of(self.file, counts)

    def _verdict_of(self, file: LogFile, counts: "Record | None") -> str:
        """For the light, which does not blame a run for being young."""
        measures = counts and counts["measures"]
        if counts and measures and measures["run_s"] < self._config["good_seconds"]:
            counts = dict(counts, measures=dict(measures, run_s=None, watched=None))
        return file.verdict(counts, self._config)

    def _await_card(self) -> None:
        """Meanwhile the bytes wait at the port, as many as it can hold."""
        platform = self._platform
        platform.make_room()
        self._count_overflow()
        self.measured_ms = platform.now_ms()
        if self.measured_ms >= self.retry_ms or platform.stopping:
            self._retry()

    def _count_overflow(self) -> None:
        lost = self._platform.take_lost_bytes()
        if lost:
            self.lose(lost)
            self.report_once("bytes were lost: the port's buffer overflowed")

    def _write_unchecked(self, behind: bool, now_ms: int) -> None:
        checker = self.checker
        if behind:
            checker.skip()
            self.report_once("detection fell behind, so some bytes were stored unchecked")
        elif checker.failure not in self.file.record["problems"]:
            self.report(checker.failure)
            if checker.summary is not None and self._overdue_ms is not None:  # it did start, so it may again
                self._overdue_ms = min(self._overdue_ms, now_ms + _DETECTION_RETRY_MS)
        self.measured_ms = now_ms
        self._write(self._filled, False)

    def _write(self, end: int, checked: bool = True) -> None:
        """Store the buffer up to `end`. What a failing card does not take stays there, for when it is back."""
        if end <= self._written:
            return
        data = self._buffer[self._written : end]
        if not self.fault and self.store.room_bytes < len(data):
            self.fault = FULL
            self.report("the card is full")
        if self.fault != FULL and self.attempt(self.file.write, data, checked):
            if not checked:
                self.unchecked_bytes += len(data)
        elif self.fault == FAILED and checked:
            return
        else:
            self.lose(len(data))
        self._written = end

    def lose(self, count: int) -> None:
        self.file.record["lost_bytes"] += count
        self.lost_bytes += count

    def _act_on_news(self) -> None:
        news = self.checker.news
        while news:
            item = news.pop(0)
            if isinstance(item, NewEpoch):
                self._add_epoch(item)
            else:
                self._add_event(item)

    def _add_epoch(self, epoch: NewEpoch) -> None:
        self.measured_ms = self._platform.now_ms()
        start = self._filled - epoch.back
        if epoch.place == NEXT:
            self._write(start)
            self._rotate(epoch.counts_before)
        if epoch.place != SAME:
            self._overdue_ms = self.measured_ms + self._period_ms + _OVERDUE_MS
            self._name_file(label(epoch.week, epoch.tow_ms))
        if not self.file.number:  # events need their file to exist
            self._write(start + 1)
        self.file.last_tow_ms = epoch.tow_ms
        for file in self._closing:
            file.epochs_to_wait -= 1
        if self._closing and self._closing[0].epochs_to_wait <= 0:
            self._close_file(self._closing.pop(0), "rotation")

    def _rotate(self, counts: "Record | None") -> None:
        old = self.file
        old.record["scan"] = counts
        self._last_verdict = self._verdict_of(old, counts)
        old.epochs_to_wait = _EPOCHS_UNTIL_DECIDED
        if old.number:
            self._closing.append(old)
        self.attempt(self._sync_file, old)
        self.attempt(old.save_draft)
        self.attempt(old.set_aside)
        self._begin_file(old.record["run"])

    def _begin_run(self) -> None:
        self.checker.start()
        self._last_verdict = ""
        self._overdue_ms = None
        self._begin_file(0)

    def _begin_file(self, run: int) -> None:
        old = self.file
        self.file = LogFile(self.store, run)
        record = self.file.record
        record.update(self.extras)
        record["settings"] = self.checker.settings
        if not old.number:  # it never reached the card
            record["lost_before_bytes"] = old.record["lost_before_bytes"] + old.record["lost_bytes"]
            record["problems"] = old.record["problems"]
        self._said = "" if not self.fault else self._said

    def _name_file(self, time_label: str) -> None:
        file = self.file
        file.label = time_label or file.label
        if file.extension == RAW_EXTENSIONS[None]:
            file.extension = RAW_EXTENSIONS[self.checker.protocol()]
        self.attempt(file.update_name)

    def _add_event(self, event: "Event") -> None:
        owner = self.file
        for file in self._closing:
            if (file.last_tow_ms - event.tow_ms) % WEEK_MS < WEEK_MS // 2:
                owner = file
                break
        owner.count_event(event)
        if not self.fault:
            self.attempt(owner.add_event, event)

    def _take_counts(self) -> None:
        silent_ms = self._platform.now_ms() - self.measured_ms
        self.file.record["scan"] = self.checker.counts(silent_ms if silent_ms >= _OVERDUE_MS else 0)

    def _close_file(self, file: LogFile, ended: str) -> None:
        if file.number and self.attempt(file.close, ended, self._config):
            record = file.record
            reasons = "".join(["; " + reason for reason in record["reasons"]])
            self._platform.say("closed %s: %s%s" % (record["file"], record["verdict"], reasons))

    def _tend_card(self, now_ms: int) -> None:
        if now_ms >= self._sync_ms and (self.file.number or self._closing):
            self._sync_ms = now_ms + _SYNC_MS
            for file in self._closing:
                self.attempt(file.sync)
            self.attempt(self._sync_file, self.file)
            if now_ms >= self._draft_ms and self._draft_due:
                self._draft_ms = now_ms + _DRAFT_MS
                self.attempt(self._save_draft)
        if self.fault == FULL and now_ms >= self.retry_ms:
            self._retry()

    def _sync_file(self, file: LogFile) -> None:
        if file.sync():
            self.grown_ms = self._platform.now_ms()
            self._draft_due = True

    def _save_draft(self) -> None:
        self._draft_due = False
        self._take_counts()
        self.file.save_draft()
        self.file.record["scan"] = None  # some kilobytes
        self.store.measure_room()

    def _retry(self) -> None:
        store = self.store
        if self.fault == FAILED:
            self._closing.clear()  # their drafts are on the card, and are closed from there
            self._mount()
        else:
            self.attempt(store.measure_room)
            if self.fault == FULL and store.room_bytes >= store.reserve_bytes:
                self.fault = None
        self.retry_ms = self._platform.now_ms() + _RETRY_MS
        if not self.fault:
            self.say("the card is usable again")
            if not self.file.number:
                # The detector has seen bytes that no file holds, so a replay would differ from it.
                self._begin_run()
                self._write(self._filled, False)

    def _mount(self) -> None:
        self.fault = None
        self.attempt(self._open_store, timed=False)  # a fresh card gets its folders, which is no stall

    def _open_store(self) -> None:
        self.store.mount()
        file = self.file
        handed_over, counted = file.handed_bytes, file.record["bytes"]
        if file.resume():
            size = file.record["bytes"]
            taken = min(max(size - handed_over, 0), self._filled - self._written)  # by the write that failed
            self._written += taken
            self.lose(counted + taken - size)
        else:
            file.number = 0
        recover(self.store, self._config, self.file.number)

    def attempt(self, action: "Callable[..., object]", *arguments: object, timed: bool = True) -> bool:
        """Use the card, unless it has failed. False if it has, or does now."""
        if self.fault == FAILED:
            return False
        try:
            start_ms = self._platform.now_ms()
            action(*arguments)
            stalled_ms = self._platform.now_ms() - start_ms
            if timed and stalled_ms >= _STALL_MS:
                self.report("the card stalled for %d s" % ((stalled_ms + 500) // 1000))
            return True
        except (OSError, MemoryError) as error:
            if isinstance(error, MemoryError):
                self.checker.fail(error)  # the raw bytes come first
            self.fault = FAILED
            self.report("cannot write to %s: %s" % (self._platform.folder, describe(error)))
        for file in self._closing + [self.file]:
            try:
                file.release()
            except OSError:
                pass
            self.lost_bytes += file.drop_unconfirmed()
        return False
