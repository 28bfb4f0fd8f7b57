"""The walk over an observation file. Each line belongs to one record, so a rewrite can keep every other byte.

A record runs up to the next epoch line, whatever count it announces: a wrong count then spoils no other epoch.
"""

import re
from collections.abc import Iterator, Sequence

from slipwatch.gpstime import WEEK_MS
from slipwatch.signals import SYSTEMS, satellite_number
from slipwatch_host.inputs.rinex.header import END_LABEL, VERSION_LABEL, Header, has_label, read_version, remnant_of
from slipwatch_host.inputs.rinex.lines import BLANKS, Lines, is_filler, line_error
from slipwatch_host.inputs.rinex.times import gps_ms, rest_us

MAX_RECORD_LINES = 100_000  # of the header, or from one epoch line to the next
MAX_RECORD_BYTES = 8_000_000

HEADER, OBSERVATIONS, EVENT, DAMAGE = "header", "observations", "event", "damage"
POWER_FAILURE = 1
_SLIP_RECORDS = 6
_NAMES_PER_LINE = 12
_NEAREST_M, _FARTHEST_M = 1e7, 6e7  # of a pseudorange; a phase or a Doppler in its place is outside
_CUT_OFF = "the last epoch is cut off"
_NO_EPOCH_LINE = "an epoch line was expected"

# Groups: date, flag, count, which an event may leave blank. In observations the points stand in other columns.
_FLAG_AND_COUNT = rb"  ([0-6 ])( {0,2}\d{1,3}|(?<=[2-5])(?=\s*$))"
_RINEX3_EPOCH = rb">([ \d.]{28})" + _FLAG_AND_COUNT
_RINEX2_EPOCH = rb"((?: [ \d]\d){5}[ \d]{3}\.[ \d]{7}| {26}(?=  [2-6]))%s(?![\d.])" % _FLAG_AND_COUNT
_EPOCH_LINE = re.compile(b"%s|%s" % (_RINEX3_EPOCH, _RINEX2_EPOCH))
_LIKE_EPOCH_LINE = re.compile(rb">? *\d{2,4}(?: +\d\d?){5}([.,])")
_VALUES_LINE = re.compile(rb"(?: {16})*[- \d]{10}\.\d{3}")
_SATELLITE_LINE = re.compile(rb"[A-Za-z ][ \d]\d")


class Record:
    """`lines` are the file's own, from line `number` on. `damage` says what is wrong, and is "" if nothing is.

    A record of OBSERVATIONS has a GPS time, and `rows`: the indexes of the lines that can be trusted,
    Header.lines_per_satellite for each satellite. In RINEX 2, `names` has three bytes for each satellite.
    """

    def __init__(self, kind: str, header: Header, lines: list[bytes], number: int) -> None:
        self.kind = kind
        self.header = header
        self.lines = lines
        self.number = number
        self.flag = self.week = self.tow_ms = self.rest_us = 0
        self.rows: Sequence[int] = ()
        self.names = b""
        self.damage = ""

    def satellites(self) -> Iterator[tuple[int, Sequence[int]]]:
        """The number of each known satellite, and its rows. The last may lack rows that would be blank."""
        step = self.header.lines_per_satellite
        for index, first in enumerate(range(0, len(self.rows), step)):
            name = self.names[3 * index : 3 * index + 3] or self.lines[self.rows[first]][:3]
            letter = name[:1].decode("latin-1").strip().upper() or self.header.system
            if _SATELLITE_LINE.match(name) and letter in SYSTEMS:
                satellite = satellite_number(SYSTEMS.index(letter), int(name[1:]))
                if satellite:
                    yield satellite, self.rows[first : first + step]


def records(lines: Lines) -> Iterator[Record]:
    """All share one Header, which is up to date for the newest. Raises InputError for a header that is no use."""
    header = Header()
    for block, number, last in _blocks(lines):
        # Files that were put end to end have their whole header between two epochs.
        split = 0 if number == 1 else _next_header(block)
        if split:
            yield _record(header, block[:split], number, last or split < len(block))
        if split < len(block):
            header.read(block[split:], number + split)
            yield _header_record(header, block[split:], number + split)


def _blocks(lines: Lines) -> Iterator[tuple[list[bytes], int, bool]]:
    """The lines before the first epoch line, then those from each to the next; their number; whether they are last."""
    block: list[bytes] = []
    number = 1
    is_epoch_line = _EPOCH_LINE.match
    for batch in lines:
        start = 0
        for index in [index for index, line in enumerate(batch) if is_epoch_line(line)]:
            if not has_label(batch[index], b"COMMENT"):
                block += batch[start:index]
                _require_end_of_header(block, number)
                yield block, number, False
                number += len(block)
                block, start = [], index
        block += batch[start:]
        if len(block) > MAX_RECORD_LINES or sum(map(len, block)) > MAX_RECORD_BYTES:
            for index, line in enumerate(block):
                if _LIKE_EPOCH_LINE.match(line) and not _is_labelled(line) and not is_epoch_line(line):
                    raise line_error(number + index, f"{_why_no_epoch_line(line)}: export the file again")
            limit = f"{MAX_RECORD_LINES:,} lines or {MAX_RECORD_BYTES:,} bytes"
            raise line_error(number, f"no epoch follows within {limit}: this is not a RINEX observation file")
    _require_end_of_header(block, number)
    yield block, number, True


def _require_end_of_header(block: list[bytes], number: int) -> None:
    if number == 1 and not any(has_label(line, END_LABEL) for line in block):
        for index, line in enumerate(block):
            if VERSION_LABEL in line:
                read_version(line, index + 1)  # may know a better cause
        raise line_error(len(block), "END OF HEADER is missing from columns 61 to 73: mend the file, or get it again")


def _next_header(block: list[bytes]) -> int:
    """Where a whole header starts; else the block's length."""
    text = b"".join(block)
    if b"/" in text and END_LABEL in text:  # observations hold no "/", and one byte is found much faster
        for index, line in enumerate(block):
            if index and has_label(line, VERSION_LABEL):
                return index
    return len(block)


def _header_record(header: Header, lines: list[bytes], number: int) -> Record:
    record = Record(HEADER, header, lines, number)
    if not is_filler(remnant_of(lines[0])):
        return _damaged(record, 0, "a header starts in mid-line, after a file that is cut off")
    end = max(index for index, line in enumerate(lines) if END_LABEL in line)
    for index in range(end + 1, len(lines)):
        if lines[index].strip(BLANKS) and not has_label(lines[index], b"COMMENT"):
            return _damaged(record, index, _why_no_epoch_line(lines[index]))
    return record


def _why_no_epoch_line(line: bytes) -> str:
    if like := _LIKE_EPOCH_LINE.match(line):
        return "the epoch line has a decimal comma" if like[1] == b"," else "the epoch line is out of its columns"
    return _NO_EPOCH_LINE


def _record(header: Header, lines: list[bytes], number: int, last: bool) -> Record:
    match = _EPOCH_LINE.match(lines[0])
    assert match
    date, flag, count = match.groups()[3:] if header.version < 3 else match.groups()[:3]
    record = Record(DAMAGE, header, lines, number)
    if date is None:
        return _damaged(record, 0, "the epoch line is of another RINEX version than the header")
    record.flag = int(flag.strip() or 0)
    if record.flag > POWER_FAILURE:
        return _event(record, int(count or 0))
    try:
        record.week, record.tow_ms = divmod(gps_ms(date, header.time_system, header.leap_seconds), WEEK_MS)
    except ValueError:
        return _damaged(record, 0, "the epoch has no valid date")
    record.kind, record.rest_us = OBSERVATIONS, rest_us(date)
    return (_rinex2_rows if header.version < 3 else _rinex3_rows)(record, int(count), last)


def _damaged(record: Record, index: int, cause: str) -> Record:
    record.damage = f"line {record.number + index}: {cause}"
    return record


def _event(record: Record, count: int) -> Record:
    record.kind = EVENT
    if record.flag != _SLIP_RECORDS:
        record.header.read(record.lines[1:], record.number + 1)
    elif record.header.version < 3:
        count = (count - 1) // _NAMES_PER_LINE + count * record.header.lines_per_satellite
    for index in _filled(record.lines, 1)[max(count, 0) :]:
        if not _is_labelled(record.lines[index]):  # a miscounted header record does no harm
            return _damaged(record, index, _NO_EPOCH_LINE)
    return record


def _is_labelled(line: bytes) -> bool:
    return re.search(rb"[A-Z]{3}", line[60:]) is not None


def _filled(lines: list[bytes], start: int) -> list[int]:
    return [index for index in range(start, len(lines)) if lines[index].strip(BLANKS)]


def _rinex3_rows(record: Record, count: int, last: bool) -> Record:
    lines = record.lines
    if len(lines) == count + 1 and not last:
        record.rows = range(1, count + 1)
        return record
    record.rows = filled = [index for index in _filled(lines, 1) if not has_label(lines[index], b"COMMENT")]
    if len(filled) == count:
        return record
    # Each line names its satellite, so what precedes a spoilt epoch line is usable, unless two epochs ran together.
    end = next((index for index in filled if lines[index].startswith(b">")), len(lines))
    rows = [index for index in filled if index < end and _SATELLITE_LINE.match(lines[index])][:count]
    record.rows = rows if len({lines[index][:3] for index in rows}) == len(rows) else ()
    if last and (len(filled) < count or end == len(lines) - 1):
        return _damaged(record, 0, _CUT_OFF)
    return _damaged(record, 0, f"the epoch announces {count} satellites, and {len(filled)} lines follow")


def _rinex2_rows(record: Record, count: int, last: bool) -> Record:
    lines = record.lines
    names, start = lines[0][32:68], 1
    while len(names) < 3 * count and start < len(lines):
        names += lines[start][32:68] if lines[start].strip(BLANKS) else b""
        start += 1
    record.names = names[: 3 * count]
    if len(record.names) < 3 * count:
        return _damaged(record, 0, _CUT_OFF if last else "the list of satellites is too short")
    needed = count * record.header.lines_per_satellite
    found = len(lines) - start - (last and not lines[-1])  # what follows the last line's end is no line
    rows = range(start, start + min(needed, found))
    if found == needed:
        record.rows = rows
        return record
    filled = _filled(lines, start)
    if _salvage(record, filled if len(filled) == needed else rows, needed, last):
        return record
    return _damaged(record, 0, f"the epoch needs {needed} lines and has {found}; in RINEX 2 blank lines count too")


def _salvage(record: Record, rows: Sequence[int], needed: int, last: bool) -> bool:
    """For a RINEX 2 epoch with too many lines or too few. Only its position tells whose a line is, and a blank one
    may be a satellite's or an editor's: so the rows count only if each satellite has its pseudoranges in place.
    """
    lines, step = record.lines, record.header.lines_per_satellite
    after = _filled(lines, rows[-1] + 1 if rows else 1)
    surplus = [index for index in after if not has_label(lines[index], b"COMMENT")]
    if (surplus and _VALUES_LINE.match(lines[surplus[0]])) or (len(rows) < needed and not last):
        return False
    satellites = [[lines[index] for index in rows[first : first + step]] for first in range(0, len(rows), step)]
    if len(rows) < needed and satellites and not _ranges_in_place(record.header, satellites[-1]):
        satellites.pop()
    if not all(_ranges_in_place(record.header, own) or not _filled(own, 0) for own in satellites):
        return False
    record.rows = rows[: len(satellites) * step]
    if len(satellites) * step < needed:
        _damaged(record, 0, _CUT_OFF)
    elif surplus:
        _damaged(record, surplus[0], _CUT_OFF if last and surplus == [len(lines) - 1] else _NO_EPOCH_LINE)
    return True


def _ranges_in_place(header: Header, own: list[bytes]) -> bool:
    places = [header.place(index) for index, kind in enumerate(header.types["G"]) if kind[0] in "CP"]
    fields = [own[line][column : column + 14] for line, column in places if line < len(own)]
    try:
        ranges_m = [float(field) for field in fields if field.strip(BLANKS + b"0.")]
    except ValueError:
        return False
    return all(_NEAREST_M < range_m < _FARTHEST_M for range_m in ranges_m) and bool(ranges_m or not places)
