"""The survey's results as plain data, which every format is made from. docs/validate.md lists the fields."""

from collections.abc import Collection
from typing import Any

from slipwatch import Settings, __version__
from slipwatch.survey import ORDERS, SIGMAS, Noise, hidden_slips, mean, recommend
from slipwatch_host.study.quiet import ELEVATION_BANDS
from slipwatch_host.study.subjects import GLOBAL_SYSTEMS
from slipwatch_host.survey.station import Constellation, Station

Figures = dict[str, Any]

FORMAT = 1
_FEWEST_MISSES = 30  # in an elevation band; fewer say little
_DECIMALS = 5


def document(stations: list[Station]) -> Figures:
    return {
        "format": FORMAT,
        "version": __version__,
        "inputs": [_station(station) for station in stations],
        "recommended": _recommended(stations),
    }


def _station(station: Station) -> Figures:
    systems = {letter: _system(system) for letter, system in station.systems.items()}
    for letter, figures in systems.items():
        figures["ratio_to_gps"] = _ratios(figures, systems["G"]) if "G" in systems and letter != "G" else None
    return {
        "file": station.name,
        "interval_ms": station.interval_ms,
        "notices": station.notices,
        "systems": systems,
        "recommended": _recommended([station]),
    }


def _system(system: Constellation) -> Figures:
    means = _means(system.satellites.values())
    bands = zip(ELEVATION_BANDS, system.bands, strict=True)
    return {
        "signals": system.signals,
        **means,
        "by_satellite": {name: _means([noise]) for name, noise in system.satellites.items()},
        "by_elevation": {band: _means([noise]) for band, noise in bands if min(noise.counts) >= _FEWEST_MISSES},
        "smallest": _smallest(system.ratio, means),
    }


def _means(noises: Collection[Noise]) -> Figures:
    """As in the paper, each satellite has its own best window, and counts the same however long it was seen."""
    orders = []
    for order in ORDERS:
        windows, rms = zip(*(noise.best(order) for noise in noises), strict=True)
        orders.append({"order": order, "window": round(mean(windows), 1), "rms": round(mean(rms), _DECIMALS)})
    return {
        "epochs": sum(noise.epochs for noise in noises),
        "wide_lane_rms": round(mean(noise.wide_lane_rms() for noise in noises), _DECIMALS),
        "geometry_free": orders,
    }


def _ratios(figures: Figures, gps: Figures) -> Figures:
    """The paper's Table 5 compares order 1."""
    pairs = {
        "wide_lane": (figures["wide_lane_rms"], gps["wide_lane_rms"]),
        "geometry_free": (figures["geometry_free"][0]["rms"], gps["geometry_free"][0]["rms"]),
    }
    return {test: round(own / other, 2) if other else None for test, (own, other) in pairs.items()}


def _smallest(ratio: float, means: Figures) -> Figures:
    wide_limit = SIGMAS * means["wide_lane_rms"]
    free_limit = SIGMAS * min(fit["rms"] for fit in means["geometry_free"])
    return {
        "wide_lane": int(wide_limit) + 1,
        "geometry_free": round(free_limit, _DECIMALS),
        "equal_slip": int(free_limit / abs(ratio - 1)) + 1,
        "hidden_pairs": hidden_slips(ratio, wide_limit, free_limit),
    }


def _recommended(stations: list[Station]) -> Figures:
    """The default method, and blewitt's settings for those who choose it.

    A few noisy geostationary satellites must not set the limits for all.
    """
    systems = [(letter, system) for station in stations for letter, system in station.systems.items()]
    systems = [(letter, system) for letter, system in systems if letter in GLOBAL_SYSTEMS] or systems
    return {"method": Settings().method, **recommend([list(system.satellites.values()) for _, system in systems])}
