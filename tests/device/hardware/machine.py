"""A board's hardware on MicroPython's Unix port, as bench.json says. See tests/support/logger_on_micropython.py."""

import json
import struct
import sys
import time

with open("bench.json") as file:
    BENCH = json.load(file)


def _during(spans):
    return any(start <= time.elapsed_ms() < end for start, end in BENCH.get(spans, ()))


def reset():
    print("bench: reset")
    sys.exit(3)


class Pin:
    IN, OUT, PULL_UP = 0, 1, 1

    def __init__(self, name, mode=None, pull=None, value=None):
        if name != "LED" and name not in range(30):
            raise ValueError("invalid pin")
        self._name = name

    def value(self, level=None):
        if level is None:
            return not _during("pressed")
        if self._name == 17 and _spi_card:
            _spi_card.value(level)
        return None


class ADC:
    """A Pico's, with 2 V at each pin, or 1.5 V during "sags", and its chip at 27 degrees."""

    CORE_TEMP = 4

    def __init__(self, source):
        self._source = source

    def read_u16(self):
        return round(65535 / 3.3 * (0.706 if self._source == 4 else 1.5 if _during("sags") else 2))


PWRON_RESET, WDT_RESET = 1, 3


def reset_cause():
    return BENCH.get("reset_cause", PWRON_RESET)


def lightsleep(duration_ms):
    time.pass_us(1000 * duration_ms)


def SPI(number, **_):
    return _spi_card


class RTC:
    def datetime(self, fields):
        print("bench: date", fields[:6])


class Timer:
    """Fires when a stand-in that blocks asks for it."""

    ONE_SHOT = 0
    armed = None

    def init(self, mode, period, callback):
        Timer.armed = (time.elapsed_ms() + period, callback)

    def deinit(self):
        Timer.armed = None


class WDT:
    def __init__(self, timeout):
        self._timeout_ms = timeout
        self._fed_ms = time.elapsed_ms()

    def feed(self):
        if time.elapsed_ms() - self._fed_ms > self._timeout_ms:
            reset()
        self._fed_ms = time.elapsed_ms()


class UART:
    """Receives from a pty, or from a file of timed bursts. Like the real one, it drops what does not fit."""

    def __init__(self, number, baud, rxbuf, **_):
        self._buffer = memoryview(bytearray(rxbuf))
        self._count = 0
        self._pty = open(BENCH["pty"], "rb") if "pty" in BENCH else None  # noqa: SIM115
        self._bursts = open(BENCH["bursts"], "rb") if "bursts" in BENCH else None  # noqa: SIM115
        self._next = None

    def any(self):
        if self._pty:  # it holds the sender back, so nothing needs to pile up here
            self._count += self._pty.readinto(self._buffer[self._count : 2048]) or 0
        while self._bursts and self._burst_is_due():
            fitting = min(self._next[1], len(self._buffer) - self._count)
            self._count += self._bursts.readinto(self._buffer[self._count : self._count + fitting])
            self._bursts.seek(self._next[1] - fitting, 1)
            self._next = None
        return self._count

    def _burst_is_due(self):
        if self._next is None:
            self._next = struct.unpack("<II", self._bursts.read(8))
        if self._next[0] > time.elapsed_ms():
            return False
        if not self._next[1]:  # the end
            for value in sys.modules["slipwatch_device.platforms.boot"].__dict__.values():
                if hasattr(value, "stopping"):  # the class Board, whose name the linker has shortened
                    value.stopping = True
        return self._next[1] > 0

    def readinto(self, into, count):
        into[:count] = self._buffer[:count]
        self._count -= count
        self._buffer[: self._count] = self._buffer[count : count + self._count]
        return count

    def write(self, data):
        pass

    def init(self, baudrate):
        pass


class SDCard:
    """A block device in a file. At write number `cut_at`, part of the bytes arrive and the power is gone."""

    writes = 0
    dead = False

    def __init__(self, **_):
        self._require_card()
        self._image = open("card.img", "r+b")  # noqa: SIM115
        self._block_bytes = BENCH["block_bytes"]
        self._erased = b"\xff" * self._block_bytes

    def _require_card(self):
        if SDCard.dead:
            sys.exit(4)
        if _during("card_out"):
            raise OSError(5)

    def readblocks(self, block, buffer, offset=0):
        self._require_card()
        self._image.seek(block * self._block_bytes + offset)
        self._image.readinto(buffer)

    def writeblocks(self, block, buffer, offset=None):
        self._require_card()
        while _during("stalls"):
            time.sleep_ms(10)
        self._image.seek(block * self._block_bytes + (offset or 0))
        SDCard.writes += 1
        if SDCard.writes == BENCH.get("cut_at"):
            kept = int(len(buffer) * BENCH["cut_fraction"])
            self._image.write(buffer[: kept if offset is not None else kept - kept % 512])  # a card's sectors are whole
            print("bench: cut at", time.elapsed_ms())
            SDCard.dead = True
            sys.exit(4)
        self._image.write(buffer)

    def ioctl(self, operation, argument):
        if operation == 4:
            return self._image.seek(0, 2) // self._block_bytes
        if operation == 5:
            return self._block_bytes
        if operation == 6:
            self.writeblocks(argument, self._erased, 0)
        return 0


_spi_card = None
if BENCH.get("spi"):  # like a Pico, which has no driver of its own
    from sd_card import Card

    del SDCard
    _image = open("card.img", "r+b")  # noqa: SIM115
    _spi_card = Card(_image, time, "hc", BENCH.get("faults", ()), BENCH.get("read_us", 0))
