"""Measures the core on a MicroPython board. Prints the events, and lines that start with "#" for the figures."""

import gc
from time import ticks_diff, ticks_us

_READ_BYTES = 512  # about what a logger finds in the UART's buffer


class Stopwatch:
    def __init__(self):
        self.lines = []
        self.slipper = None
        self.planting_us = self.json_us = 0

    def on_event(self, event):
        started = ticks_us()
        self.lines.append(event.to_json())
        self.json_us += ticks_diff(ticks_us(), started)

    def on_epoch(self):
        started = ticks_us()
        self.slipper.plant()
        self.planting_us += ticks_diff(ticks_us(), started)

    def time_epoch(self, monitor, file, buffer):
        """Feeds until an epoch closes, and prints its cost. False at the end of the file."""
        epochs = monitor.summary.epochs
        self.planting_us = self.json_us = feed_us = 0
        heap_before = gc.mem_alloc()
        while monitor.summary.epochs == epochs:
            count = file.readinto(buffer)
            if not count:
                return False
            started = ticks_us()
            monitor.feed(buffer, count)
            feed_us += ticks_diff(ticks_us(), started)
        allocated = abs(gc.mem_alloc() - heap_before)  # only an allocation sets off a collection
        print("#epoch", epochs, feed_us - self.planting_us, self.json_us, len(self.lines), allocated)
        return True

    def flush(self):
        for line in self.lines:
            print(line)
        self.lines.clear()


def measure(log, settings, plan):
    watch = Stopwatch()
    empty = _heap_in_use()
    from slipwatch import Monitor, Settings

    monitor = Monitor(watch.on_event, Settings(**settings))
    print("#heap", _heap_in_use() - empty)
    print("#tables", monitor.settings.max_satellites, monitor.settings.max_signals)
    from slipping import Slipper

    watch.slipper = Slipper(monitor, plan)
    monitor.on_epoch = watch.on_epoch
    buffer = bytearray(_READ_BYTES)
    with open(log, "rb") as file:
        while watch.time_epoch(monitor, file, buffer):
            watch.flush()
    monitor.finish()
    watch.flush()
    print(monitor.summary.to_json())


def _heap_in_use():
    gc.collect()
    return gc.mem_alloc()
