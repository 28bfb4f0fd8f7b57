"""A row from a logger's summary, of any release."""

import json
import math
import re
from datetime import datetime, timedelta
from typing import Any

from slipwatch_device.checking.measures import count_measures
from slipwatch_device.checking.verdict import BAD, GOOD, SUSPECT, judge
from slipwatch_device.storage.store import FORMAT
from slipwatch_host.judging.examiner import Standard
from slipwatch_host.overview.rows import MEASURES, Row, station_of, unusable

_GPS_START = datetime(1980, 1, 6)
MOST_BYTES = 1_000_000  # a summary has some thousands
DAMAGE = (ValueError, TypeError, KeyError, AttributeError, ArithmeticError, RecursionError)
_LABEL = re.compile(r"_(\d{8}T\d{6})")


def summary_row(path: str, standard: Standard) -> Row:
    try:
        with open(path, "rb") as file:
            record = json.loads(file.read(MOST_BYTES))
        if record["format"] > FORMAT:
            return unusable(path, f"a summary of format {record['format']:g}: read it with a newer slipwatch")
        return _row(path, record, standard)
    except OSError as error:
        return unusable(path, f"cannot be read ({error.strerror}): check the path and its permissions")
    except DAMAGE:
        return unusable(path, "no whole summary of a logger: get the file again")


def _row(path: str, record: dict[str, Any], standard: Standard) -> Row:
    """It keeps its verdict, unless it has measures and the user has set limits."""
    verdict, reasons, scan = record["verdict"], record["reasons"], record.get("scan") or {}
    if verdict not in (GOOD, SUSPECT, BAD) or not isinstance(reasons, list):
        raise ValueError
    measures = scan.get("measures")
    if measures and standard.chosen:
        verdict, reasons = judge({**scan, **record}, measures, standard.limits)
    elif scan and not measures:
        tracked = sum(counts["epochs"] for counts in scan["satellites"].values())
        watched = sum(counts["watched"] for counts in scan["satellites"].values())
        measures = {**count_measures(scan), "watched": 1000 * watched // tracked / 10 if tracked else None}
    figures = {name: _number((measures or {}).get(name)) for name in MEASURES} | {"slips": _number(scan.get("slips"))}
    station = station_of(path, str(record.get("station") or ""))
    row = Row(path, station, verdict, list(map(str, reasons)), figures=figures, logged=True)
    row.figures |= housekeeping_of(record)
    row.every_days = max(int((record.get("schedule") or {}).get("every_days", 1)), 1)
    if scan.get("first") and scan.get("last"):
        row.start_ms, last_ms = (gps_ms_of(scan[end]) for end in ("first", "last"))
        row.span_s = max(last_ms - row.start_ms + min(int(scan["interval_ms"]), 86_400_000), 0) / 1000
    elif label := _LABEL.search(str(record.get("file"))):
        row.start_ms = _gps_ms(datetime.strptime(label[1], "%Y%m%dT%H%M%S"))
    return row


def housekeeping_of(record: dict[str, Any]) -> dict[str, float | None]:
    values = record.get("housekeeping") or {}
    figures = {name: values.get(name) for name in ("volts", "celsius", "restarts")}
    figures["free_mb"] = None if values.get("free_bytes") is None else round(values["free_bytes"] / 1e6, 2)
    if not all(value is None or math.isfinite(value) for value in figures.values()):
        raise ValueError
    return figures


def gps_ms_of(time: str) -> int:
    return _gps_ms(datetime.fromisoformat(time))


def _number(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and value >= 0):
        raise ValueError
    return value


def _gps_ms(time: datetime) -> int:
    if not _GPS_START <= time < datetime(2201, 1, 1):
        raise ValueError
    return (time - _GPS_START) // timedelta(milliseconds=1)
