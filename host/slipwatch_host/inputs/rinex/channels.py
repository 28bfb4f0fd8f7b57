"""Holds the header's GLONASS channels against the measurements.

A carrier is f = f0 (1 + k / 2848) on channel k, and also c ΔΦ / ΔP over a stretch of the range. Two stretches in a row
must give the same k. One short stretch will do if c Φ / P agrees, as it does where phase starts near the code.
If that is close to the header's, none is needed: a code that drifts would give a false k.
"""

from slipwatch.epoch import Epoch
from slipwatch.measurements import CYCLES_MASK
from slipwatch.signals import (
    HIGHEST_CHANNEL,
    LIGHT_M_PER_S,
    LOWEST_CHANNEL,
    carrier_500hz,
    needs_channel,
    satellite_name,
)

_SHORT_M, _LONG_M = 4_000, 20_000  # over which one channel is 1.4 m and 7 m
_LONGEST_M = 250_000  # less than a step of the receiver's clock
_CLEAR, _CLOSE = 0.375, 0.1  # of a channel


class Channels:
    """state() the header's, and check() after each epoch's rows while some are `unproven`."""

    def __init__(self, epoch: Epoch) -> None:
        self._epoch = epoch
        self._stated: dict[int, int] = {}
        self.unproven: set[int] = set()
        self.wrong: set[str] = set()
        self._starts: dict[int, tuple[int, int, float, int | None]] = {}  # signal, Φ, P, and the last stretch's k

    def state(self, channels: dict[int, int]) -> None:
        for satellite, channel in channels.items() - self._stated.items():
            self._stated[satellite] = channel
            self._epoch.sky.set_channel(satellite, channel)
            self.unproven.add(satellite)

    def check(self) -> None:
        table = self._epoch.table
        for satellite in list(filter(table.track_of.__getitem__, self.unproven)):
            slot = table.first_slot[table.track_of[satellite]]
            usable = table.measured[slot] and table.phase_state[slot] and table.code_m[slot]
            if usable and needs_channel(satellite, table.signal[slot]) and not self._epoch.labels.code_drifts(slot):
                self._follow(satellite, slot)

    def _follow(self, satellite: int, slot: int) -> None:
        table = self._epoch.table
        signal, cycles = table.signal[slot], table.cycles[slot]
        code_m, found = table.code_m[slot] + table.code_fraction[slot] / 4096, None
        if _channel(satellite, signal, cycles, code_m, _CLOSE) == self._stated[satellite]:
            self._settle(satellite, self._stated[satellite])
            return
        first_signal, first_cycles, first_m, last_found = self._starts.get(satellite, (0, 0, 0.0, None))
        if signal == first_signal and not table.lock_lost[slot] and abs(code_m - first_m) < _LONGEST_M:
            if abs(code_m - first_m) < _SHORT_M:
                return
            moved = (cycles - first_cycles + CYCLES_MASK // 2 & CYCLES_MASK) - CYCLES_MASK // 2
            found = _channel(satellite, signal, moved, code_m - first_m)
            is_long = abs(code_m - first_m) >= _LONG_M
            if found is not None and found in (
                _channel(satellite, signal, cycles, code_m),
                last_found if is_long else None,
            ):
                self._settle(satellite, found)
            if not is_long:
                return
        self._starts[satellite] = signal, cycles, code_m, found

    def _settle(self, satellite: int, channel: int) -> None:
        self.unproven.remove(satellite)
        self._epoch.sky.set_channel(satellite, channel)
        if channel != self._stated[satellite]:
            self.wrong.add(satellite_name(satellite))


def _channel(satellite: int, signal: int, cycles: int, metres: float, within: float = _CLEAR) -> int | None:
    middle, first = (carrier_500hz(satellite, signal, channel) for channel in (0, 1))
    exact = (cycles / metres * LIGHT_M_PER_S / 500 - middle) / (first - middle)
    channel = round(exact)
    return channel if abs(exact - channel) < within and LOWEST_CHANNEL <= channel <= HIGHEST_CHANNEL else None
