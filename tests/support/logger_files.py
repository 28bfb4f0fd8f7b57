"""What the logger's tests share: the logs in a folder, and the replay that they must equal."""

import functools
import json
import time
from datetime import datetime
from typing import NamedTuple

from slipwatch import Monitor, Settings
from slipwatch_device.storage.store import is_raw
from slipwatch_host.simulator import Scenario, Simulation


class Log(NamedTuple):
    name: str
    raw: bytes
    events: list[str]
    summary: dict


def read_logs(folder):
    """In the order of their names. Fails unless each raw file has its two companions, and the summary fits it."""
    logs = []
    for path in sorted(path for path in folder.rglob("0*_*") if is_raw(path.name)):
        summary = json.loads(path.with_suffix(".summary.json").read_text())
        events = [line.strip() for line in path.with_suffix(".events.jsonl").read_text().splitlines() if line.strip()]
        logs.append(Log(path.name, path.read_bytes(), events, summary))
        assert (summary["file"], summary["bytes"]) == (path.name, len(logs[-1].raw))
        assert logs[-1].raw
        assert all("event" in json.loads(line) for line in events)
    return logs


def joined(logs):
    return b"".join(log.raw for log in logs)


def replay(content, settings):
    lines = []
    monitor = Monitor(lambda event: lines.append(event.to_json()), Settings(**settings))
    monitor.feed(content)
    monitor.finish()
    return lines, json.loads(monitor.summary.to_json())


def assert_equal_to_replay(logs):
    """The logs of one run hold the events and counts of one scan of them all. Returns the number of events."""
    assert len({log.summary["run"] for log in logs}) == 1
    lines, summary = replay(joined(logs), logs[0].summary["settings"])
    assert sorted(line for log in logs for line in log.events) == sorted(lines)
    for name in ("epochs", "observations", "slips", "sized", "outliers", "gaps", "clock_jumps", "bad_frames"):
        assert sum(log.summary["scan"][name] for log in logs) == summary[name], name
    for log in logs:
        scan, events = log.summary["scan"], [json.loads(line) for line in log.events]
        assert events == [json.loads(line) for line in lines if line in log.events]
        assert scan["slips"] == sum(event["event"] == "slip" for event in events)
        assert scan["slips"] == sum(counts["slips"] for counts in scan["satellites"].values())
        assert all(scan["first"] <= event["time"] <= scan["last"] for event in events if event["time"])
    return len(lines)


@functools.cache
def epochs(duration_s=200, start=datetime(2025, 6, 4, 9, 59, 30), **choices):
    """The bytes of each epoch of a small simulated log, which begins 30 s before a full hour."""
    choices = {"systems": "G", "slips": 0, "nmea": False} | choices
    return list(Simulation(Scenario(duration_s=duration_s, start=start, **choices)).chunks())


def wait_until(condition, what="the condition"):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, f"{what} never came true"
        time.sleep(0.02)
