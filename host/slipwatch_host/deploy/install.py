"""Brings a board's files in line with a tree. Cut short anywhere, it leaves a board that starts no mix of versions."""

import hashlib
from collections.abc import Callable

from slipwatch_host.board.remote import RemoteBoard
from slipwatch_host.compiler.tree import MAIN, PACKAGES, Tree
from slipwatch_host.errors import InputError

_NEW = ".new"  # single files arrive under another name, and are then renamed

_INVENTORY = """
import hashlib, os
def visit(path):
    try:
        is_folder = os.stat(path)[0] & 0x4000
    except OSError:
        return
    if is_folder:
        for name in os.listdir(path):
            visit(path + "/" + name)
        return
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while piece := file.read(512):
            digest.update(piece)
    answer([path, digest.digest().hex()])
for path in %r:
    visit(path)
"""

_CLEAR = """
import os
if "main.py" in os.listdir():
    with open("main.py", "rb") as file:
        ours = file.read(1000) == %r
    if ours:
        os.remove("main.py")
    else:
        name = "main.py.saved"
        while name in os.listdir():
            name += "_"
        os.rename("main.py", name)
        answer(name)
for path in %r:
    os.remove(path)
"""

_FINISH = """
import os, sys
from slipwatch_device.settings import config
from slipwatch_device import logger
for path in %r:
    os.rename(path + %r, path)
try:
    values = config.load("slipwatch.conf", "esp32" if sys.platform == "esp32" else "rp2")
    del values["commands"]
    answer(values)
except ValueError as error:
    answer(str(error))
"""


def install(board: RemoteBoard, packages: Tree, settings: Tree, tell: Callable[[str], object]) -> None:
    """`settings` are files for the board's top folder that the user wants replaced."""
    singles = {**settings, "main.py": MAIN}  # main.py comes last: until then the board starts nothing
    wanted = packages | {name + _NEW: content for name, content in singles.items()}
    present = _inventory(board, wanted)
    stale = [name for name in present if name not in wanted]
    for kept in board.ask(_CLEAR % (MAIN, stale)):
        tell(f"The board's own main.py is now {kept}")
    changed = _differing(wanted, present)
    tell(f"Copying {len(changed)} of {len(wanted)} files, {sum(map(len, changed.values())) // 1000} kB")
    if changed:
        board.copy(changed)
    if wrong := _differing(wanted, _inventory(board, wanted)):
        raise InputError(f"{next(iter(wrong))} differs on the board after copying: run deploy again")
    [loaded] = board.ask(_FINISH % (list(singles), _NEW))
    tell("Verified by SHA-256, and loaded on the board")
    try:
        if isinstance(loaded, str):
            raise ValueError(loaded)
        if board.hardware:
            board.hardware.check_settings(loaded)
    except ValueError as error:
        raise InputError(f"the logger is installed, but the board's slipwatch.conf is wrong: {error}") from None


def _inventory(board: RemoteBoard, wanted: Tree) -> dict[str, str]:
    return dict(board.ask(_INVENTORY % [*PACKAGES, *(name for name in wanted if name.endswith(_NEW))]))


def _differing(wanted: Tree, present: dict[str, str]) -> Tree:
    return {name: data for name, data in wanted.items() if present.get(name) != hashlib.sha256(data).hexdigest()}
