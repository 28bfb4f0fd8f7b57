"""Repairs a file, and reads the phases before and after without the product's own reader."""

import json
from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from support.command_line import run_cli


class Field(NamedTuple):
    time: datetime
    thousandths: int | None
    indicator: int


def phase_fields(content):
    """Of RINEX 3, by satellite and signal, in the order of the file. A satellite's second line is named with a `+`."""
    header, body = content.decode("latin-1").split("END OF HEADER", 1)
    types, system = defaultdict(list), ""
    for line in header.splitlines():
        if line[60:].startswith("SYS / # / OBS TYPES"):
            system = line[0].strip() or system
            types[system] += line[6:60].split()
    fields, seen = defaultdict(list), set()
    for line in body.splitlines():
        if line.startswith(">"):
            *date, second = line[1:29].split()
            time, seen = datetime(*map(int, date), *divmod(1000 * round(1000 * float(second)), 10**6)), set()
        for index, kind in enumerate(types.get(line[:1], ())):
            if kind[0] == "L":
                text = line[3 + 16 * index :][:15].ljust(15)
                number = int(text[:14].replace(".", "").strip() or 0) or None
                name = line[:3] + "+" * (line[:3] in seen)
                fields[name, kind[1:]].append(Field(time, number, int(text[14].strip() or 0)))
        seen.add(line[:3])
    return fields


class Repaired:
    """`changes` are the lines of --changes, without the summary."""

    def __init__(self, source, folder, *words):
        outcome = run_cli("repair", source, "-o", folder / "out.rnx", "--changes", folder / "changes", *words)
        assert (outcome.status, outcome.err) == (0, "")
        self.told, self.content = outcome.out, (folder / "out.rnx").read_bytes()
        *self.changes, self.summary = map(json.loads, (folder / "changes").read_text().splitlines())

    @property
    def fields(self):
        return phase_fields(self.content)

    def listed(self):
        """Kind, satellite, signal, seconds into the hour, and the size if there is one."""
        return [
            (
                one["change"],
                one["sat"],
                one["signal"],
                one["tow_ms"] % 3_600_000 / 1000,
                *filter(None, [one.get("cycles")]),
            )
            for one in self.changes
        ]
