"""A recording by satellite and signal, and the choice of a pair of signals."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from slipwatch.measurements import NO_PHASE, UNRESOLVED
from slipwatch.signals import SYSTEMS, UNKNOWN_CHANNEL, carrier_500hz, needs_channel, signal_name, system_of
from slipwatch_host.combinations import Carrier
from slipwatch_host.constants import LIGHT_M_S
from slipwatch_host.observations import FRACTIONS, ranges_m, unwrapped
from slipwatch_host.recorded.recording import Column, Recording

_CHANNELS = range(-7, 14)
_DRIFT_MS = 300_000  # a satellite travels some 100 km in this time, and a wrong channel then shows as 35 m

# RINEX bands for the first and the second signal of a pair. A later group serves only if the earlier are absent.
_BANDS = {
    "G": (["1"], ["25"]),
    "R": (["1"], ["2", "36"]),
    "E": (["1"], ["57", "68"]),
    "C": (["2", "1"], ["67", "58"]),
    "J": (["1"], ["25", "6"]),
    "I": (["5"], ["19"]),
    "S": (["1"], ["5"]),
}


class RecordedSignal:
    """One signal of one satellite. Its arrays have a value for each epoch of the recording, NaN where it lacks."""

    def __init__(self, recording: Recording, rows: Column) -> None:
        columns = recording.rows
        self.satellite, self.number = int(columns["satellite"][rows[0]]), int(columns["signal"][rows[0]])
        self.name = signal_name(self.number)
        self._recording = recording
        self.all_rows = rows
        self.rows = rows[columns["phase_state"][rows] != NO_PHASE]
        self.epochs = np.searchsorted(recording.first_row, self.rows, "right") - 1
        self.complete = int(np.count_nonzero(columns["code_m"][self.rows]))  # epochs with both phase and code

    def phase(self) -> Column:
        """In cycles, counted from the first."""
        cycles = unwrapped(self._column("cycles"))
        return self._spread(cycles - cycles[:1] + self._column("cycle_fraction") / FRACTIONS, np.nan)

    def code_m(self) -> Column:
        return self._spread(ranges_m(self._column("code_m"), self._column("code_fraction")), np.nan)

    def carrier(self) -> Carrier:
        return Carrier(self.hertz(), self.phase(), self.code_m())

    def flagged(self) -> Column:
        """Where the receiver doubts the phase, or says that it does not join the one before."""
        state = self._column("phase_state")
        doubted = (state == UNRESOLVED) | (np.diff(state, prepend=state[:1]) != 0)
        return self._spread(doubted | (self._column("lock_lost") | self._column("unused") != 0), False)

    def hertz(self) -> Column:
        """A GLONASS channel that the input has not named yet is taken from the data."""
        recording = self._recording
        if not needs_channel(self.satellite, self.number):
            return np.full(recording.epochs, self._hertz(0))
        hertz = np.full(recording.epochs, np.nan)
        for epoch, named in recording.channels.items():
            if (channel := dict(named).get(self.satellite, UNKNOWN_CHANNEL)) != UNKNOWN_CHANNEL:
                hertz[epoch:] = self._hertz(channel)
        unnamed = np.isnan(hertz)
        if unnamed[self.epochs].any():
            hertz[unnamed] = self._apparent_hertz(unnamed)
        return hertz

    def _apparent_hertz(self, epochs: Column) -> float:
        """The channel's carrier with which phase best keeps pace with code."""
        phase, code_m = self.phase()[epochs], self.code_m()[epochs]
        usable = np.isfinite(phase + code_m)
        phase, code_m = phase[usable], code_m[usable]
        if len(phase) < 2:
            return self._hertz(0)
        lag = max(min(_DRIFT_MS // max(self._recording.interval_ms, 1), len(phase) // 4), 1)
        cycles, light_s = phase[lag:] - phase[:-lag], (code_m[lag:] - code_m[:-lag]) / LIGHT_M_S
        return min(map(self._hertz, _CHANNELS), key=lambda hertz: float(np.median(np.abs(cycles - hertz * light_s))))

    def _hertz(self, channel: int) -> float:
        return 500.0 * carrier_500hz(self.satellite, self.number, channel)

    def _column(self, name: str) -> Column:
        return np.asarray(self._recording.rows[name][self.rows])

    def _spread(self, values: Column, filler: float) -> Column:
        spread = np.full(self._recording.epochs, filler)
        spread[self.epochs] = values
        return spread


Signals = dict[str, RecordedSignal]  # of one satellite, by name


def signals_by_satellite(recording: Recording) -> dict[int, Signals]:
    keys = recording.rows["satellite"].astype(np.uint16) << 8 | recording.rows["signal"]
    order = np.argsort(keys, kind="stable")
    satellites: dict[int, Signals] = {}
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        signal = RecordedSignal(recording, rows)
        satellites.setdefault(signal.satellite, {})[signal.name] = signal
    return satellites


def letter_of(satellite: int) -> str:
    return SYSTEMS[system_of(satellite)]


def commonest_signals(satellites: Mapping[int, Signals]) -> dict[str, tuple[str, ...]]:
    """For each system, the names of its pair; or of one signal, where it has no pair."""
    counts: dict[str, Counter[str]] = {}
    for satellite, signals in satellites.items():
        counts.setdefault(letter_of(satellite), Counter()).update({name: s.complete for name, s in signals.items()})
    chosen = {system: _choose(system, +count) for system, count in counts.items()}
    return {system: names for system, names in chosen.items() if names}


def _choose(system: str, counts: Counter[str]) -> tuple[str, ...]:
    ranked = sorted(counts, key=lambda name: (-counts[name], name))
    first, second = ([name for bands in groups for name in ranked if name[0] in bands] for groups in _BANDS[system])
    return (first[0], second[0]) if first and second else tuple((first + ranked)[:1])
