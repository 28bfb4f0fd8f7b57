"""The header of an observation file, as it stands after the header records read so far."""

import re
from collections.abc import Callable

from slipwatch.signals import SYSTEMS, satellite_number
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.rinex.columns import Columns, signal_columns
from slipwatch_host.inputs.rinex.lines import BLANKS, line_error
from slipwatch_host.inputs.rinex.times import TIME_SYSTEMS, gps_ms

VERSION_LABEL = b"RINEX VERSION / TYPE"
END_LABEL = b"END OF HEADER"
LABEL_COLUMN = 60
FIELD_WIDTH = 16  # F14.3, the lock indicator, the signal strength
RINEX2_FIELDS_PER_LINE = 5
MAX_TYPES = 999

_OWN_TIME = {"R": "GLO", "C": "BDT"}  # of a file with one system and no stated time system
_OTHER_FILE_TYPES = {"M": "meteorological", "C": "clock"} | dict.fromkeys("NGHLEJ", "navigation")
_DISPENSABLE = (b"GLONASS SLOT / FRQ #",)  # the data tell the channels too
_TIME_ALIASES = {"GPST": "GPS", "GST": "GAL", "QZSS": "QZS", "QZSST": "QZS", "BDST": "BDT"}
_SLIPS_NOTED = 3
_VERSION_START = re.compile(rb" *\d(\.\d*)? +[A-Za-z]")


def has_label(line: bytes, label: bytes) -> bool:
    """Text in UTF-8 moves a label to the right. One that starts a little early cannot be part of a comment."""
    return line.find(label, LABEL_COLUMN - 3) >= 0


def remnant_of(line: bytes) -> bytes:
    """What stands before a version record: the open last line of a file that this one was appended to."""
    return b"" if _VERSION_START.match(line) else line[: max(line.find(VERSION_LABEL) - LABEL_COLUMN, 0)]


def read_version(line: bytes, number: int) -> tuple[float, str]:
    """The version, and what the file holds: "observation", "navigation" and so on."""
    if line.find(VERSION_LABEL) < LABEL_COLUMN - 3:
        raise line_error(number, "RINEX whose columns were moved by tabs or lost spaces: use the original file")
    if b"," in line[:9]:
        raise line_error(number, "RINEX with decimal commas: replace them by points, or export it again")
    try:
        version = float(line[:9])
    except ValueError:
        raise line_error(number, "the RINEX version is no number: mend the header") from None
    if not 2 <= version < 5:
        raise line_error(number, f"RINEX version {version:g} is not read: convert the file to version 2, 3 or 4")
    letter = _text(line[20:21]).upper()
    return version, "observation" if letter == "O" else _OTHER_FILE_TYPES.get(letter, "other")


class Header:
    """`revision` grows with every record that changes how observations are read."""

    def __init__(self) -> None:
        self.revision = 0
        self.version = 0.0
        self.system = "G"  # of satellites without a letter
        self.time_system = "GPS"
        self.leap_seconds = 0
        self.marker = self.receiver = self.antenna = ""
        self.position_m: tuple[float, float, float] | None = None
        self.first_ms = self.last_ms = 0  # GPS time of the first and last epoch that it promises; 0 for none
        self.types: dict[str, list[str]] = {}  # by system letter
        self.channels: dict[int, int] = {}  # by satellite number
        self.slips: list[str] = []  # harmless faults that were read past, for notices
        self._scales: dict[tuple[str, str], int] = {}  # by system and type; type "" stands for all
        self._half_cycles: dict[int, tuple[bool, bool]] = {}  # L1 and L2 by GPS satellite; 0 stands for all
        self._listed: list[str] = []  # the types being read, how many they should become, and from which line
        self._listed_count = self._listed_line = self._number = 0
        self._scaled = ("", 1)
        self._readers: dict[bytes, Callable[[str], None]] = {
            b"# / TYPES OF OBSERV": self._read_rinex2_types,
            b"SYS / # / OBS TYPES": self._read_rinex3_types,
            b"SYS / SCALE FACTOR": self._read_rinex3_scale,
            b"OBS SCALE FACTOR": self._read_rinex2_scale,
            b"WAVELENGTH FACT L1/2": self._read_wavelength_factors,
            b"GLONASS SLOT / FRQ #": self._read_channels,
            b"TIME OF FIRST OBS": self._read_time_system,
        }

    def read(self, lines: list[bytes], first_number: int) -> None:
        """Apply a whole header, or the records of an event. Raises InputError if it leaves the data unreadable."""
        whole = any(has_label(line, END_LABEL) for line in lines)
        for self._number, line in enumerate(lines, first_number):
            if whole and VERSION_LABEL in line and not has_label(line, b"COMMENT"):
                self._start_file(line.removeprefix(remnant_of(line)))
            elif not has_label(line, b"COMMENT"):
                self._read_record(line)
        self._end_list()
        if not self.types:
            raise InputError("the RINEX header lists no observation types: mend it, or get the file again")

    def columns(self, system: str) -> list[Columns]:
        return signal_columns(self.version, system, self.types.get(system, []))

    def scale(self, system: str, index: int) -> int:
        """What the file's values of that type were multiplied by."""
        return self._scales.get((system, self.types[system][index])) or self._scales.get((system, ""), 1)

    def half_cycles(self, satellite: int) -> tuple[bool, bool]:
        """Whether L1 and L2 of a GPS satellite come from a squaring receiver."""
        return self._half_cycles.get(satellite) or self._half_cycles.get(0, (False, False))

    @property
    def lines_per_satellite(self) -> int:
        return -(-len(self.types["G"]) // RINEX2_FIELDS_PER_LINE) if self.version < 3 else 1

    def place(self, index: int) -> tuple[int, int]:
        """The line among a satellite's, and the column, where the field of that type starts."""
        if self.version < 3:
            return index // RINEX2_FIELDS_PER_LINE, index % RINEX2_FIELDS_PER_LINE * FIELD_WIDTH
        return 0, 3 + index * FIELD_WIDTH

    def _start_file(self, line: bytes) -> None:
        self.version, content = read_version(line, self._number)
        if not line[20:40].strip():
            self._note(self._number, "the file type is blank, and was taken for observations")
        elif content != "observation":
            if self.revision:
                raise line_error(self._number, f"RINEX {content} data follow the observations: split the file there")
            remedy = "give it with --nav, beside the observations" if content == "navigation" else "scan those instead"
            raise InputError(f"RINEX {content} data, with no observations: {remedy}")
        letter = _text(line[40:41]).upper()
        self.system = letter if letter and letter in SYSTEMS else "G"
        self.time_system = _OWN_TIME.get(letter, "GPS")
        self.types, self._scales, self._half_cycles = {}, {}, {}
        self.last_ms = 0
        self.revision += 1

    def _read_record(self, line: bytes) -> None:
        for label, read in self._readers.items():
            if label in line:
                try:
                    if not has_label(line, label) or b"\t" in line.rstrip():
                        raise ValueError
                    read(line[: min(line.find(label), LABEL_COLUMN)].decode("latin-1").upper().ljust(LABEL_COLUMN))
                except ValueError:
                    if label not in _DISPENSABLE:
                        raise line_error(self._number, f"{label.decode()} cannot be read: mend that record") from None
                    self._note(self._number, f"{label.decode()} cannot be read, and was passed over")
                self.revision += 1
                return
        self._read_fact(line)

    def _note(self, number: int, slip: str) -> None:
        if len(self.slips) < _SLIPS_NOTED:
            self.slips.append(f"Header, line {number}: {slip}")

    def _read_fact(self, line: bytes) -> None:
        """Records that a scan can do without, so that a faulty one is no error."""
        if has_label(line, b"MARKER NAME"):
            self.marker = _text(line[: line.rfind(b"MARKER NAME")])
        elif has_label(line, b"REC # / TYPE / VERS"):
            self.receiver = _text(line[20:40])
        elif has_label(line, b"ANT # / TYPE"):
            self.antenna = _text(line[20:40])
        elif has_label(line, b"LEAP SECONDS") and line[:6].strip().isdigit() and int(line[:6]) < 64:
            self.leap_seconds = int(line[:6])
        elif has_label(line, b"TIME OF LAST OBS"):
            self.last_ms = self._time_ms(line)
        elif has_label(line, b"APPROX POSITION XYZ"):
            try:
                x, y, z = map(float, line[:LABEL_COLUMN].split()[:3])
            except ValueError:
                return
            self.position_m = (x, y, z) if 6e6**2 < x * x + y * y + z * z < 1e8**2 else None

    def _read_rinex2_types(self, text: str) -> None:
        if self.version < 3:
            if text[:6].strip():
                self.types = dict.fromkeys(SYSTEMS, self._start_list(text[:6]))
            self._listed += text[6:].split()

    def _read_rinex3_types(self, text: str) -> None:
        if self.version >= 3:
            if text[:6].strip():
                self.types[text[0].strip() or self.system] = self._start_list(text[1:6])
            self._listed += text[6:].split()

    def _start_list(self, announced: str) -> list[str]:
        count = int(announced) if announced.strip() else 0
        if not 0 <= count <= MAX_TYPES:
            raise ValueError
        self._end_list()
        self._listed_count, self._listed_line = count, self._number
        return self._listed

    def _end_list(self) -> None:
        """A wrong count does no harm: if it is the list that is too short, the values beyond it count as damage."""
        listed = len(self._listed)
        cause = f"{self._listed_count} observation types are announced and {listed} listed"
        if listed != self._listed_count and self._listed_line and 0 < listed <= MAX_TYPES:
            self._note(self._listed_line, f"{cause}; the list was used")
        elif listed != self._listed_count or (self._listed_line and not listed and self.version < 3):
            raise line_error(self._listed_line or self._number, f"{cause}: mend the header")
        self._listed, self._listed_count, self._listed_line = [], 0, 0

    def _read_rinex3_scale(self, text: str) -> None:
        if not text[1:].strip():
            self._note(self._number, "SYS / SCALE FACTOR is blank, and was passed over")
            return
        if text[0] != " ":
            self._scaled = text[0], int(text[1:6])
        self._set_scale(*self._scaled, text[10:].split())

    def _read_rinex2_scale(self, text: str) -> None:
        if text[:6].strip():
            self._scaled = "", int(text[:6])
        for system in SYSTEMS:
            self._set_scale(system, self._scaled[1], text[12:].split())

    def _set_scale(self, system: str, factor: int, types: list[str]) -> None:
        if factor < 1:
            raise ValueError
        if not types:
            self._scales = {key: scale for key, scale in self._scales.items() if key[0] != system}
        self._scales |= {(system, kind): factor for kind in types or [""]}

    def _read_wavelength_factors(self, text: str) -> None:
        halves = text[:6].strip() == "2", text[6:12].strip() == "2"
        listed = [int(prn) for prn in re.findall(r"[G ]([ \d]\d)", text[18:])]
        for satellite in [satellite_number(0, prn) or -1 for prn in listed] or [0]:
            self._half_cycles[satellite] = halves

    def _read_channels(self, text: str) -> None:
        for slot, channel in re.findall(r"R([ \d]\d) *([-+]?\d\d?)", text):
            self.channels[satellite_number(SYSTEMS.index("R"), int(slot))] = int(channel)

    def _read_time_system(self, text: str) -> None:
        for name in re.findall("[A-Z]+", text):
            self.time_system = _TIME_ALIASES.get(name, name)
            if self.time_system not in TIME_SYSTEMS:
                raise ValueError
            if self.time_system != name:
                self._note(self._number, f"the time system {name} was taken for {self.time_system}")
        self.first_ms = self.first_ms or self._time_ms(text.encode("latin-1", "replace"))

    def _time_ms(self, line: bytes) -> int:
        try:
            return gps_ms(b" ".join(line.split()[:6]), self.time_system)
        except (ValueError, OverflowError):
            return 0


def _text(raw: bytes) -> str:
    try:
        return raw.strip(BLANKS).decode()
    except UnicodeDecodeError:
        return raw.strip(BLANKS).decode("latin-1")
