"""`slipwatch deploy`: install the logger on a board, or write its files into a folder."""

import argparse
from pathlib import Path

from slipwatch_device.settings.entries import ESP32
from slipwatch_host.board.chips import CHIPS, ESP32_RULE, Hardware
from slipwatch_host.board.files import check_lines, logger_packages, settings_files
from slipwatch_host.board.remote import RemoteBoard
from slipwatch_host.cli.options import add_board_settings_argument, add_port_argument
from slipwatch_host.compiler.tree import BOARDS, MAIN, PACKAGES, write_tree
from slipwatch_host.console.terminal import printable
from slipwatch_host.deploy.flashed import stubs_if_flashed
from slipwatch_host.deploy.install import install
from slipwatch_host.errors import InputError

_PICOS = {
    "pico": Hardware("a Raspberry Pi Pico", CHIPS["RP2040"], has_wifi=False),
    "pico-w": Hardware("a Raspberry Pi Pico W", CHIPS["RP2040"], has_wifi=True),
    "pico2": Hardware("a Raspberry Pi Pico 2", CHIPS["RP2350"], has_wifi=False),
    "pico2-w": Hardware("a Raspberry Pi Pico 2 W", CHIPS["RP2350"], has_wifi=True),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser, optional=True)
    parser.add_argument("--to", type=Path, metavar="FOLDER", help="write the files there, to copy by hand")
    parser.add_argument(
        "--board", type=str.lower, choices=BOARDS, metavar="NAME", help="for --to: " + ", ".join(BOARDS)
    )
    add_board_settings_argument(parser)
    parser.add_argument(
        "--unlinked", action="store_true", help="for debugging: readable tracebacks, but far more heap and time"
    )


def run(args: argparse.Namespace) -> int:
    if (args.port is None) == (args.to is None) or (args.to is None) != (args.board is None):
        raise InputError("give either PORT, or --to FOLDER with --board NAME")
    if args.to is None:
        _to_board(args.port, args.settings, not args.unlinked)
    else:
        _to_folder(args.to, args.board, args.settings, not args.unlinked)
    return 0


def _to_board(port: str, settings_path: Path | None, linked: bool) -> None:
    if settings_path:
        settings_files(settings_path, None)  # most faults show without stopping the logger
    board = RemoteBoard(port)
    _tell(f"Found {board.name}, {board.architecture}")
    try:
        board.check_version()
        settings = settings_files(settings_path, board.hardware) if settings_path else {}
    except InputError:
        board.start_logger()  # the one that it had, if any
        raise
    packages = logger_packages(board.architecture, _tell, linked)
    install(board, stubs_if_flashed(board, packages, _tell) if linked else packages, settings, _tell)
    board.start_logger()
    _tell(f"The logger starts now and at each power-up. Watch it with: mpremote connect {port} repl")


def _to_folder(folder: Path, name: str, settings_path: Path | None, linked: bool) -> None:
    hardware = _PICOS.get(name) or Hardware(f"an {name.upper()}", CHIPS[name.upper().replace("-", "")], has_wifi=True)
    settings = settings_files(settings_path, hardware) if settings_path else {}
    main = folder / "main.py"
    if main.exists() and main.read_bytes() != MAIN:
        raise InputError(f"{main} is not the logger's: move it away, or choose another folder")
    tree = logger_packages(BOARDS[name], _tell, linked) | settings | {"main.py": MAIN}
    for package in PACKAGES:
        for old in list((folder / package).rglob("*.mpy")):
            old.unlink()
    write_tree(tree, folder)
    _tell(f"Wrote {len(tree)} files. Copy everything in {folder} to the top folder of the board.")
    if not settings:
        try:
            check_lines([], hardware)
        except ValueError as error:
            _tell(f"The default settings will not do: {error}. Give others with --settings.")
    if hardware.chip.kind == ESP32:
        _tell(f"Mind that {ESP32_RULE}.")


def _tell(message: str) -> None:
    print(printable(message), flush=True)
