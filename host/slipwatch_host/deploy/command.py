"""`slipwatch deploy`: install the logger on a board, or write its files into a folder."""

import argparse
from pathlib import Path

from slipwatch_device.settings import config
from slipwatch_device.settings.entries import RP2
from slipwatch_device.settings.text import read_lines
from slipwatch_host.board import RemoteBoard
from slipwatch_host.cli.options import add_port_argument
from slipwatch_host.compiler.tree import BOARDS, MAIN, PACKAGES, Tree, compile_packages, lacks_llvm, write_tree
from slipwatch_host.console.terminal import printable
from slipwatch_host.deploy.install import install
from slipwatch_host.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser, optional=True)
    parser.add_argument("--to", type=Path, metavar="FOLDER", help="write the files there, to copy by hand")
    parser.add_argument(
        "--board", type=str.lower, choices=BOARDS, metavar="NAME", help="for --to: " + ", ".join(BOARDS)
    )
    parser.add_argument(
        "--settings", type=Path, metavar="FILE", help="replace the board's settings, and copy the files that they name"
    )
    parser.add_argument(
        "--unlinked", action="store_true", help="for debugging: readable tracebacks, but far more heap and time"
    )


def run(args: argparse.Namespace) -> int:
    if (args.port is None) == (args.to is None) or (args.to is None) != (args.board is None):
        raise InputError("give either PORT, or --to FOLDER with --board NAME")
    settings = _settings_files(args.settings) if args.settings else {}
    if args.to is not None:
        _write_folder(args.to, _packages(BOARDS[args.board], args.unlinked) | settings | {"main.py": MAIN})
        return 0
    board = RemoteBoard(args.port)
    _tell(f"Found {board.name}, {board.architecture}")
    install(board, _packages(board.architecture, args.unlinked), settings, _tell)
    board.start_logger()
    _tell(f"The logger starts now and at each power-up. Watch it with: mpremote connect {args.port} repl")
    return 0


def _packages(architecture: str, unlinked: bool) -> Tree:
    if lacks_llvm(architecture) and not unlinked:
        _tell("Without the `pico` extra, the detector takes over twice the time on this board, and more of its heap.")
        _tell("To add it, run `pip install '.[pico]'` in slipwatch's source folder, and deploy again.")
    return compile_packages(architecture, not unlinked)


def _settings_files(path: Path) -> Tree:
    """Checked here, before anything on the board is touched."""
    try:
        entries = config.parse(read_lines(str(path)), RP2)
        entries["command_file"] = entries["command_file"] if entries["receiver"] == "commands" else ""
        files = {}
        for entry in ("command_file", "upload_ca"):
            if name := entries[entry]:
                if Path(name).name != name or name in ("main.py", "boot.py", "slipwatch.conf"):
                    raise ValueError(f"{entry} must name a file of its own beside the settings, not {name!r}")
                files[name] = path.parent / name
        config.load(path.as_posix(), RP2)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return {name: source.read_bytes() for name, source in (files | {"slipwatch.conf": path}).items()}


def _write_folder(folder: Path, tree: Tree) -> None:
    main = folder / "main.py"
    if main.exists() and main.read_bytes() != MAIN:
        raise InputError(f"{main} is not the logger's: move it away, or choose another folder")
    for package in PACKAGES:
        for old in list((folder / package).rglob("*.mpy")):
            old.unlink()
    write_tree(tree, folder)
    _tell(f"Wrote {len(tree)} files. Copy everything in {folder} to the top folder of the board.")


def _tell(message: str) -> None:
    print(printable(message), flush=True)
