"""Turns lengths into metres and into cycles of each row's carrier, for protocols that send phase as a length."""

from slipwatch.arithmetic import rounded
from slipwatch.columns import Int32s, Uint16s, int8s, int32s, uint16s
from slipwatch.epoch import Epoch
from slipwatch.marks import compiled, hot, inline
from slipwatch.measurements import BATCH_ROWS, FRACTION_BITS, FRACTION_MASK
from slipwatch.signals import (
    BANDS,
    FIRST_NUMBER,
    GLONASS,
    HIGHEST_CHANNEL,
    LIGHT_M_PER_S,
    LOWEST_CHANNEL,
    SATELLITE_COUNT,
    SATELLITES,
    SIGNALS_PER_BAND,
    SYSTEMS,
    UNKNOWN_CHANNEL,
    band_of,
    carrier_500hz,
    needs_channel,
    system_of,
)

_METRE = 1  # the "carrier" whose wavelength is 1 m

# Numbers beyond 30 bits are split into limbs.
LIMB_BITS = 14
LIMB_MASK = (1 << LIMB_BITS) - 1
_FACTOR_LIMBS = 4
_FACTOR_BITS = 3 * LIMB_BITS + FRACTION_BITS


@compiled
class Carriers:
    """Numbers the carriers, so that tables can have an entry for each. Number 0 is none."""

    def __init__(self, epoch: Epoch) -> None:
        self._epoch = epoch
        self.of_row = bytearray(BATCH_ROWS)
        self._system_of = bytearray([system_of(satellite or 1) for satellite in range(SATELLITES)])
        self._first_of_band = bytearray(len(SYSTEMS) * BANDS)  # a GLONASS band's channels follow its first
        frequencies = [0, 0]
        for system, satellite in enumerate(FIRST_NUMBER):
            for band in range(BANDS):
                signal = band * SIGNALS_PER_BAND + 1
                first = carrier_500hz(satellite, signal, LOWEST_CHANNEL)
                if first not in frequencies:
                    last = HIGHEST_CHANNEL if needs_channel(satellite, signal) else LOWEST_CHANNEL
                    for channel in range(LOWEST_CHANNEL, last + 1):
                        frequencies.append(carrier_500hz(satellite, signal, channel))
                self._first_of_band[system * BANDS + band] = frequencies.index(first)
        self.frequency_500hz = int32s(frequencies)
        self._channel_used = int8s([UNKNOWN_CHANNEL] * SATELLITE_COUNT[GLONASS])

    @hot
    def identify(self, count: int) -> bool:
        """Fill of_row from the batch's satellites and signals. True if channel 0 had to stand in for an unknown one."""
        batch, guessed = self._epoch.batch, False
        for row in range(count):
            satellite, signal, carrier = batch.satellite[row], batch.signal[row], 0
            if satellite and signal:
                carrier = self._first_of_band[self._system_of[satellite] * BANDS + band_of(signal)]
                if needs_channel(satellite, signal):
                    channel = self._epoch.sky.channel(satellite)
                    if channel == UNKNOWN_CHANNEL:
                        channel, guessed = 0, True
                    if channel != self._channel_used[satellite - FIRST_NUMBER[GLONASS]]:
                        self._retune(satellite, channel)
                    carrier += channel - LOWEST_CHANNEL
            self.of_row[row] = carrier
        return guessed

    @inline
    def frequency_of_row(self, row: int) -> int:
        return self.frequency_500hz[self.of_row[row]]

    def _retune(self, satellite: int, channel: int) -> None:
        """Cycles of another wavelength do not continue the old ones. A slot without a source starts a new arc."""
        table, index = self._epoch.table, satellite - FIRST_NUMBER[GLONASS]
        slot = table.first_slot[table.track_of[satellite]] if self._channel_used[index] != UNKNOWN_CHANNEL else 0
        while slot:
            if table.source[slot] == self._epoch.batch.source:
                table.source[slot] = 0
            slot = table.next_slot[slot]
        self._channel_used[index] = channel


@inline
def put_length(wholes: Int32s, parts: Uint16s, row: int, high: int, low: int) -> None:
    """high · 2¹⁴ + low, as the Ruler wants it. It must be below 2³⁹."""
    wholes[row], parts[row] = high + (low >> LIMB_BITS), low & LIMB_MASK


@compiled
class Ruler:
    """Converts lengths that are counted in 1/`units_per_s` of a light second, in the columns where they lie."""

    def __init__(self, carriers: Carriers, units_per_s: int) -> None:
        self._carriers = carriers
        # For each carrier, cycles per unit times 2⁵⁴, in limbs from the lowest.
        limbs = []
        for number, frequency_500hz in enumerate(carriers.frequency_500hz):
            factor = ((LIGHT_M_PER_S if number == _METRE else 500 * frequency_500hz) << _FACTOR_BITS) // units_per_s
            limbs += [factor >> limb * LIMB_BITS & LIMB_MASK for limb in range(_FACTOR_LIMBS)]
        self._factors = uint16s(limbs)

    @hot
    def convert(self, count: int, to_metres: bool, wholes: Int32s, parts: Uint16s) -> None:
        """To cycles or metres, with fractions in 1/4096, by long multiplication.

        The result must be below 2³⁰, and then so is every term: a sum of three products of limbs is below 3 · 2²⁸.
        """
        factors = self._factors
        for row in range(count):
            at = _FACTOR_LIMBS * (_METRE if to_metres else self._carriers.of_row[row])
            f0, f1 = factors[at], factors[at + 1]
            f2, f3 = factors[at + 2], factors[at + 3]
            x0, x1, x2 = parts[row], wholes[row] & LIMB_MASK, wholes[row] >> LIMB_BITS
            total = (x0 * f1 + x1 * f0 >> LIMB_BITS) + x0 * f2 + x1 * f1 + x2 * f0
            total = rounded(total, LIMB_BITS) + x0 * f3 + x1 * f2 + x2 * f1  # now in 1/4096
            upper = x1 * f3 + x2 * f2 + (x2 * f3 << LIMB_BITS)
            wholes[row] = (total >> FRACTION_BITS) + (upper << LIMB_BITS - FRACTION_BITS)
            parts[row] = total & FRACTION_MASK
