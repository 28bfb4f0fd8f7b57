"""The envelope of each protocol: its sync bytes and its length, and the checksums of UBX and NMEA.

Each function named after a frame looks at `available` bytes from a sync byte, and gives NEED_MORE, NOT_A_FRAME, or else
the length that the frame claims, plus INTACT if it is complete and its checksum holds. More bytes do not change a
length.
"""

from slipwatch.marks import compiled, hot, inline
from slipwatch.receivers.little_endian import uint16

# A protocol's number indexes this, which also names its decoder's module.
PROTOCOL_NAMES = ("ubx", "rtcm", "sbf", "novatel", "nmea")
UBX, RTCM, SBF, NOVATEL, NMEA = range(len(PROTOCOL_NAMES))

NEED_MORE = 0
NOT_A_FRAME = -1
_FALSE_LENGTH = 0x20000  # fits no buffer, so the framer rejects it without waiting
INTACT = 0x40000

_UBX_SYNC = 0xB5
_RTCM_SYNC = 0xD3
_NOVATEL_SYNC = 0xAA
_DOLLAR = ord("$")  # starts NMEA, and with "@" SBF

UBX_HEADER, UBX_CHECKSUM = 6, 2
RXM_RAWX = 0x0215
RAWX_HEAD, RAWX_BLOCK, RAWX_NUM_MEAS = 16, 32, 11
_LONGEST_UBX = 8192  # RXM-RAWX with 255 signals has 8184 bytes

RTCM_HEADER, RTCM_CRC = 3, 3

NOVATEL_LONG_HEADER, _NOVATEL_SHORT_HEADER = 0x12, 0x13  # the third sync byte; inertial logs have the short one
NOVATEL_CRC = 4
UNICORE_SYNC, UNICORE_HEADER = 0xB5, 24  # Unicore's own frames differ in that byte, and in their header

_LONGEST_SENTENCE = 1024  # the standard allows 82 bytes, but makers' own sentences run to hundreds


@hot
def next_sync(data: bytearray, at: int, end: int) -> int:
    """Where the next byte is that may start a frame, or `end`."""
    while at < end:
        byte = data[at]
        if byte == _UBX_SYNC or byte == _RTCM_SYNC or byte == _DOLLAR or byte == _NOVATEL_SYNC:
            break
        at += 1
    return at


@inline
def protocol_at(data: bytearray, start: int, available: int) -> int:
    """The one whose frame may start there."""
    if data[start] == _UBX_SYNC:
        return UBX
    if data[start] == _DOLLAR:
        return SBF if available > 1 and data[start + 1] == ord("@") else NMEA
    return RTCM if data[start] == _RTCM_SYNC else NOVATEL


@inline
def ubx_message(data: bytearray, start: int) -> int:
    """Class and identifier."""
    return data[start + 2] << 8 | data[start + 3]


@hot
def ubx_frame(data: bytearray, start: int, available: int) -> int:
    if available < UBX_HEADER:
        return NEED_MORE
    if data[start + 1] != ord("b"):
        return NOT_A_FRAME
    size = uint16(data, start + 4)
    if ubx_message(data, start) == RXM_RAWX and size >= RAWX_HEAD:
        # It is most of a log, and its count of signals exposes a false length at once.
        if available <= UBX_HEADER + RAWX_NUM_MEAS:
            return NEED_MORE
        if size != RAWX_HEAD + RAWX_BLOCK * data[start + UBX_HEADER + RAWX_NUM_MEAS]:
            return _FALSE_LENGTH
    length = UBX_HEADER + size + UBX_CHECKSUM
    if length > _LONGEST_UBX:
        return _FALSE_LENGTH
    end = start + UBX_HEADER + size
    return length + INTACT if length <= available and _fletcher(data, start + 2, end) == uint16(data, end) else length


@inline
def _fletcher(data: bytearray, start: int, end: int) -> int:
    first = second = 0
    for at in range(start, end):
        first += data[at]
        second = (second + first) & 255
    return first & 255 | second << 8


@hot
def nmea_frame(data: bytearray, start: int, available: int) -> int:
    """Printable text that ends in "*", the exclusive or of all before it in hexadecimal, and a line end."""
    last = start + min(available, _LONGEST_SENTENCE) - 1
    at, parity = start + 1, ord("*")
    while at < last and _is_text(data[at]):
        parity ^= data[at]
        at += 1
    if at > last or (at == last and data[at] != ord("\n")):
        return NEED_MORE if available < _LONGEST_SENTENCE else NOT_A_FRAME
    end = at + 1 if data[at] == ord("\r") else at
    if at < start + 7 or data[at - 3] != ord("*") or data[end] != ord("\n"):
        return NOT_A_FRAME
    high, low = data[at - 2], data[at - 1]
    return end + 1 - start + (INTACT if parity ^ high ^ low == _hex_digit(high) << 4 | _hex_digit(low) else 0)


@inline
def _is_text(byte: int) -> bool:
    return ord(" ") <= byte <= ord("~") and byte != _DOLLAR


@inline
def _hex_digit(byte: int) -> int:
    return (byte & 15) + 9 * (byte >> 6)


@compiled
def crc_frame(data: bytearray, start: int, available: int) -> int:
    """RTCM 3, SBF, NovAtel or Unicore. It never adds INTACT: see crc.py."""
    if available < 6:
        return NEED_MORE
    sync, second, third = data[start], data[start + 1], data[start + 2]
    if sync == _RTCM_SYNC and second < 4:
        return RTCM_HEADER + (second << 8 | third) + RTCM_CRC
    if sync == _DOLLAR:
        if available < 8:
            return NEED_MORE
        length = uint16(data, start + 6)
        return length if length >= 8 and length % 4 == 0 else _FALSE_LENGTH
    if sync == _NOVATEL_SYNC and second == 0x44:
        if third == _NOVATEL_SHORT_HEADER:
            return 12 + data[start + 3] + NOVATEL_CRC
        if third == UNICORE_SYNC:
            return UNICORE_HEADER + uint16(data, start + 6) + NOVATEL_CRC if available >= 8 else NEED_MORE
        if third == NOVATEL_LONG_HEADER and data[start + 3] >= 28:
            return data[start + 3] + uint16(data, start + 8) + NOVATEL_CRC if available >= 10 else NEED_MORE
    return NOT_A_FRAME
