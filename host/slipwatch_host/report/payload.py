"""What the page's scripts draw from, as JSON that is packed to be embedded."""

import base64
import gzip
import json

import numpy as np

from slipwatch.detect.evidence import LIMIT_SIGMAS
from slipwatch.events import CLOCK_JUMP, GAP, SLIP
from slipwatch.gpstime import UNKNOWN_WEEK
from slipwatch_host.console.event_csv import CSV_HEADER, event_row, file_cell
from slipwatch_host.console.wording import duration, slip_sizes
from slipwatch_host.recording.recording import Finding
from slipwatch_host.recording.whereabouts import Direction
from slipwatch_host.report.curves import Curve, curves_of, differences, encoded, thinned
from slipwatch_host.report.directions import fill_elevations
from slipwatch_host.report.figures import by_elevation, category
from slipwatch_host.report.material import Material, Satellite

_ELEVATION_EDGES_DEG = [0, 5, 10, 15, 20, 30, 45, 60, 90]
_BYTES_PER_ROW = 2.2  # of a packed curve, as a first guess
_ROWS_KEPT = 2_500_000  # at some 20 bytes each
_PAPER_SIGMAS = 4


def packed(text: str) -> str:
    """Base64 of gzip, which a browser unpacks by itself, and in which no text can end an element."""
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def overview(material: Material, paths: dict[str, list[Direction]]) -> str:
    settings, summary = material.settings, material.summary
    fill_elevations(material, paths)
    phases, slips = by_elevation(material, _ELEVATION_EDGES_DEG)
    blewitt, file = settings.method == "blewitt", file_cell(material.stream.name)
    return _packed_json(
        {
            "dated": summary.last_week != UNKNOWN_WEEK,
            "intervalMs": summary.interval_ms or 1000,
            "timesMs": differences(material.times_ms),
            "bandSigmas": settings.wide_lane_sigmas if blewitt else _PAPER_SIGMAS,
            "limitSigmas": settings.wide_lane_sigmas if blewitt else LIMIT_SIGMAS,
            "satellites": [
                {
                    "name": satellite.name,
                    "runs": _runs(satellite, material),
                    "path": [[epoch, round(az, 1), round(el, 1)] for epoch, az, el in paths.get(satellite.name, [])],
                }
                for satellite in material.satellites
            ],
            "elevations": {"edges": _ELEVATION_EDGES_DEG, "phases": phases, "slips": slips},
            "events": [_event(finding) for finding in material.findings],
            "csvHeader": CSV_HEADER,
            "csvRows": [event_row(file, event) for _, event in material.findings],
        }
    )


def curves(material: Material, room_bytes: int) -> tuple[dict[str, str], int]:
    """By satellite, and the stride of their thinning. Only events can make them exceed the room."""
    kept: dict[str, list[Curve]] = {}  # the others are worked out again
    rows = 0
    for satellite in material.satellites:
        own = curves_of(satellite, material)
        rows += sum(len(curve.epoch) for curve in own)
        if rows <= _ROWS_KEPT:
            kept[satellite.name] = own
    stride = 1
    if rows * _BYTES_PER_ROW > room_bytes:
        stride = int(2 * rows * _BYTES_PER_ROW / max(room_bytes, 1)) + 2
    while True:
        blobs = {}
        for satellite in material.satellites:
            own = kept.get(satellite.name) or curves_of(satellite, material)
            events = np.array([epoch for epoch, _ in satellite.findings], np.int64)
            blobs[satellite.name] = _packed_json([encoded(thinned(curve, events, stride)) for curve in own])
        if sum(map(len, blobs.values())) <= room_bytes or stride > len(material.times_ms):
            return blobs, stride
        stride = max(2 * stride, 4)


def _packed_json(content: object) -> str:
    return packed(json.dumps(content, separators=(",", ":"), allow_nan=False))


def _runs(satellite: Satellite, material: Material) -> list[list[int]]:
    """The first and last epoch of each unbroken stretch, and whether it has phase on more than one band."""
    bands = np.zeros(len(material.times_ms), np.int64)
    for signal in satellite.signals:
        bands[signal.phase_epochs] |= 1 << int(signal.name[0])
    state = (bands != 0).astype(np.int64) + (bands & (bands - 1) != 0)
    steps_ms = np.diff(material.times_ms)
    paused = (steps_ms < 0) | (steps_ms > 1.5 * np.median(steps_ms) if len(steps_ms) else False)
    starts = np.flatnonzero(np.append(True, (np.diff(state) != 0) | paused))
    runs: list[list[int]] = np.column_stack([starts, np.append(starts[1:], len(state)) - 1, state[starts] - 1]).tolist()
    return [run for run in runs if run[2] >= 0]


def _event(finding: Finding) -> dict[str, object]:
    epoch, event = finding
    signals = " ".join(event.signals)
    detail = signals
    if event.kind == SLIP:
        detail = slip_sizes(event)
    elif event.kind == GAP:
        detail = f"{signals}: {duration(event.gap_ms)}{'' if event.checked else ', unchecked'}"
    elif event.kind == CLOCK_JUMP:
        detail = f"{event.jump_ms:+d} ms"
    return {
        "epoch": epoch,
        "sat": event.sat or "",
        "kind": event.kind,
        "category": category(event),
        "signals": event.signals,
        "detail": detail,
        "tests": [[test, *(part / 1000 for part in event.evidence.get(test, ()))] for test in event.tests],
    }
