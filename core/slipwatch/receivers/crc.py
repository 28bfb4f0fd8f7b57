"""The cyclic redundancy checks of RTCM 3, SBF and NovAtel frames."""

from array import array

from slipwatch.viper import const, micropython, ptr8, ptr16, ptr32

_RTCM = const(1)
_SBF = const(2)


def _remainders(polynomial: int) -> "array[int]":
    """Of each nibble, in a 24-bit register. A table for whole bytes would cost a board 1 kB."""
    table = array("i", [0, polynomial])
    for nibble in range(2, 16):
        half = table[nibble >> 1]
        table.append((half << 1 & 0xFFFFFF) ^ (polynomial if (half >> 23 ^ nibble) & 1 else 0))
    return table


def _reflected_remainders() -> "array[int]":
    """Of each nibble under 0xEDB88320, low half first: 32 bits do not fit a board's integers."""
    table = array("H")
    for nibble in range(16):
        low, high = nibble, 0
        for _ in range(4):
            low, high = (low >> 1 | (high & 1) << 15) ^ (low & 1) * 0x8320, high >> 1 ^ (low & 1) * 0xEDB8
        table.append(low)
        table.append(high)
    return table


_CRC24Q = _remainders(0x864CFB)
_CRC16_CCITT = _remainders(0x1021 << 8)
_CRC32 = _reflected_remainders()


def crc_holds(protocol: int, buffer: bytearray, start: int, end: int) -> bool:
    if protocol == _RTCM:
        return not _crc(buffer, start, end, _CRC24Q)
    if protocol == _SBF:
        return _crc(buffer, start + 4, end, _CRC16_CCITT) == buffer[start + 2] << 8 | buffer[start + 3] << 16
    return not _crc32(buffer, start, end)


@micropython.viper
def _crc(buffer: object, at: int, end: int, table: object) -> int:
    data = ptr8(buffer)
    remainder_of = ptr32(table)
    crc = 0
    while at < end:
        crc ^= data[at] << 16
        crc = (crc << 4 & 0xFFFFFF) ^ remainder_of[crc >> 20]
        crc = (crc << 4 & 0xFFFFFF) ^ remainder_of[crc >> 20]
        at += 1
    return crc


@micropython.viper
def _crc32(buffer: object, at: int, end: int) -> int:
    """0 if the bytes end in their own CRC."""
    data = ptr8(buffer)
    remainder_of = ptr16(_CRC32)
    low = 0
    high = 0
    for nibble in range(2 * at, 2 * end):
        index = ((low ^ data[nibble >> 1] >> ((nibble & 1) << 2)) & 15) << 1
        low = (low >> 4 | (high & 15) << 12) ^ remainder_of[index]
        high = high >> 4 ^ remainder_of[index + 1]
    return low | high
