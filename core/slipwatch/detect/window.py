"""The last three epochs of every signal: the one to decide, and two to look ahead.

A slip is a step that stays, and an outlier one that comes back; only later epochs tell them apart. Each epoch is a
*frame*, in which a signal has its phase L, its code P and its integrated Doppler D as levels in millimetres.
"""

from slipwatch.columns import int16s, int32s, uint16s
from slipwatch.detect.levels import wrap
from slipwatch.detect.wavelengths import Wavelengths
from slipwatch.epoch import Epoch
from slipwatch.marks import compiled, hot, inline

FRAMES = 3
OLDEST, MIDDLE, NEWEST = range(FRAMES)

# A signal's flags in a frame. Without a phase it has none.
HAS_PHASE = 1
HAS_CODE = 2
HAS_DOPPLER = 4  # in this epoch and the one before
FRESH = 8  # the first phase of an arc
LOCK_LOST = 16
HALF_CHANGED = 32  # the receiver's half-cycle state
HALF_UNRESOLVED = 64
RETURNED = 128  # after a gap
LOCK_HELD = 256  # through that gap, by the lock time
FLAGGED = LOCK_LOST | HALF_CHANGED  # by the receiver
BREAKS = FRESH | FLAGGED
TROUBLES = FLAGGED | RETURNED  # a signal without any is *steady*

LONGEST_GAP = 60  # epochs
LEAP_BITS = 14


@inline
def cell(row: int, frame: int) -> int:
    """In a column that has all frames of each row."""
    return FRAMES * row + frame


@compiled
class Window:
    def __init__(self, epoch: Epoch) -> None:
        self.table = table = epoch.table
        self.sky = epoch.sky
        self.wavelengths = Wavelengths(epoch)
        # By slot and frame.
        self.phase = int32s(FRAMES * table.slots)
        self.code = int32s(FRAMES * table.slots)
        self.doppler = int32s(FRAMES * table.slots)
        self.flags = uint16s(FRAMES * table.slots)
        self.cn0 = bytearray(FRAMES * table.slots)
        self.leap = int16s(FRAMES * table.slots)  # how far phase outran code, in 2¹⁴ cycles: too far for levels
        # By slot.
        self.offset = int32s(table.slots)  # L = offset + λΦ
        self.previous_ms = int32s(table.slots)  # when it last had a phase, before the oldest frame
        self.wants_doppler = bytearray(table.slots)

    @inline
    def oldest_flags(self, slot: int) -> int:
        return self.flags[cell(slot, OLDEST)]

    @inline
    def phases_apart(self, first: int, second: int, frame: int) -> int:
        """L1 − L2, the geometry-free phase."""
        return wrap(self.phase[cell(first, frame)] - self.phase[cell(second, frame)])

    @inline
    def codes_apart(self, first: int, second: int, frame: int) -> int:
        """P1 − P2"""
        return wrap(self.code[cell(first, frame)] - self.code[cell(second, frame)])

    @inline
    def phase_less_code(self, slot: int, frame: int) -> int:
        """L − P"""
        return wrap(self.phase[cell(slot, frame)] - self.code[cell(slot, frame)])

    @inline
    def leap_cycles(self, slot: int) -> int:
        """A rough size for a slip of the oldest frame that is too large for levels; else 0."""
        return self.leap[cell(slot, OLDEST)] << LEAP_BITS

    @hot
    def advance(self, oldest_ms: int) -> None:
        """Drop the oldest frame, which has that time. The newest keeps its levels, but has no phase."""
        for slot in range(1, self.table.slots_used):
            oldest, newest = cell(slot, OLDEST), cell(slot, NEWEST)
            if self.flags[oldest]:
                self.previous_ms[slot] = oldest_ms
            for at in range(oldest, newest):
                self._copy(at + 1, at)
            self.flags[newest] = self.cn0[newest] = self.leap[newest] = 0

    @hot
    def lower(self, slot: int, first_frame: int, millimetres: int) -> None:
        """Take a jump out of the slot's phase, from that frame on."""
        for at in range(cell(slot, first_frame), cell(slot, FRAMES)):
            self.phase[at] = wrap(self.phase[at] - millimetres)
        self.offset[slot] = wrap(self.offset[slot] - millimetres)

    @inline
    def _copy(self, source: int, target: int) -> None:
        self.phase[target] = self.phase[source]
        self.code[target] = self.code[source]
        self.doppler[target] = self.doppler[source]
        self.flags[target] = self.flags[source]
        self.cn0[target] = self.cn0[source]
        self.leap[target] = self.leap[source]
