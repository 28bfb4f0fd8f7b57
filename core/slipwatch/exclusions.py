"""Leaves out the satellites and signals that the user names, and weak signals. A board loads it only for that."""

from slipwatch.epoch import Epoch
from slipwatch.marks import compiled, hot, inline
from slipwatch.signals import (
    BANDS,
    FIRST_NUMBER,
    SATELLITE_COUNT,
    SATELLITES,
    SIGNALS_PER_BAND,
    SYSTEMS,
    satellite_number,
    signal_number,
)

EXCLUDED = "Phases of excluded satellites and signals were left out: {3}"
TOO_WEAK = "Phases weaker than {1} dB-Hz were left out: {3}"

_RULE_CELLS = 4  # the first satellite and the last, the first signal and the last


@compiled
class Exclusions:
    def __init__(self, epoch: Epoch, exclude: str, min_cn0: int) -> None:
        self._table = epoch.table
        self._summary = epoch.summary
        self._rules = rules_of(exclude)
        self._rules_end: int = len(self._rules)
        self._min_cn0 = min_cn0

    @hot
    def apply(self) -> None:
        """To the complete epoch. As under the elevation mask, a signal that returns starts a new arc."""
        table = self._table
        for slot in range(1, table.slots_used):
            if not table.measured[slot]:
                continue
            named = self._is_named(table.satellite[slot], table.signal[slot])
            if named or 0 < table.cn0[slot] < self._min_cn0:
                if table.has_phase(slot):
                    self._count(named)
                table.measured[slot] = False
                table.unused[slot] = True

    @inline
    def _is_named(self, satellite: int, signal: int) -> bool:
        rules, at, named = self._rules, 0, False
        while at < self._rules_end and not named:
            named = rules[at] <= satellite <= rules[at + 1] and rules[at + 2] <= signal <= rules[at + 3]
            at += _RULE_CELLS
        return named

    def _count(self, named: bool) -> None:
        if named:
            self._summary.notice_about(EXCLUDED, 0, 0)
        else:
            self._summary.notice_about(TOO_WEAK, 0, self._min_cn0)


def create(epoch: Epoch, exclude: str, min_cn0: int) -> Exclusions:
    return Exclusions(epoch, exclude, min_cn0)


def rules_of(exclude: str) -> bytearray:
    """From words like G05, 2W, L5, R:2P and C08:6I. Raises ValueError for any other."""
    rules = bytearray()
    for word in exclude.upper().replace(",", " ").split():
        owner, colon, signal = word.partition(":")
        if not colon and word[0] not in SYSTEMS:
            owner, signal = "", word
        rule = (_satellites(owner) if owner else (1, SATELLITES)) + _signals(signal)
        if not all(rule) or (colon and not (owner and signal)):
            raise ValueError("exclude must be satellites and signals like G05, 2W, L5, R:2P or C08:6I, not %r" % word)
        rules.extend(bytes(rule))
    return rules


def _satellites(name: str) -> "tuple[int, int]":
    system = SYSTEMS.find(name[0])
    if system >= 0 and len(name) == 1:
        return FIRST_NUMBER[system], FIRST_NUMBER[system] + SATELLITE_COUNT[system] - 1
    known = system >= 0 and len(name) <= 3 and not name[1:].strip("0123456789")
    satellite = satellite_number(system, int(name[1:])) if known else 0
    return satellite, satellite


def _signals(name: str) -> "tuple[int, int]":
    """One signal, a band or all. RINEX's L may stand before the first two."""
    if not name:
        return 1, BANDS * SIGNALS_PER_BAND
    name = name[1:] if name[0] == "L" else name
    if len(name) == 1:
        return signal_number(name + "A"), signal_number(name + "Z")
    return signal_number(name), signal_number(name)
