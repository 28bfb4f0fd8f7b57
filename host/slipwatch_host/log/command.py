"""`slipwatch log`: the field logger on a Raspberry Pi or a laptop."""

import argparse
import errno
import os
import re
import signal
import sys
from pathlib import Path
from typing import Any

from slipwatch_device.logger import Logger
from slipwatch_device.platforms.linux import Linux
from slipwatch_device.platforms.linux_links import Link, SerialPort
from slipwatch_device.settings import config
from slipwatch_device.settings.entries import LINUX
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.live.links import link_to


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "port", metavar="PORT", help="the receiver's serial port, or tcp://HOST:PORT (also written socket://)"
    )
    parser.add_argument("--dir", required=True, type=Path, help="folder for the logs; made if absent")
    parser.add_argument(
        "--settings", type=Path, metavar="FILE", help="written with defaults if absent (default: DIR/slipwatch.conf)"
    )
    parser.add_argument("--baud", type=int, metavar="N", help="speed of the port, in place of that in the settings")


def run(args: argparse.Namespace) -> int:
    if args.baud is not None and not 1200 <= args.baud <= 4_000_000:
        raise InputError(f"--baud must be from 1200 to 4000000, not {args.baud}")
    if os.path.isfile(args.port) or os.path.isdir(args.port):
        raise InputError(f"{args.port} is not a serial port; to check a file, use `slipwatch scan`")
    if args.dir.exists() and not args.dir.is_dir():
        raise InputError(f"--dir must be a folder, and {args.dir} is a file")
    args.dir.mkdir(parents=True, exist_ok=True)
    _claim(args.dir)
    path = args.settings or args.dir / "slipwatch.conf"
    settings = _load(path)
    if args.baud:
        settings.update(baud=args.baud, auto_baud=False)
    try:
        platform = Linux(settings, _link(args.port, settings["baud"]), args.dir.as_posix())
    except (ValueError, OSError) as error:
        raise InputError(f"{args.port}: {error}") from None
    for ending in ("SIGTERM", "SIGINT", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, ending) and signal.getsignal(getattr(signal, ending)) != signal.SIG_IGN:  # as by nohup
            signal.signal(getattr(signal, ending), lambda *_: setattr(platform, "stopping", True))
    try:
        logger = Logger(platform, settings)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    logger.run()
    return 0


def _link(port: str, baud: int) -> Link:
    if address := re.match(r"(?i)(?:tcp|socket)://([^?]*)", port):  # as `scan` spells it, and as pyserial does
        return link_to("tcp://" + address[1])
    return SerialPort(port, baud)


def _load(path: Path) -> dict[str, Any]:
    mask = os.umask(0o077)  # the file is going to hold a token
    try:
        return config.load(path.as_posix(), LINUX)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    finally:
        os.umask(mask)


def _claim(folder: Path) -> None:
    """A second logger would take the open log for one that was cut off. The lock ends with the process."""
    try:
        if sys.platform == "win32":  # which cannot open a folder
            import msvcrt

            msvcrt.locking(os.open(folder / ".lock", os.O_RDWR | os.O_CREAT), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # any other comes from a file system without locks
        if error.errno == (errno.EACCES if sys.platform == "win32" else errno.EWOULDBLOCK) and not error.filename:
            raise InputError(f"another logger is writing to {folder}: give each its own --dir") from None
