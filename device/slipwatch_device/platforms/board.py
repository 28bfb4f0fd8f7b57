"""MicroPython on an RP2040, RP2350 or ESP32."""

# mypy: disable-error-code="attr-defined, import-not-found"

import gc
import os
import select
import sys
import time

import machine
import micropython

from slipwatch_device.card import settings_file
from slipwatch_device.card.slot import CARD, SHORT_PATIENCE_MS, Slot
from slipwatch_device.platforms import Platform

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import BinaryIO

    from slipwatch_device.field.parts import Parts
    from slipwatch_device.settings import Config
    from slipwatch_device.upload.network import Network

_WATCHDOG_MS = 8000  # the RP2040 allows 8388
_IDLE_MS, _CARD_WAIT_MS = 20, 10
_BLINK_MS, _TROUBLE_MS, _REMINDER_MS = 125, 1500, 5000
_CARD_PATIENCE_MS = 60_000
_BEHIND_PERCENT, _CAUGHT_UP_PERCENT, _FULL_PERCENT = 60, 10, 88  # of the UART's buffer
_BEHIND_STEPS = 3
_FIFO_BYTES = 128  # an ESP32 stops filling the buffer when one more load of its FIFO would not fit
_SEND_BYTES = 512
_CTRL_C = 3
_RP2_WATCHDOG_CTRL = {"RP2040": 0x40058000, "RP2350": 0x400D8000}
_RP2_WATCHDOG_ENABLE = 1 << 30


class Board(Platform):
    # So many fit a 32 kB cluster. A power cut while FAT adds a cluster to a folder fills that folder with junk.
    files_per_folder = 50
    buffer_bytes = 5120

    def __init__(self, config: "Config", slot: "Slot | None", card_settings: "tuple[int, int] | None") -> None:
        """`card_settings` is the stamp of the card's settings file at boot."""
        self._config = config
        self._card_settings = card_settings
        self.wants_restart = False
        self.folder = CARD + "/logs" if config["card"] else "logs"
        self._light = light_pin(config["light"])
        self._slot = slot
        if slot is not None:
            slot.tend = self._tend_during_card_call
            slot.release()  # and with it the memory of an earlier board, whose settings were wrong
        self._card_ready_ms = self._reminder_ms = 0
        self._ticks = time.ticks_ms()
        self._now_ms = 0
        self._drained_ms = self._second_ms = 0
        self._second_bytes = self._lost_bytes = 0
        self._bytes_per_second: int = config["baud"] // 10  # until it is measured
        self._capacity: int = config["uart_buffer"]
        # Kept from the detector until the UART takes it. An ESP32 has that buffer outside the heap.
        self._reserved = None if sys.platform == "esp32" else bytearray(self._capacity + _SEND_BYTES + 64)
        self._watchdog = None
        self._behind = False
        self._backlog = self._growing_steps = 0
        self._left_at_stop: int | None = None
        self._console = select.poll()
        self._console.register(sys.stdin, select.POLLIN)

    def now_ms(self) -> int:
        ticks = time.ticks_ms()
        self._now_ms += time.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return int(self._now_ms)

    def idle(self) -> None:
        if self._slot is None or not self._slot.use_idle_time():
            time.sleep_ms(_IDLE_MS)

    def start(self) -> None:
        config = self._config
        self._open_uart(config["baud"])
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        self._drained_ms = self._second_ms = self.now_ms()
        micropython.kbd_intr(-1)  # an exception in the middle of a write would harm the card as a power cut does
        if not config["card"] and sys.platform == "rp2":
            self.say("card = no: each write to the internal flash stops interrupts and loses bytes; use a card")

    def _open_uart(self, baud: int) -> None:
        config = self._config
        # The UART receives before it has its buffer, and a collection in between would overflow its FIFO.
        threshold = gc.threshold()
        gc.threshold(-1)
        self._reserved = None
        gc.collect()
        try:
            pins = {"tx": machine.Pin(config["uart_tx"]), "rx": machine.Pin(config["uart_rx"])}
            self._uart = machine.UART(config["uart"], baud, rxbuf=self._capacity, txbuf=_SEND_BYTES, **pins)
        except ValueError as error:
            raise ValueError("uart, uart_tx, uart_rx or uart_buffer does not suit this board: %s" % error) from None
        finally:
            gc.threshold(threshold)

    def stop(self) -> None:
        """MicroPython cannot stop a watchdog, which would reset the board in the middle of a deploy."""
        self.light(False)
        self._left_at_stop = self._uart.any()
        for chip, address in _RP2_WATCHDOG_CTRL.items():
            if chip in sys.implementation._machine:
                machine.mem32[address] &= ~_RP2_WATCHDOG_ENABLE
                return
        machine.WDT(timeout=3_600_000)

    def receive(self, into: memoryview) -> int:
        self._watch_console()
        waiting: int = self._uart.any() if self._left_at_stop is None else self._left_at_stop
        # What a stall has left shrinks at once, and can still be checked. Only a backlog that grows on counts.
        percent = 100 * waiting // self._capacity
        self._growing_steps = self._growing_steps + (waiting >= self._backlog) if percent >= _BEHIND_PERCENT else 0
        self._backlog = waiting
        self._behind = percent >= _CAUGHT_UP_PERCENT if self._behind else self._growing_steps >= _BEHIND_STEPS
        return self._read(into, waiting)

    def _watch_console(self) -> None:
        if not self.stopping and self._console.poll(0):
            self.stopping = sys.stdin.buffer.read(1) == bytes((_CTRL_C,))

    def make_room(self) -> None:
        """Drops the oldest bytes before the UART drops the newest, since these can be counted."""
        if self._watchdog is not None and self._left_at_stop is None:  # the port is open
            while 100 * (waiting := self._uart.any()) > _FULL_PERCENT * self._capacity:
                dropped = self._read(bytearray(_FIFO_BYTES), waiting)
                self._lost_bytes += dropped

    def _read(self, into: "bytearray | memoryview", waiting: int) -> int:
        now_ms = self.now_ms()
        if waiting > self._capacity - _FIFO_BYTES:
            # No UART driver counts what it drops, so this is what should have come, less what did.
            expected = (now_ms - self._drained_ms) * self._bytes_per_second // 1000
            self._lost_bytes += max(expected - waiting, 1)
        count = (self._uart.readinto(into, min(waiting, len(into))) or 0) if waiting else 0
        if self._left_at_stop is not None:
            self._left_at_stop -= count
        rate = self._bytes_per_second
        self._drained_ms = now_ms - (1000 * (waiting - count) // rate if rate else 0)
        self._second_bytes += count
        if now_ms - self._second_ms >= 2000:
            if now_ms - self._second_ms < 3000:  # a stall says nothing about the receiver's rate
                self._bytes_per_second = 1000 * self._second_bytes // (now_ms - self._second_ms)
            self._second_ms, self._second_bytes = now_ms, 0
        return count

    def send(self, data: bytes) -> None:
        self._uart.write(data)

    def set_baud(self, baud: int) -> bool:
        if sys.platform == "rp2" and sys.implementation.version < (1, 25):  # there init() takes a new buffer
            self._uart.deinit()
            self._open_uart(baud)
        else:
            self._uart.init(baudrate=baud)
        for _ in range(0, self._uart.any(), _FIFO_BYTES):
            self._read(bytearray(_FIFO_BYTES), self._uart.any())
        return True

    def behind(self) -> bool:
        return self._behind

    def slack_ms(self) -> int:
        return int(1000 * (self._capacity - self._uart.any()) // max(self._bytes_per_second, 1))

    def take_lost_bytes(self) -> int:
        lost, self._lost_bytes = self._lost_bytes, 0
        return lost

    def mount(self) -> None:
        if self._slot is not None:
            self._card_ready_ms = self.now_ms()
            self._slot.mount()
            if settings_file.stamp() != self._card_settings:
                self.say("the card brings other settings, so the board restarts")
                self.stopping = self.wants_restart = True

    def _tend_during_card_call(self, waiting: bool) -> int:
        """The driver's waits may outlast both the watchdog and the UART's buffer. Returns how long they may be."""
        self.feed_watchdog()
        self.make_room()
        now_ms = self.now_ms()
        if waiting:
            if now_ms - self._card_ready_ms > _TROUBLE_MS:
                self._watch_console()
                self.light(now_ms // _BLINK_MS % 2 == 0)
                if now_ms >= self._reminder_ms:
                    self._reminder_ms = now_ms + _REMINDER_MS
                    self.say("waiting for the card; %d bytes lost meanwhile" % self._lost_bytes)
            time.sleep_ms(_CARD_WAIT_MS)
        else:
            self._card_ready_ms = now_ms
        return SHORT_PATIENCE_MS if self._watchdog is None or self.stopping else _CARD_PATIENCE_MS

    def names(self, folder: str) -> "Iterable[str]":
        for entry in os.ilistdir(folder.encode()):  # as bytes, since junk would fail to decode
            if entry[0] and max(entry[0]) < 128:
                yield entry[0].decode()

    def space(self) -> "tuple[int, int]":
        if self._slot is not None:
            return self._slot.space()
        figures = os.statvfs(self.folder)
        return figures[1], figures[4]

    def sync(self, file: "BinaryIO") -> None:
        file.flush()

    def rename(self, path: str, new_path: str) -> None:
        os.rename(path, new_path)

    def feed_watchdog(self) -> None:
        if self._watchdog is not None:
            self._watchdog.feed()

    def light(self, on: bool) -> None:
        if self._light is not None:
            self._light.value(on)

    def print_status(self, sentence: str) -> None:
        print(sentence)

    def say(self, message: str) -> None:
        print("slipwatch:", message)

    def free_heap_bytes(self) -> int:
        gc.collect()
        return int(gc.mem_free())

    def network(self) -> "Network":
        try:
            from slipwatch_device.platforms.wifi import Wifi
        except ImportError:
            raise ValueError("upload_url is set, but this board has no Wi-Fi") from None
        return Wifi(self._config, self)

    def parts(self) -> "Parts":
        from slipwatch_device.platforms.board_parts import BoardParts

        return BoardParts(self._config["field"], self._slot)


def light_pin(name: str) -> "machine.Pin":
    try:
        return None if name == "none" else machine.Pin(int(name) if name.isdigit() else name, machine.Pin.OUT)
    except (TypeError, ValueError):
        raise ValueError("light must be a pin of this board or none, not %r" % name) from None
