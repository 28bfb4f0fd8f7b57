"""The filter of each kind of lane: what it models, how far back it looks, and its gains.

All are recursive least-squares fits over the last n epochs, n being the lane's *memory*. An error e moves the level by
α·e and the rate by β·e. A range has three more states, and gains for them.

| Model | For | α | β |
|---|---|---|---|
| mean | wide-lane, phase less code, Doppler range | 1/n | 0 |
| trend | geometry-free phase | ½ + 2.5/n, at most 1 | 1/n |
| curve: a cubic through the changes | range | 1 | 16/n |
"""

from slipwatch.arithmetic import square_root
from slipwatch.columns import int32s, uint16s
from slipwatch.marks import compiled, inline, interpreted

# The kinds. Geometry-free lanes count 1/8 mm, the others mm.
KINDS = 5
RANGE, DOPPLER_RANGE, WIDE_LANE, GEOMETRY_FREE, CODE_RANGE = range(KINDS)

GAIN_BITS = 8
FULL_GAIN = 1 << GAIN_BITS
SIXTEENTHS = 4  # bits. Noise and its factors count in 1/16, and each state of a curve in 1/16 of the one before

# Each model has a row of gains for each memory from 1 up.
_TREND_ROWS, _CURVE_ROWS, _MEAN_ROWS = 16, 32, 24
_TREND, _CURVE, _MEAN = 0, _TREND_ROWS, _TREND_ROWS + _CURVE_ROWS
_ROWS = _MEAN + _MEAN_ROWS
CURVE_TERMS = 4
_LONGEST_INTERVAL_MS = 120_000


@compiled
class Filters:
    def __init__(self) -> None:
        # By row. Gains are in 1/256 of the state's unit per unit of error.
        self.alpha, self.beta = uint16s(_ROWS), uint16s(_ROWS)
        self.youth = bytearray(_ROWS)  # in 1/16: how much larger errors are at this age of the lane than later
        self.gamma = int32s(_MEAN)  # for the acceleration,
        self.delta = int32s(_MEAN)  # the jerk
        self.epsilon = int32s(_MEAN)  # and the snap
        # By kind.
        self._first_row = bytearray(KINDS)
        self.shortest, self.usual, self.longest = bytearray(KINDS), bytearray(KINDS), bytearray(KINDS)  # memory
        self.floor = bytearray(KINDS)  # of σ
        self._start, self._growth = uint16s(KINDS), bytearray(KINDS)  # σ at first, and more for each 4 s of interval
        self._fill_gains()
        # A satellite's clock wanders by centimetres in 30 s.
        self._define(RANGE, _CURVE, memory=(9, 18, 32), floor=8, start=12, growth=4)
        self._define(DOPPLER_RANGE, _MEAN, memory=(1, 1, 1), floor=8, start=20, growth=120)
        # Phase noise, and over longer intervals the ionosphere.
        self._define(GEOMETRY_FREE, _TREND, memory=(1, 4, 16), floor=16, start=48, growth=28)
        # Code noise and multipath.
        self._define(WIDE_LANE, _MEAN, memory=(2, 10, 24), floor=60, start=350, growth=0)
        self._define(CODE_RANGE, _MEAN, memory=(1, 6, 24), floor=200, start=1200, growth=0)

    @inline
    def row(self, kind: int, memory: int) -> int:
        return self._first_row[kind] + memory - 1

    def starting_noise(self, kind: int, interval_ms: int) -> int:
        """16 × (start + growth × interval / 4 s)"""
        return 16 * self._start[kind] + self._growth[kind] * min(interval_ms, _LONGEST_INTERVAL_MS) // 250

    @interpreted
    def _define(
        self, kind: int, model: int, memory: "tuple[int, int, int]", floor: int, start: int, growth: int
    ) -> None:
        self._first_row[kind] = model
        self.shortest[kind], self.usual[kind], self.longest[kind] = memory
        self.floor[kind], self._start[kind], self._growth[kind] = floor, start, growth

    @interpreted
    def _fill_gains(self) -> None:
        for n in range(1, _TREND_ROWS + 1):
            # From following every step (a restless ionosphere) to smoothing both level and rate (white noise).
            row = _TREND + n - 1
            self.alpha[row], self.beta[row] = min(FULL_GAIN, (FULL_GAIN * n + 5 * FULL_GAIN) // (2 * n)), FULL_GAIN // n
            self.youth[row] = 48 if n == 1 else 16 + 8 // (n - 1)
        for n in range(1, _CURVE_ROWS + 1):
            row = _CURVE + n - 1
            self.alpha[row], self.youth[row] = FULL_GAIN, _curve_youth(n)
            self.beta[row], self.gamma[row], self.delta[row], self.epsilon[row] = _curve_gains(n)
        for n in range(1, _MEAN_ROWS + 1):
            self.alpha[_MEAN + n - 1], self.youth[_MEAN + n - 1] = FULL_GAIN // n, 16 + 7 // n


def _curve_gains(n: int) -> "list[int]":
    """With m terms, g0 = m²/n and g(i+1) = g(i) × (m − 1 − i)(m + 1 + i) / ((i + 2)(n + 1 + i))."""
    terms = min(n, CURVE_TERMS)
    gains, numerator, divisor = [], FULL_GAIN * terms * terms, n
    for order in range(CURVE_TERMS):
        half_scale = 1 << SIXTEENTHS * order // 2  # applied twice, to stay below 2³⁰
        gains.append((numerator // divisor * half_scale + numerator % divisor * half_scale // divisor) * half_scale)
        numerator = numerator * (terms - 1 - order) * (terms + 1 + order) // (order + 2)
        divisor *= n + 1 + order
    return gains


def _curve_youth(n: int) -> int:
    """A cubic's prediction has the variance Π (n + i)/(n − 1 − i) for i from 0 to 3; 0 while it cannot predict."""
    variance = 180 if n > CURVE_TERMS else 0  # in 1/256, such that the usual memory comes out near 1
    for order in range(CURVE_TERMS if variance else 0):
        variance = variance * (n + order) // (n - 1 - order)
    return square_root(variance)
