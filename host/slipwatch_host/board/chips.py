"""What each chip can do, by its data sheet and MicroPython's drivers, and which settings ask for more."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from slipwatch_device.settings.entries import ESP32, RP2
from slipwatch_device.settings.field import PINS

ESP32_RULE = "an ESP32 needs MicroPython 1.25 or later, since earlier ones miss or misread the card's errors"
_UART_PINS, _CARD_PINS = ("uart_tx", "uart_rx"), ("card_sck", "card_mosi", "card_miso", "card_cs")
_INPUTS = ("uart_rx", "card_miso", "battery")
# Those with a converter; on an ESP32, with the one that Wi-Fi leaves alone.
_ANALOG_PINS = {
    "RP2040": range(26, 30),
    "RP2350": (*range(26, 30), *range(40, 48)),
    "ESP32": range(32, 40),
    "ESP32S2": range(1, 11),
    "ESP32S3": range(1, 11),
    "ESP32C3": range(5),
    "ESP32C6": range(7),
}
_RADIO_PINS = (23, 24, 25, 29)  # of a Pico W and a Pico 2 W
# Less than the logger needs in any case, so that nothing is refused that could run.
_LEAST_HEAP_BYTES, _SIGNAL_BYTES, _SATELLITE_BYTES = 45_000, {"joint": 170, "blewitt": 100}, 100


class Chip(NamedTuple):
    name: str
    kind: str  # as the settings know it
    pins: Collection[int]  # but for those that lead to the flash
    uarts: Collection[int]
    card_buses: Collection[int]
    inputs_only: Collection[int] = ()
    heap_bytes: int | None = None  # at most; None if there may be external RAM


CHIPS = {
    chip.name: chip
    for chip in (
        Chip("RP2040", RP2, range(30), (0, 1), (0, 1), heap_bytes=246_000),
        Chip("RP2350", RP2, range(48), (0, 1), (0, 1)),
        Chip("ESP32", ESP32, {*range(6), *range(12, 28), *range(32, 40)} - {24}, (0, 1, 2), (2, 3), range(34, 40)),
        Chip("ESP32S2", ESP32, {*range(22), 26, *range(33, 47)}, (0, 1), (2, 3), (46,)),
        Chip("ESP32S3", ESP32, {*range(22), 26, *range(33, 49)}, (0, 1, 2), (2, 3)),
        Chip("ESP32C3", ESP32, {*range(12), *range(18, 22)}, (0, 1), (2,), heap_bytes=400_000),
        Chip("ESP32C6", ESP32, range(24), (0, 1), (2,), heap_bytes=512_000),
    )
}


def chip_of(machine: str) -> Chip | None:
    """From a name like "LOLIN_C3_MINI with ESP32-C3FH4"."""
    found = re.search(r" with (RP2040|RP2350|ESP32-?[A-Z]\d|ESP32$)", machine)
    return CHIPS.get(found[1].replace("-", "")) if found else None


def check_version(kind: str, version: tuple[int, int]) -> None:
    """Of MicroPython. Raises ValueError."""
    if kind == ESP32 and version < (1, 25):
        raise ValueError(ESP32_RULE)
    if version < (1, 23):
        raise ValueError("MicroPython {}.{} cannot load the logger: take 1.23 or later".format(*version))


class Hardware(NamedTuple):
    name: str
    chip: Chip
    has_wifi: bool
    has_pin: Callable[[str], bool] = lambda name: True  # of that name

    def check_settings(self, config: Mapping[str, Any]) -> None:
        """Raises ValueError, naming each entry that this board cannot follow."""
        if faults := [*self._port_faults(config), *self._pin_faults(config), *self._memory_faults(config)]:
            raise ValueError(f"on {self.name}, {'; '.join(faults)}")

    def _port_faults(self, config: Mapping[str, Any]) -> Iterator[str]:
        if config["uart"] not in self.chip.uarts:
            yield _must_be("uart", self.chip.uarts, config["uart"])
        if config["card"] and config["card_bus"] not in self.chip.card_buses:
            yield _must_be("card_bus", self.chip.card_buses, config["card_bus"])
        if self.chip.kind == RP2 and config["uart_buffer"] > 32766:
            yield f"uart_buffer must be at most 32766, not {config['uart_buffer']}"
        if config["upload_url"] and not self.has_wifi:
            yield "upload_url must be empty, since there is no Wi-Fi"

    def _pin_faults(self, config: Mapping[str, Any]) -> Iterator[str]:
        pins = {entry: config[entry] for entry in (*_UART_PINS, *(_CARD_PINS if config["card"] else ()))}
        if config["light"].isdecimal():
            pins["light"] = int(config["light"])
        elif config["light"] != "none" and (self.chip.kind == ESP32 or not self.has_pin(config["light"])):
            yield f"light must be a GPIO's number or none, since there is no pin called {config['light']}"
        if field := config["field"]:
            pins |= {entry: int(field[entry]) for entry in PINS if field[entry] != "none"}
        users: dict[int, str] = {}
        for entry, pin in pins.items():
            usable = self._pins_for(entry, config)
            if usable and pin not in usable:
                yield _must_be(entry, usable, pin)
            elif users.setdefault(pin, entry) != entry:
                yield f"{users[pin]} and {entry} cannot both be {pin}"

    def _pins_for(self, entry: str, config: Mapping[str, Any]) -> list[int]:
        """None at all if the port itself is wrong."""
        pins = [pin for pin in self.chip.pins if entry in _INPUTS or pin not in self.chip.inputs_only]
        if entry == "battery":
            pins = [pin for pin in pins if pin in _ANALOG_PINS[self.chip.name]]
        if self.chip.kind != RP2:
            return pins
        if "Raspberry Pi Pico" in self.name:
            pins = [pin for pin in pins if pin < 30 and not (self.has_wifi and pin in _RADIO_PINS)]
        if entry in _UART_PINS:
            period, place = 4 if self.chip.name == "RP2040" else 2, _UART_PINS.index(entry)
            return [pin for pin in pins if pin % period == place and (pin + 4) // 8 % 2 == config["uart"]]
        places = {"card_miso": 0, "card_sck": 2, "card_mosi": 3}
        if entry in places:
            return [pin for pin in pins if pin % 4 == places[entry] and pin // 8 % 2 == config["card_bus"]]
        return pins

    def _memory_faults(self, config: Mapping[str, Any]) -> Iterator[str]:
        detector = config["detector"]
        tables = _SIGNAL_BYTES[detector["method"]] * detector["max_signals"]
        needed = _LEAST_HEAP_BYTES + config["uart_buffer"] + tables + _SATELLITE_BYTES * detector["max_satellites"]
        if self.chip.heap_bytes and needed > self.chip.heap_bytes:
            yield f"max_signals and max_satellites must be lower: they need over {needed // 1000} kB of memory"


def _must_be(entry: str, usable: Collection[int], value: int) -> str:
    starts = sorted(number for number in usable if number - 1 not in usable)
    ends = sorted(number for number in usable if number + 1 not in usable)
    spans = [
        f"{start} to {end}" if end > start + 1 else ", ".join(map(str, range(start, end + 1)))
        for start, end in zip(starts, ends, strict=True)
    ]
    return f"{entry} must be {' or '.join(', '.join(spans).rsplit(', ', 1))}, not {value}"
