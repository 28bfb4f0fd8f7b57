"""The deployed logger on MicroPython's Unix port, with tests/device/hardware standing in for the board."""

import contextlib
import functools
import json
import os
import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

from runtimes import UNIX_ARCHITECTURE

from slipwatch_host.compiler.tree import MAIN, compile_packages, write_tree
from support.logger_files import read_logs
from support.needs import need_module, need_program
from support.paths import ROOT

HARDWARE = ROOT / "tests" / "device" / "hardware"
_CARDS = {"littlefs": ("VfsLfs2", 4096), "fat": ("VfsFat", 512), "spi": (None, 512)}
_COPY_CARD = """
import machine, os, vfs
def copy(source, target):
    for name, kind, *_ in list(os.ilistdir(source)):
        if kind == 0x4000:
            os.mkdir(target + "/" + name)
            copy(source + "/" + name, target + "/" + name)
        else:
            with open(source + "/" + name, "rb") as old, open(target + "/" + name, "wb") as new:
                new.write(old.read())
vfs.mount(machine.SDCard(), "/sd", readonly=True)
copy("/sd", %r)
"""


def need_unix_port():
    program = need_program("micropython")
    need_module("mpy_cross")
    return program


@functools.cache
def _packages():
    return compile_packages(UNIX_ARCHITECTURE)


class BoardBench:
    """`folder` is the board's flash. Without a card, logs go there too.

    A card "spi" comes unformatted, and is reached through the logger's own driver.
    """

    def __init__(self, folder, card=None, card_bytes=16 << 20, heap_bytes=400_000, **settings):
        self._program = need_unix_port()
        self.folder = folder
        self._heap_bytes = heap_bytes
        self._block_bytes = card and _CARDS[card][1]
        self._spi = card == "spi"
        write_tree(_packages() | {"main.py": MAIN}, folder)
        shutil.copytree(HARDWARE, folder, dirs_exist_ok=True)
        settings = {"card": "yes" if card else "no", "receiver": "none", "rotate_minutes": 1} | settings
        (folder / "slipwatch.conf").write_text("".join(f"{name} = {value}\n" for name, value in settings.items()))
        if card:
            with (folder / "card.img").open("wb") as image:
                image.truncate(card_bytes)
        if card and not self._spi:
            self.execute(f"import machine, vfs; vfs.{_CARDS[card][0]}.mkfs(machine.SDCard())")

    def _start(self, code="import main", heap_bytes=None, **bench):
        (self.folder / "bench.json").write_text(json.dumps({"block_bytes": self._block_bytes} | bench))
        with (self.folder / "console.txt").open("wb") as console:
            return subprocess.Popen(
                [self._program, "-X", f"heapsize={heap_bytes or self._heap_bytes}", "-c", code],
                cwd=self.folder,
                stdin=subprocess.PIPE,
                stdout=console,
                stderr=subprocess.STDOUT,
                env=os.environ | {"MICROPYPATH": ":.frozen"},
                pass_fds=[bench["pty"]] if "pty" in bench else [],
            )

    def execute(self, code):
        self._await(self._start(code, heap_bytes=5_000_000))

    @contextlib.contextmanager
    def running(self, **bench):
        """The logger in real time, stopped by Ctrl-C."""
        process = self._start(**bench)
        try:
            yield
            os.write(process.stdin.fileno(), b"\x03")
        except BaseException:
            process.kill()
            raise
        finally:
            self._await(process)

    def _await(self, process, expected_status=0):
        with process:
            try:
                assert process.wait(120) == expected_status, self.console()
            finally:
                process.kill()

    def run(self, bursts, end_ms=None, expected_status=0, **bench):
        """Sends each (ms, bytes) on simulated time, and stops the logger at the end. Returns the console's text."""
        with (self.folder / "bursts").open("wb") as file:
            last_ms = 0
            for last_ms, content in bursts:
                file.write(struct.pack("<II", last_ms, len(content)) + content)
            file.write(struct.pack("<II", end_ms or last_ms + 1000, 0))
        self._await(self._start(bursts="bursts", **{"least_sleep_ms": 100, "spi": self._spi} | bench), expected_status)
        return self.console()

    def console(self):
        return (self.folder / "console.txt").read_text()

    def files(self):
        """A folder with what is in the logs' folder."""
        if not self._block_bytes:
            return self.folder / "logs"
        copy = Path(tempfile.mkdtemp(dir=self.folder))
        self.execute(_COPY_CARD % copy.name)
        return copy

    def logs(self):
        return read_logs(self.files())


def each_second(pieces, first_ms=500):
    return [(first_ms + 1000 * index, piece) for index, piece in enumerate(pieces)]
