"""Blewitt's two tests of one pair of signals, as Nguyễn Ngọc Lâu and Nguyễn Văn Tuấn (2012) use them.

| Test | Quantity | Is compared with | A slip adds |
|---|---|---|---|
| geometry-free | Φ1 − (f1/f2)·Φ2 | a polynomial through the last epochs | n1 − (f1/f2)·n2 |
| wide-lane | Φ1 − Φ2 − (f1·P1 + f2·P2)/(f1 + f2) · (f1 − f2)/c | its running mean, in σ | n1 − n2 |

Each pair is kept under the slot of its second signal.
"""

from slipwatch.arithmetic import clip, nearest, rounded, square_root
from slipwatch.columns import int32s, uint16s
from slipwatch.detect.levels import shared, wrap
from slipwatch.detect.moments import Moments
from slipwatch.detect.polynomial import UNPREDICTABLE, Extrapolation
from slipwatch.detect.window import FRESH, HAS_CODE, HAS_PHASE, LOCK_LOST, OLDEST, Window, cell
from slipwatch.marks import compiled, hot, inline

_LARGEST_JUMP_MM = 0x1FFFF

DEVIATION_BITS = 10  # of a wide-lane cycle
_MEAN_BITS = 16
_STARTING_VARIANCE = 1 << 2 * (DEVIATION_BITS - 1)  # (0.5 cycle)²
_MOST_EPOCHS = 4096  # beyond this the recursion's steps would round to nothing
_LARGEST_DEVIATION = 0x7FFF  # 32 cycles
_LARGEST_PART_MM = 1 << 22
_LARGEST_SIXTEENTHS = 0x3FFFF


@inline
def _is_usable(window: Window, anchor: int, slot: int, frame: int, needs: int) -> bool:
    first, second = window.flags[cell(anchor, frame)], window.flags[cell(slot, frame)]
    if frame != OLDEST and (first | second) & (FRESH | LOCK_LOST):
        return False
    return first & second & needs == needs and window.wavelengths.untuned[anchor] == window.wavelengths.untuned[slot]


@compiled
class GeometryFreeTest:
    def __init__(self, window: Window, moments: Moments, order: int, length: int) -> None:
        self._window = window
        self._moments = moments
        self._length = length
        self._extrapolation = Extrapolation(order, length)
        self._points = bytearray(window.table.slots)
        self._times_ms = int32s(length * window.table.slots)
        self._levels = int32s(length * window.table.slots)

    @inline
    def restart(self, slot: int) -> None:
        self._points[slot] = 0

    @inline
    def has_all_points(self, slot: int) -> bool:
        return self._points[slot] == self._length

    @hot
    def residual(self, anchor: int, slot: int, frame: int) -> int:
        """(L1 − L2 − prediction) / λ1, in thousandths; or UNPREDICTABLE."""
        if not _is_usable(self._window, anchor, slot, frame, HAS_PHASE):
            return UNPREDICTABLE
        start, count = self._length * slot, self._points[slot]
        eighths = self._extrapolation.predict(self._times_ms, self._levels, start, count, self._moments.now_ms[frame])
        if eighths == UNPREDICTABLE:
            return UNPREDICTABLE
        moved_mm = self._window.phases_apart(anchor, slot, frame) - self._levels[start + count - 1]
        eighths = 8 * clip(wrap(moved_mm - eighths // 8), _LARGEST_JUMP_MM) - eighths % 8
        return 1000 * eighths // self._window.wavelengths.in_parts(anchor, 8)

    @hot
    def learn(self, anchor: int, slot: int) -> None:
        start = self._length * slot
        if self.has_all_points(slot):
            self._points[slot] -= 1
            for at in range(start, start + self._points[slot]):
                self._times_ms[at], self._levels[at] = self._times_ms[at + 1], self._levels[at + 1]
        at = start + self._points[slot]
        self._times_ms[at] = self._moments.now_ms[OLDEST]
        self._levels[at] = self._window.phases_apart(anchor, slot, OLDEST)
        self._points[slot] += 1


@compiled
class WideLaneTest:
    def __init__(self, window: Window) -> None:
        self._window = window
        slots = window.table.slots
        # The wide-lane counts from the arc's first values of its two parts.
        self._first_apart = int32s(slots)
        self._first_near = int32s(slots)
        self._epochs = uint16s(slots)
        self._mean = int32s(slots)
        self._variance = int32s(slots)

    @inline
    def restart(self, slot: int) -> None:
        self._epochs[slot] = 0

    @inline
    def sigma(self, slot: int) -> int:
        return square_root(self._variance[slot])

    def deviation(self, anchor: int, slot: int, frame: int) -> int:
        """From the running mean, in 1/1024 of a wide-lane cycle; or UNPREDICTABLE."""
        if not (self._epochs[slot] and _is_usable(self._window, anchor, slot, frame, HAS_CODE)):
            return UNPREDICTABLE
        return self._cycles(anchor, slot, frame) - rounded(self._mean[slot], _MEAN_BITS - DEVIATION_BITS)

    def learn(self, anchor: int, slot: int, deviation: int) -> None:
        """mean += d / i and σ² += (d² − σ²) / i, at the arc's i-th epoch."""
        if deviation != UNPREDICTABLE:
            count = self._epochs[slot] = min(self._epochs[slot] + 1, _MOST_EPOCHS)
            deviation = clip(deviation, _LARGEST_DEVIATION)
            self._mean[slot] += nearest(deviation << _MEAN_BITS - DEVIATION_BITS, count)
            self._variance[slot] += nearest(deviation * deviation - self._variance[slot], count)
        elif not self._epochs[slot]:
            self._start(anchor, slot)

    def _start(self, anchor: int, slot: int) -> None:
        window, length = self._window, self._window.wavelengths.length
        if length[anchor] != length[slot] and _is_usable(window, anchor, slot, OLDEST, HAS_CODE):
            self._first_apart[slot] = window.phases_apart(anchor, slot, OLDEST)
            self._first_near[slot] = self._near(anchor, slot, OLDEST)
            self._epochs[slot], self._mean[slot], self._variance[slot] = 1, 0, _STARTING_VARIANCE

    @hot
    def _cycles(self, anchor: int, slot: int, frame: int) -> int:
        """((L1 − narrow-lane code) × (λ2 − λ1)/λ2 + (L1 − L2) × λ1/λ2) / λ1"""
        window = self._window
        first, second = window.wavelengths.in_parts(anchor, 64), window.wavelengths.in_parts(slot, 64)
        near_mm = clip(wrap(self._near(anchor, slot, frame) - self._first_near[slot]), _LARGEST_PART_MM)
        apart_mm = clip(wrap(window.phases_apart(anchor, slot, frame) - self._first_apart[slot]), _LARGEST_PART_MM)
        sixteenths = shared(4 * near_mm, ((second - first) << 14) // second)
        sixteenths += shared(4 * apart_mm, (first << 14) // second)
        return (clip(wrap(sixteenths), _LARGEST_SIXTEENTHS) << DEVIATION_BITS + 2) // first

    @hot
    def _near(self, anchor: int, slot: int, frame: int) -> int:
        """L1 less the narrow-lane code, (f1·P1 + f2·P2) / (f1 + f2)."""
        window, length = self._window, self._window.wavelengths.length
        share = (length[anchor] << 9) // (length[anchor] + length[slot] >> 3)
        return wrap(window.phase_less_code(anchor, frame) + shared(window.codes_apart(anchor, slot, frame), share))
