"""An SD card on SPI that holds its host to the specification, and has faults. For CPython and MicroPython.

Kinds: "v1" and "v2" count in bytes, "hc" in sectors. Faults, each with its span in ms:
    loose-low, loose-high   no contact, and the line reads so; the card goes on from where it was
    unplugged               no power: the card forgets its state, and must be started again
    noise                   a bit flips in each block, in either direction
    command-noise           a bit flips in each command's argument
    refuse                  writes are answered with an error
    fail-late               writes are accepted but not stored, which only the status tells
    busy                    a write takes until the span's end
    stuck                   busy, even without a write
"""


class Violation(BaseException):
    """The host broke a rule. No handler of the logger's catches this."""


def _remainder(value, polynomial, top):
    for _ in range(8):
        value = value << 1 ^ (polynomial if value & top else 0)
    return value


_CRC16 = [_remainder(byte << 8, 0x11021, 0x8000) for byte in range(256)]


def crc16(data):
    crc = 0
    for byte in data:
        crc = (crc << 8 & 0xFFFF) ^ _CRC16[crc >> 8 ^ byte]
    return bytes((crc >> 8, crc & 255))


def crc7(data):
    bits = int.from_bytes(bytes(data), "big") << 7
    for shift in range(8 * len(data) - 1, -1, -1):
        if bits >> shift + 7 & 1:
            bits ^= 0x89 << shift
    return bits << 1 | 1


class Card:
    """Is its own SPI bus and select pin. `clock` has elapsed_ms() and pass_us()."""

    def __init__(self, image, clock, kind="hc", faults=(), read_us=0):
        self.image, self.kind, self.faults, self.serial = image, kind, faults, 1
        self._read_us = read_us
        self.sectors = image.seek(0, 2) // 512
        self._clock = clock
        self._hertz = 1_000_000
        self._selected = False
        self.power_off()

    def power_off(self):
        self._spi_mode = False
        self._clocks = self._busy_until_ms = 0
        self._reset()

    def _reset(self):
        self._idle, self._checks_crc, self._asked_voltage, self._application = True, False, False, False
        self._ready_ms = self._writing = self._block = None
        self._block_bytes = 1024 if self.kind == "v2" else 512
        self._command, self._replies, self._status = [], [], 0

    def value(self, level):
        self._selected = not level

    def init(self, baudrate):
        self._hertz = baudrate

    def write(self, data):
        self._transfer(data)

    def read(self, count, fill):
        return bytes(self._transfer(bytes((fill,)) * count))

    def readinto(self, buffer, fill):
        buffer[:] = self.read(len(buffer), fill)

    def _transfer(self, data):
        self._clock.pass_us(30 + 8_000_000 * len(data) // self._hertz)
        self._now_ms = now_ms = self._clock.elapsed_ms()
        self._active = {kind: end for kind, start, end in self.faults if start <= now_ms < end}
        if "unplugged" in self._active:
            self.power_off()
        if "loose-low" in self._active:
            return bytes(len(data))
        if "loose-high" in self._active or "unplugged" in self._active:
            return b"\xff" * len(data)
        if not self._selected:
            self._clocks += 8 * len(data)
            self._command, self._replies = [], []
            return b"\xff" * len(data)
        if self._hertz > (400_000 if self._idle else 25_000_000) and self._spi_mode:
            raise Violation("the clock is too fast")
        return [self._exchange(byte) for byte in data]

    def _exchange(self, byte):
        if self._block is not None:
            self._block.append(byte)
            if len(self._block) == self._block_bytes + 2:
                self._replies = [self._store(self._block)]
                self._block = self._writing = None
            return 255
        if self._replies:
            return self._replies.pop()
        if self._now_ms < self._busy_until_ms or "stuck" in self._active:
            if byte != 255:
                raise Violation("a command to a busy card")
            return 0
        if self._command or byte & 0xC0 == 0x40:
            self._command.append(byte)
            if len(self._command) == 6:
                frame, self._command = self._command, []
                delay = [255] * (1 + self._now_ms % 8)
                self._replies = list(reversed(delay + self._answer(frame)))
        elif byte == 0xFE and self._writing is not None:
            self._block = bytearray()
        return 255

    def _answer(self, frame):
        if "command-noise" in self._active:
            frame[3] ^= 2
        index, argument = frame[0] & 63, int.from_bytes(bytes(frame[1:5]), "big")
        intact = crc7(frame[:5]) == frame[5]
        if not self._spi_mode:
            self._spi_mode = index == 0 and intact and self._clocks >= 74 and self._hertz <= 400_000
            return [1] if self._spi_mode else []
        application, self._application, self._writing = self._application, False, None
        if not intact and (self._checks_crc or index == 8):
            return [8 | self._idle]
        if index == 0:
            self._reset()
        elif index == 8 and self.kind != "v1" and self._idle:
            self._asked_voltage = True
            return [1, 0, 0, argument >> 8 & 15, argument & 255]
        elif index == 41 and application:
            self._ready_ms = self._ready_ms or self._now_ms + 150
            understood = self.kind != "hc" or (self._asked_voltage and argument >> 30 & 1)
            self._idle = not (understood and self._now_ms >= self._ready_ms)
        elif index == 55:
            self._application = True
        elif index == 58:
            return [int(self._idle), 0 if self._idle else 0xC0 if self.kind == "hc" else 0x80, 255, 0x80, 0]
        elif index == 59:
            self._checks_crc = bool(argument & 1)
        elif self._idle:
            return [5]
        else:
            return self._answer_when_ready(index, argument)
        return [int(self._idle)]

    def _answer_when_ready(self, index, argument):
        if index in (9, 10):
            return self._packet((self._csd() if index == 9 else self.serial << 24).to_bytes(16, "big"))
        if index == 13:
            status, self._status = self._status, 0
            return [0, status]
        if index == 16:
            self._block_bytes = argument
            return [0]
        if index not in (17, 24):
            return [4]
        offset = 512 * argument if self.kind == "hc" else argument
        if offset % 512 or offset >= 512 * self.sectors:
            return [0x20 if offset % 512 else 0x40]
        if index == 24:
            self._writing = offset
            return [0]
        self._clock.pass_us(self._read_us)
        self.image.seek(offset)
        return self._packet(self.image.read(self._block_bytes))

    def _csd(self):
        if self.kind == "hc":
            return 1 << 126 | 9 << 80 | (self.sectors // 1024 - 1) << 48
        length, multiplier = (10, 7) if self.kind == "v2" else (9, 3)
        size = (512 * self.sectors >> length + multiplier + 2) - 1
        return length << 80 | size << 62 | 0xFFF << 50 | multiplier << 47 | 0x7F << 40

    def _packet(self, data):
        packet = list(b"\x00\xff\xff\xfe" + data + crc16(data))
        if "noise" in self._active:
            packet[9] ^= 4
        return packet

    def _store(self, block):
        if "noise" in self._active:
            block[100] ^= 4
        if self._checks_crc and crc16(block[:-2]) != block[-2:]:
            return 0xEB
        if "refuse" in self._active or "fail-late" in self._active:
            self._status = 0x04
            return 0xED if "refuse" in self._active else 0xE5
        self.image.seek(self._writing)
        self.image.write(block[:-2])
        self._busy_until_ms = self._active.get("busy", self._now_ms + 1)
        return 0xE5
