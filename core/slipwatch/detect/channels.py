"""Learns a GLONASS channel that the stream does not name.

Channel k puts both carriers k / 2848 above the middle of their band. So with the middle's wavelength, phase runs ahead
of code by that part of the range travelled: k = 2848 × (ΔL − ΔP) / ΔP.
"""

from slipwatch.arithmetic import rounded
from slipwatch.columns import int8s, int32s
from slipwatch.detect.levels import wrap
from slipwatch.detect.window import FRESH, LOCK_LOST, NEWEST, Window, cell
from slipwatch.marks import compiled, hot
from slipwatch.signals import FIRST_NUMBER, GLONASS, HIGHEST_CHANNEL, LOWEST_CHANNEL, SATELLITE_COUNT, UNKNOWN_CHANNEL
from slipwatch.summary import Summary

_CARRIER_STEPS = 2848
_STRETCH_MM = 20_000_000  # over this much range, a channel's error is 7 m
_SATELLITES = SATELLITE_COUNT[GLONASS]


@compiled
class Channels:
    def __init__(self, window: Window, summary: Summary) -> None:
        self._window = window
        self._summary = summary
        # By GLONASS satellite: the signal followed, its levels where the stretch began, and the last stretch's answer.
        self._signal = bytearray(_SATELLITES)
        self._phase = int32s(_SATELLITES)
        self._code = int32s(_SATELLITES)
        self._answer = int8s([UNKNOWN_CHANNEL] * _SATELLITES)

    @hot
    def follow(self) -> None:
        """Look at the newest frame."""
        window, any_untuned = self._window, False
        for slot in range(1, window.table.slots_used):
            if window.wavelengths.untuned[slot] and window.flags[cell(slot, NEWEST)]:
                any_untuned = True
                self._follow_slot(slot)
        if any_untuned:
            self._summary.notice(
                "GLONASS channels were not given: until learned from the data, only the geometry-free test ran"
            )

    def _follow_slot(self, slot: int) -> None:
        window, table, at = self._window, self._window.table, cell(slot, NEWEST)
        index, signal = table.satellite[slot] - FIRST_NUMBER[GLONASS], table.signal[slot]
        if not table.code_m[slot] or signal > (self._signal[index] or signal):
            return
        if signal == self._signal[index] and not window.flags[at] & (FRESH | LOCK_LOST):
            travelled_mm = wrap(window.code[at] - self._code[index])
            if abs(travelled_mm) < _STRETCH_MM:
                return
            answer = _channel(wrap(window.phase[at] - self._phase[index] - travelled_mm), travelled_mm)
            if answer == self._answer[index]:  # a slip or a wild code spoils one stretch, so two in a row must agree
                window.sky.set_channel(table.satellite[slot], answer)
            self._answer[index] = answer
        self._signal[index] = signal
        self._phase[index] = window.phase[at]
        self._code[index] = window.code[at]


@compiled
def _channel(ahead_mm: int, travelled_mm: int) -> int:
    """The nearest one, unless it is more than 3/8 away."""
    eighths = ahead_mm // (travelled_mm // (8 * _CARRIER_STEPS))
    channel = rounded(eighths, 3)
    clear = LOWEST_CHANNEL <= channel <= HIGHEST_CHANNEL and -3 <= eighths - 8 * channel < 3
    return channel if clear else UNKNOWN_CHANNEL
