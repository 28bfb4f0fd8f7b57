"""The search over integers: which jump, in half cycles of one or two signals, best explains a few measured jumps.

A candidate costs Σ 7·ln(1 + z²/6) over the terms, where z is what it leaves unexplained, in σ. That is −2
ln(likelihood) for Student's t with six degrees of freedom: z² near zero, but slow to grow, and here flat from 16 σ. So
one wild term cannot outvote two that agree. Costs are counted in quarters.
"""

from slipwatch.arithmetic import fits, nearest
from slipwatch.columns import int32s
from slipwatch.marks import compiled, hot, inline

MOST_LOSS = 106  # of one term
_LOSS_STEPS = 128  # of 1/8 σ
_MOST_TERMS = 4
_VALUE_BITS = 20
_SECOND_RADIUS = 2
_UNREACHED = 0xFFFF


@compiled
class Search:
    """add() the terms, then run()."""

    def __init__(self) -> None:
        self._losses = _loss_table()
        # By term.
        self._value = int32s(_MOST_TERMS)  # in 1/64 mm
        self._sigma = int32s(_MOST_TERMS)  # in 1/8 mm
        self._per_first = int32s(_MOST_TERMS)  # what half a cycle of the first signal adds, in 1/64 mm
        self._per_second = int32s(_MOST_TERMS)
        self._terms = 0
        self.best_first = self.best_second = 0  # in half cycles from the centre
        self.cost = self.runner_up = 0

    @hot
    def loss(self, value: int, sigma: int) -> int:
        """Nothing for a term that was not measured, whose `sigma` is 0."""
        if not sigma:
            return 0
        size = abs(value)
        return self._losses[8 * size // sigma if size < 16 * sigma else _LOSS_STEPS]

    @hot
    def add(self, value: int, sigma: int, eighths: int, per_first: int, per_second: int) -> None:
        """`value` is what remains at the centre. It and `sigma` are in units of so many 1/8 mm.

        With two signals, the first term must depend on the second.
        """
        term = self._terms
        self._value[term] = 8 * eighths * (value if fits(value, _VALUE_BITS) else 1 << _VALUE_BITS)
        self._sigma[term] = eighths * sigma
        self._per_first[term], self._per_second[term] = per_first, per_second
        self._terms = term + 1

    @hot
    def run(self, radius: int, no_first: int, no_second: int, half_cost: int) -> None:
        """Try `radius` half cycles either side of the centre, but not (no_first, no_second), which is "no slip".

        This uses up the terms.
        """
        terms, best, runner_up = self._terms, _UNREACHED, _UNREACHED
        reach = _SECOND_RADIUS if self._per_second[0] else 0
        for first in range(-radius, radius + 1):
            centre = self._fitting_second(first) if reach else 0
            for second in range(centre - reach, centre + reach + 1):
                if first == no_first and second == no_second:
                    continue
                cost = self._cost(first, second, terms, half_cost if (first | second) & 1 else 0, runner_up)
                if cost < best:
                    best, runner_up = cost, best
                    self.best_first, self.best_second = first, second
                elif cost < runner_up:
                    runner_up = cost
        self._terms = 0
        self.cost, self.runner_up = best, runner_up

    @inline
    def _fitting_second(self, first: int) -> int:
        """The one that explains the first term best."""
        return nearest(first * self._per_first[0] - self._value[0], -self._per_second[0])

    @inline
    def _cost(self, first: int, second: int, terms: int, cost: int, enough: int) -> int:
        term = 0
        while term < terms and cost < enough:
            size = abs(first * self._per_first[term] + second * self._per_second[term] - self._value[term])
            sigma = self._sigma[term]
            cost += self._losses[size // sigma if size // _LOSS_STEPS < sigma else _LOSS_STEPS]
            term += 1
        return cost


def _loss_table() -> bytearray:
    """By z in 1/8. It sums the loss's slope, 14z / (6 + z²), at the middle of each step."""
    losses, total = bytearray(_LOSS_STEPS + 1), 128
    for step in range(_LOSS_STEPS):
        sixteenths = 2 * step + 1
        total += 256 * 112 * sixteenths // (6 * 256 + sixteenths * sixteenths)
        losses[step + 1] = total >> 8
    return losses
