"""Integer arithmetic. No value, not even on the way, may leave ±2³⁰: a board would allocate it."""

from slipwatch.marks import hot, inline


@inline
def rounded(value: int, bits: int) -> int:
    """value / 2^bits, to the nearest integer."""
    return (value + (1 << bits - 1)) >> bits


@inline
def nearest(value: int, divisor: int) -> int:
    """value / divisor, to the nearest integer."""
    return (value + (divisor >> 1)) // divisor


@inline
def clip(value: int, limit: int) -> int:
    return max(-limit, min(value, limit))


@inline
def fits(value: int, bits: int) -> bool:
    return -(1 << bits) <= value < 1 << bits


@inline
def signed(value: int, bits: int) -> int:
    """The lowest bits, at most 29, in two's complement."""
    return ((value & (1 << bits) - 1) ^ 1 << bits - 1) - (1 << bits - 1)


@inline
def times(value: int, factor: int, bits: int) -> int:
    """value × factor / 2^bits, rounded down, where the product would be too large."""
    return (value >> bits) * factor + ((value & (1 << bits) - 1) * factor >> bits)


@inline
def times_rounded(value: int, factor: int, bits: int) -> int:
    return (value >> bits) * factor + rounded((value & (1 << bits) - 1) * factor, bits)


@inline
def scaled(value: int, factor: int, divisor: int) -> int:
    """value × factor / divisor, rounded down, where only factor × divisor is sure to fit."""
    return value // divisor * factor + value % divisor * factor // divisor


@hot
def square_root(value: int) -> int:
    """Rounded down, by Newton's method."""
    root = (value >> 10) + 256  # never too small
    while value:
        better = (root + value // root) >> 1
        if better >= root:
            return root
        root = better
    return 0
