"""A signal as the detector got it, epoch by epoch, ready to be combined with another."""

import numpy as np

from slipwatch.signals import needs_channel
from slipwatch_host.constants import LIGHT_M_S
from slipwatch_host.recording.combinations import Carrier
from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.rows import Floats
from slipwatch_host.recording.signals import Signal

_CHANNELS = range(-7, 14)
_DRIFT_MS = 300_000  # a satellite travels some 100 km in this time, and a wrong channel then shows as 35 m


def carrier_of(recording: Recording, signal: Signal) -> Carrier:
    """NaN where it has no phase. A GLONASS channel that the input has not named yet is taken from the data."""
    phased = signal.part(signal.has_phase)
    cycles, code_m = phased.by_epoch(phased.counted_cycles), phased.by_epoch(phased.code_m)
    if not needs_channel(signal.satellite, signal.number):
        return Carrier(signal.hz, cycles, code_m)
    hz = np.full(recording.epochs, np.nan)
    for epoch, named in recording.channels.items():
        if signal.satellite in named:
            hz[epoch:] = signal.hz_on(named[signal.satellite])
    unnamed = np.isnan(hz)
    if unnamed[phased.epoch].any():
        hz[unnamed] = _apparent_hz(signal, cycles[unnamed], code_m[unnamed], recording.interval_ms)
    return Carrier(hz, cycles, code_m)


def _apparent_hz(signal: Signal, phase: Floats, code_m: Floats, interval_ms: int) -> float:
    """The channel's carrier with which phase best keeps pace with code."""
    usable = np.isfinite(phase + code_m)
    phase, code_m = phase[usable], code_m[usable]
    if len(phase) < 2:
        return signal.hz_on(0)
    lag = max(min(_DRIFT_MS // max(interval_ms, 1), len(phase) // 4), 1)
    cycles, light_s = phase[lag:] - phase[:-lag], (code_m[lag:] - code_m[:-lag]) / LIGHT_M_S
    return min(map(signal.hz_on, _CHANNELS), key=lambda hz: float(np.median(np.abs(cycles - hz * light_s))))
