"""Sensors and switches on Linux, where each is a file with a number in it."""

import contextlib
import time
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from slipwatch_device.settings import Config

_PROCESSOR_TEMPERATURE = "/sys/class/thermal/thermal_zone0/temp"
_BOOT_ID = "/proc/sys/kernel/random/boot_id"
_NAP_MS = 1000  # so that a signal is heeded soon


class LinuxParts:
    def __init__(self, field: "Config") -> None:
        self._field = field
        self.boot = ""
        with contextlib.suppress(OSError):
            self.boot = Path(_BOOT_ID).read_text("ascii").strip()

    def battery(self) -> float:
        return _number(self._field["battery"])

    def celsius(self) -> float | None:
        path = self._field["temperature"]
        if path == "auto":
            with contextlib.suppress(OSError, ValueError):
                return _number(_PROCESSOR_TEMPERATURE) / 1000
        return None if path in ("auto", "none") else _number(path) / 1000

    def pressed(self) -> bool:
        return _number(self._field["button"]) == 0

    def power_receiver(self, on: bool) -> None:
        with open(self._field["receiver_power"], "r+b") as switch:
            switch.write(b"1\n" if on else b"0\n")

    def release_card(self) -> None:
        """All is synced already. Unmounting is for the system."""

    def nap(self, longest_ms: int) -> None:
        time.sleep(min(longest_ms, _NAP_MS) / 1000)

    def restart_cause(self, earlier_boot: object) -> str:
        return "crash" if self.boot and self.boot == earlier_boot else "power"


def _number(path: str) -> float:
    with open(path, "rb") as file:
        text = file.read(64)
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{path} holds no number") from None
