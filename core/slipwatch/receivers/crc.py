"""The cyclic redundancy checks of RTCM 3, SBF and NovAtel frames.

They go by nibbles, as tables for whole bytes would cost a board 3 kB.
"""

from slipwatch.columns import Int32s, Uint16s, int32s, uint16s
from slipwatch.marks import compiled, hot
from slipwatch.receivers.frames import RTCM, SBF
from slipwatch.receivers.little_endian import uint16

_CRC24Q = 0x864CFB
_CRC16_CCITT = 0x1021
_CRC32_HIGH, _CRC32_LOW = 0xEDB8, 0x8320  # reflected, and in halves, as 32 bits do not fit a board's integers
_REGISTER = 0xFFFFFF


@compiled
class Crcs:
    def __init__(self, buffer: bytearray) -> None:
        self._buffer = buffer
        self._crc24q = _remainders(_CRC24Q)
        self._crc16 = _remainders(_CRC16_CCITT << 8)
        self._crc32 = _reflected_remainders()

    def holds(self, protocol: int, start: int, end: int) -> bool:
        if protocol == RTCM:
            return not self._forward(start, end, self._crc24q)
        if protocol == SBF:
            return self._forward(start + 4, end, self._crc16) == uint16(self._buffer, start + 2) << 8
        return not self._reflected(start, end)

    @hot
    def _forward(self, start: int, end: int, remainders: Int32s) -> int:
        crc = 0
        for at in range(start, end):
            crc ^= self._buffer[at] << 16
            crc = (crc << 4 & _REGISTER) ^ remainders[crc >> 20]
            crc = (crc << 4 & _REGISTER) ^ remainders[crc >> 20]
        return crc

    @hot
    def _reflected(self, start: int, end: int) -> int:
        """0 if the bytes end in their own CRC."""
        low = high = 0
        for nibble in range(2 * start, 2 * end):
            index = 2 * ((low ^ self._buffer[nibble // 2] >> nibble % 2 * 4) & 15)
            low = (low >> 4 | (high & 15) << 12) ^ self._crc32[index]
            high = high >> 4 ^ self._crc32[index + 1]
        return low | high


def _remainders(polynomial: int) -> Int32s:
    """Of each nibble, in a 24-bit register."""
    table = [0, polynomial]
    for nibble in range(2, 16):
        half = table[nibble >> 1]
        table.append((half << 1 & _REGISTER) ^ (polynomial if (half >> 23 ^ nibble) & 1 else 0))
    return int32s(table)


def _reflected_remainders() -> Uint16s:
    """Of each nibble, low half first."""
    table = []
    for nibble in range(16):
        low, high = nibble, 0
        for _ in range(4):
            low, high = (low >> 1 | (high & 1) << 15) ^ (low & 1) * _CRC32_LOW, high >> 1 ^ (low & 1) * _CRC32_HIGH
        table += [low, high]
    return uint16s(table)
