"""The files that `deploy` and `image` give to a board."""

from collections.abc import Callable
from pathlib import Path

from slipwatch.settings import BOARD_SATELLITES, BOARD_SIGNALS
from slipwatch_device.settings import config
from slipwatch_device.settings.entries import RP2
from slipwatch_device.settings.text import read_lines
from slipwatch_host.board.chips import Hardware
from slipwatch_host.compiler.tree import PACKAGES, Tree, compile_packages, lacks_llvm
from slipwatch_host.errors import InputError

SETTINGS_FILE = "slipwatch.conf"
_TAKEN_NAMES = ("main.py", "boot.py", SETTINGS_FILE, "logs", "sd", *PACKAGES)


def logger_packages(architecture: str, tell: Callable[[str], object], linked: bool = True) -> Tree:
    without_llvm = lacks_llvm(architecture)
    if architecture == "armv6m" and (without_llvm or not linked):
        tell("Without LLVM's code the detector overflows an RP2040's stack, and the logs are stored unchecked.")
    elif without_llvm and linked:
        tell("Without LLVM's code the detector is several times as slow on this board, and takes more of its memory.")
    if without_llvm and linked:
        tell("To add LLVM, run `pip install '.[pico]'` in slipwatch's source folder, and this command again.")
    return compile_packages(architecture, linked)


def settings_files(path: Path, hardware: Hardware | None) -> Tree:
    """The settings and the files that they name, checked as far as the board is known."""
    kind = hardware.chip.kind if hardware else RP2
    try:
        lines = read_lines(str(path))
        entries = config.parse(lines, kind)
        entries["command_file"] = entries["command_file"] if entries["receiver"] == "commands" else ""
        files = {}
        for entry in ("command_file", "upload_ca"):
            if name := entries[entry]:
                if Path(name).name != name or name in _TAKEN_NAMES:
                    raise ValueError(f"{entry} must name a file of its own beside the settings, not {name!r}")
                files[name] = path.parent / name
        config.load(path.as_posix(), kind)
        if hardware:
            check_lines(lines, hardware)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return {name: source.read_bytes() for name, source in ({SETTINGS_FILE: path} | files).items()}


def check_lines(lines: list[str], hardware: Hardware) -> None:
    """Of a settings file. Raises ValueError."""
    entries = config.parse(lines, hardware.chip.kind)
    named = {line.partition("=")[0].strip().lower().replace("-", "_") for line in lines}
    for entry, on_a_board in (("max_satellites", BOARD_SATELLITES), ("max_signals", BOARD_SIGNALS)):
        if entry not in named:  # the default here is a computer's
            entries["detector"][entry] = on_a_board
    hardware.check_settings(entries)
