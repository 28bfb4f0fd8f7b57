"""RTCM's fields: big-endian, and not aligned to bytes."""

from slipwatch.columns import Buffer, Int32s
from slipwatch.marks import hot, inline


@inline
def bit_is_set(data: Buffer, bit: int) -> bool:
    return data[bit // 8] & 128 >> bit % 8 != 0


@inline
def read_field(data: Buffer, bit: int, width: int) -> int:
    """Unsigned, and of up to 30 bits."""
    at = bit // 8
    value, missing = data[at] & 255 >> bit % 8, width - 8 + bit % 8
    while missing >= 8:
        at += 1
        value, missing = value << 8 | data[at], missing - 8
    return value << missing | data[at + 1] >> 8 - missing if missing > 0 else value >> -missing


@hot
def read_column(data: Buffer, bit: int, width: int, stride: int, count: int, values: Int32s) -> None:
    """`count` fields, which start `stride` bits apart."""
    for row in range(count):
        values[row] = read_field(data, bit + row * stride, width)


@inline
def is_valid(field: int, width: int) -> bool:
    """A signed field is invalid if it has its lowest value."""
    return field != 1 << width - 1
