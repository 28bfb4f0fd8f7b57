"""`slipwatch image`: write one UF2 file with a board's stock firmware, the logger and its settings."""

import argparse
from pathlib import Path

from slipwatch_device.settings.entries import IN_NEW_FILES
from slipwatch_host.board.chips import check_version
from slipwatch_host.board.files import SETTINGS_FILE, logger_packages, settings_files
from slipwatch_host.cli.options import add_board_settings_argument
from slipwatch_host.compiler.tree import MAIN, Tree
from slipwatch_host.console.terminal import printable
from slipwatch_host.errors import InputError
from slipwatch_host.image import uf2
from slipwatch_host.image.firmware import Firmware
from slipwatch_host.outputs import whole_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("firmware", type=Path, metavar="STOCK.uf2", help="the board's MicroPython, as downloaded")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help="the file to flash")
    add_board_settings_argument(parser)


def run(args: argparse.Namespace) -> int:
    try:
        from slipwatch_host.image.joining import join
    except ImportError:
        raise InputError("littlefs-python is not installed: run `pip install littlefs-python`") from None
    with args.firmware.open("rb") as file:
        stock = file.read(uf2.LARGEST_BYTES + 1)
    _protect(args.output, args.firmware)
    try:
        firmware = Firmware(stock)
        check_version(firmware.hardware.chip.kind, firmware.version)
        settings = settings_files(args.settings, firmware.hardware) if args.settings else _defaults(firmware)
        _tell(f"Found {firmware.hardware.name}, MicroPython {firmware.tag}")
        image = join(firmware, logger_packages(firmware.architecture, _tell), settings | {"main.py": MAIN})
    except ValueError as error:
        raise InputError(f"{args.firmware}: {error}") from None
    with whole_file(str(args.output.absolute())) as output:
        output.write(bytes(image.uf2))
    if image.code_bytes:
        _tell(f"The code runs from flash, in {image.code_bytes // 1000} of {len(firmware.free) // 1000} unused kB")
    else:
        _tell(f"The code runs from the heap, which leaves less memory: {image.why_from_heap}")
    _tell(f"Settings: {', '.join(settings) if args.settings else 'the defaults'}")
    _tell(f"Wrote {args.output}. Hold BOOTSEL as you plug the board in, and copy this file to the drive that appears.")
    _tell("That replaces all files on the board, but none on its card.")
    return 0


def _defaults(firmware: Firmware) -> Tree:
    """The board writes its own, but they would name a light that it may not have."""
    if firmware.hardware.has_pin("LED"):
        return {}
    _tell("This board has no pin called LED, so no light shows its state. The setting `light` can name a GPIO.")
    entries = IN_NEW_FILES | {"light": "none"}
    return {SETTINGS_FILE: "".join(f"{name} = {value}\n" for name, value in entries.items()).encode()}


def _protect(output: Path, firmware: Path) -> None:
    if not output.is_file():
        return
    if output.samefile(firmware):
        raise InputError(f"{output} is the stock firmware, and is never overwritten: give -o another name")
    with output.open("rb") as file:
        head = file.read(uf2.SECTOR_BYTES)
    if head and not uf2.is_uf2(head):
        raise InputError(f"{output} exists, and is no UF2 file: give -o another name")


def _tell(message: str) -> None:
    print(printable(message), flush=True)
