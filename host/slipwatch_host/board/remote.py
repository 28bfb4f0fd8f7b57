"""A board at the other end of mpremote, whose command line is stable while its modules are not."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from slipwatch_host.board.chips import Hardware, check_version, chip_of
from slipwatch_host.compiler.tree import MPY_VERSION, Tree, write_tree
from slipwatch_host.errors import InputError

# By their number in sys.implementation._mpy.
_ARCHITECTURES = dict(
    enumerate("x86 x64 armv6 armv6m armv7m armv7em armv7emsp armv7emdp xtensa xtensawin rv32imc rv64imc".split(), 1)  # noqa: SIM905
)
_GREETING_S, _WORK_S = 60, 1800
_MARK = "slipwatch>"  # sets an answer apart from whatever the board's boot.py prints
_ANSWER = f"import json\ndef answer(value): print({_MARK!r} + json.dumps(value))\n"
_IDENTIFY = """
import sys
about = sys.implementation
try:
    from network import WLAN
except ImportError:
    WLAN = None
try:
    from machine import Pin
    pins = dir(Pin.board) + dir(Pin.cpu)
except (ImportError, AttributeError):
    pins = None
name = getattr(about, "_machine", sys.platform)
answer([name, sys.platform, about.version[:3], getattr(about, "_mpy", 0), bool(WLAN), pins])
"""
_START = """
import machine, os
if hasattr(machine, "UART") and "slipwatch_device" in os.listdir():
    from slipwatch_device.platforms.boot import main
    main()
"""


class RemoteBoard:
    """Each call first stops what the board is running, and resets its interpreter. Raises InputError."""

    def __init__(self, port: str) -> None:
        self.port = port
        [(machine, self._platform, version, mpy, has_wifi, pins)] = self.ask(_IDENTIFY, _GREETING_S)
        self.name = "{} (MicroPython {}.{}.{})".format(machine, *version)
        if (mpy & 0xFF, mpy >> 8 & 3) != MPY_VERSION:
            wanted = "1.23 or later, with .mpy format {}.{}".format(*MPY_VERSION)
            raise InputError(f"{self.name} cannot load the logger: install MicroPython {wanted}")
        if mpy >> 10 & 15 not in _ARCHITECTURES:
            raise InputError(f"{self.name} was built without native code, which the detector needs")
        self.architecture = _ARCHITECTURES[mpy >> 10 & 15]
        self._version = version[0], version[1]
        chip = chip_of(machine)
        self.hardware = chip and Hardware(machine, chip, has_wifi, lambda name: pins is None or name in pins)

    def check_version(self) -> None:
        try:
            check_version(self._platform, self._version)
        except ValueError as error:
            raise InputError(f"{self.name}: {error}") from None

    def ask(self, code: str, timeout_s: int = _WORK_S) -> list[Any]:
        """Runs the code, and returns each value that it gave to answer()."""
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "script.py").write_text(_ANSWER + code, encoding="utf-8")
            output = self._mpremote(["run", str(Path(scratch, "script.py"))], timeout_s)
        try:
            return [json.loads(line.partition(_MARK)[2]) for line in output.splitlines() if _MARK in line]
        except ValueError:
            raise InputError(f"{self.port}: the board's answer came garbled: check the cable") from None

    def copy(self, tree: Tree) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            write_tree(tree, Path(scratch))
            self._mpremote(["cp", "-r", "-f", *sorted(map(str, Path(scratch).iterdir())), ":."], _WORK_S)

    def start_logger(self) -> None:
        """Without a hard reset, which would take the USB port away for a while."""
        self._mpremote(["exec", "--no-follow", _START], _GREETING_S)

    def _mpremote(self, words: list[str], timeout_s: int) -> str:
        command = [sys.executable, "-m", "mpremote", "connect", self.port, *words]
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=timeout_s, check=False
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"{self.port} does not answer: is it a board with MicroPython?") from None
        output = done.stdout.decode(errors="replace")
        if done.returncode:
            lines = (done.stderr.decode(errors="replace").strip() or output.strip()).splitlines() or ["failed"]
            cause = lines[-1].removeprefix("mpremote: ").removeprefix("mpremote.transport.TransportError: ")
            if "raw repl" in cause:
                cause += ": is it a board with MicroPython?"
            raise InputError(f"{self.port}: {cause}")
        return output
