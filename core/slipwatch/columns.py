"""The core keeps its tables in columns of integers, which are allocated once. Unsigned bytes are a `bytearray`.

Like `bytearray`, each function here takes a count of zeros, or the values.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Int8s = array[int]
    Int16s = array[int]
    Uint16s = array[int]
    Int32s = array[int]
    Int64s = array[int]  # for the host only
    Buffer = bytes | bytearray | memoryview  # only read
else:
    Int8s = Int16s = Uint16s = Int32s = Int64s = Buffer = object


def int8s(content: "int | Sequence[int]") -> Int8s:
    return _column("b", 1, content)


def int16s(content: "int | Sequence[int]") -> Int16s:
    return _column("h", 2, content)


def uint16s(content: "int | Sequence[int]") -> Uint16s:
    return _column("H", 2, content)


def int32s(content: "int | Sequence[int]") -> Int32s:
    return _column("i", 4, content)


def int64s(content: "int | Sequence[int]") -> Int64s:
    return _column("q", 8, content)


def _column(code: str, cell_bytes: int, content: "int | Sequence[int]") -> "array[int]":
    return array(code, bytearray(cell_bytes * content) if isinstance(content, int) else content)
