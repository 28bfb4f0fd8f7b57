"""The UF2 format, as the boot ROMs of the RP2040 and RP2350 take it.

Both want pages of 256 bytes, numbered through under one family, and restart once they have counted them all: two files
cannot just be joined. They erase a sector of 4096 bytes when they first write to it. The RP2040 tells by the *number*
of a block whether it has done so (erratum RP2040-E14), so every sector is written whole.
"""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

FLASH_START, FLASH_END = 0x10000000, 0x11000000
SECTOR_BYTES = 4096
ERASED = b"\xff"
RP2040, RP2350_ARM, RP2350_RISC_V = 0xE48BFF56, 0xE48BFF59, 0xE48BFF5A  # families

_ABSOLUTE = 0xE48BFF57
_PAGE_BYTES = 256
_BLOCK = struct.Struct("<8sIIIIII476s4s")
_START, _END = b"UF2\nWQ]\x9e", b"0o\xb1\n"
_NOT_FOR_FLASH, _HAS_FAMILY = 0x1, 0x2000
LARGEST_BYTES = (FLASH_END - FLASH_START) // _PAGE_BYTES * _BLOCK.size + _BLOCK.size


class _Block(NamedTuple):
    start: bytes
    flags: int
    address: int
    size: int
    number: int
    total: int
    family: int
    payload: bytes
    end: bytes


@dataclass(frozen=True)
class Uf2:
    family: int
    sectors: dict[int, bytes]  # by address
    preamble: bytes = b""  # an RP2350's lone first block of the absolute family, against erratum RP2350-E10

    def __bytes__(self) -> bytes:
        pages = [
            (address + at, sector[at : at + _PAGE_BYTES])
            for address, sector in sorted(self.sectors.items())
            for at in range(0, SECTOR_BYTES, _PAGE_BYTES)
        ]
        return self.preamble + b"".join(
            _BLOCK.pack(_START, _HAS_FAMILY, address, _PAGE_BYTES, number, len(pages), self.family, page, _END)
            for number, (address, page) in enumerate(pages)
        )

    def with_sectors(self, sectors: Mapping[int, bytes]) -> "Uf2":
        if sectors.keys() & self.sectors.keys():
            raise ValueError("it has data where the logger would go: take the firmware as MicroPython publishes it")
        return Uf2(self.family, {**self.sectors, **sectors}, self.preamble)

    def flash(self) -> bytes:
        """From FLASH_START on."""
        addresses = range(FLASH_START, max(self.sectors) + 1, SECTOR_BYTES)
        return b"".join(self.sectors.get(address, ERASED * SECTOR_BYTES) for address in addresses)


def sectors_of(address: int, content: bytes) -> dict[int, bytes]:
    starts = range(0, len(content), SECTOR_BYTES)
    return {address + at: content[at : at + SECTOR_BYTES].ljust(SECTOR_BYTES, ERASED) for at in starts}


def is_uf2(content: bytes) -> bool:
    return content.startswith(_START)


def read(content: bytes) -> Uf2:
    """Raises ValueError for anything but a whole file for one of these chips."""
    if not is_uf2(content) or len(content) > LARGEST_BYTES:
        raise ValueError("it is no UF2 file for a Pico: download the board's .uf2 from micropython.org")
    if len(content) % _BLOCK.size:
        raise ValueError("it is cut short, in the middle of a block: download it again")
    blocks = list(map(_Block._make, _BLOCK.iter_unpack(content)))
    if any((block.start, block.end) != (_START, _END) for block in blocks):
        raise ValueError("it is damaged, since a block lacks UF2's marks: download it again")
    preamble = content[: _BLOCK.size] if (blocks[0].family, blocks[0].total) == (_ABSOLUTE, 2) else b""
    blocks = [block for block in blocks[bool(preamble) :] if not block.flags & _NOT_FOR_FLASH]
    if not blocks:
        raise ValueError("it is cut short, before the firmware begins: download it again")
    return Uf2(_family_of(blocks), _sectors_in(blocks), preamble)


def _family_of(blocks: list[_Block]) -> int:
    families = {block.family if block.flags & _HAS_FAMILY else 0 for block in blocks}
    if not families & {RP2040, RP2350_ARM, RP2350_RISC_V}:
        raise ValueError(f"it is for neither an RP2040 nor an RP2350 (family {min(families):#x}): use slipwatch deploy")
    if len(families) > 1:
        raise ValueError("it holds several programs: take the firmware as MicroPython publishes it")
    return families.pop()


def _sectors_in(blocks: list[_Block]) -> dict[int, bytes]:
    total = blocks[0].total
    if len(blocks) < total:
        raise ValueError(f"it is cut short, with {len(blocks)} of {total} blocks: download it again")
    numbering = sorted((block.number, block.total) for block in blocks)
    if numbering != [(number, total) for number in range(total)] or len({it.address for it in blocks}) < total:
        raise ValueError("it is damaged or joined from several, since its blocks do not count up: download it again")
    sectors: dict[int, bytearray] = {}
    for block in blocks:
        if block.size != _PAGE_BYTES or block.address % _PAGE_BYTES or not FLASH_START <= block.address < FLASH_END:
            raise ValueError(f"its block {block.number} is no page of the flash: download it again")
        at = block.address % SECTOR_BYTES
        sector = sectors.setdefault(block.address - at, bytearray(ERASED * SECTOR_BYTES))
        sector[at : at + _PAGE_BYTES] = block.payload[:_PAGE_BYTES]
    return {address: bytes(sector) for address, sector in sectors.items()}
