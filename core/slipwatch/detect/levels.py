"""Lengths as the tests see them.

A range of 26 000 km in millimetres does not fit a board's integers. But every test looks only at differences, between
signals or between epochs. So a length is kept as a *level*, which wraps around every 2²⁹ units like an odometer: 537 km
in millimetres. Sums and differences of levels are exact once they are wrapped again.
"""

from slipwatch.arithmetic import signed, times_rounded
from slipwatch.marks import compiled, hot, inline

_LEVEL_BITS = 29
HALF_TURN = 1 << _LEVEL_BITS - 1  # levels run from minus this to just below it
_TURN_MASK = 2 * HALF_TURN - 1

SHARE_BITS = 12
WHOLE_SHARE = 1 << SHARE_BITS
_LARGEST_SHARED = 1 << 25


@inline
def wrap(level: int) -> int:
    """The equivalent level nearest to zero. Up to four levels may be summed before it."""
    return ((level & _TURN_MASK) ^ HALF_TURN) - HALF_TURN


@inline
def shifted(value: int, bits: int) -> int:
    """value × 2^bits, as a level."""
    return signed(value, _LEVEL_BITS - bits) << bits


@inline
def share_of(level: int, share: int) -> int:
    """level × share / 4096, for a share below 2¹⁶. Zero for a level beyond 2²⁵, which no true difference reaches."""
    return times_rounded(level, share, SHARE_BITS) if abs(level) < _LARGEST_SHARED else 0


@hot
def shared(level: int, share: int) -> int:
    """The same, of a level that is not yet wrapped."""
    return share_of(wrap(level), share)


@compiled
def as_share(part: int, whole: int) -> int:
    """4096 × part / whole, for a part of up to 8 wholes."""
    while whole >> 14:
        part, whole = part >> 1, whole >> 1
    return (part << SHARE_BITS) // whole
