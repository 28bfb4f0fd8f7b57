"""What a board's main.py runs."""

# mypy: disable-error-code="attr-defined, import-not-found"

import gc
import sys
import time

import machine
import micropython

from slipwatch_device.platforms import describe
from slipwatch_device.platforms.board import Board, light_pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

    from slipwatch_device.settings.config import Config

_SETTINGS_FILE = "slipwatch.conf"
_ON_ESP32 = sys.platform == "esp32"
TIDY_BYTES = 2048  # collecting so often while code loads leaves no holes between what stays


def main() -> None:
    """Logs until Ctrl-C. Wrong settings wait for their owner; any other failure restarts the board."""
    try:
        try:
            gc.threshold(TIDY_BYTES)
            config = load_settings()
            from slipwatch_device.logger import Logger

            logger = Logger(Board(config), config)
            gc.threshold(-1)
        except ValueError as error:
            _complain_for_ever("%s: %s" % (_SETTINGS_FILE, error))
        logger.run()
    except Exception as error:
        micropython.kbd_intr(3)
        print("slipwatch: restarting after", describe(error))
        time.sleep(2)  # time for Ctrl-C, should this repeat
        machine.reset()
    micropython.kbd_intr(3)


def load_settings() -> "Config":
    from slipwatch_device.settings import config

    values = config.load(_SETTINGS_FILE, "esp32" if _ON_ESP32 else "rp2")
    # The parser and the file's comments are needed once, and the heap is short.
    for module in list(sys.modules):
        if module.startswith("slipwatch_device.settings"):
            del sys.modules[module]
    delattr(sys.modules["slipwatch_device"], "settings")
    del config
    gc.collect()
    return values


def _complain_for_ever(message: str) -> "NoReturn":
    try:
        light_pin("2" if _ON_ESP32 else "LED").value(True)
    except ValueError:
        pass
    while True:
        print("slipwatch:", message)
        time.sleep(5)
