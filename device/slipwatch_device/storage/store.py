"""The folder of logs: their numbers and names, the room left, and small records that survive a power cut."""

import json
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any, BinaryIO

    from slipwatch_device.platforms import Platform

    Record = dict[str, Any]

FORMAT = 1
EVENTS = ".events.jsonl"
SUMMARY = ".summary.json"
RAW_EXTENSIONS = {"ubx": ".ubx", "rtcm": ".rtcm3", "sbf": ".sbf", "novatel": ".gps", None: ".raw"}
_ENOSPC = 28
_RESERVE_BLOCKS = 24  # kept for summaries and the upload's progress when the raw bytes have filled the rest


class Store:
    """Raises OSError when the card fails. A log's files all start with its number, which only ever grows."""

    def __init__(self, platform: "Platform") -> None:
        self.platform = platform
        self.state = platform.folder + "/.state"
        self.last_number = 0
        self.room_bytes = self.reserve_bytes = 0
        self.mounts = 0
        self._temporary = ""
        self._shunned_up_to = 0

    def mount(self) -> None:
        platform = self.platform
        platform.mount()
        make_folder(platform.folder)
        make_folder(self.state)
        # On FAT, a cut rename leaves two names for the same clusters, and writing to or removing the
        # stale one would ruin the other. So a name from before a cut is never used again.
        self._temporary = "%s/%s.tmp" % (self.state, os.urandom(4).hex())
        saved = self.load("number").get("last")
        numbers = [saved if isinstance(saved, int) else 0, _highest(platform.names(self.state))]
        if platform.files_per_folder:
            folders = [int(name) for name in platform.names(platform.folder) if len(name) == 6 and name.isdigit()]
            if folders:
                numbers.append(max(folders))
                try:
                    numbers.append(_highest(platform.names(self.folder(max(folders)))))
                except OSError:
                    self.shun_folder(max(folders))
        else:
            numbers.append(_highest(platform.names(platform.folder)))
        self.last_number = max(numbers + [self._shunned_up_to])
        self.measure_room()
        self.mounts += 1

    def measure_room(self) -> None:
        block_bytes, free_blocks = self.platform.space()
        self.reserve_bytes = block_bytes * _RESERVE_BLOCKS
        self.room_bytes = block_bytes * free_blocks - self.reserve_bytes

    def claim_number(self) -> int:
        self.last_number += 1
        self.save("number", {"last": self.last_number})
        return self.last_number

    def shun_folder(self, number: int) -> None:
        """That log's folder takes no new file, so after the next mount the numbers go on in another."""
        step = self.platform.files_per_folder
        if step:
            self._shunned_up_to = number - number % step + step - 1

    def folder(self, number: int) -> str:
        step = self.platform.files_per_folder
        return "%s/%06d" % (self.platform.folder, number - number % step) if step else self.platform.folder

    def names(self, number: int) -> "list[str]":
        """The files of one log."""
        prefix, folder = "%06d_" % number, self.folder(number)
        if size_of(folder) < 0:
            return []
        return sorted([name for name in self.platform.names(folder) if name.startswith(prefix)])

    def append(self, file: "BinaryIO", data: "bytes | memoryview") -> None:
        self.room_bytes -= len(data)
        if file.write(data) != len(data):
            raise OSError(_ENOSPC, "No space left on device")

    def create(self, path: str, pieces: "Iterable[bytes | memoryview]") -> None:
        """The file appears with all these bytes, or not at all."""
        with open(self._temporary, "wb", 0) as file:
            for piece in pieces:
                self.append(file, piece)
            self.platform.sync(file)
        self.platform.rename(self._temporary, path)

    def save(self, name: str, record: "Record") -> None:
        record["format"] = FORMAT
        self.create(self.state_path(name), json_lines(record))

    def load(self, name: str) -> "Record":
        """Empty if there is no such record, or only a damaged one."""
        return read_json(self.state_path(name))

    def state_path(self, name: str) -> str:
        return "%s/%s.json" % (self.state, name)


def number_of(name: str) -> int:
    """The number that a file's name starts with, or 0."""
    digits = name.split("_", 1)[0]
    return int(digits) if 6 <= len(digits) <= 7 and digits != name and digits.isdigit() else 0


def is_raw(name: str) -> bool:
    return name.count(".") == 1 and name[name.index(".") :] in RAW_EXTENSIONS.values()


def size_of(path: str) -> int:
    """Negative if there is no such file."""
    try:
        return os.stat(path)[6]
    except OSError as error:
        if error.errno != 2:  # ENOENT
            raise
        return -1


def read_json(path: str) -> "Record":
    if size_of(path) <= 0:
        return {}
    try:
        with open(path, "rb") as file:
            record = json.load(file)
    except ValueError:
        return {}
    return record if isinstance(record, dict) else {}


def json_lines(record: "Record") -> "Iterable[bytes]":
    """One entry a line, for people to read, and never the whole text in a board's memory."""
    first = [key for key in ("format", "file", "verdict", "reasons") if key in record]
    opening = "{\n"
    for key in first + sorted([key for key in record if key not in first]):
        yield ('%s "%s": ' % (opening, key)).encode()
        yield json.dumps(record[key]).encode()
        opening = ",\n"
    yield b"\n}\n"


def _highest(names: "Iterable[str]") -> int:
    highest = 0
    for name in names:
        highest = max(highest, number_of(name))
    return highest


def make_folder(path: str) -> None:
    if size_of(path) < 0:
        os.mkdir(path)
