"""What a logger's status file says. docs/logger.md has its fields."""

import json
from typing import Any, NamedTuple

from slipwatch_device.upload.news import FORMAT
from slipwatch_host.console.wording import counted
from slipwatch_host.overview.rows import Row, station_of, unusable
from slipwatch_host.overview.summaries import DAMAGE, MOST_BYTES, gps_ms_of, housekeeping_of

_TROUBLES = {"silent": "the receiver is silent", "battery": "the battery is low"}


class News(NamedTuple):
    station: str
    time_ms: int | None  # GPS time
    facts: list[str]
    alarms: list[str]


def read_news(path: str) -> News | Row:
    """An unusable row, if it cannot be read."""
    try:
        with open(path, "rb") as file:
            record = json.loads(file.read(MOST_BYTES))
        if record["format"] > FORMAT:
            return unusable(path, f"a status file of format {record['format']:g}: read it with a newer slipwatch")
        time_ms = gps_ms_of(record["time"]) if record["time"] else None
        station = station_of(path, str(record.get("station") or ""))
        return News(station, time_ms, _facts(record), _alarms(record))
    except OSError as error:
        return unusable(path, f"cannot be read ({error.strerror}): check the path and its permissions")
    except DAMAGE:
        return unusable(path, "no whole status file of a logger: get the file again")


def _facts(record: dict[str, Any]) -> list[str]:
    values, figures = record["housekeeping"], housekeeping_of(record)
    forms = {"volts": "{:.2f} V", "celsius": "{:.0f} °C", "free_mb": "{:,.0f} MB free"}
    state = {"battery": "asleep", "card": "awake", "full": "awake"}.get(record["state"], record["state"])
    facts = [f"{state} on {_minute(record['time'])}" if record["time"] else f"{state}, time unknown"]
    facts += [form.format(figures[name]) for name, form in forms.items() if figures[name] is not None]
    if values["restarts"]:
        facts.append(f"{counted(int(values['restarts']), 'restart')} (last: {values['restart_cause']})")
    if record["waiting"]:
        facts.append(f"{counted(int(record['waiting']), 'log')} to send")
    if record["last_epoch"] and record["state"] != "logging":
        facts.append(f"last epoch {_minute(record['last_epoch'])}")
    return facts + [str(problem) for problem in record["problems"]]


def _alarms(record: dict[str, Any]) -> list[str]:
    alarms = [_TROUBLES[record["state"]]] if record["state"] in _TROUBLES else []
    if record["card"] != "ok":
        alarms.append(f"the card is {record['card']}")
    if record["empty_windows"]:
        alarms.append(f"no epoch in the last {counted(int(record['empty_windows']), 'window')}")
    return alarms


def _minute(time: str) -> str:
    return time[:16].replace("T", " ")
