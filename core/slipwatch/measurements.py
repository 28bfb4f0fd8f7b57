"""Columns of measurements, as decoders hand them over and as an epoch keeps them."""

from slipwatch.columns import int32s, uint16s
from slipwatch.marks import compiled, inline

BATCH_ROWS = 32

CYCLES_MASK = 0x3FFFFFFF
FRACTION_BITS = 12  # of a cycle and of a metre
FRACTION_MASK = (1 << FRACTION_BITS) - 1
LONGEST_RANGE_M = 500_000_000

# Values of phase_state.
NO_PHASE = 0
RESOLVED = 1
UNRESOLVED = 2  # may be half a cycle off
RESOLVED_BY_HALF = 3  # resolved, and the receiver says that it moved the phase by half a cycle to get there

LOCK_UNBOUNDED_MS = 0x1FFFFFFF

# Values of Batch.source. Each counts phase from its own origin, so one signal never mixes them.
FROM_UBX, FROM_MSM, FROM_LEGACY_RTCM, FROM_SBF, FROM_NOVATEL, FROM_RINEX = 1, 2, 3, 4, 5, 6
SOURCE_KIND = 15  # the bits that hold those

# A sender is a bit: 1 << FROM_UBX and so on, or for RTCM, whose systems have tags of their own, this << the system.
RTCM_SENDER = 1 << FROM_RINEX + 1


@compiled
class Measurements:
    """One row per signal. Phase and code grow with the range, as in RINEX."""

    def __init__(self, rows: int) -> None:
        self.satellite = bytearray(rows)  # see signals.py; a row with 0 here is ignored
        self.signal = bytearray(rows)  # likewise
        self.phase_state = bytearray(rows)
        self.cycles = int32s(rows)  # floor(phase) modulo 2³⁰, so never negative
        self.cycle_fraction = uint16s(rows)  # 0 to 4095, in 1/4096 cycle
        self.code_m = int32s(rows)  # floor(pseudorange), below 2³⁰; 0 for none
        self.code_fraction = uint16s(rows)  # 0 to 4095, in 1/4096 m
        self.doppler_mhz = int32s(rows)  # millihertz, positive when approaching, within ±2²⁸; 0 for none
        self.cn0 = bytearray(rows)  # dB-Hz, rounded; 0 for unknown


@compiled
class Batch(Measurements):
    """What a decoder fills, every column of every row, before it calls Epoch.take."""

    def __init__(self) -> None:
        Measurements.__init__(self, BATCH_ROWS)
        self.source = 0
        # Lock has been held for at least the first and at most the second. A saturated counter, or
        # none, has LOCK_UNBOUNDED_MS as the second; a plain "lock lost" flag is 0 in both. A row without
        # phase that says nothing of lock has LOCK_UNBOUNDED_MS in both.
        self.lock_min_ms = int32s(BATCH_ROWS)
        self.lock_max_ms = int32s(BATCH_ROWS)

    @inline
    def set_lock(self, row: int, least_ms: int, most_ms: int) -> None:
        self.lock_min_ms[row] = least_ms
        self.lock_max_ms[row] = most_ms

    @inline
    def keep_code_if(self, row: int, valid: int) -> None:
        if not valid or self.code_m[row] > LONGEST_RANGE_M:
            self.code_m[row] = 0

    @inline
    def set_phase_state(self, row: int, valid: int, resolved: int, moved_by_half: int) -> None:
        """From a receiver's three flags."""
        if not valid:
            self.phase_state[row] = NO_PHASE
        elif not resolved:
            self.phase_state[row] = UNRESOLVED
        else:
            self.phase_state[row] = RESOLVED_BY_HALF if moved_by_half else RESOLVED
