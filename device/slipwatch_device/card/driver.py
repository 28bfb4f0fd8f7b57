"""An SD card of any size on SPI, as a block device. After the SD Physical Layer Simplified Specification, chapter 7.

FAT cannot take up an operation that has failed halfway. So a sector is tried until it succeeds, for as long as the
caller has patience, and the file system sees only faults that last longer. After such a one, every call fails.
"""

# mypy: disable-error-code="attr-defined, import-not-found"

import time

from slipwatch.columns import Buffer
from slipwatch.marks import hot

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from machine import SPI, Pin

SECTOR_BYTES = 512
_START_HZ = 400_000
_UNTOUCHED_MS = 10_000  # a card that was without power for longer may have been in a computer
_LIMIT_MS = 1000  # a card may take that long to start, half of it to write, and a tenth to read
_USUAL_MS = 20
_RESPONSE_BYTES = 9  # a response comes after at most 8 others

_GO_IDLE_STATE, _SEND_IF_COND, _SEND_CSD, _SEND_CID, _SEND_STATUS, _SET_BLOCKLEN = 0, 8, 9, 10, 13, 16
_READ_SINGLE_BLOCK, _WRITE_BLOCK, _SD_SEND_OP_COND, _APP_CMD, _READ_OCR, _CRC_ON_OFF = 17, 24, 41, 55, 58, 59
_IDLE, _ILLEGAL, _NO_RESPONSE = 0x01, 0x04, 0x80  # bits of a response
_VOLTAGE_AND_PATTERN = 0x1AA
_HIGH_CAPACITY = 0x40  # in the top byte of the OCR, and of the argument that asks for it
_HIGH, _START_TOKEN = 0xFF, 0xFE
_ACCEPTED, _WRONG_CRC = 0x05, 0x0B
_IOCTL_SECTORS, _IOCTL_SECTOR_BYTES = 4, 5
_SILENT = "the card does not answer"
_GARBLED = "data to or from the card is garbled: check its wires"


class SdCard:
    """Raises OSError. `tend` is called for each sector, and with True, which asks for a short sleep, while waiting.
    It returns for how many ms a sector may be tried.
    """

    def __init__(self, spi: "SPI", select: "Pin", hertz: int, tend: "Callable[[bool], int]") -> None:
        self._spi = spi
        self._select = select
        self._hertz = hertz
        self._tend = tend
        self._byte = bytearray(1)
        self._pair = bytearray(2)
        self._frame = bytearray(6)
        self._failure = ""
        self._identity = b""
        try:
            self._identity = self._start()
        finally:
            self._release()
        self._lost_power = False
        self._sectors = _sectors(self._identity)
        self._address_step = 1 if self._identity[0] >> 6 else SECTOR_BYTES  # cards up to 2 GB count in bytes
        self._used_ms = time.ticks_ms()

    def readblocks(self, sector: int, data: bytearray) -> None:
        self._persist(_READ_SINGLE_BLOCK, sector, data)

    def writeblocks(self, sector: int, data: bytearray) -> None:
        self._persist(_WRITE_BLOCK, sector, data)

    def ioctl(self, operation: int, argument: int) -> int:
        return self._sectors if operation == _IOCTL_SECTORS else SECTOR_BYTES if operation == _IOCTL_SECTOR_BYTES else 0

    def deinit(self) -> None:
        """Files that are still open must not write to the next card."""
        self._failure = self._failure or "the card was released"

    def _persist(self, command: int, first: int, data: bytearray) -> None:
        count = len(data) // SECTOR_BYTES
        if not 0 <= first <= self._sectors - count:
            raise OSError("the file system reaches beyond the card's end")
        done = failures = failed_ms = 0
        while done < count:
            if self._failure:
                raise OSError(self._failure)
            patience_ms = self._tend(failures > 0)
            part = data if count == 1 else memoryview(data)[done * SECTOR_BYTES : (done + 1) * SECTOR_BYTES]
            try:
                if failures > 1:
                    self._restart()
                self._require(self._command(command, (first + done) * self._address_step))
                if command == _WRITE_BLOCK:
                    self._send(part)
                else:
                    self._receive(part)
                done, failures, self._lost_power, self._used_ms = done + 1, 0, False, time.ticks_ms()
            except OSError as error:
                if not failures:
                    failed_ms = time.ticks_ms()
                failures += 1
                if time.ticks_diff(time.ticks_ms(), failed_ms) >= patience_ms:
                    self._failure = str(error)
                self._end_block()
            finally:
                self._release()

    def _restart(self) -> None:
        """What the file system remembers holds only for the same card, with the same content."""
        if self._start() != self._identity:
            self._failure = "the card was exchanged"
        elif self._lost_power and not 0 <= time.ticks_diff(time.ticks_ms(), self._used_ms) < _UNTOUCHED_MS:
            self._failure = "the card was taken out"
        if self._failure:
            raise OSError(self._failure)

    def _start(self) -> bytes:
        """Returns the card's CSD and CID registers."""
        self._spi.init(baudrate=_START_HZ)
        self._select.value(1)
        floats_low = not self._spi.read(10, _HIGH)[-1]  # at least 74 clocks
        if not self._identity:
            self._end_block()  # the board may have been reset in the middle of one
        # Until its first reset a card leaves its output floating, which behind a level shifter may look busy.
        # Otherwise this waits, since a reset could harm a card that is still writing.
        in_spi_mode = False
        if self._identity or not floats_low:
            in_spi_mode = self._command(_SEND_STATUS) < _NO_RESPONSE
        self._spi.write(b"\xff\xff")  # the rest of the status, and a pause
        if self._command(_GO_IDLE_STATE, 0, False) != _IDLE:
            raise OSError(_SILENT)
        if not in_spi_mode:
            self._lost_power = True
        response = self._command(_SEND_IF_COND, _VOLTAGE_AND_PATTERN)
        modern = response != _IDLE | _ILLEGAL  # version 2 or later
        if modern and (response != _IDLE or self._spi.read(4, _HIGH)[2:] != b"\x01\xaa"):
            raise OSError(_GARBLED)
        self._require(self._command(_CRC_ON_OFF, 1) & ~_IDLE)
        self._leave_idle_state(_HIGH_CAPACITY << 24 if modern else 0)
        self._require(self._command(_READ_OCR) & ~_IDLE)
        high_capacity = bool(self._spi.read(4, _HIGH)[0] & _HIGH_CAPACITY) and modern
        self._spi.init(baudrate=self._hertz)
        csd, cid = bytearray(16), bytearray(16)
        self._require(self._command(_SEND_CSD))
        self._receive(csd)
        if csd[0] >> 6 != high_capacity:  # the OCR comes without a CRC
            raise OSError(_GARBLED)
        response = self._command(_SEND_CID)
        if response != _ILLEGAL:
            self._require(response)
            self._receive(cid)
        if not high_capacity:
            self._require(self._command(_SET_BLOCKLEN, SECTOR_BYTES))
        return bytes(csd + cid)

    def _leave_idle_state(self, argument: int) -> None:
        started_ms = time.ticks_ms()
        while True:
            late = time.ticks_diff(time.ticks_ms(), started_ms) > _LIMIT_MS
            self._require(self._command(_APP_CMD) & ~_IDLE)
            response = self._command(_SD_SEND_OP_COND, argument)
            if response != _IDLE:
                return self._require(response)
            if late:
                raise OSError("the card does not start")
            self._tend(True)

    def _command(self, index: int, argument: int = 0, when_ready: bool = True) -> int:
        """Returns the response's first byte."""
        frame, byte = self._frame, self._byte
        self._select.value(0)
        if when_ready:
            self._wait(True)
        frame[0] = 0x40 | index
        for at in range(1, 5):
            frame[at] = argument >> 32 - 8 * at & 0xFF
        frame[5] = _crc7(frame) | 1
        self._spi.write(frame)
        for _ in range(_RESPONSE_BYTES):
            self._spi.readinto(byte, _HIGH)
            if byte[0] < _NO_RESPONSE:
                break
        return byte[0]

    def _require(self, response: int) -> None:
        if response:
            raise OSError(_SILENT if response >= _NO_RESPONSE else "the card refuses a command (0x%02x)" % response)

    def _receive(self, data: "bytearray | memoryview") -> None:
        spi, pair = self._spi, self._pair
        if self._wait(False) != _START_TOKEN:
            raise OSError("the card cannot read a sector")
        spi.readinto(data, _HIGH)
        spi.readinto(pair, _HIGH)
        spi.readinto(self._byte, _HIGH)  # a line that is stuck low gives zeros, whose CRC is right
        if pair[0] << 8 | pair[1] != _crc16(data, len(data)) or self._byte[0] != _HIGH:
            raise OSError(_GARBLED)

    def _send(self, data: "bytearray | memoryview") -> None:
        spi, pair = self._spi, self._pair
        crc = _crc16(data, SECTOR_BYTES)
        pair[0], pair[1] = crc >> 8, crc & 0xFF
        spi.write(b"\xff\xfe")  # a pause, and the start token
        spi.write(data)
        spi.write(pair)
        verdict = self._wait(False) & 0x1F
        if verdict == _WRONG_CRC:
            raise OSError(_GARBLED)
        # Some errors show only when the sector is programmed. Reading the status also clears them.
        response = self._command(_SEND_STATUS)
        spi.readinto(pair, _HIGH)  # its second byte, and one to show that the line is not stuck low
        if verdict != _ACCEPTED or response or pair[0] or pair[1] != _HIGH:
            raise OSError("the card refuses to write")

    def _wait(self, until_high: bool) -> int:
        """For a busy card to release the line, or for an idle one to send. Returns the byte that shows it."""
        byte = self._byte
        started_ms = time.ticks_ms()
        while True:
            waited_ms = time.ticks_diff(time.ticks_ms(), started_ms)
            self._spi.readinto(byte, _HIGH)
            if (byte[0] == _HIGH) == until_high:
                return byte[0]
            if waited_ms > _LIMIT_MS:
                raise OSError("the card stays busy, or has no contact" if until_high else _SILENT)
            if waited_ms > _USUAL_MS:
                self._tend(True)

    def _end_block(self) -> None:
        """Clocks enough for a card that has missed some. It then finds the block's CRC wrong, and stores nothing."""
        self._select.value(0)
        for _ in range(SECTOR_BYTES // 16 + 1):
            self._spi.write(b"\xff" * 16)

    def _release(self) -> None:
        self._select.value(1)
        self._spi.write(b"\xff")  # the card needs a clock to let go of the line


def _sectors(csd: bytes) -> int:
    """Section 5.3: C_SIZE, in version 1 with C_SIZE_MULT and READ_BL_LEN."""
    if csd[0] >> 6:
        return ((csd[7] & 63) << 16 | csd[8] << 8 | csd[9]) + 1 << 10
    size = (csd[6] & 3) << 10 | csd[7] << 2 | csd[8] >> 6
    multiplier = (csd[9] & 3) << 1 | csd[10] >> 7
    return size + 1 << multiplier + 2 + (csd[5] & 15) - 9


@hot
def _crc7(frame: Buffer) -> int:
    """x⁷ + x³ + 1 over a command's five bytes, in the upper seven bits."""
    crc = 0
    for at in range(5):
        crc ^= frame[at]
        for _ in range(8):
            crc = crc << 1 ^ (crc >> 7) * 0x112
    return crc


@hot
def _crc16(data: Buffer, count: int) -> int:
    """x¹⁶ + x¹² + x⁵ + 1, a byte at a time without a table."""
    crc = 0
    for at in range(count):
        top = crc >> 8 ^ data[at]
        top ^= top >> 4
        crc = (crc << 8 ^ top << 12 ^ top << 5 ^ top) & 0xFFFF
    return crc
