"""Integers as UBX, SBF and NovAtel store them. None has more than 30 bits, which is all that a board's can hold."""

from slipwatch.arithmetic import signed
from slipwatch.columns import Buffer
from slipwatch.marks import inline

TOO_LARGE = -1


@inline
def uint16(data: Buffer, at: int) -> int:
    return data[at] | data[at + 1] << 8


@inline
def uint24(data: Buffer, at: int) -> int:
    return uint16(data, at) | data[at + 2] << 16


@inline
def uint30(data: Buffer, at: int) -> int:
    """Of four bytes; TOO_LARGE from 2³⁰ up."""
    return uint24(data, at) | data[at + 3] << 24 if data[at + 3] < 64 else TOO_LARGE


@inline
def int8(data: Buffer, at: int) -> int:
    return signed(data[at], 8)


@inline
def int16(data: Buffer, at: int) -> int:
    return signed(uint16(data, at), 16)
