"""What a user can choose. The defaults are those of the command line."""

import gc

from slipwatch.gpstime import calendar_date, gps_day
from slipwatch.signals import SYSTEMS

METHODS = ("joint", "blewitt")
PROTOCOLS = ("ubx", "rtcm", "sbf", "novatel")
EXCLUSIONS = "slipwatch.exclusions"  # a module that is loaded only if the settings need it

# Table sizes change no event until they overflow, so where memory is ample there is room for any station.
_ON_BOARD = hasattr(gc, "mem_free") and gc.mem_free() < 700_000
BOARD_SATELLITES, BOARD_SIGNALS = 48, 128


class Settings:
    """Raises ValueError, naming the entry, for a value it cannot use. docs/formats.md describes each."""

    def __init__(
        self,
        *,
        method: str = "joint",
        order: int = 1,
        window: int = 6,
        wide_lane_sigmas: float = 4,
        geometry_free_limit: float = 0.124,
        elevation_mask: int = 0,
        systems: str = SYSTEMS,
        exclude: str = "",
        min_cn0: int = 0,
        protocols: "tuple[str, ...] | list[str]" = PROTOCOLS,
        date: "str | None" = None,
        max_satellites: int = BOARD_SATELLITES if _ON_BOARD else 200,
        max_signals: int = BOARD_SIGNALS if _ON_BOARD else 1000,
    ) -> None:
        _require(method in METHODS, "method", method, "one of " + ", ".join(METHODS))
        _require_whole("order", order, 1, 3)
        _require_whole("window", window, order + 1, 30)
        _require_number("wide_lane_sigmas", wide_lane_sigmas, 1, 30)
        _require_number("geometry_free_limit", geometry_free_limit, 0.001, 100)
        _require_whole("elevation_mask", elevation_mask, 0, 89)
        _require(isinstance(systems, str) and _subset(systems, SYSTEMS), "systems", systems, "letters from " + SYSTEMS)
        _require(isinstance(exclude, str), "exclude", exclude, "text")
        _require_whole("min_cn0", min_cn0, 0, 60)
        _require(
            isinstance(protocols, (tuple, list)) and _subset(protocols, PROTOCOLS),
            "protocols",
            protocols,
            "a list from " + ", ".join(PROTOCOLS),
        )
        _require(date is None or day_of(date) >= 0, "date", date, "a day since 1980-01-06, as YYYY-MM-DD")
        _require_whole("max_satellites", max_satellites, 1, 250)
        _require_whole("max_signals", max_signals, 1, 4000)
        self.method = method
        self.order = order
        self.window = window
        self.wide_lane_sigmas = wide_lane_sigmas
        self.geometry_free_limit = geometry_free_limit
        self.elevation_mask = elevation_mask
        self.systems = systems
        self.exclude = exclude
        self.min_cn0 = min_cn0
        self.protocols = tuple(protocols)
        self.date = date
        self.max_satellites = max_satellites
        self.max_signals = max_signals
        if exclude:
            __import__(EXCLUSIONS, None, None, ("rules_of",)).rules_of(exclude)


def day_of(date: str) -> int:
    """The GPS day of "YYYY-MM-DD"; negative if that is no such day."""
    try:
        year, month, day = [int(part) for part in date.split("-")]
    except (AttributeError, ValueError):
        return -1
    if not (1980 <= year <= 2200 and 1 <= month <= 12 and 1 <= day <= 31):
        return -1
    days = gps_day(year, month, day)
    return days if days >= 0 and calendar_date(days) == (year, month, day) else -1


def _subset(chosen: "str | tuple[str, ...] | list[str]", known: "str | tuple[str, ...]") -> bool:
    return len(chosen) > 0 and all(item in known for item in chosen)


def _require(holds: bool, name: str, value: object, wanted: str) -> None:
    if not holds:
        raise ValueError("%s must be %s, not %r" % (name, wanted, value))


def _require_whole(name: str, value: int, low: int, high: int) -> None:
    _require(type(value) is int and low <= value <= high, name, value, "a whole number from %d to %d" % (low, high))


def _require_number(name: str, value: float, low: float, high: float) -> None:
    _require(type(value) in (int, float) and low <= value <= high, name, value, "a number from %s to %s" % (low, high))
