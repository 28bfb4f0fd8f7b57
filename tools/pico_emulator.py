"""Runs stock MicroPython, or an image of the logger, on an emulated Raspberry Pi Pico (RP2040, 125 MHz).

    pico_emulator.py logger.uf2 --uart log.ubx --card fat.img --fault loose-low:12:15 --seconds 30
    pico_emulator.py RPI_PICO.uf2 FOLDER --exec 'import bench'
    pico_emulator.py RPI_PICO.uf2 --listen 7000      # then: mpremote connect socket://127.0.0.1:7000

The files of FOLDER are added to the board's. Without --exec or --listen, it shows the console for --seconds.
The board's clock counts emulated cycles, so times are repeatable. Writing the flash costs no time, and reading it only
with --flash-wait: 50 cycles for each miss of the cache is a fair guess. A reset ends the run with status 3.

--net stands in for a Pico W's radio. Wi-Fi is then up, and every TCP connection leads to that port of 127.0.0.1.
TLS and its heap are the firmware's own. There is no UDP, so no DNS.

--card puts an SD card on SPI 0, selected by GP17. Make its image with dosfstools, and read it with mtools.
--fault KIND:FROM:TO, in emulated seconds, may be repeated:
    loose-low, loose-high   no contact; MISO reads low or high
    refuse                  writes are answered with an error
    noise                   a bit of each written sector flips on the wire, which only a CRC shows
    busy                    after a write, the card stays busy until TO

Needs Node.js and the `emulator` extra, for the boot ROM. It has npm install rp2040js on first use.
"""

import argparse
import contextlib
import json
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from littlefs import LittleFS, UserContext

from slipwatch_host.compiler.tree import Tree
from slipwatch_host.image import uf2
from slipwatch_host.image.firmware import Firmware

FAULTS = ("loose-low", "loose-high", "refuse", "noise", "busy")
_SOURCES = Path(__file__).resolve().with_name("emulator")


class Fault(NamedTuple):
    kind: str
    start_s: float
    end_s: float


class Job(NamedTuple):
    code: str | None = None
    listen: int | None = None
    seconds: float = 120
    uart: Path | None = None
    card: Path | None = None
    faults: Sequence[Fault] = ()
    net: int | None = None
    flash_wait: int = 0
    interrupt: float | None = None
    epochs: Path | None = None  # for the u-blox of emulator/uart.cjs


@contextlib.contextmanager
def emulator_command(image: bytes, job: Job, files: Tree | None = None) -> Iterator[list[str]]:
    """`image` is a UF2 file's content. The command can be run until the block ends."""
    from rp2040py.device.bootrom import BOOTROM_B1

    if not (_SOURCES / "node_modules").exists():
        subprocess.run(
            ["npm", "install", "--silent", "--no-package-lock", "--ignore-scripts"], cwd=_SOURCES, check=True
        )
    radio = {"radio.py": (_SOURCES / "radio.py").read_bytes(), "boot.py": b"import radio\n"} if job.net else {}
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "flash").write_bytes(_flash(image, radio | (files or {})))
        Path(scratch, "rom").write_bytes(struct.pack(f"<{len(BOOTROM_B1)}I", *BOOTROM_B1))
        argument = json.dumps(job._asdict() | {"scratch": scratch}, default=lambda path: str(path.resolve()))
        yield ["node", str(_SOURCES / "board.cjs"), argument]


def files_in(folder: Path) -> Tree:
    paths = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _flash(image: bytes, files: Tree) -> bytearray:
    firmware = Firmware(image)
    start, end = firmware.drive.start - uf2.FLASH_START, firmware.drive.stop - uf2.FLASH_START
    flash = bytearray(firmware.uf2.flash().ljust(end, uf2.ERASED))
    if files:
        blocks, count = UserContext(end - start), (end - start) // uf2.SECTOR_BYTES
        blocks.buffer[:] = flash[start:end]
        drive = LittleFS(blocks, block_size=uf2.SECTOR_BYTES, block_count=count, prog_size=256)
        for name, content in files.items():
            if "/" in name:
                drive.makedirs(str(PurePosixPath(name).parent), exist_ok=True)
            with drive.open(name, "wb") as file:
                file.write(content)
        flash[start:end] = blocks.buffer
    return flash


def fault(text: str) -> Fault:
    kind, start_s, end_s = text.split(":")
    if kind not in FAULTS:
        raise ValueError(kind)
    return Fault(kind, float(start_s), float(end_s))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("image", type=Path, metavar="FILE.uf2")
    parser.add_argument("folder", type=Path, nargs="?", metavar="FOLDER")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--exec", dest="code", help="run this and stop")
    mode.add_argument("--listen", type=int, metavar="PORT", help="offer the USB console on this port of 127.0.0.1")
    parser.add_argument("--uart", type=Path, metavar="FILE", help="sent to UART 0 without pause, once that is opened")
    parser.add_argument("--card", type=Path, metavar="FILE", help="the image of an SD card; it is changed")
    parser.add_argument("--fault", dest="faults", type=fault, action="append", default=[], metavar="KIND:FROM:TO")
    parser.add_argument("--net", type=int, metavar="PORT")
    parser.add_argument("--flash-wait", type=int, default=0, metavar="CYCLES")
    parser.add_argument("--interrupt", type=float, metavar="SECONDS", help="type Ctrl-C at this emulated time")
    parser.add_argument("--seconds", type=float, default=120, help="the limit: emulated, but real with --listen")
    options = vars(parser.parse_args())
    image, folder = options.pop("image"), options.pop("folder")
    try:
        with emulator_command(image.read_bytes(), Job(**options), folder and files_in(folder)) as command:
            return subprocess.run(command, check=False).returncode
    except (ValueError, OSError) as error:
        parser.exit(2, f"{image}: {error}\n")


if __name__ == "__main__":
    sys.exit(main())
