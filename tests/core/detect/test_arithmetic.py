"""The fixed-point helpers, against exact arithmetic."""

import math
import random
from fractions import Fraction

import pytest

from slipwatch.arithmetic import nearest, rounded, scaled, signed, square_root, times, times_rounded
from slipwatch.detect.levels import shared, shifted, wrap
from slipwatch.detect.search import Search
from slipwatch.detect.wavelengths import length_mm, wavelength_digits


@pytest.mark.parametrize("carrier_500hz", [3150840, 2352900, 3204000 - 7 * 1125, 4984056])
def test_cycles_become_millimetres_over_a_whole_pass(carrier_500hz):
    parts = wavelength_digits(carrier_500hz, 0, 3), wavelength_digits(carrier_500hz, 3, 5)
    chance = random.Random(1)
    for _ in range(2000):
        cycles, fraction = chance.randrange(-(2**25), 2**25), chance.randrange(4096)
        exact = (cycles + Fraction(fraction, 4096)) * Fraction(2 * 299_792_458, carrier_500hz)
        assert abs(wrap(length_mm(*parts, cycles, fraction) - round(exact) % 2**29)) <= 1 + abs(cycles) / 2**24


def test_a_share_of_a_level():
    chance = random.Random(2)
    for _ in range(2000):
        level, share = chance.randrange(1 - 2**25, 2**25), chance.randrange(-(2**16), 2**16)
        assert shared(level % 2**29, share) == pytest.approx(level * share / 4096, abs=0.5)


def test_products_that_are_too_large_to_be_formed():
    chance = random.Random(4)
    for _ in range(2000):
        value, factor, divisor = chance.randrange(-(2**28), 2**28), chance.randrange(1024), chance.randrange(1, 9999)
        assert times(value, factor, 8) == math.floor(Fraction(value * factor, 256))
        assert times_rounded(value, factor, 8) == rounded(value * factor, 8) == nearest(value * factor, 256)
        assert abs(nearest(value, divisor) - Fraction(value, divisor)) <= 0.5
        assert scaled(value, factor, divisor) == value * factor // divisor
        assert shifted(value, 12) == wrap(value * 4096) == signed(value * 4096, 29)


def test_levels_wrap_to_the_value_nearest_zero():
    assert [wrap(level) for level in (-5, 2**28 - 1, 2**28, 2**29 - 5, -(2**29))] == [-5, 2**28 - 1, -(2**28), -5, 0]


def test_square_roots():
    for value in [*range(300), *random.Random(3).sample(range(2**30), 500), 2**30 - 1]:
        assert square_root(value) == math.isqrt(value)


def test_the_loss_is_heavy_tailed_and_then_flat():
    loss = Search().loss
    for eighths in range(129):
        assert loss(-eighths, 8) == pytest.approx(28 * math.log(1 + (eighths / 8) ** 2 / 6), abs=0.8)
    assert loss(10**6, 8) == loss(128, 8)
