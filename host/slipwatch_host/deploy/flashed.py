"""A board that was flashed with an image keeps running its code from flash, as long as that is this very code."""

import hashlib
from collections.abc import Callable

from slipwatch_host.board.remote import RemoteBoard
from slipwatch_host.compiler.flash import HEADER, MAGIC, Place, move_to_flash
from slipwatch_host.compiler.tree import Tree

# The code starts a sector behind the firmware, which no board lets grow beyond 2 MB.
_FIND = f"""
import struct
from uctypes import bytearray_at
for address in range(0x10000000, 0x10200000, 4096):
    magic, at, landmark, _ = struct.unpack({HEADER.format!r}, bytearray_at(address, {HEADER.size}))
    if magic == {MAGIC!r}:
        answer([address, at, landmark, struct.unpack("<I", bytearray_at(at, 4))[0]])
        break
"""
_DIGEST = """
import hashlib, uctypes
answer(hashlib.sha256(uctypes.bytearray_at(%d, %d)).digest().hex())
"""


def stubs_if_flashed(board: RemoteBoard, packages: Tree, tell: Callable[[str], object]) -> Tree:
    """Else the packages as they are, whose code runs from the heap."""
    if not (board.hardware and board.hardware.chip.name == "RP2040"):
        return packages
    for address, landmark_address, landmark, found in board.ask(_FIND):
        stubs, code = move_to_flash(packages, Place(address, landmark_address, landmark))
        if found == landmark and board.ask(_DIGEST % (address, len(code))) == [hashlib.sha256(code).hexdigest()]:
            tell("The board's flash has this very code, which goes on running from there")
            return stubs
        tell("The code in the board's flash is of another build or firmware, so the logger will run from the heap.")
        tell("That leaves less memory, too little for HTTPS. `slipwatch image` makes a new file to flash.")
    return packages
