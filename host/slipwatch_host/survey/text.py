"""The survey as tables to read."""

from collections.abc import Callable, Iterator

from slipwatch.survey import ORDERS, SIGMAS
from slipwatch_host.console.tables import short_names, table
from slipwatch_host.console.terminal import Terminal, printable
from slipwatch_host.console.wording import SYSTEM_NAMES, rate
from slipwatch_host.survey.figures import Figures

_NOISE = ["Epochs", "Wide-lane", *(f"Order {order}" for order in ORDERS)]
_PAIRS_SHOWN = 4


def lines(document: Figures, terminal: Terminal, flag: Callable[[str], str]) -> Iterator[str]:
    """`flag` gives the option for an entry of Settings."""
    inputs = document["inputs"]
    yield "RMS in cycles. For each order of the geometry-free extrapolation: best window in epochs / RMS."
    for entry in inputs:
        yield from _details(entry, terminal)
    names = short_names([entry["file"] for entry in inputs])
    systems = [
        ([name, SYSTEM_NAMES[letter]], figures)
        for name, entry in zip(names, inputs, strict=True)
        for letter, figures in entry["systems"].items()
    ]
    first = int(len(inputs) == 1)  # one input needs no column

    yield from ("", "Means of the satellites, and the wide-lane and order 1 RMS over those of GPS:")
    rows = [["Input", "System", "Signals", *_NOISE, "Over GPS"]]
    rows += [[*label, "+".join(figures["signals"]), *_noise(figures), _ratios(figures)] for label, figures in systems]
    yield from table([row[first:] for row in rows], 3 - first, terminal)

    yield from ("", f"Smallest slips that show at {SIGMAS} times the RMS, in cycles:")
    rows = [["Input", "System", "Wide-lane", "Geometry-free", "Equal on both", "Pairs that neither test sees"]]
    rows += [[*label, *_smallest(figures["smallest"])] for label, figures in systems]
    yield from table([row[first:] for row in rows], len(rows[0]) - first, terminal)

    settings = {entry: value for entry, value in document["recommended"].items() if entry != "method"}
    if len(inputs) > 1:
        rows = [["Input", *settings]]
        for name, entry in zip(names, inputs, strict=True):
            rows.append([name, *(f"{entry['recommended'][setting]:g}" for setting in settings)])
        yield from ("", "Best for blewitt on each input:", *table(rows, 1, terminal))
    yield from ("", "Recommended: keep the default method, joint. It learns this noise by itself and finds more slips;")
    yield "`slipwatch validate` compares the two methods on your data."
    together = " for all inputs together" * (len(inputs) > 1)
    yield from ("", f"Only if you have chosen blewitt, add its best settings{together} as options of scan:")
    yield "  " + " ".join(f"{flag(entry)} {value}" for entry, value in settings.items())
    yield "or as lines of the logger's slipwatch.conf:"
    yield from (f"  {entry} = {value}" for entry, value in settings.items())


def _details(entry: Figures, terminal: Terminal) -> Iterator[str]:
    systems = entry["systems"]
    yield from ("", f"{printable(entry['file'])}, {rate(entry['interval_ms'])}")
    yield from (f"  {notice}" for notice in entry["notices"])
    rows = [[sat, *_noise(noise)] for figures in systems.values() for sat, noise in figures["by_satellite"].items()]
    yield from (*table([["Sat", *_NOISE], *rows], 1, terminal), "")
    rows = [
        [SYSTEM_NAMES[letter], band, *_noise(noise)]
        for letter, figures in systems.items()
        for band, noise in figures["by_elevation"].items()
    ]
    if all(row[1] == "unknown" for row in rows):
        yield "No elevations are known: add --nav for the figures by elevation."
    else:
        yield from table([["System", "Elevation", *_NOISE], *rows], 2, terminal)


def _noise(figures: Figures) -> list[str]:
    fits = [f"{fit['window']:g} / {fit['rms']:.3f}" for fit in figures["geometry_free"]]
    return [f"{figures['epochs']:,}", f"{figures['wide_lane_rms']:.2f}", *fits]


def _ratios(figures: Figures) -> str:
    return ", ".join("-" if ratio is None else f"{ratio:.1f}" for ratio in (figures["ratio_to_gps"] or {}).values())


def _smallest(smallest: Figures) -> list[str]:
    pairs = smallest["hidden_pairs"]
    hidden = " ".join(f"({n1},{n2})" for n1, n2 in pairs[:_PAIRS_SHOWN]) or "none"
    more = f" and {len(pairs) - _PAIRS_SHOWN} more" * (len(pairs) > _PAIRS_SHOWN)
    return [str(smallest["wide_lane"]), f"{smallest['geometry_free']:.3f}", str(smallest["equal_slip"]), hidden + more]
