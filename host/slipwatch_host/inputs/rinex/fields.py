"""Turns the fields of an epoch into rows of the core's batch. This is the hot loop, so it is compiled."""

from slipwatch.arithmetic import nearest
from slipwatch.cadence import Cadence
from slipwatch.columns import Int64s, int32s, int64s
from slipwatch.epoch import Epoch
from slipwatch.marks import compiled, interpreted
from slipwatch.measurements import (
    BATCH_ROWS,
    CYCLES_MASK,
    FROM_RINEX,
    LOCK_UNBOUNDED_MS,
    LONGEST_RANGE_M,
    NO_PHASE,
    RESOLVED,
    UNRESOLVED,
)
from slipwatch.signals import SATELLITES, SYSTEMS, satellite_number, signal_name
from slipwatch_host.inputs.rinex.columns import ABSENT
from slipwatch_host.inputs.rinex.header import MAX_TYPES, RINEX2_FIELDS_PER_LINE, Header

_SPACE, _STAR, _PLUS, _MINUS, _POINT, _ZERO = b" *+-.0"
_WIDTH = 16
_POINT_COLUMN = 10
_VALUE_WIDTH = 14
_LARGEST_VALUE = 10**_VALUE_WIDTH // 10 - 1  # in thousandths
_MALFORMED = -1  # in place of a lock indicator

_LOCK_LOST = 1
_HALF_CYCLE = 2
_FASTEST_MHZ = 1 << 28
_STRONGEST_DBHZ = 99  # old receivers write raw counts

# Tables by system and type. The type after the last one is always blank, and stands for an absent one.
_BLANK_TYPE = MAX_TYPES
_TYPES = MAX_TYPES + 1
_UNUSED = 0
_OPTIONAL = 1
_ESSENTIAL = 2
_NAMELESS = 3  # a phase that is no signal of its system
_A_CODE = 4  # essential, but may have fewer decimals

# The cells of one signal in the plan.
_SIGNAL = 0
_PHASE = 1
_CODE = 2
_SPARE_CODE = 3
_DOPPLER = 4
_CN0 = 5
_BAND_BIT = 6
_PLAN_CELLS = 7

_NO_SYSTEM = 255

# The core rounds what it keeps. On request each slot also gets the file's own phase, code and C/N0, in millionths.
VERBATIM_CELLS = 3

# What can be wrong with a satellite's lines.
BAD_NAME = 1
NO_TYPES = 2
BAD_NUMBER = 3
TOO_MANY_FIELDS = 4

# Why something intact is left out.
UNKNOWN_SATELLITE, UNKNOWN_SIGNAL, UNREADABLE, REPEATED = range(4)


@compiled
def _is_rounded(line: bytes, at: int, end: int) -> bool:
    """Whether a field ends in one or two decimals. A field that is shifted has its third under the lock indicator."""
    stop = at + _VALUE_WIDTH
    if stop > end or (stop < end and line[stop] != _SPACE) or line[stop - 1] == _SPACE:
        return False
    return line[stop - 2] == _POINT or line[stop - 3] == _POINT


@compiled
class FieldReader:
    """After read(), `faults` counts the satellites left out; `fault` and `fault_row` describe the first."""

    def __init__(self, epoch: Epoch, verbatim: "Int64s | None" = None) -> None:
        self._epoch = epoch
        self._keeps_verbatim = verbatim is not None
        self._verbatim: Int64s = int64s(0) if verbatim is None else verbatim
        self._batch_verbatim = int64s(VERBATIM_CELLS * BATCH_ROWS)
        self._batch = epoch.batch
        self._filled = self.faults = self.fault = self.fault_row = self._row = 0
        self.left_out: dict[tuple[int, str], int] = {}  # how often, by cause and name
        self._cadence = Cadence(epoch)
        self._systems = 0  # a bit for each in the record
        self._record = 0  # counts the instants
        self._tow_ms = -1
        self._continues = False  # the record before was of the same instant
        self.is_repeat = False  # and had a satellite of this one
        self._seen_in = int32s(SATELLITES)  # the last instant with that satellite
        self._types: list[list[str]] = []
        self._values = int64s(_TYPES)  # in thousandths; 0 for none
        self._flags = int32s(_TYPES)
        self._system_by_letter = bytearray([_NO_SYSTEM] * 256)
        self._numbers = bytearray(100 * len(SYSTEMS))
        for system, letter in enumerate(SYSTEMS):
            self._system_by_letter[ord(letter)] = self._system_by_letter[ord(letter.lower())] = system
            for prn in range(100):
                self._numbers[100 * system + prn] = satellite_number(system, prn)
        # From the header.
        self._lines_per_satellite = self._fields_per_line = self._first_column = 0
        self._type_counts, self._units, self._plan, self._plan_starts = int32s(0), int32s(0), int32s(0), int32s(0)
        self._roles, self._squared_bands = bytearray(), bytearray()

    @interpreted
    def follow(self, header: Header) -> None:
        """Call before the first read(), and whenever the header has changed."""
        self._system_by_letter[_SPACE] = SYSTEMS.index(header.system)
        self._lines_per_satellite = header.lines_per_satellite
        self._fields_per_line = RINEX2_FIELDS_PER_LINE if header.version < 3 else _TYPES
        self._first_column = header.place(0)[1]
        self._type_counts = int32s([len(header.types.get(letter, ())) for letter in SYSTEMS])
        self._types = [header.types.get(letter, []) for letter in SYSTEMS]
        self._roles = bytearray(_TYPES * len(SYSTEMS))
        self._units = int32s([1000] * _TYPES * len(SYSTEMS))  # thousandths times the scale factor
        plan: list[int] = []
        starts = [0]
        for system, letter in enumerate(SYSTEMS):
            for index, kind in enumerate(self._types[system]):
                self._roles[_TYPES * system + index] = _NAMELESS if kind[0] == "L" else _UNUSED
            for columns in header.columns(letter):
                cells = [columns.phase, columns.code, columns.spare_code, columns.doppler, columns.cn0]
                for cell, index in enumerate(cells, _PHASE):
                    if index != ABSENT:
                        role = _ESSENTIAL if cell == _PHASE else _A_CODE if cell < _DOPPLER else _OPTIONAL
                        self._roles[_TYPES * system + index] = role
                        self._units[_TYPES * system + index] = 1000 * header.scale(letter, index)
                band_bit = {"1": 1, "2": 2}.get(signal_name(columns.signal)[0], 0)
                plan += [columns.signal, *[_BLANK_TYPE if index == ABSENT else index for index in cells], band_bit]
            starts.append(len(plan))
        self._plan = int32s([*plan, 0])
        self._plan_starts = int32s(starts)
        self._squared_bands = bytearray(SATELLITES)
        if header.version < 3:
            for prn in range(1, 100):
                first, second = header.half_cycles(self._numbers[prn])
                self._squared_bands[self._numbers[prn]] = first + 2 * second

    def read(self, lines: list[bytes], rows: list[int], names: bytes, all_lost: bool, tow_ms: int) -> None:
        """Hand a record's satellites to the epoch, which must have begun. See Record for the arguments."""
        self._continues = tow_ms == self._tow_ms
        self._record += not self._continues
        self.is_repeat = False
        self._tow_ms = tow_ms
        self.faults = self._systems = 0
        self._batch.source = FROM_RINEX
        step = self._lines_per_satellite
        for index in range((len(rows) + step - 1) // step):
            self._row = rows[index * step]
            fault = self._read_satellite(lines, rows, index, names, all_lost)
            if fault:
                if not self.faults:
                    self.fault, self.fault_row = fault, self._row
                self.faults += 1
        self._flush()
        for system in range(len(SYSTEMS)):
            if self._systems >> system & 1:
                self._cadence.see(system)

    def _read_satellite(self, lines: list[bytes], rows: list[int], index: int, names: bytes, all_lost: bool) -> int:
        name: bytes = names if names else lines[self._row]
        at = 3 * index if names else 0
        if len(name) < at + 3:
            return BAD_NAME
        tens = 0 if name[at + 1] == _SPACE else name[at + 1] - _ZERO
        ones = name[at + 2] - _ZERO
        system = self._system_by_letter[name[at]]
        lettered = system != _NO_SYSTEM or ord("A") <= name[at] <= ord("Z")
        if not (lettered and 0 <= tens <= 9 and 0 <= ones <= 9):
            return BAD_NAME
        satellite = 0 if system == _NO_SYSTEM else self._numbers[100 * system + 10 * tens + ones]
        if not satellite:
            self._leave_out_satellite(UNKNOWN_SATELLITE, name[at], 10 * tens + ones)
            return 0
        self._systems |= 1 << system
        count = self._type_counts[system]
        if not count:
            return NO_TYPES
        for part in range(self._lines_per_satellite):
            line = b""
            if index * self._lines_per_satellite + part < len(rows):
                self._row = rows[index * self._lines_per_satellite + part]
                line = lines[self._row]
            first = part * self._fields_per_line
            fault = self._read_line(line, system, first, min(first + self._fields_per_line, count))
            if fault:
                return fault
        if self._seen_in[satellite] == self._record and self._continues:
            self.is_repeat = True
        elif self._seen_in[satellite] == self._record:
            self._leave_out_satellite(REPEATED, name[at], 10 * tens + ones)
        self._seen_in[satellite] = self._record
        self._add_rows(system, satellite, all_lost)
        return 0

    @interpreted
    def _leave_out_satellite(self, cause: int, letter: int, prn: int) -> None:
        self._count(cause, f"{letter:c}{prn:02}".strip())

    @interpreted
    def _leave_out_value(self, cause: int, system: int, index: int) -> None:
        kind = "".join(filter(str.isalnum, self._types[system][index]))  # a notice is not escaped
        self._count(cause, f"{SYSTEMS[system]} {kind}")

    @interpreted
    def _count(self, cause: int, name: str) -> None:
        self.left_out[cause, name] = self.left_out.get((cause, name), 0) + 1

    def _read_line(self, line: bytes, system: int, first: int, stop: int) -> int:
        end = len(line)
        while end and line[end - 1] <= _SPACE:
            end -= 1
        at = self._first_column
        for index in range(first, stop):
            self._values[index] = self._flags[index] = 0
            role = self._roles[_TYPES * system + index]
            if at < end and role != _UNUSED:
                flag = self._read_field(line, at, end, index)
                if flag != _MALFORMED:
                    self._flags[index] = flag
                elif role == _ESSENTIAL or (role == _A_CODE and not _is_rounded(line, at, end)):
                    return BAD_NUMBER
                elif at + _VALUE_WIDTH <= end and not self._read_loose_field(line, at, index):
                    self._leave_out_value(UNREADABLE, system, index)
                if role == _NAMELESS and self._values[index]:
                    self._leave_out_value(UNKNOWN_SIGNAL, system, index)
            at += _WIDTH
        return TOO_MANY_FIELDS if at < end else 0

    def _read_field(self, line: bytes, at: int, end: int, index: int) -> int:
        """Stores the value and returns the lock indicator. The point must be in its column, so a shift shows."""
        flag = 0
        if at + _VALUE_WIDTH < end and line[at + _VALUE_WIDTH] != _SPACE:
            flag = line[at + _VALUE_WIDTH] - _ZERO
            if not 0 <= flag <= 9:
                return _MALFORMED
        stop = at + _VALUE_WIDTH
        point = at + _POINT_COLUMN
        if stop > end or line[point] != _POINT:
            # Blanks and zero mean "none", and Fortran writes stars for a value that does not fit.
            for column in range(at, min(stop, end)):
                byte = line[column]
                if byte != _SPACE and byte != _ZERO and byte != _POINT and byte != _STAR:
                    return _MALFORMED
            return flag
        while line[at] == _SPACE:
            at += 1
        negative = line[at] == _MINUS
        value = 0
        for column in range(at + negative, stop):
            digit = line[column] - _ZERO
            if 0 <= digit <= 9:
                value = 10 * value + digit
            elif column != point:
                return _MALFORMED
        self._values[index] = -value if negative else value
        return flag

    def _read_loose_field(self, line: bytes, at: int, index: int) -> bool:
        """A value with any number of decimals, anywhere in its columns. False if it is no number."""
        stop = at + _VALUE_WIDTH
        while at < stop and line[at] == _SPACE:
            at += 1
        while at < stop and line[stop - 1] == _SPACE:
            stop -= 1
        negative = at < stop and line[at] == _MINUS
        if at < stop and (negative or line[at] == _PLUS):
            at += 1
        value = divisor = 0
        for column in range(at, stop):
            digit = line[column] - _ZERO
            if 0 <= digit <= 9:
                value, divisor = 10 * value + digit, 10 * divisor
            elif line[column] == _POINT and not divisor:
                divisor = 1
            else:
                return False
        value = min(nearest(1000 * value, divisor or 1), _LARGEST_VALUE)
        self._values[index] = -value if negative else value
        return True

    def _add_rows(self, system: int, satellite: int, all_lost: bool) -> None:
        batch = self._batch
        types = _TYPES * system
        at = self._plan_starts[system] - _PLAN_CELLS
        while at + _PLAN_CELLS < self._plan_starts[system + 1]:
            at += _PLAN_CELLS
            phase = self._plan[at + _PHASE]
            code = self._plan[at + _CODE]
            if self._values[code] <= 0:
                code = self._plan[at + _SPARE_CODE]
            flag = self._flags[phase]
            lost = all_lost or flag & _LOCK_LOST != 0
            if not (self._values[phase] or self._values[code] or lost):
                continue
            row = self._filled
            batch.satellite[row] = satellite
            batch.signal[row] = self._plan[at + _SIGNAL]
            batch.lock_min_ms[row] = 0 if lost else 1
            batch.lock_max_ms[row] = 0 if lost else LOCK_UNBOUNDED_MS
            # In RINEX 2 the half-cycle bit reverses the header's wavelength factor.
            if self._squared_bands[satellite] & self._plan[at + _BAND_BIT]:
                flag ^= _HALF_CYCLE
            state = UNRESOLVED if flag & _HALF_CYCLE else RESOLVED
            batch.phase_state[row] = state if self._values[phase] else NO_PHASE
            fixed = self._scaled(types, phase, 4096)
            batch.cycles[row] = fixed >> 12 & CYCLES_MASK
            batch.cycle_fraction[row] = fixed & 4095
            fixed = self._scaled(types, code, 4096)
            batch.code_m[row] = fixed >> 12 if 0 < fixed >> 12 <= LONGEST_RANGE_M else 0
            batch.code_fraction[row] = fixed & 4095
            fixed = self._scaled(types, self._plan[at + _DOPPLER], 1000)
            batch.doppler_mhz[row] = fixed if abs(fixed) < _FASTEST_MHZ else 0
            fixed = self._scaled(types, self._plan[at + _CN0], 1)
            batch.cn0[row] = fixed if 0 < fixed <= _STRONGEST_DBHZ else 0
            if self._keeps_verbatim:
                self._batch_verbatim[VERBATIM_CELLS * row] = self._millionths(types, phase)
                self._batch_verbatim[VERBATIM_CELLS * row + 1] = self._millionths(types, code)
                self._batch_verbatim[VERBATIM_CELLS * row + 2] = self._millionths(types, self._plan[at + _CN0])
            self._filled += 1
            if self._filled == BATCH_ROWS:
                self._flush()

    def _scaled(self, types: int, index: int, steps: int) -> int:
        """round(value × steps). A field holds less than 10¹³ thousandths, so this stays below 2⁵⁶."""
        return nearest(self._values[index] * steps, self._units[types + index])

    def _millionths(self, types: int, index: int) -> int:
        return nearest(1000 * self._values[index], self._units[types + index] // 1000)

    def _flush(self) -> None:
        count, self._filled = self._filled, 0
        self._epoch.take(count)
        for row in range(count if self._keeps_verbatim else 0):
            at = VERBATIM_CELLS * self._epoch.table.find(self._batch.satellite[row], self._batch.signal[row])
            if not (self._verbatim[at] or self._verbatim[at + 1]):  # the first copy wins, as in the core
                for cell in range(VERBATIM_CELLS):
                    self._verbatim[at + cell] = self._batch_verbatim[VERBATIM_CELLS * row + cell]
