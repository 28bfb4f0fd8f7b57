"""A board's sensors, switches and sleep."""

# mypy: disable-error-code="attr-defined, import-not-found"

import sys

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from slipwatch_device.card.slot import Slot
    from slipwatch_device.settings import Config

_NAP_MS = 4000  # half the watchdog's limit, since a Pico's runs on in its sleep
_SAMPLES = 16
_RP2_VOLTS_A_STEP = 3.3 / 65535
# An RP2 resets itself through its watchdog too. The SDK leaves this word in a scratch register when it is a real one.
_RP2_SCRATCH_4 = {"RP2040": 0x4005801C, "RP2350": 0x400D801C}
_RP2_WATCHDOG_ARMED = 0x6AB73121


class BoardParts:
    """Make it before the watchdog starts. Raises ValueError, naming the entry."""

    boot = ""

    def __init__(self, field: "Config", slot: "Slot | None") -> None:
        self._slot = slot
        self._cause = _reset_cause()
        self._with_temperature = field["temperature"] != "none"
        self._battery = _part(field, "battery", _converter)
        self._button = _part(field, "button", lambda pin: machine.Pin(pin, machine.Pin.IN, machine.Pin.PULL_UP))
        self._power = _part(field, "receiver_power", lambda pin: machine.Pin(pin, machine.Pin.OUT, value=1))
        self._radio = None
        if sys.platform == "rp2":
            try:
                import network

                self._radio = network.WLAN(network.STA_IF)
            except (ImportError, AttributeError):
                pass

    def battery(self) -> float:
        return _volts(self._battery)

    def celsius(self) -> "float | None":
        """Of the chip. The first ESP32's sensor is not calibrated."""
        if self._with_temperature:
            if hasattr(machine.ADC, "CORE_TEMP"):
                return 27 - (_volts(machine.ADC(machine.ADC.CORE_TEMP)) - 0.706) / 0.001721  # from the data sheets
            if sys.platform == "esp32":
                import esp32

                if hasattr(esp32, "mcu_temperature"):
                    return float(esp32.mcu_temperature())
        return None

    def pressed(self) -> bool:
        return not self._button.value()

    def power_receiver(self, on: bool) -> None:
        self._power.value(on)

    def release_card(self) -> None:
        if self._slot is not None:
            self._slot.release()

    def nap(self, longest_ms: int) -> None:
        """Not deepsleep(): that restarts the board, and on an RP2 saves no more."""
        if self._radio is not None:
            self._radio.deinit()  # a Pico W's light starts that chip too
        machine.lightsleep(min(longest_ms, _NAP_MS))

    def restart_cause(self, earlier_boot: object) -> str:
        return self._cause


def _part(field: "Config", name: str, make: "Callable[[int], Any]") -> "Any":
    try:
        return None if field[name] == "none" else make(int(field[name]))
    except ValueError as error:
        raise ValueError("%s = %s does not suit this board: %s" % (name, field[name], error)) from None


def _converter(pin: int) -> "Any":
    if sys.platform == "esp32":
        return machine.ADC(machine.Pin(pin), atten=machine.ADC.ATTN_11DB)
    return machine.ADC(machine.Pin(pin))


def _volts(converter: "Any") -> float:
    calibrated = hasattr(converter, "read_uv")
    total = 0
    for _ in range(_SAMPLES):
        total += converter.read_uv() if calibrated else converter.read_u16()
    return total / _SAMPLES * (1e-6 if calibrated else _RP2_VOLTS_A_STEP)


def _reset_cause() -> str:
    cause = machine.reset_cause()
    if cause != machine.WDT_RESET:
        return "power" if cause == machine.PWRON_RESET else "reset"
    for chip, address in _RP2_SCRATCH_4.items():
        if chip in sys.implementation._machine and machine.mem32[address] != _RP2_WATCHDOG_ARMED:
            return "reset"
    return "watchdog"
