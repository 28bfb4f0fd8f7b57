"""Satellites and signals as one-byte numbers, their RINEX 3 names and their carrier frequencies."""

from slipwatch.marks import compiled, inline

LIGHT_M_PER_S = 299_792_458

SYSTEMS = "GRECJIS"
GPS, GLONASS, GALILEO, BEIDOU, QZSS, NAVIC, SBAS = range(len(SYSTEMS))
# By system. Satellite numbers run from 1 through the systems in that order; 0 is "none".
FIRST_PRN = (1, 1, 1, 1, 1, 1, 20)
SATELLITE_COUNT = (40, 32, 40, 63, 10, 14, 39)
FIRST_NUMBER = (1, 41, 73, 113, 176, 186, 200)
SATELLITES = 1 + sum(SATELLITE_COUNT)

# Signal numbers run from 1 through the letters of each RINEX band; 0 is "none".
BANDS = 9
SIGNALS_PER_BAND = 26

LOWEST_CHANNEL, HIGHEST_CHANNEL = -7, 13
UNKNOWN_CHANNEL = 99
_CHANNEL_STEP = (1125, 875)  # 562.5 kHz on band 1, 437.5 kHz on band 2

# In 500 Hz, the largest unit in which all are whole. A row for each system, and in it an entry for each band.
_L1, _L2, _L5, _L6, _E5B, _E5 = 3150840, 2455200, 2352900, 2557500, 2414280, 2383590
# fmt: off
_CARRIERS = (
    _L1,     _L2,     0,       0,       _L5, 0,       0,    0,   0,
    3204000, 2492000, 2404050, 3201990, 0,   2496120, 0,    0,   0,
    _L1,     0,       0,       0,       _L5, _L6,     _E5B, _E5, 0,
    _L1,     3122196, 0,       0,       _L5, 2537040, _E5B, _E5, 0,
    _L1,     _L2,     0,       0,       _L5, _L6,     0,    0,   0,
    _L1,     0,       0,       0,       _L5, 0,       0,    0,   4984056,
    _L1,     0,       0,       0,       _L5, 0,       0,    0,   0,
)
# fmt: on


@compiled
def satellite_number(system: int, prn: int) -> int:
    """`prn` is the number in the RINEX name. 0 if there is no such satellite."""
    index = prn - FIRST_PRN[system]
    return FIRST_NUMBER[system] + index if 0 <= index < SATELLITE_COUNT[system] else 0


@compiled
def system_of(satellite: int) -> int:
    system = SBAS
    while satellite < FIRST_NUMBER[system]:
        system -= 1
    return system


@compiled
def prn_of(satellite: int) -> int:
    system = system_of(satellite)
    return satellite - FIRST_NUMBER[system] + FIRST_PRN[system]


@inline
def is_glonass(satellite: int) -> bool:
    return FIRST_NUMBER[GLONASS] <= satellite < FIRST_NUMBER[GLONASS + 1]


def satellite_name(satellite: int) -> str:
    return "%s%02d" % (SYSTEMS[system_of(satellite)], prn_of(satellite))


def signal_number(name: str) -> int:
    """The number of a name like "2W", or 0. Numbers sort as the names do."""
    if len(name) == 2 and "1" <= name[0] <= "9" and "A" <= name[1] <= "Z":
        return (ord(name[0]) - ord("1")) * SIGNALS_PER_BAND + ord(name[1]) - ord("A") + 1
    return 0


@inline
def band_of(signal: int) -> int:
    """0 for RINEX's band 1."""
    return (signal - 1) // SIGNALS_PER_BAND


@inline
def letter_of(signal: int) -> int:
    return ord("A") + (signal - 1) % SIGNALS_PER_BAND


def signal_name(signal: int) -> str:
    return "%d%c" % (band_of(signal) + 1, letter_of(signal))


@inline
def needs_channel(satellite: int, signal: int) -> bool:
    """Whether the carrier depends on a GLONASS channel: bands 1 and 2 do, the CDMA bands do not."""
    return is_glonass(satellite) and signal <= 2 * SIGNALS_PER_BAND


@compiled
def carrier_500hz(satellite: int, signal: int, channel: int) -> int:
    """0 for a band that the system lacks. An unknown channel counts as 0, the middle of the band."""
    band = band_of(signal)
    carrier = _CARRIERS[BANDS * system_of(satellite) + band]
    if channel != UNKNOWN_CHANNEL and needs_channel(satellite, signal):
        carrier += channel * _CHANNEL_STEP[band]
    return carrier
