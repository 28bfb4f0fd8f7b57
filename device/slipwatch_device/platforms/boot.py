"""What a board's main.py runs."""

# mypy: disable-error-code="attr-defined, import-not-found"

import gc
import sys
import time

import machine
import micropython

from slipwatch_device.card import settings_file
from slipwatch_device.card.slot import SHORT_PATIENCE_MS, Slot
from slipwatch_device.platforms import describe
from slipwatch_device.platforms.board import Board, light_pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

    from slipwatch_device.logger import Logger
    from slipwatch_device.settings import Config

_SETTINGS_FILE = "slipwatch.conf"
_ON_ESP32 = sys.platform == "esp32"
TIDY_BYTES = 2048  # collecting so often while code loads leaves no holes between what stays


def main() -> None:
    """Logs until Ctrl-C. Wrong settings wait for their owner; any other failure restarts the board."""
    try:
        try:
            gc.threshold(TIDY_BYTES)
            board, logger = _start()
            gc.threshold(-1)
        except ValueError as error:
            _complain_for_ever("%s: %s" % (_SETTINGS_FILE, error))
        logger.run()
        if board.wants_restart:
            machine.reset()
    except Exception as error:
        micropython.kbd_intr(3)
        print("slipwatch: restarting after", describe(error))
        time.sleep(2)  # time for Ctrl-C, should this repeat
        machine.reset()
    micropython.kbd_intr(3)


def _start() -> "tuple[Board, Logger]":
    """A mistake on the card must not cost a season, so the logger then runs with the board's own settings."""
    config = load_settings()
    from slipwatch_device.logger import Logger

    slot = Slot(config) if config["card"] else None
    stamp = None if slot is None else _look_at_card(slot)
    complaint = ""
    if stamp is not None:
        try:
            return _start_with_card_settings(slot, stamp)
        except (ValueError, MemoryError, OSError) as error:
            cause = "these settings take too much memory" if isinstance(error, MemoryError) else describe(error)
            complaint = "the card's slipwatch.conf is ignored: " + cause
        _light_steadily(config["light"])
        config["light"] = "none"
    board = Board(config, slot, stamp)
    logger = Logger(board, config)
    if complaint:
        logger.recorder.report(complaint)
    if slot is not None:
        settings_file.leave_complaint(complaint)
    return board, logger


def _start_with_card_settings(slot: "Slot | None", stamp: "tuple[int, int]") -> "tuple[Board, Logger]":
    from slipwatch_device.logger import Logger

    config = load_settings(settings_file.PATH)
    board = Board(config, slot, stamp)
    logger = Logger(board, config)
    settings_file.leave_complaint("")
    board.say("the card's slipwatch.conf is in use")
    return board, logger


def _look_at_card(slot: Slot) -> "tuple[int, int] | None":
    """The stamp of its settings. The logger reports a card that fails, and restarts should it bring settings later."""
    started_ms = time.ticks_ms()
    while time.ticks_diff(time.ticks_ms(), started_ms) < SHORT_PATIENCE_MS:
        try:
            slot.mount()
            return settings_file.stamp()
        except OSError:
            time.sleep_ms(200)
    return None


def load_settings(overriding: str = "") -> "Config":
    from slipwatch_device.settings import config

    try:
        return config.load(_SETTINGS_FILE, "esp32" if _ON_ESP32 else "rp2", overriding)
    finally:
        del config
        _unload_parser()


def _unload_parser() -> None:
    # The parser and the file's comments are needed once, and the heap is short.
    for module in list(sys.modules):
        if module.startswith("slipwatch_device.settings"):
            del sys.modules[module]
    delattr(sys.modules["slipwatch_device"], "settings")
    gc.collect()


def _light_steadily(name: str) -> None:
    try:
        pin = light_pin(name)
        if pin is not None:
            pin.value(True)
    except ValueError:
        pass


def _complain_for_ever(message: str) -> "NoReturn":
    _light_steadily("2" if _ON_ESP32 else "LED")
    while True:
        print("slipwatch:", message)
        time.sleep(5)
