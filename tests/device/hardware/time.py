"""A board's clock, which wraps at 2³⁰ ms. With timed bursts it moves only while the logger sleeps."""

import json

import utime

with open("bench.json") as file:
    _BENCH = json.load(file)

_PERIOD = 1 << 30
_started_ms = utime.ticks_ms()
_slept_ms = _spare_us = 0
ticks_us = utime.ticks_us


def elapsed_ms():
    return _slept_ms if "bursts" in _BENCH else utime.ticks_ms() - _started_ms


def ticks_ms():
    return (_BENCH.get("first_tick", 0) + elapsed_ms()) % _PERIOD


def ticks_diff(later, earlier):
    return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


def sleep_ms(duration_ms):
    global _slept_ms
    if "bursts" in _BENCH:
        _slept_ms += max(duration_ms, _BENCH.get("least_sleep_ms", 0))
    else:
        utime.sleep_ms(duration_ms)


def pass_us(duration_us):
    global _slept_ms, _spare_us
    passed_ms, _spare_us = divmod(_spare_us + duration_us, 1000)
    _slept_ms += passed_ms


def sleep(duration_s):
    utime.sleep(duration_s)
