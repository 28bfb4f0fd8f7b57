"""Moves all code out of a tree's .mpy files, so that an RP2040 runs it where it lies in the flash.

Stock firmware copies a file's code to the heap. But it makes a function of any mp_raw_code_t (py/emitglue.h), also of
one in the unused flash behind the firmware. So each file keeps only its names, its constants and a *stub*, which has
the firmware run the module's body from there. A stub first checks that code and firmware are those it was made for.
Messages lie in the flash too: the file has a short string for each, whose mp_obj_str_t the stub then points there.
"""

import hashlib
import struct
from typing import NamedTuple

from slipwatch_host.compiler.mpy import BYTECODE, FUN_TABLE, VIPER, Function, Module, text_in, text_object
from slipwatch_host.compiler.tree import Tree

MAGIC = b"slipwatch code 1"
HEADER = struct.Struct("<16s3I")  # MAGIC, the landmark's address and word, and the code's checksum
STALE = "the flash has another firmware or logger than these files: flash an image, or run slipwatch deploy"

_ARMV6M = 4 << 2 | 3  # with the format's minor version, in a file's third byte
_STAND_IN = text_object("\0moved")  # equal to no name, so that each becomes an object of its own
_FIRST_KIND = 2  # MP_CODE_BYTECODE
# Called with its function object. The numbers in brackets are entries of mp_fun_table.
_STUB = (
    0xB570,  # push {r4, r5, r6, lr}
    0x6841,  # ldr r1, [r0, #4]      the module's context
    0x68CE,  # ldr r6, [r1, #12]     its objects
    0xA515,  # adr r5, words         which follow this code
    0xCD08,  # ldmia r5!, {r3}
    0x18F6,  # adds r6, r6, r3
    0xCE10,  # ldmia r6!, {r4}       mp_fun_table; the next object is STALE
    0xCD0C,  # ldmia r5!, {r2, r3}   the firmware's landmark
    0x6812,  # ldr r2, [r2]
    0x1AD0,  # subs r0, r2, r3
    0xCD0C,  # ldmia r5!, {r2, r3}   the code's checksum
    0x6812,  # ldr r2, [r2]
    0x1AD2,  # subs r2, r2, r3
    0x4302,  # orrs r2, r0
    0xCD09,  # ldmia r5!, {r0, r3}   the body, and the place of ImportError among the names
    0xD112,  # bne stale
    0x682D,  # ldr r5, [r5]          the list of messages
    0xCD0C,  # next: ldmia r5!, {r2, r3}
    0x2B00,  # cmp r3, #0
    0xD007,  # beq run
    0x68CE,  # ldr r6, [r1, #12]
    0x58B6,  # ldr r6, [r6, r2]      its string
    0x2200,  # movs r2, #0
    0x6072,  # str r2, [r6, #4]      no hash yet
    0x60B3,  # str r3, [r6, #8]      its length
    0xCD04,  # ldmia r5!, {r2}
    0x60F2,  # str r2, [r6, #12]     its bytes
    0xE7F4,  # b next
    0x6EA3,  # run: ldr r3, [r4, #104]  make_function_from_proto_fun [26]
    0x4798,  # blx r3
    0x2100,  # movs r1, #0
    0x2200,  # movs r2, #0
    0x6EE3,  # ldr r3, [r4, #108]    call_function_n_kw [27]
    0x4798,  # blx r3
    0xBD70,  # pop {r4, r5, r6, pc}
    0x6888,  # stale: ldr r0, [r1, #8]
    0x5AC0,  # ldrh r0, [r0, r3]
    0x69E3,  # ldr r3, [r4, #28]     load_global [7]
    0x4798,  # blx r3
    0x2101,  # movs r1, #1
    0x0032,  # movs r2, r6
    0x6EE3,  # ldr r3, [r4, #108]    call_function_n_kw [27]
    0x4798,  # blx r3
    0x3480,  # adds r4, #128
    0x68A3,  # ldr r3, [r4, #8]      raise [34]
    0x4798,  # blx r3
)


class Place(NamedTuple):
    """The landmark is a word of the firmware that another version would not have there."""

    address: int
    landmark_address: int
    landmark: int


class Moved(NamedTuple):
    stubs: Tree
    code: bytes  # for the place's address


def move_to_flash(packages: Tree, place: Place) -> Moved:
    """`packages` are .mpy files for armv6m."""
    modules = {name: Module(content) for name, content in sorted(packages.items())}
    flash = _Flash(place.address + HEADER.size)
    places = [(flash.raw_code(module.body), flash.messages(module.objects)) for module in modules.values()]
    # Over the files too: equal code with other names is another program.
    digest = hashlib.sha256(b"".join([flash.content, *map(bytes, modules.values())])).digest()
    checksum = int.from_bytes(digest[:4], "little")
    guards = place.landmark_address, place.landmark, place.address + HEADER.size - 4, checksum
    for module, (body, messages) in zip(modules.values(), places, strict=True):
        words = 4 * len(module.objects), *guards, body, 2 * len(module.names), messages
        module.header[2] = _ARMV6M
        module.body = Function(VIPER, struct.pack(f"<{len(_STUB)}H{len(words)}I", *_STUB, *words))
        module.objects += [FUN_TABLE, text_object(STALE)]
        module.add_name("ImportError")
        module.add_name(STALE)  # so that all modules share one copy
    header = HEADER.pack(MAGIC, place.landmark_address, place.landmark, checksum)
    return Moved({name: bytes(module) for name, module in modules.items()}, header + flash.content)


class _Flash:
    def __init__(self, address: int) -> None:
        self._address = address
        self.content = bytearray()

    def raw_code(self, function: Function) -> int:
        children = [self.raw_code(child) for child in function.children]
        addresses = self._put(function.code), self._put(struct.pack(f"<{len(children)}I", *children))
        return self._put(struct.pack("<2xB?II", _FIRST_KIND + function.kind, _is_generator(function), *addresses))

    def messages(self, objects: list[bytes]) -> int:
        """Leaves a stand-in for each. The list has its place among the objects, its length and its address."""
        words = []
        for index, text in enumerate(map(text_in, objects)):
            if text and not text.isidentifier():
                words += [4 * index, len(text.encode()), self._put(text.encode() + b"\0")]
                objects[index] = _STAND_IN
        return self._put(struct.pack(f"<{len(words)}I8x", *words))

    def _put(self, piece: bytes) -> int:
        address = self._address + len(self.content)
        self.content += piece + bytes(-len(piece) % 4)
        return address


def _is_generator(function: Function) -> bool:
    """The lowest scope flag, in the second byte of a signature that has one: see py/bc.h."""
    return function.kind == BYTECODE and bool(function.code[0] & 0x80 and function.code[1] & 0x40)
