"""Little-endian IEEE 754 numbers as fixed point, read from their bytes.

A board's floats have 24 bits and each result is allocated, so none is ever made. Each public function reads
a column: `count` numbers that lie `stride` bytes apart.
"""

from slipwatch.arithmetic import rounded
from slipwatch.columns import Buffer, Int32s, Uint16s
from slipwatch.marks import hot, inline
from slipwatch.measurements import CYCLES_MASK, FRACTION_BITS, FRACTION_MASK
from slipwatch.receivers.little_endian import uint16, uint24

_DOUBLE_BIAS, _FLOAT_BIAS = 1023, 127
_HIGH_BITS, _LOW_BITS = 29, 24  # of a double's mantissa, with its leading 1


@hot
def read_doubles(data: Buffer, at: int, stride: int, count: int, negate: bool, wholes: Int32s, parts: Uint16s) -> None:
    """floor(x) modulo 2³⁰, and the rest in 1/4096; of −x with `negate`. Both are 0 for NaN and from 2⁴⁰ up."""
    for row in range(count):
        # |x| = (high + low / 2²⁴) · 2^shift
        shift = (uint16(data, at + 6) >> 4 & 0x7FF) - _DOUBLE_BIAS - (_HIGH_BITS - 1)
        high, low = (16 | data[at + 6] & 15) << 24 | uint24(data, at + 3), uint24(data, at)
        whole, fraction = _whole(high, low, shift), _fraction(high, low, shift) & FRACTION_MASK
        if data[at + 7] >> 7 != negate:
            whole, fraction = (-whole - (1 if fraction else 0)) & CYCLES_MASK, -fraction & FRACTION_MASK
        wholes[row], parts[row] = whole, fraction
        at += stride


@inline
def _whole(high: int, low: int, shift: int) -> int:
    if 0 <= shift < FRACTION_BITS:
        return (high & CYCLES_MASK >> shift) << shift | low >> _LOW_BITS - shift
    return high >> -shift if -_HIGH_BITS < shift < 0 else 0


@inline
def _fraction(high: int, low: int, shift: int) -> int:
    """In its lowest 12 bits."""
    if 0 <= shift < FRACTION_BITS:
        return low >> FRACTION_BITS - shift
    if -FRACTION_BITS <= shift < 0:
        return (high & FRACTION_MASK) << FRACTION_BITS + shift | low >> FRACTION_BITS - shift
    return high >> -shift - FRACTION_BITS if -_HIGH_BITS - FRACTION_BITS < shift < 0 else 0


@hot
def read_floats(data: Buffer, at: int, stride: int, count: int, thousandths: Int32s) -> None:
    """round(1000 · x). 0 for NaN and from 2¹⁸ up."""
    for row in range(count):
        exponent = (uint16(data, at + 2) >> 7 & 0xFF) - _FLOAT_BIAS
        value = 0
        if -11 <= exponent < 18:
            # 1000 · mantissa · 2^(exponent − 23), with 1000 / 32 = 31.25 to stay below 2²⁹.
            mantissa = 1 << 23 | uint24(data, at)
            value = rounded(31 * mantissa + mantissa // 4 >> 17 - exponent, 1)
        thousandths[row] = -value if data[at + 3] >> 7 else value
        at += stride
