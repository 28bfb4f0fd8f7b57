"""Turns phase from cycles into a length: L = λΦ, with λ = c / f.

A wavelength is held to 2⁻²⁴ mm, in two parts. So much precision keeps the wide-lane level while the range changes by
thousands of kilometres. A GLONASS satellite whose channel is unknown is *untuned*: it gets the middle of the band,
which is up to 0.25 % off, but alike on both bands.
"""

from slipwatch.arithmetic import fits, nearest, rounded
from slipwatch.columns import int32s, uint16s
from slipwatch.detect.levels import shifted, wrap
from slipwatch.epoch import Epoch
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import FRACTION_BITS, FROM_MSM, SOURCE_KIND
from slipwatch.signals import LIGHT_M_PER_S, UNKNOWN_CHANNEL, carrier_500hz, needs_channel

_DIGIT_BITS = 6


@compiled
class Wavelengths:
    """By slot."""

    def __init__(self, epoch: Epoch) -> None:
        self._table = table = epoch.table
        self._sky = epoch.sky
        self.length = int32s(table.slots)  # in 1/4096 mm
        self._rest = uint16s(table.slots)  # in 2⁻²⁴ mm
        self.untuned = bytearray(table.slots)

    def tune(self, slot: int) -> bool:
        """Set the wavelength. True if that changed anything."""
        satellite, signal = self._table.satellite[slot], self._table.signal_as(slot, self._table.reading[slot])
        channel = self._sky.channel(satellite)
        carrier = carrier_500hz(satellite, signal, channel)
        in_metres = self._table.source[slot] & SOURCE_KIND == FROM_MSM  # then the decoder has used the same guess
        untuned = channel == UNKNOWN_CHANNEL and needs_channel(satellite, signal) and not in_metres
        length = wavelength_digits(carrier, 0, 3)
        changed = length != self.length[slot] or untuned != self.untuned[slot]
        self.length[slot] = length
        self._rest[slot] = wavelength_digits(carrier, 3, 5)
        self.untuned[slot] = untuned
        return changed

    @inline
    def in_parts(self, slot: int, parts_per_mm: int) -> int:
        """λ in such parts of a millimetre: a power of two, up to 4096."""
        return self.length[slot] // (4096 // parts_per_mm)

    @inline
    def level_of(self, slot: int, cycles: int, fraction: int) -> int:
        return length_mm(self.length[slot], self._rest[slot], cycles, fraction)

    @hot
    def halves_to_mm(self, slot: int, halves: int) -> int:
        return self.level_of(slot, halves >> 1, (halves & 1) << FRACTION_BITS - 1) if halves else 0

    def nearest_whole(self, slot: int, millimetres: int) -> int:
        """The nearest whole cycles, counted in halves. Beyond 65 m it takes two steps, so that nothing overflows."""
        rough = 0
        if not fits(millimetres, 16):
            rough = 2 * (8 * millimetres // self.in_parts(slot, 8))
            millimetres -= self.halves_to_mm(slot, rough)
        return rough + 2 * nearest(4096 * millimetres, self.length[slot])


@compiled
def wavelength_digits(carrier_500hz: int, first: int, last: int) -> int:
    """Of 2c / carrier, the wavelength in mm, by long division in base 64. Digit 0 is the whole millimetres."""
    digits, remainder = 0, 2 * LIGHT_M_PER_S
    for place in range(last):
        if place >= first:
            digits = digits << _DIGIT_BITS | remainder // carrier_500hz
        remainder = remainder % carrier_500hz << _DIGIT_BITS
    return digits


@hot
def length_mm(length: int, rest: int, cycles: int, fraction: int) -> int:
    """(cycles + fraction/4096) × (length + rest/4096) / 4096, as a level. Each factor is split at 12 bits."""
    whole, part = length >> 12, length & 4095
    high, low = cycles >> 12, cycles & 4095
    fine = (high * rest >> 4) + (low * part >> 4) + (low * rest >> 16) + (fraction * (length >> 4) >> 12)  # 1/256 mm
    return wrap(shifted(high * whole, 12) + wrap(high * part) + low * whole + rounded(fine, 8))
