"""Puts machine code into a .mpy file of version 6, whose layout MicroPython's py/persistentcode.c defines."""

import io

from slipwatch_host.compiler.thumb.machine_code import MachineCode, add_to_word

_HEADER_BYTES = 4
_FUN_TABLE = 0
_OBJECTS_WITHOUT_CONTENT = range(5)
_STRINGS = (5, 6)  # str and bytes, which end in a zero
_TUPLE = 10
_VIPER = 2
_NO_FLAGS = 0


def with_machine_code(content: bytes, machine: MachineCode, names: list[str]) -> bytes:
    """In place of the module's first function, which is a viper function. `names` go behind the module's own."""
    stream = io.BytesIO(content)
    header = stream.read(_HEADER_BYTES)
    name_count, object_count = _read_number(stream), _read_number(stream)
    names_start = stream.tell()
    for _ in range(name_count):
        length = _read_number(stream)
        stream.read(0 if length & 1 else length // 2 + 1)  # an odd one numbers a name that every firmware has
    objects_start = stream.tell()
    kinds = [_skip_object(stream) for _ in range(object_count)]
    stream.read(_read_number(stream) >> 3)  # the module's own bytecode
    _read_number(stream)  # its count of functions
    function_start = stream.tell()
    stream.read(_read_number(stream) >> 3)
    _read_number(stream)  # the function's flags
    code = bytearray(machine.code)
    add_to_word(code, machine.offsets["first_name"], name_count)
    add_to_word(code, machine.offsets["fun_table_index"], kinds.index(_FUN_TABLE))
    return b"".join(
        [
            header + _number(name_count + len(names)) + _number(object_count),
            content[names_start:objects_start],
            *(_number(len(name) << 1) + name + b"\0" for name in map(str.encode, names)),
            content[objects_start:function_start],
            _number(len(code) << 3 | _VIPER) + code + _number(_NO_FLAGS),
            stream.read(),
        ]
    )


def _read_number(stream: io.BytesIO) -> int:
    """Seven bits a byte, the highest first. The top bit says that more follow."""
    number = 0
    while (byte := stream.read(1)[0]) & 0x80:
        number = number << 7 | byte & 0x7F
    return number << 7 | byte


def _number(number: int) -> bytes:
    digits = [number & 0x7F]
    while number := number >> 7:
        digits.insert(0, number & 0x7F | 0x80)
    return bytes(digits)


def _skip_object(stream: io.BytesIO) -> int:
    """Returns its kind."""
    kind = stream.read(1)[0]
    if kind == _TUPLE:
        for _ in range(_read_number(stream)):
            _skip_object(stream)
    elif kind not in _OBJECTS_WITHOUT_CONTENT:
        stream.read(_read_number(stream) + (kind in _STRINGS))
    return kind
