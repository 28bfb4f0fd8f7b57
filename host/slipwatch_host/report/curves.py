"""A satellite's curves as the page draws them, and their thinning."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slipwatch_host.recording.readings import Key, Series
from slipwatch_host.recording.rows import Floats, Integers
from slipwatch_host.recording.signals import Signal
from slipwatch_host.report.material import Material, Satellite
from slipwatch_host.study.multipath import Pair

_PASS_GAP_MS = 1_800_000
_CONTEXT_EPOCHS = 60  # kept on each side of an event; with heavy thinning, fewer
_LEAST_CONTEXT_EPOCHS = 2


class Curve(NamedTuple):
    name: str  # of its panel
    signals: str
    epoch: Integers
    columns: dict[str, Floats]
    decimals: int


def curves_of(satellite: Satellite, material: Material) -> list[Curve]:
    curves: list[Curve] = []
    signals = {signal.name: signal for signal in satellite.signals}
    readings = satellite.readings
    pairs = sorted({key.signals for key in readings if len(key.signals) == 2 and key.test != "range"})
    # Too short a stretch is tested by nothing, and can still be looked at.
    for first, second in pairs or [(min(signals), name) for name in sorted(signals)[1:]]:
        curves += _pair_curves(readings, signals[first], signals[second], material)
    for test in ("range", "doppler", "code"):
        epoch, columns = _merged([(series, 1) for key, series in readings.items() if key.test == test])
        curves.append(Curve(test, "", epoch, {"value": columns["value"], "limit": columns["limit"]}, 3))
    for signal in satellite.signals:
        strength = signal.cn0_dbhz
        known = signal.has_phase & ~np.isnan(strength)
        curves.append(Curve("strength", signal.name, signal.epoch[known], {"value": strength[known]}, 0))
    placed = satellite.tracked[~np.isnan(satellite.elevation_deg[satellite.tracked])]
    curves.append(Curve("elevation", "", placed, {"value": satellite.elevation_deg[placed]}, 0))
    return [curve for curve in curves if len(curve.epoch)]


def thinned(curve: Curve, event_epochs: Integers, stride: int) -> Curve:
    """Keeps the rows near an event, and of each `stride` rows the lowest and the highest."""
    if stride <= 2:
        return curve
    context = max(min(_CONTEXT_EPOCHS, 8 * _CONTEXT_EPOCHS // stride), _LEAST_CONTEXT_EPOCHS)
    rows = np.arange(len(curve.epoch))
    # Counted in rows, so that what precedes a gap stays too.
    event_rows = np.searchsorted(curve.epoch, event_epochs)
    kept = np.searchsorted(event_rows, rows + context, side="right") > np.searchsorted(event_rows, rows - context)
    groups = np.pad(curve.columns["value"], (0, -len(rows) % stride), mode="edge").reshape(-1, stride)
    for extreme in (groups.argmin(axis=1), groups.argmax(axis=1)):
        kept[rows[::stride] + extreme] = True
    return curve._replace(
        epoch=curve.epoch[kept], columns={name: values[kept] for name, values in curve.columns.items()}
    )


def encoded(curve: Curve) -> dict[str, object]:
    scale = 10**curve.decimals
    columns = {name: differences(np.rint(values * scale)) for name, values in curve.columns.items()}
    return {"name": curve.name, "signals": curve.signals, "scale": scale, "epoch": differences(curve.epoch), **columns}


def differences(values: ArrayLike) -> list[int]:
    """They pack far better than the values. The page sums them up again."""
    steps: list[int] = np.diff(np.asarray(values, np.int64), prepend=0).tolist()
    return steps


def _pair_curves(series: dict[Key, Series], first: Signal, second: Signal, material: Material) -> Iterator[Curve]:
    def readings(test: str, factor_if_swapped: float) -> tuple[Integers, dict[str, Floats]]:
        factors: dict[tuple[str, ...], float] = {
            (first.name, second.name): 1,
            (second.name, first.name): factor_if_swapped,
        }
        keys = [key for key in series if key.test == test and key.signals in factors]
        return _merged([(series[key], factors[key.signals]) for key in keys])

    pair, label = Pair(first, second), f"{first.name} {second.name}"
    free = _by_pass(pair.geometry_free(), pair.epoch, material.times_ms)
    yield Curve("geometry-free", label, pair.epoch, {"value": free}, 3)
    tested, columns = readings("geometry-free", -first.hz / second.hz)
    yield Curve("residual", label, tested, {"value": columns["value"], "limit": columns["limit"]}, 3)

    lane = pair.wide_lane(material.clock_jumps)
    epoch = pair.epoch[~np.isnan(lane)]
    lane = _by_pass(lane[~np.isnan(lane)], epoch, material.times_ms)
    yield Curve("wide-lane", label, epoch, {"value": lane}, 2)
    tested, columns = readings("wide-lane", -1)
    tested, own, its = np.intersect1d(epoch, tested, return_indices=True)
    yield Curve(
        "mean", label, tested, {"value": lane[own] - columns["deviation"][its], "limit": columns["limit"][its]}, 2
    )


def _merged(parts: list[tuple[Series, float]]) -> tuple[Integers, dict[str, Floats]]:
    """Each series times its factor, in the order of time: a test keeps its panel when its signals change."""
    epoch = np.concatenate([np.empty(0, np.int64), *(series.epoch for series, _ in parts)])
    order = np.argsort(epoch)
    columns = {}
    for name in ("deviation", "value", "limit"):
        scaled = [np.multiply(getattr(series, name), factor, dtype=np.float64) for series, factor in parts]
        columns[name] = np.concatenate([np.empty(0), *scaled])[order]
    columns["limit"] = abs(columns["limit"])
    return epoch[order], columns


def _by_pass(values: Floats, epoch: Integers, times_ms: Integers) -> Floats:
    """Each pass has an arbitrary level: put its median at zero."""
    passes = np.split(values, np.flatnonzero(abs(np.diff(times_ms[epoch])) > _PASS_GAP_MS) + 1)
    return np.concatenate([part - np.median(part) for part in passes]) if len(values) else values
