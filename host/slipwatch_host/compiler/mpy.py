"""Takes a .mpy file of version 6 apart, and puts it together. MicroPython's py/persistentcode.c defines the layout."""

import io
from dataclasses import dataclass, field

BYTECODE, VIPER = 0, 2  # kinds of code
FUN_TABLE = b"\0"  # the object through which machine code reaches MicroPython
_HEADER_BYTES = 4
_OBJECTS_WITHOUT_CONTENT = range(5)
_STR, _BYTES, _TUPLE = 5, 6, 10
_HAS_CHILDREN = 4
_OWN_DATA = 0x70  # a viper function's flags for relocations, constants and variables


@dataclass
class Function:
    kind: int
    code: bytes
    children: list["Function"] = field(default_factory=list)
    flags: int = 0  # of a viper function

    def __bytes__(self) -> bytes:
        head = _number(len(self.code) << 3 | _HAS_CHILDREN * bool(self.children) | self.kind)
        flags = _number(self.flags) if self.kind == VIPER else b""
        count = _number(len(self.children)) if self.children else b""
        return b"".join([head, self.code, flags, count, *map(bytes, self.children)])


class Module:
    """Code refers to `names` and `objects` by their index. Both are kept as the file spells them."""

    def __init__(self, content: bytes) -> None:
        stream = io.BytesIO(content)
        self.header = bytearray(stream.read(_HEADER_BYTES))
        name_count, object_count = _read_number(stream), _read_number(stream)
        self.names = [_read_name(stream) for _ in range(name_count)]
        self.objects = [_read_object(stream) for _ in range(object_count)]
        self.body = _read_function(stream)

    def __bytes__(self) -> bytes:
        counts = _number(len(self.names)) + _number(len(self.objects))
        return b"".join([self.header, counts, *self.names, *self.objects, bytes(self.body)])

    def add_name(self, name: str) -> None:
        self.names.append(_number(len(name.encode()) << 1) + name.encode() + b"\0")


def text_object(text: str) -> bytes:
    return bytes([_STR]) + _number(len(text.encode())) + text.encode() + b"\0"


def text_in(thing: bytes) -> str | None:
    """If that object is a string."""
    stream = io.BytesIO(thing)
    return stream.read(_read_number(stream)).decode() if stream.read(1)[0] == _STR else None


def _read_name(stream: io.BytesIO) -> bytes:
    length = _read_number(stream)  # an odd one numbers a name that every firmware has
    return _number(length) + stream.read(0 if length & 1 else length // 2 + 1)


def _read_object(stream: io.BytesIO) -> bytes:
    kind = stream.read(1)
    if kind[0] in _OBJECTS_WITHOUT_CONTENT:
        return kind
    length = _read_number(stream)
    if kind[0] == _TUPLE:
        return kind + _number(length) + b"".join(_read_object(stream) for _ in range(length))
    return kind + _number(length) + stream.read(length + (kind[0] in (_STR, _BYTES)))  # those end in a zero


def _read_function(stream: io.BytesIO) -> Function:
    head = _read_number(stream)
    function = Function(head & 3, stream.read(head >> 3))
    if function.kind == VIPER:
        function.flags = _read_number(stream)
    if function.kind not in (BYTECODE, VIPER) or function.flags & _OWN_DATA:
        raise NotImplementedError("a function that is neither bytecode nor plain viper")
    if head & _HAS_CHILDREN:
        function.children = [_read_function(stream) for _ in range(_read_number(stream))]
    return function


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
