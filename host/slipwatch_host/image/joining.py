"""Lays the logger into a firmware's flash: its files, and where that was tried its code apart from them."""

from typing import NamedTuple

from slipwatch_host.compiler.flash import move_to_flash
from slipwatch_host.compiler.tree import Tree
from slipwatch_host.image.drive import drive_sectors
from slipwatch_host.image.firmware import Firmware
from slipwatch_host.image.uf2 import Uf2, sectors_of

# Releases for the RP2040 on which tools/pico_logger.py has run the code from flash. It relies on their structures.
TRIED_VERSIONS = ((1, 25), (1, 28))


class Image(NamedTuple):
    uf2: Uf2
    code_bytes: int  # that run from flash
    why_from_heap: str


def join(firmware: Firmware, packages: Tree, top_files: Tree) -> Image:
    """Raises ValueError if the logger does not fit, or the firmware is no stock one."""
    if firmware.free.start > firmware.drive.start:
        raise ValueError("it already holds files: take the firmware as MicroPython publishes it")
    code, obstacle = b"", _untried(firmware)
    if not obstacle:
        moved = move_to_flash(packages, firmware.place())
        if len(moved.code) <= len(firmware.free):
            packages, code = moved
        else:
            obstacle = f"it needs {len(moved.code) // 1000} kB of flash, and {len(firmware.free) // 1000} are unused"
    sectors = sectors_of(firmware.free.start, code) | drive_sectors(packages | top_files, firmware.drive)
    return Image(firmware.uf2.with_sectors(sectors), len(code), obstacle)


def _untried(firmware: Firmware) -> str:
    if firmware.hardware.chip.name != "RP2040":
        return "running from flash was tried only on the RP2040"
    if not (firmware.is_release and firmware.version in TRIED_VERSIONS):
        return "running from flash was tried only on releases " + " and ".join(f"{a}.{b}" for a, b in TRIED_VERSIONS)
    return ""
