"""Holds what a stream says of its signals against what they show.

Phase Φ in cycles and code P measure one range, and Doppler D is its rate: ΔΦ = ΔP / λ = −D Δt. Most receivers also
start Φ near P / λ. A *reading* of a phase is its labelled band, another band, or the opposite sign. It changes when
another one fits Φ at the start of an arc, or ΔΦ several times in a row. Codes *drift* when no reading fits, and the
misfit keeps its sign.
"""

from slipwatch.arithmetic import clip, signed, times
from slipwatch.columns import int8s
from slipwatch.marks import compiled, inline
from slipwatch.measurements import CYCLES_MASK, FRACTION_MASK, FROM_MSM, SOURCE_KIND, Batch
from slipwatch.signals import BANDS, SYSTEMS, band_of, carrier_500hz, is_glonass, system_of
from slipwatch.sky import Sky
from slipwatch.summary import Summary
from slipwatch.table import AS_LABELLED, REVERSED, Table

_NO_FIT, _BEHIND = REVERSED + 1, REVERSED + 2  # in place of a reading: the phase runs ahead of its code, or behind
_UNTRIED = REVERSED + 3
_STRIKE = 16
_CYCLE_BITS = 29
_FARTHEST_M = 50_000_000
_LONGEST_MOVE_M = 1 << 17  # less than a step of the clock
_CODE_NOISE = 8  # in cycles, like the next
_GLARING = 256
_GLONASS_BANDS = 3  # the others lie among the channels of the first two
_FASTEST_MHZ, _LONGEST_STEP_MS = 1 << 24, 1 << 15

# Signals vote on Doppler's sign by doppler_group(), and on drift by system and band.
_DRIFT_VOTES = 2 * len(SYSTEMS)
_MAJORITY, _MOST_VOTES = 4, 16
_TURNS = 32
_ALERT_EPOCHS = 3


@compiled
def doppler_group(satellite: int, source: int) -> int:
    """By system, and apart for MSM: a receiver may have the wrong sign there alone."""
    return 2 * system_of(satellite) + (source & SOURCE_KIND == FROM_MSM)


@compiled
class Labels:
    """check() each row before the table takes it, correct() it afterwards, and settle() the complete epoch."""

    def __init__(self, batch: Batch, table: Table, sky: Sky, summary: Summary) -> None:
        self._batch = batch
        self._table = table
        self._sky = sky
        self._summary = summary
        self._suspects = bytearray(table.slots)  # what fitted last, plus a _STRIKE for each time in a row
        self._votes = int8s(_DRIFT_VOTES + len(SYSTEMS) * BANDS)
        self._turn = 0
        self._alert = 0  # epochs left in which all signals are checked
        self.reversed_dopplers = 0  # a bit for each group
        self.any_drift = False  # so far. Only then need code_drifts() be asked
        self.doppler_turned = False  # that changed in this epoch

    @inline
    def check(self, row: int, slot: int, step_ms: int) -> None:
        """To spare a board's time, signals that fitted take turns until something is amiss."""
        if self._alert or self._suspects[slot] or self._table.unused[slot] or slot % _TURNS == self._turn:
            self._check(row, slot, step_ms)

    def _check(self, row: int, slot: int, step_ms: int) -> None:
        batch, table = self._batch, self._table
        code_m = batch.code_m[row]
        if not (batch.phase_state[row] and 0 < code_m < _FARTHEST_M):
            return
        if table.unused[slot]:
            reading = self._fitting(slot, batch.cycles[row], code_m, 0, code_m >> 11)
            self._suspects[slot] = _UNTRIED
            if reading != _NO_FIT:
                self._adopt(slot, reading)
        elif (
            table.phase_state[slot] and not table.lock_lost[slot] and abs(code_m - table.code_m[slot]) < _LONGEST_MOVE_M
        ):
            self._compare(row, slot, step_ms)

    @inline
    def correct(self, slot: int) -> None:
        table = self._table
        if table.reading[slot] == REVERSED:
            table.cycles[slot] = (-table.cycles[slot] - (table.cycle_fraction[slot] > 0)) & CYCLES_MASK
            table.cycle_fraction[slot] = -table.cycle_fraction[slot] & FRACTION_MASK

    def code_drifts(self, slot: int) -> bool:
        """GLONASS needs so much slack that a slow drift hides in it, so it also goes by GPS L1."""
        as_gps = is_glonass(self._table.satellite[slot]) and self._votes[_DRIFT_VOTES] >= _MAJORITY
        return as_gps or self._votes[self._drift_voters(slot)] >= _MAJORITY

    def settle(self) -> None:
        table, groups = self._table, 0
        self._turn = (self._turn + 1) % _TURNS
        self._alert = max(self._alert - 1, 0)
        for group in range(_DRIFT_VOTES):
            groups |= (self._votes[group] >= _MAJORITY) << group
        self.doppler_turned = groups != self.reversed_dopplers
        self.reversed_dopplers = groups
        if groups:
            self._summary.notice("Doppler had the wrong sign, and was reversed")
            for slot in range(1, table.slots_used):
                if table.measured[slot] and groups >> doppler_group(table.satellite[slot], table.source[slot]) & 1:
                    table.doppler_mhz[slot] = -table.doppler_mhz[slot]

    def _compare(self, row: int, slot: int, step_ms: int) -> None:
        batch, table = self._batch, self._table
        reading = table.reading[slot]
        moved = batch.cycles[row] - (-table.cycles[slot] & CYCLES_MASK if reading == REVERSED else table.cycles[slot])
        moved = signed(moved, _CYCLE_BITS)
        sixteenths = (batch.code_m[row] - table.code_m[slot] << 4) + (
            batch.code_fraction[row] - table.code_fraction[slot] >> 8
        )
        # 0.02 % for rounding, and for GLONASS 0.6 %, since its channel may be wrong.
        slack = _CODE_NOISE + (abs(sixteenths) >> (9 if is_glonass(table.satellite[slot]) else 14))
        ahead = moved - (self._cycles_in(slot, reading, sixteenths) >> 4)
        voters = self._drift_voters(slot)
        if abs(ahead) <= slack:
            self._suspects[slot] = 0
            self._vote(voters, -1)
        else:
            suspect = self._fitting(slot, moved, sixteenths, 4, min(slack, abs(ahead) >> 2))
            self._suspect(row, slot, _BEHIND if suspect == _NO_FIT and ahead < 0 else suspect, abs(ahead), voters)
        if abs(batch.doppler_mhz[row]) < _FASTEST_MHZ and step_ms < _LONGEST_STEP_MS:
            moved = -moved if reading == REVERSED else moved
            if abs(moved) > _CODE_NOISE and (moved > 0) == (sixteenths > 0) and batch.doppler_mhz[row]:
                apart = moved - ((batch.doppler_mhz[row] >> 10) * step_ms >> 10)
                self._vote(
                    doppler_group(table.satellite[slot], batch.source), 2 if abs(apart) < abs(moved) >> 2 else -2
                )

    def _suspect(self, row: int, slot: int, suspect: int, misfit: int, voters: int) -> None:
        table, code_m = self._table, self._batch.code_m[row]
        never_fitted = self._suspects[slot] == _UNTRIED and self._votes[voters] >= 0
        strikes = min(self._suspects[slot] // _STRIKE + 1, 4) if self._suspects[slot] % _STRIKE == suspect else 1
        self._suspects[slot] = suspect + _STRIKE * strikes
        if suspect >= _NO_FIT:
            self._vote(voters, 2 if never_fitted else min(strikes - 2, 1))  # noise changes its sign
            self.any_drift = self.any_drift or self._votes[voters] >= _MAJORITY
            if self._votes[voters] >= _MAJORITY and strikes > 2:
                self._summary.notice("Codes drift against their phases, and were not used")
        elif self._votes[voters] < _MAJORITY:
            # A drift can pass for another band, but not while the phase is still near its code.
            if suspect and self._fitting(slot, self._batch.cycles[row], code_m, 0, code_m >> 8) == AS_LABELLED:
                return
            if strikes >= (2 if misfit > _GLARING else 4):
                self._adopt_for_all(slot, suspect)
                self._alert = _ALERT_EPOCHS
            elif self._votes[voters] > -_MOST_VOTES:
                table.unused[slot] = True  # no arc begins while the reading is in doubt

    def _adopt_for_all(self, slot: int, reading: int) -> None:
        """A satellite whose range changes slowly could not tell another band."""
        table = self._table
        self._adopt(slot, reading)
        for other in range(1, table.slots_used if AS_LABELLED < reading < REVERSED else 0):
            same = table.signal[other] == table.signal[slot] and table.reading[other] == AS_LABELLED
            if same and system_of(table.satellite[other]) == system_of(table.satellite[slot]):
                self._adopt(other, reading)

    def _adopt(self, slot: int, reading: int) -> None:
        table = self._table
        table.reading[slot] = reading
        table.unused[slot] = True
        if reading == REVERSED:
            self._summary.notice("Phase had the wrong sign, and was reversed")
        elif reading:
            text = "Signal {2} of system {0} is on another band, and was tested as that"
            self._summary.notice_about(text, system_of(table.satellite[slot]), table.signal[slot])

    def _fitting(self, slot: int, cycles: int, length: int, bits: int, slack: int) -> int:
        """The first reading by which a length in 2^−bits m has that many cycles, give or take the slack."""
        for reading in range(_NO_FIT):
            expected = self._cycles_in(slot, reading, length) >> bits
            if expected and abs(signed(cycles, _CYCLE_BITS) - expected) <= slack:
                return reading
        return _NO_FIT

    def _cycles_in(self, slot: int, reading: int, metres: int) -> int:
        """metres × f / c to 0.006 %, and below 2²⁹; 0 for a band that the system lacks."""
        satellite = self._table.satellite[slot]
        if is_glonass(satellite) and _GLONASS_BANDS < reading < REVERSED:
            return 0
        carrier = carrier_500hz(satellite, self._table.signal_as(slot, reading), self._sky.channel(satellite))
        cycles = times(metres, 100 * carrier // 14638, 12)  # 14638 = 100 c / (500 × 4096)
        return -cycles if reading == REVERSED else cycles

    def _drift_voters(self, slot: int) -> int:
        return _DRIFT_VOTES + BANDS * system_of(self._table.satellite[slot]) + band_of(self._table.signal[slot])

    def _vote(self, voters: int, votes: int) -> None:
        if votes and (votes > 0) != (self._votes[voters] >= _MAJORITY):
            self._alert = _ALERT_EPOCHS
        self._votes[voters] = clip(self._votes[voters] + votes, _MOST_VOTES)
