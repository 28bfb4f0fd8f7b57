"""The integer arithmetic under the decoders, against exact fractions."""

import math
import struct
from array import array
from fractions import Fraction
from random import Random

import pytest
from support.frame_encoders import pack_bits
from support.reference_decoders import LIGHT, frequency_hz

from slipwatch import Settings
from slipwatch.epoch import Epoch
from slipwatch.receivers.carriers import Carriers, Ruler
from slipwatch.receivers.ieee import read_doubles, read_floats
from slipwatch.receivers.rtcm.bits import read_column
from slipwatch.signals import SYSTEMS, satellite_number, signal_number


def doubles(values, negate=0):
    wholes, fractions = array("i", [0] * len(values)), array("H", [0] * len(values))
    read_doubles(struct.pack(f"<{len(values)}d", *values), 0, 8, len(values), negate, wholes, fractions)
    return [4096 * whole + fraction for whole, fraction in zip(wholes, fractions, strict=True)]


def floats(values):
    thousandths = array("i", [0] * len(values))
    read_floats(struct.pack(f"<{len(values)}f", *values), 0, 4, len(values), thousandths)
    return list(thousandths)


@pytest.mark.parametrize("negate", [0, 1])
def test_doubles_of_every_size_are_cut_to_4096ths(negate):
    random = Random(1)
    values = [0.0, -0.0, 1.0, -1.0, 120_000_003.625]
    values += [random.uniform(-1, 1) * 2**exponent for exponent in range(-20, 41) for _ in range(20)]
    assert doubles(values, negate) == [int(4096 * (-value if negate else value)) % 2**42 for value in values]


def test_floats_are_rounded_to_thousandths():
    random = Random(2)
    values = array("f", [random.uniform(-1, 1) * 2**exponent for exponent in range(-14, 19) for _ in range(20)])
    assert floats(values) == pytest.approx([1000 * value for value in values], abs=0.8)


def test_what_is_no_measurement_reads_as_zero():
    assert doubles([math.nan, math.inf, -math.inf, 2.0**40, 1e300, 5e-324]) == [0] * 6
    assert floats([math.nan, math.inf, -math.inf, 2.0**18, 1e-40]) == [0] * 5


@pytest.mark.parametrize("width", range(1, 31))
def test_bit_fields_at_every_alignment(width):
    random = Random(width)
    expected = [random.getrandbits(width) for _ in range(15)] + [2**width - 1]
    gap = 1 + width % 2  # an odd stride meets every alignment
    content = pack_bits([field for value in expected for field in ((gap, -1), (width, value))])
    values = array("i", [0] * 16)
    read_column(content, gap, width, gap + width, 16, values)
    assert list(values) == expected


CARRIERS = ["G01 1C", "G01 2W", "G01 5Q", "E01 6C", "E01 7Q", "E01 8Q", "C01 2I", "C01 6I", "I01 9A", "S20 1C"]
CARRIERS += ["R01 1C", "R01 2C", "R02 1P", "R02 2P", "R02 3Q"]


@pytest.mark.parametrize(("units_per_s", "bits"), [(1000 * 2**31, 39), (2000 * LIGHT, 37), (1000 * LIGHT, 36)])
def test_lengths_become_cycles_and_metres_to_half_a_4096th(units_per_s, bits):
    epoch = Epoch(Settings(), print)
    channels = {"R01": -7, "R02": 13}
    hertz = []
    for row, (satellite, signal) in enumerate(map(str.split, CARRIERS)):
        epoch.batch.satellite[row] = number = satellite_number(SYSTEMS.index(satellite[0]), int(satellite[1:]))
        epoch.batch.signal[row] = signal_number(signal)
        epoch.sky.set_channel(number, channels.get(satellite, 99))
        hertz.append(round(frequency_hz(satellite, signal, channels.get(satellite, 0))))
    carriers = Carriers(epoch)
    ruler = Ruler(carriers, units_per_s)
    assert carriers.identify(len(hertz)) == 0
    random = Random(bits)
    for length in [0, 2**bits - 1, *(random.getrandbits(bits) for _ in range(100))]:
        for to_metres in (0, 1):
            wholes, fractions = array("i", [length >> 14] * len(hertz)), array("H", [length % 2**14] * len(hertz))
            ruler.convert(len(hertz), to_metres, wholes, fractions)
            for whole, fraction, each in zip(wholes, fractions, hertz, strict=True):
                exact = Fraction(4096 * length * (LIGHT if to_metres else each), units_per_s)
                assert abs(4096 * whole + fraction - exact) < 0.65
