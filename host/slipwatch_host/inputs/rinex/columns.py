"""Which of a satellite's fields make up each signal."""

from slipwatch.signals import SYSTEMS, carrier_500hz, satellite_number, signal_number

ABSENT = -1

# RINEX 2 names a band only. L1 and L2 get the names of the signals that they nearly always are.
_RINEX2_SIGNALS = {
    "G": {"1": "1C", "2": "2W", "5": "5X"},
    "R": {"1": "1C", "2": "2P", "3": "3X", "4": "4X", "6": "6X"},
    "E": {"1": "1C", "5": "5X", "6": "6X", "7": "7X", "8": "8X"},
    "C": {"1": "2I", "2": "2I", "5": "5X", "6": "6I", "7": "7I", "8": "8X"},
    "J": {"1": "1C", "2": "2X", "5": "5X", "6": "6X"},
    "I": {"5": "5A", "9": "9A"},
    "S": {"1": "1C", "5": "5X"},
}
# Version 2.12 gives the civil signals letters of their own, which leaves L1 to the P code.
_RINEX212_SIGNALS = {
    "G": {"A": "1C", "1": "1W", "B": "1X", "C": "2X"},
    "R": {"A": "1C", "1": "1P", "D": "2C"},
    "J": {"A": "1C", "B": "1X", "C": "2X"},
    "S": {"A": "1C"},
}


class Columns:
    """Indexes into the list of observation types, or ABSENT. The spare code serves where the first is blank."""

    def __init__(self, name: str, types: list[str], suffix: str, codes: list[str]) -> None:
        def index(kind: str) -> int:
            return types.index(kind + suffix) if kind + suffix in types else ABSENT

        self.signal = signal_number(name)
        self.phase, self.doppler, self.cn0 = index("L"), index("D"), index("S")
        self.code, self.spare_code, *_ = [types.index(code) for code in codes if code in types] + [ABSENT, ABSENT]


def signal_columns(version: float, system: str, types: list[str]) -> list[Columns]:
    """One entry for each carrier phase among the types, if the system has that band."""
    found = _rinex2(system, types) if version < 3 else _rinex3(version, system, types)
    satellite = satellite_number(SYSTEMS.index(system), 20 if system == "S" else 1)
    return [columns for columns in found if columns.signal and carrier_500hz(satellite, columns.signal, 0)]


def _rinex2(system: str, types: list[str]) -> list[Columns]:
    names = _RINEX2_SIGNALS[system] | (_RINEX212_SIGNALS.get(system, {}) if "LA" in types else {})
    return [
        Columns(name, types, band, [kind + band for kind in ("PC" if name[1] in "WP" else "CP")])
        for band, name in names.items()
        if "L" + band in types
    ]


def _rinex3(version: float, system: str, types: list[str]) -> list[Columns]:
    found = []
    has_band_2 = any(kind.startswith("L2") for kind in types)
    for suffix in dict.fromkeys(kind[1:] for kind in types if kind[0] == "L"):
        name = suffix.ljust(2, "X")  # a blank attribute is an unknown tracking mode
        # BeiDou's B1I was band 1 in version 3.02. Since 3.04 band 1 is B1C, which has an X but no I or Q.
        # Writers also put B1C into older versions, beside B1I as band 2.
        if system == "C" and (name in ("1I", "1Q") or (name == "1X" and version < 3.035 and not has_band_2)):
            name = "2" + name[1]
        same_band = [kind for kind in types if kind[:2] == "C" + suffix[:1]]
        found.append(Columns(name, types, suffix, ["C" + suffix] if "C" + suffix in types else same_band[:1]))
    return found
