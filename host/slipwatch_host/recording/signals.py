"""One signal of one satellite in a recording."""

import copy

import numpy as np

from slipwatch.measurements import FROM_MSM, NO_PHASE, SOURCE_KIND
from slipwatch.signals import UNKNOWN_CHANNEL, carrier_500hz, needs_channel, signal_name
from slipwatch_host.constants import LIGHT_M_S
from slipwatch_host.recording.rows import FRACTIONS, Column, Flags, Floats, Integers, Rows, unwrapped


class Signal:
    """Its arrays have a value for each epoch in which it was measured, and NaN for one that it lacks.

    It keeps only where its rows are, in 9 bytes each. The properties are worked out anew at each use.
    """

    def __init__(self, store: Rows, rows: Integers, channel: int, true_number: int | None = None) -> None:
        self._store = store
        self.rows = rows.astype(np.int32)
        self.epoch: Integers = (np.searchsorted(store.starts, rows, "right") - 1).astype(np.int32)
        self.has_phase: Flags = self.phase_state != NO_PHASE
        self.satellite, self.number = (int(store.columns[name][rows[0]]) for name in ("satellite", "signal"))
        self.name = signal_name(self.number)
        self._true_number = true_number or self.number
        self.untuned = channel == UNKNOWN_CHANNEL and needs_channel(self.satellite, self._true_number)
        self.hz = self.hz_on(channel)  # on channel 0, if `untuned`

    def hz_on(self, channel: int) -> float:
        return 500.0 * carrier_500hz(self.satellite, self._true_number, channel)

    @property
    def phase_epochs(self) -> Integers:
        return self.epoch[self.has_phase]

    @property
    def cycles(self) -> Floats:
        """The phase as RINEX has it."""
        cycles = self._phase(from_first=False)
        if (from_msm := self._from_msm()).any():
            # Until it knows the channel, the MSM decoder counts cycles of channel 0. The code tells which it did.
            retuned, expected = cycles * self.hz / self.hz_on(0), self.code_m * self.hz / LIGHT_M_S
            cycles = np.where(from_msm & (abs(retuned - expected) < abs(cycles - expected)), retuned, cycles)
        return cycles

    @property
    def counted_cycles(self) -> Floats:
        """The phase as the detector got it, less the whole cycles of the first."""
        return self._phase(from_first=True)

    @property
    def derived(self) -> bool:
        """Whether its cycles were worked out from a distance, and so are wrong if it is `untuned`."""
        return bool(self._from_msm().any())

    @property
    def sources(self) -> Column:
        """The protocol of each measurement, such as FROM_UBX."""
        kinds = self._column("source") & SOURCE_KIND
        return np.where(kinds, kinds, FROM_MSM)  # the MSM decoder clears it when a channel arrives

    @property
    def code_m(self) -> Floats:
        whole = self._column("code_m")
        return np.where(whole, whole + self._column("code_fraction") / FRACTIONS, np.nan)

    @property
    def doppler_hz(self) -> Floats:
        millihertz = self._column("doppler_mhz")
        return np.where(millihertz, millihertz / 1000, np.nan)

    @property
    def cn0_dbhz(self) -> Floats:
        strength = self._column("cn0")
        return np.where(strength, strength, np.nan)

    @property
    def phase_state(self) -> Column:
        return self._column("phase_state")

    @property
    def lock_lost(self) -> Flags:
        """Where the receiver says so."""
        return np.logical_and(self.has_phase, self._column("lock_lost"))

    @property
    def starts_arc(self) -> Flags:
        return np.logical_and(self.has_phase, self._column("unused"))

    @property
    def new_origin(self) -> Flags:
        """Where `cycles` starts afresh. The core also starts an arc when a GLONASS channel arrives; they do not."""
        source, goes_on = self._column("source"), np.zeros(len(self.epoch), bool)
        goes_on[1:] = (source[1:] == source[:-1]) & (np.diff(self.epoch) == 1) & self.has_phase[:-1]
        return self.starts_arc & ~(goes_on & self._from_msm())

    @property
    def complete(self) -> int:
        """How many epochs have both phase and code."""
        return int(np.count_nonzero(self._column("code_m")[self.has_phase]))

    def by_epoch(self, values: Column, filler: float = np.nan) -> Column:
        """One of its arrays, spread over all epochs of the recording."""
        spread = np.full(self._store.epochs, filler)
        spread[self.epoch] = values
        return spread

    def part(self, chosen: slice | Flags) -> "Signal":
        """As if only these of its measurements had been made."""
        part = copy.copy(self)
        part.rows, part.epoch, part.has_phase = self.rows[chosen], self.epoch[chosen], self.has_phase[chosen]
        return part

    def without_phase(self, hidden: Flags) -> "Signal":
        """With the phase of these measurements left out, and all else as it is."""
        rest = copy.copy(self)
        rest.has_phase = self.has_phase & ~hidden
        return rest

    def _phase(self, from_first: bool) -> Floats:
        measured = self.phase_state != NO_PHASE  # hidden phases too: they tell where the count wraps
        codes_m = self._column("code_m")[measured]  # receivers start a phase near its code, or near zero
        start = round(int(codes_m[(codes_m != 0).argmax()]) * self.hz / LIGHT_M_S) if len(codes_m) else 0
        whole = unwrapped(self._column("cycles")[measured], start)
        cycles = self._column("cycle_fraction") / FRACTIONS
        cycles[measured] += whole - whole[:1] if from_first else whole
        cycles[~self.has_phase] = np.nan
        return cycles

    def _from_msm(self) -> Flags:
        return np.equal(self.sources, FROM_MSM)

    def _column(self, name: str) -> Column:
        return self._store.columns[name].take(self.rows)


Signals = dict[str, Signal]  # of one satellite, by name
