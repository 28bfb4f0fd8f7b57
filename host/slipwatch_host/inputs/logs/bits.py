"""Bit fields by name, and the checks that navigation messages carry. Bits are text, of "0" and "1"."""

from collections.abc import Iterable
from functools import cache

_CRC24Q, _BCH = 0x1864CFB, 0b10011
# IS-GPS-200, table 20-XIV: the bits that each parity bit covers, of a word behind two bits of the word before.
_GPS_PARITY = (0xBB1F34A0, 0x5D8F9A50, 0xAEC7CD08, 0x5763E684, 0x6BB1F342, 0x8B7A89C1)
_GPS_BIT_29 = 1 << 31
# GLONASS numbers a string's bits from 85 down. Bits 9 and up take the places of a Hamming code that are no power of 2.
_HAMMING_PLACES = [1 << bit for bit in range(7)] + [0] + [place for place in range(3, 85) if place & (place - 1)]


def bits_of(data: bytes) -> str:
    return f"{int.from_bytes(data, 'big'):0{8 * len(data)}b}"


def bits_of_words(words: Iterable[int], width: int = 32) -> str:
    return "".join(f"{word:032b}"[-width:] for word in words)


def fields_of(layout: str, bits: str) -> dict[str, str]:
    """`layout` is like "week:10 -:2 toe:8 toe:8": a dash is passed over, and the parts of one name are joined.

    Raises ValueError if the bits are too few.
    """
    fields: dict[str, str] = {}
    at = 0
    for name, width in _parsed(layout):
        fields[name] = fields.get(name, "") + bits[at : at + width]
        at += width
    if at > len(bits):
        raise ValueError("cut short")
    fields.pop("-", None)
    return fields


def signed(bits: str) -> int:
    return int(bits, 2) - (int(bits[0]) << len(bits))


def sign_and_magnitude(bits: str) -> int:
    return int(bits[1:], 2) * (-1 if bits[0] == "1" else 1)


def crc24q_holds(bits: str) -> bool:
    return not _remainder(int(bits, 2), _CRC24Q)


def gps_parity_holds(word: int) -> bool:
    """Of a word whose data are upright. Receivers then disagree on bit 29 of the word before, so either will do."""
    return any(not any(((word ^ guess) & mask).bit_count() & 1 for mask in _GPS_PARITY) for guess in (0, _GPS_BIT_29))


def glonass_hamming_holds(string: str) -> bool:
    syndrome = 0
    for bit, place in zip(reversed(string), _HAMMING_PLACES, strict=True):
        if bit == "1":
            syndrome ^= place
    return not syndrome and string.count("1") % 2 == 0


def beidou_data(bits: str) -> str:
    """Words of 30 bits, no longer interleaved, without their parity. Raises ValueError if that fails."""
    words = [bits[at : at + 30] for at in range(30, len(bits), 30)]
    blocks = [bits[15:30], *(word[:11] + word[22:26] for word in words), *(word[11:22] + word[26:] for word in words)]
    if any(_remainder(int(block, 2), _BCH) for block in blocks):
        raise ValueError("parity")
    return bits[:26] + "".join(word[:22] for word in words)


@cache
def _parsed(layout: str) -> list[tuple[str, int]]:
    return [(name, int(width)) for name, width in (field.split(":") for field in layout.split())]


def _remainder(value: int, polynomial: int) -> int:
    length = polynomial.bit_length()
    while (excess := value.bit_length() - length) >= 0:
        value ^= polynomial << excess
    return value
