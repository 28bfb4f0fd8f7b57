"""Where a satellite is quiet: tracked without a gap, a receiver's flag or a glaring jump.

These rules are coarse on purpose. They use no detector, so they favour none, and leave all noise in.
"""

import numpy as np

from slipwatch.measurements import UNRESOLVED
from slipwatch_host.constants import LIGHT_M_S
from slipwatch_host.recording.combinations import geometry_free, wide_lane
from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.rows import Column
from slipwatch_host.recording.signals import Signal
from slipwatch_host.study.carriers import carrier_of

ELEVATION_BANDS = ("0-15", "15-30", "30-60", "60-90", "unknown")
_BAND_STARTS_DEG = (0, 15, 30, 60)

_MARGIN = 2  # epochs on both sides of a break
_LONGEST_STEP = 1.5  # intervals
_GLARING_GEOMETRY_FREE = 2  # cycles of the first carrier
_GLARING_WIDE_LANE = 3  # its own cycles, some 2.5 m
_GLARING_CODE_M = 3
_LEVEL_EPOCHS = 5


def bands_of(elevations: Column) -> Column:
    """Indexes of ELEVATION_BANDS."""
    return ((np.searchsorted(_BAND_STARTS_DEG, elevations, "right") - 1) % len(ELEVATION_BANDS)).astype(np.uint8)


def quiet_epochs(recording: Recording, main: list[Signal], others: list[Signal], elevation_mask: int) -> Column:
    """The `main` signals, one or a pair, must be there. The `others` may be absent, but must not come or go."""
    first, carrier = main[0], carrier_of(recording, main[0])
    if len(main) == 2:
        level, limit = wide_lane(carrier, carrier_of(recording, main[1])), _GLARING_WIDE_LANE
    else:
        level, limit = carrier.cycles * LIGHT_M_S / carrier.hz - carrier.code_m, _GLARING_CODE_M
    elevations = recording.elevations(first.satellite)
    broken = np.isnan(level) | (recording.step_ms > _LONGEST_STEP * recording.interval_ms)
    broken |= (elevations >= 0) & (elevations < elevation_mask)
    broken |= np.abs(_level_steps(level)) > limit
    for signal in main + others:
        broken |= _flagged(signal)
        if signal is not first:
            apart = geometry_free(carrier, carrier_of(recording, signal))
            broken[2:-1] |= np.abs(np.diff(apart, 3)) / 2 > _GLARING_GEOMETRY_FREE  # a step against its neighbours'
            if signal in others:
                broken[1:] |= np.diff(np.isnan(apart))
    return holds_around(~broken, _MARGIN, _MARGIN)


def holds_around(holds: Column, before: int, after: int) -> Column:
    """Where it holds, and does so for that many epochs before and after."""
    failures = np.cumsum(np.pad(~holds, (before + 1, after), constant_values=True))
    return failures[before + after + 1 :] == failures[: len(holds)]  # type: ignore[no-any-return]


def _flagged(signal: Signal) -> Column:
    """Where the receiver doubts the phase, or says that it does not join the one before."""
    phased = signal.part(signal.has_phase)
    state = phased.phase_state
    doubted = (state == UNRESOLVED) | (np.diff(state, prepend=state[:1]) != 0)
    return phased.by_epoch(doubted | phased.lock_lost | phased.starts_arc, False)


def _level_steps(values: Column) -> Column:
    """The median from each epoch on, less the median before it."""
    padded = np.pad(values, (_LEVEL_EPOCHS, _LEVEL_EPOCHS - 1), mode="edge")
    medians = np.median(np.lib.stride_tricks.sliding_window_view(padded, _LEVEL_EPOCHS), axis=1)
    return medians[_LEVEL_EPOCHS:] - medians[:-_LEVEL_EPOCHS]  # type: ignore[no-any-return]
