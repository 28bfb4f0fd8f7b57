"""Small integer functions that keep every intermediate value below 2³⁰."""

from slipwatch.viper import const, micropython

_MASK = const(0x1FFFFFFF)
_HALF = const(0x10000000)
_LARGEST_MM = const(0x2000000)


def signed_level(level: int) -> int:
    """A level modulo 2²⁹, as the value nearest to zero."""
    return ((level + _HALF) & _MASK) - _HALF


@micropython.viper
def clipped_level(level: int, limit: int) -> int:
    """The same, but at most `limit` from zero."""
    level = ((level + _HALF) & _MASK) - _HALF
    return limit if level > limit else level if level > 0 - limit else 0 - limit


@micropython.viper
def shared(level: int, share: int) -> int:
    """level × share / 4096, for a level modulo 2²⁹ and a share below 2¹⁶. Zero for a level beyond 2²⁵."""
    level = ((level + _HALF) & _MASK) - _HALF
    if 0 - _LARGEST_MM < level < _LARGEST_MM:
        return (level >> 12) * share + ((level & 4095) * share + 2048 >> 12)
    return 0


def ratio(part: int, whole: int) -> int:
    """In 1/4096, for a part of up to 8 wholes."""
    while whole >> 14:
        part, whole = part >> 1, whole >> 1
    return (part << 12) // whole


@micropython.viper
def square_root(value: int) -> int:
    """Rounded down."""
    root = (value >> 10) + 256  # never too small
    while value:
        better = (root + value // root) >> 1
        if better >= root:
            return root
        root = better
    return 0
