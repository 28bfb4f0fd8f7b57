"""Deletes the oldest logs shortly before the card is full, so that no new byte is lost."""

from slipwatch_device.storage.closed import delete, files_of
from slipwatch_device.storage.recorder import FAILED
from slipwatch_device.storage.store import SUMMARY, number_of, read_json, size_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.storage.recorder import Recorder
    from slipwatch_device.upload.uploader import Uploader


class Room:
    def __init__(self, recorder: "Recorder", uploader: "Uploader | None", only_uploaded: bool) -> None:
        self._recorder = recorder
        self._store = recorder.store
        self._uploader = uploader
        self._judge = uploader if only_uploaded else None
        self._mounts = self._passed = 0  # no log up to that number may be deleted

    def step(self, now_ms: int) -> bool:
        """One log at a time, so that the receiver's bytes never wait long."""
        store, recorder = self._store, self._recorder
        if self._mounts != store.mounts:
            self._mounts, self._passed = store.mounts, 0
        if store.room_bytes < store.reserve_bytes and recorder.fault != FAILED:
            last = recorder.last_closed() if self._judge is None else self._judge.last_dealt_with()
            return self._passed < last and recorder.attempt(self._delete_next, last)
        return False

    def _delete_next(self, last: int) -> None:
        store = self._store
        store.measure_room()
        if store.room_bytes >= store.reserve_bytes:
            return
        self._passed = number = self._next_number(last)
        files = files_of(store, number)
        if files and (self._judge is None or self._judge.has_sent(number, read_json(files[SUMMARY]).get("verdict"))):
            if self._uploader is not None:
                self._uploader.let_go(number)
            delete(files)
            store.measure_room()
            self._recorder.say("deleted log %d to make room" % number)
            record = self._recorder.file.record
            record["deleted_logs"] = record.get("deleted_logs", 0) + 1

    def _next_number(self, last: int) -> int:
        """That of the next log in its folder, or else the last that this folder could hold."""
        store = self._store
        first, step = self._passed + 1, store.platform.files_per_folder
        found = min(first - first % step + step - 1, last) if step else last
        if size_of(store.folder(first)) >= 0:
            for name in store.platform.names(store.folder(first)):
                if first <= number_of(name) < found:
                    found = number_of(name)
        return found
