"""The board's half of `slipwatch selftest`."""

# mypy: disable-error-code="attr-defined"

import gc
import time

from slipwatch_device.platforms.board import Board
from slipwatch_device.platforms.boot import TIDY_BYTES, load_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from slipwatch import Event


def run(path: str, answer: "Callable[[object], object]") -> None:
    """Checks a UBX log with the board's own settings. Answers each line of `slipwatch scan`, then the figures."""
    gc.threshold(TIDY_BYTES)
    config = load_settings()
    __import__("slipwatch_device.logger")  # for its share of the heap
    from slipwatch import Monitor, Settings

    settings = config["detector"]
    if "ubx" not in settings["protocols"]:
        settings["protocols"] = ["ubx"]
    buffer = bytearray(Board.buffer_bytes)
    events: list[Event] = []  # spelt afterwards, since a Pico's stack may be too small for that within the detector
    monitor = Monitor(events.append, Settings(**settings))
    gc.threshold(-1)
    total_us = 0
    with open(path, "rb") as file:
        while count := file.readinto(buffer):
            start_us = time.ticks_us()
            monitor.feed(buffer, count)
            total_us += time.ticks_diff(time.ticks_us(), start_us)
            while events:
                answer(events.pop(0).to_json())
    gc.collect()
    free_bytes = gc.mem_free() - config["uart_buffer"]
    monitor.finish()
    for event in events:
        answer(event.to_json())
    answer(monitor.summary.to_json())
    answer({"settings": settings, "total_us": total_us, "free_bytes": free_bytes})
