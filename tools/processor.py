"""Runs a board's machine code under CPython, on the Unicorn emulator, with no firmware.

This module plays MicroPython: it loads the code from a .mpy file, and answers the calls to mp_fun_table with CPython's
objects. Unlike a board, it checks every access to an array against that array's bounds, and lets no code be written to,
as in flash. It reads the file by itself, so that a fault in the code that wrote it cannot cancel out.
"""

import array
import builtins
import io
import itertools
import operator
import struct
import sys
from collections.abc import Callable
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import NamedTuple

import unicorn
from unicorn import UC_HOOK_CODE, UC_PROT_EXEC, UC_PROT_READ, Uc
from unicorn import arm_const as arm
from unicorn import riscv_const as riscv


class _Kind(NamedTuple):
    family: tuple[int, int]
    model: int
    first_argument: int  # registers
    stack: int
    link: int
    code_bit: int  # of an address that is jumped to
    idle: bytes  # an instruction that does nothing


_THUMB = unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS
_ARM_REGISTERS = arm.UC_ARM_REG_R0, arm.UC_ARM_REG_SP, arm.UC_ARM_REG_LR
_RISC_V = unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32
_RISC_V_REGISTERS = riscv.UC_RISCV_REG_A0, riscv.UC_RISCV_REG_SP, riscv.UC_RISCV_REG_RA
_KINDS = {
    "armv6m": _Kind(_THUMB, arm.UC_CPU_ARM_CORTEX_M0, *_ARM_REGISTERS, 1, b"\xc0\x46"),
    "rv32imc": _Kind(_RISC_V, riscv.UC_CPU_RISCV32_SIFIVE_E31, *_RISC_V_REGISTERS, 0, b"\x01\x00"),
}
_TRAPS, _RETURN = 0x1000, 0x1FFE  # an address for each entry of mp_fun_table, and one that ends a call
_RAM, _STACK_BYTES, _RAM_BYTES = 0x100000, 0x10000, 0x100000
_FLASH, _FLASH_BYTES = 0x400000, 0x100000
_ARRAYS, _ARRAY_SPAN, _MOST_ARRAYS = 0x20000000, 0x40000, 2048
_FIRST_HANDLE = 0x70000000
_VIPER_RAW_CODE = 0x40000
_BINARY_OPS = {27: operator.add}


class Processor:
    def __init__(self, architecture: str) -> None:
        self._kind = kind = _KINDS[architecture]
        self._chip = chip = Uc(*kind.family)
        chip.ctl_set_cpu_model(kind.model)
        chip.mem_map(_TRAPS, 0x2000)
        chip.mem_write(_TRAPS, kind.idle * 0x1000)
        chip.mem_map(_RAM, _RAM_BYTES)
        chip.mem_map(_FLASH, _FLASH_BYTES, UC_PROT_READ | UC_PROT_EXEC)
        chip.mmio_map(_ARRAYS, _ARRAY_SPAN * _MOST_ARRAYS, self._read_cell, None, self._write_cell, None)
        chip.hook_add(UC_HOOK_CODE, self._stop, begin=_TRAPS, end=_RETURN)
        chip.reg_write(kind.stack, _RAM + _STACK_BYTES)
        self._trap = 0
        self._free = _FLASH
        self._objects: dict[int, object] = {}  # by handle
        self._handles: dict[int, int] = {}
        self._next_handle = itertools.count(_FIRST_HANDLE)
        self._modules: dict[int, object] = {}  # by the address of their context
        self._arrays: dict[int, memoryview] = {}  # by their number, which gives their address
        self._numbers: dict[int, int] = {}  # by handle
        self._spare_numbers = list(range(_MOST_ARRAYS))
        self._passing: list[int] = []  # handles made since the outermost call began
        self._names: list[str] = []
        self._fault: Exception | None = None
        self._depth = 0
        self._table = self._place_words(self._handle(None), *range(_TRAPS + 4 + kind.code_bit, _TRAPS + 200, 4))
        self._passing.clear()
        thing, handle, names = self._object, self._handle, self._names
        self._entries: dict[int, Callable[..., int | None]] = {
            3: self._from_object,
            4: lambda value, kind, *_: handle({1: bool, 2: _signed}[kind](value)),
            9: lambda owner, name, *_: handle(getattr(thing(owner), names[name])),
            10: lambda owner, name, at, *_: self._write(at, handle(getattr(thing(owner), names[name]))),
            14: lambda owner, name, value, *_: setattr(thing(owner), names[name], thing(value)),
            15: lambda container, index, *_: handle(thing(container)[thing(index)]),
            18: lambda number, left, right, *_: handle(_BINARY_OPS[number](thing(left), thing(right))),
            26: self._make_function,
            27: lambda function, count, at, *_: handle(thing(function)(*map(thing, self._read(at, count)))),
            28: lambda count, _, at, *__: self._entries[27](self._read(at, 1)[0], count, at + 8),
            46: lambda dividend, divisor, *_: _signed(dividend) // _signed(divisor),
            47: lambda dividend, divisor, *_: _signed(dividend) % _signed(divisor),
        }

    def load(self, place_holder: FunctionType) -> Callable[..., object]:
        """The first function in the .mpy file beside that function's source."""
        module = sys.modules[place_holder.__module__]
        stream = io.BytesIO(Path(place_holder.__code__.co_filename).with_suffix(".mpy").read_bytes()[4:])
        name_count, object_count = _number(stream), _number(stream)
        numbers = range(len(self._names), len(self._names) + name_count)
        for length in (_number(stream) for _ in numbers):
            self._names.append("" if length & 1 else stream.read(length // 2 + 1)[:-1].decode())
        objects = [self._constant(stream) for _ in range(object_count)]
        self._passing.clear()
        stream.read(_number(stream) >> 3)
        _number(stream)
        start = self._place(stream.read(_number(stream) >> 3))
        assert not _number(stream), "MicroPython never frees code that has relocations"
        tables = self._place(struct.pack(f"<{name_count}H", *numbers)), self._place_words(*objects)
        context = self._place_words(0, 0, *tables)
        self._modules[context] = module
        return self._function(start, context)

    def _constant(self, stream: io.BytesIO) -> int:
        """Machine code uses only mp_fun_table and strings."""
        kind = stream.read(1)[0]
        size = _number(stream) if kind > 4 else 0
        for _ in range(size if kind == 10 else 0):
            self._constant(stream)
        content = stream.read(0 if kind == 10 else size + (kind in (5, 6)))
        return self._handle(content[:-1].decode()) if kind == 5 else self._table * (kind == 0)

    def _function(self, address: int, context: int) -> Callable[..., object]:
        itself = self._place_words(0, context)
        return lambda *arguments: self._call(address, itself, arguments)

    def _call(self, address: int, itself: int, arguments: tuple[object, ...]) -> object:
        chip, kind = self._chip, self._kind
        registers = chip.context_save()
        stack = chip.reg_read(kind.stack) - 16 * len(arguments)
        self._write(stack, *map(self._handle, arguments))
        chip.reg_write_batch([(kind.stack, stack), (kind.link, _RETURN | kind.code_bit)])
        chip.reg_write_batch(list(enumerate((itself, len(arguments), 0, stack), kind.first_argument)))
        self._depth += 1
        try:
            while True:
                chip.emu_start(address | kind.code_bit, 0)
                if self._fault:
                    raise self._fault
                *operands, address = chip.reg_read_batch(
                    [*range(kind.first_argument, kind.first_argument + 3), kind.link]
                )
                if self._trap == _RETURN:
                    return self._object(operands[0])
                result = self._entries[(self._trap - _TRAPS) // 4](*operands)
                chip.reg_write(kind.first_argument, (result or 0) & 0xFFFFFFFF)
        finally:
            chip.context_restore(registers)
            self._depth -= 1
            if _fills_struct(*arguments):
                self._passing.clear()  # its words must stay true
            if not self._depth:
                self._forget()

    def _stop(self, chip: Uc, address: int, *_: object) -> None:
        self._trap = address
        chip.emu_stop()

    def _forget(self) -> None:
        for handle in self._passing:
            del self._handles[id(self._objects.pop(handle))]
            if handle in self._numbers:
                self._spare_numbers.append(self._numbers[handle])
                del self._arrays[self._numbers.pop(handle)]
        self._passing.clear()
        self._fault = None

    def _handle(self, thing: object) -> int:
        if id(thing) not in self._handles:
            handle = self._handles[id(thing)] = next(self._next_handle)
            self._objects[handle] = thing
            self._passing.append(handle)
        return self._handles[id(thing)]

    def _object(self, handle: int) -> object:
        return self._modules.get(handle) or self._objects[handle]

    def _from_object(self, handle: int, kind: int, *_: int) -> int:
        thing = self._object(handle)
        if kind < 4 or isinstance(thing, int):
            return bool(thing) if kind == 1 else operator.index(thing)
        assert isinstance(thing, (array.array, bytearray, bytes, memoryview))
        if handle not in self._numbers:
            self._numbers[handle] = self._spare_numbers.pop()
            self._arrays[self._numbers[handle]] = memoryview(thing).cast("B")
        return _ARRAYS + _ARRAY_SPAN * self._numbers[handle] + _ARRAY_SPAN // 4

    def _make_function(self, raw_code: int, context: int, defaults: int) -> int:
        kind, address, children = self._read(raw_code, 3)
        assert (kind, children, defaults) == (_VIPER_RAW_CODE, 0, 0)
        return self._handle(self._function(address, context))

    def _cell(self, offset: int, size: int) -> memoryview:
        cells, at = self._arrays[offset // _ARRAY_SPAN], offset % _ARRAY_SPAN - _ARRAY_SPAN // 4
        if 0 <= at <= len(cells) - size and not at % size:
            return cells[at : at + size]
        self._fault = IndexError(f"machine code used {size} bytes at {at} in an array of {len(cells)}")
        self._chip.emu_stop()
        return memoryview(bytearray(size))

    def _read_cell(self, _chip: Uc, offset: int, size: int, _: None) -> int:
        return int.from_bytes(self._cell(offset, size), "little")

    def _write_cell(self, _chip: Uc, offset: int, size: int, value: int, _: None) -> None:
        self._cell(offset, size)[:] = (value % 256**size).to_bytes(size, "little")

    def _place(self, content: bytes) -> int:
        start = self._free
        self._chip.mem_write(start, content)
        self._free += len(content) + -len(content) % 16
        return start

    def _place_words(self, *words: int) -> int:
        return self._place(struct.pack(f"<{len(words)}I", *words))

    def _read(self, at: int, count: int) -> tuple[int, ...]:
        return struct.unpack(f"<{count}I", self._chip.mem_read(at, 4 * count))

    def _write(self, at: int, *words: int) -> None:
        self._chip.mem_write(at, struct.pack(f"<{len(words)}I", *words))


def _fills_struct(instance: object = None, struct: object = None, *_: object) -> bool:
    attributes = getattr(instance, "__dict__", {}).values()
    return isinstance(struct, bytearray) and (instance is None or any(struct is each for each in attributes))


def _signed(word: int) -> int:
    return (word ^ 1 << 31) - (1 << 31)


def _number(stream: io.BytesIO) -> int:
    number, byte = 0, 0x80
    while byte & 0x80:
        byte = stream.read(1)[0]
        number = number << 7 | byte & 0x7F
    return number


def install(architecture: str) -> None:
    """A bundle's only viper function holds the place of its machine code."""
    builtins.micropython = SimpleNamespace(viper=Processor(architecture).load)
