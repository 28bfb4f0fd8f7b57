"""What a firmware says of itself, in the *binary info* of the Pico SDK: its name, version, board and drives."""

import re
import struct
from collections.abc import Iterator

from slipwatch_host.board.chips import CHIPS, Hardware
from slipwatch_host.compiler.flash import Place
from slipwatch_host.image import uf2
from slipwatch_host.image.uf2 import FLASH_END, FLASH_START, SECTOR_BYTES

_TARGETS = {
    uf2.RP2040: ("RP2040", "armv6m"),
    uf2.RP2350_ARM: ("RP2350", "armv7emsp"),
    uf2.RP2350_RISC_V: ("RP2350", "rv32imc"),
}
# Between its marks: where the list of entries starts and ends, and a table that is not needed here.
_INFO_HEADER = re.compile(rb"\xf2\xeb\x88\x71(.{8}).{4}\x90\xa3\x1a\xe7", re.DOTALL)
_NUMBER, _TEXT, _DRIVE = 5, 6, 7  # types of entry
_PROGRAM_NAME, _VERSION, _BOARD, _BINARY_END = 0x02031C86, 0x11A9BC3A, 0xB63CFFBB, 0x68F465DE
_MICROPYTHON = "MicroPython"  # the program, and the drive with its files
_LAST_MINOR_DIGIT = len("v1.2")


class Firmware:
    """Raises ValueError unless it is MicroPython for an RP2040 or RP2350, and whole."""

    def __init__(self, content: bytes) -> None:
        self.uf2 = uf2.read(content)
        self._flash = self.uf2.flash()
        self._values: dict[int, int] = {}  # by the entry's id: a number, or the address of a text
        self._drives: dict[str, range] = {}
        for kind, address in self._entries():
            if kind in (_NUMBER, _TEXT):
                identity, value = self._words(address, 2)
                self._values[identity] = value
            elif kind == _DRIVE:
                label, start, size = self._words(address, 3)
                self._drives[self._text(label)] = range(start, start + size)
        program, self.tag = self._value(_PROGRAM_NAME), self._value(_VERSION)
        if program != _MICROPYTHON:
            raise ValueError(f"it is {program or 'a program without a name'}, not MicroPython")
        numbers = re.match(r"v(\d+)\.(\d+)", self.tag)
        if not numbers:
            raise ValueError(f"its version, {self.tag!r}, is none of MicroPython's: take a release")
        self.version = int(numbers[1]), int(numbers[2])
        self.is_release = bool(re.fullmatch(r"v[\d.]+", self.tag))
        chip, self.architecture = _TARGETS[self.uf2.family]
        machine = re.search(rb"; ([ -~]{1,80} with RP2[\w-]+)\0", self._flash)  # as the console's greeting has it
        name = machine[1].decode() if machine else f"{self._value(_BOARD) or 'A board'} with {chip}"
        self.hardware = Hardware(name, CHIPS[chip], self._has_name("WLAN"), self._has_name)
        self.drive = self._drives.get(_MICROPYTHON, range(0))
        self.free = self._free_flash()

    def place(self) -> Place:
        landmark = (self._values[_VERSION] + _LAST_MINOR_DIGIT) & ~3
        return Place(self.free.start, landmark, *self._words(landmark, 1))

    def _free_flash(self) -> range:
        """Behind the firmware, up to the first drive. Empty in an image that holds files."""
        drive, end = self.drive, FLASH_START + len(self._flash)
        if not FLASH_START < drive.start < drive.stop <= FLASH_END or (drive.start | drive.stop) % SECTOR_BYTES:
            raise ValueError("it does not tell where its file system lies: flash it as it is, and use slipwatch deploy")
        binary_end = self._values.get(_BINARY_END, end)
        if binary_end > end or FLASH_START not in self.uf2.sectors:
            raise ValueError("it lacks a part of the firmware: download it again")
        return range(end, min(other.start for other in self._drives.values() if other))

    def _entries(self) -> Iterator[tuple[int, int]]:
        """The type of each, and the address of its fields."""
        header = _INFO_HEADER.search(self._flash, 0, SECTOR_BYTES)
        if not header:
            raise ValueError("it does not say what it is, as MicroPython does: download the board's MicroPython")
        start, end = struct.unpack("<II", header[1])
        for address in self._words(start, (end - start) // 4):
            if address < FLASH_END:  # an entry in RAM is one that can be changed, which these cannot
                yield self._words(address, 1)[0] & 0xFFFF, address + 4

    def _words(self, address: int, count: int) -> tuple[int, ...]:
        if not 0 <= address - FLASH_START <= len(self._flash) - 4 * count or count < 0:
            raise ValueError("it is damaged, since its description points outside it: download it again")
        return struct.unpack_from(f"<{count}I", self._flash, address - FLASH_START)

    def _text(self, address: int) -> str:
        at = address - FLASH_START
        return self._flash[at : at + 100].partition(b"\0")[0].decode(errors="replace") if at >= 0 else ""

    def _value(self, identity: int) -> str:
        return self._text(self._values.get(identity, 0))

    def _has_name(self, name: str) -> bool:
        """Each class and pin of the firmware has its name in it as a string."""
        return name.encode() + b"\0" in self._flash
