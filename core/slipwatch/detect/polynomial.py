"""Least-squares extrapolation of a polynomial of order 1 to 3, from unevenly spaced points, in integers.

Gram and Schmidt's method makes the columns 1, t, t², … orthogonal over the points, and then takes them all out of the
values. An extra row rides along for the time to predict. Its value starts as 0, so it ends as minus the prediction.
Rounding costs a few thousandths of the values' range, and up to a hundredth with the fewest points.
"""

from slipwatch.arithmetic import nearest, rounded
from slipwatch.columns import Int32s, int32s
from slipwatch.detect.levels import HALF_TURN, wrap
from slipwatch.marks import compiled, hot, inline
from slipwatch.timeline import elapsed_ms

UNPREDICTABLE = HALF_TURN

_BASIS_BITS = 11
_BASIS = 1 << _BASIS_BITS  # the largest entry of a basis polynomial
_SCALED = 8192  # and of the values, once scaled; 30 products of the two stay below 2³⁰
_NORM_BITS = 12
_SPAN_BITS = 17
_VALUE_BITS = 22
_LARGEST_PREDICTION = 1 << 16


@compiled
class Extrapolation:
    def __init__(self, order: int, most_points: int) -> None:
        self._terms = order + 1
        self._rows = most_points + 1
        self._matrix = int32s((self._terms + 1) * self._rows)  # column by column, the values last
        self._norms = int32s(self._terms)

    def predict(self, times_ms: Int32s, levels: Int32s, start: int, count: int, time_ms: int) -> int:
        """From `count` points at `start`, the oldest first: the level at that time less the newest, in 1/8.

        UNPREDICTABLE if the points cannot reach so far.
        """
        if count < self._terms:
            return UNPREDICTABLE
        for term in range(self._terms):
            self._fill_term(term, times_ms, start, count, time_ms)
            self._orthogonalise(term, count)
            if not self._normalise(term, count):
                return UNPREDICTABLE
        scale = self._fill_values(levels, start, count)
        if scale == UNPREDICTABLE:
            return UNPREDICTABLE
        self._orthogonalise(self._terms, count)
        prediction = -self._matrix[self._at(self._terms, count)]
        return prediction << scale if abs(prediction) < _LARGEST_PREDICTION else UNPREDICTABLE

    @inline
    def _at(self, column: int, row: int) -> int:
        return column * self._rows + row

    @hot
    def _fill_term(self, term: int, times_ms: Int32s, start: int, count: int, time_ms: int) -> None:
        """1, or t times the column before; t runs from −1 at the oldest point to 1 at the time to predict."""
        span_ms, coarse = elapsed_ms(time_ms, times_ms[start]), 0
        while span_ms >> coarse + _SPAN_BITS:
            coarse += 1
        for row in range(count + 1):
            entry = _BASIS
            if term:
                age = elapsed_ms(time_ms, times_ms[start + row]) >> coarse if row < count else 0
                t = _BASIS - nearest(2 * _BASIS * age, span_ms >> coarse)
                entry = rounded(self._matrix[self._at(term - 1, row)] * t, _BASIS_BITS)
            self._matrix[self._at(term, row)] = entry

    @hot
    def _fill_values(self, levels: Int32s, start: int, count: int) -> int:
        """8 × (level − newest) / 2^scale. Returns the scale."""
        newest, magnitude, scale = levels[start + count - 1], 1, 0
        for at in range(start, start + count):
            magnitude |= abs(wrap(levels[at] - newest))
        if magnitude >> _VALUE_BITS:
            return UNPREDICTABLE
        while 8 * magnitude >> scale >= _SCALED:
            scale += 1
        for row in range(count):
            self._matrix[self._at(self._terms, row)] = 8 * wrap(levels[start + row] - newest) >> scale
        self._matrix[self._at(self._terms, count)] = 0
        return scale

    @hot
    def _orthogonalise(self, column: int, count: int) -> None:
        """x −= (x·q / q·q) q, for each earlier column q. The products leave the extra row out."""
        matrix, x = self._matrix, self._at(column, 0)
        for earlier in range(column):
            q, product = self._at(earlier, 0), 0
            for row in range(count):
                product += matrix[x + row] * matrix[q + row]
            factor = nearest(product, self._norms[earlier])
            for row in range(count + 1):
                matrix[x + row] -= rounded(factor * matrix[q + row], _NORM_BITS)

    @hot
    def _normalise(self, term: int, count: int) -> bool:
        """Scale the largest entry to 1. False if that is the extra row's, and the points have next to nothing."""
        matrix, q = self._matrix, self._at(term, 0)
        largest, norm = 1, 0
        for row in range(count + 1):
            largest = max(largest, abs(matrix[q + row]))
        for row in range(count + 1):
            entry = matrix[q + row] = nearest(matrix[q + row] * _BASIS, largest)
            if row < count:
                norm += entry * entry
        self._norms[term] = rounded(norm, _NORM_BITS)
        return self._norms[term] >= 4 * count
