"""The survey as CSV: a row for each satellite, elevation band and constellation, then one of settings."""

import csv
from collections.abc import Iterator
from typing import TextIO

from slipwatch.survey import ORDERS
from slipwatch_host.console.event_csv import inert_cell
from slipwatch_host.survey.figures import Figures

_COLUMNS = [
    *("file", "row", "system", "signals", "sat", "elevation", "epochs", "wide_lane_rms"),
    *(f"{name}_{order}" for order in ORDERS for name in ("window", "rms")),
    *("ratio_wide_lane", "ratio_geometry_free"),
    *("smallest_wide_lane", "smallest_geometry_free", "smallest_equal_slip", "hidden_pairs"),
    *("method", "order", "window", "geometry_free_limit", "wide_lane_sigmas"),
]


def write_csv(document: Figures, output: TextIO) -> None:
    writer = csv.DictWriter(output, _COLUMNS, lineterminator="\n")
    writer.writeheader()
    for entry in document["inputs"]:
        name = {"file": inert_cell(entry["file"])}
        for letter, figures in entry["systems"].items():
            system = {"system": letter, "signals": " ".join(figures["signals"])}
            writer.writerows(name | system | row for row in _rows(figures))
        writer.writerow(name | {"row": "recommended"} | entry["recommended"])
    if len(document["inputs"]) > 1:
        writer.writerow({"row": "recommended"} | document["recommended"])


def _rows(system: Figures) -> Iterator[Figures]:
    for sat, figures in system["by_satellite"].items():
        yield {"row": "satellite", "sat": sat} | _noise(figures)
    for band, figures in system["by_elevation"].items():
        # A spreadsheet would take 15-30 for a date.
        yield {"row": "elevation", "elevation": band.replace("-", " to ")} | _noise(figures)
    smallest = dict(system["smallest"])
    yield {
        "row": "system",
        **_noise(system),
        **{f"ratio_{test}": ratio for test, ratio in (system["ratio_to_gps"] or {}).items()},
        "hidden_pairs": " ".join(f"({n1},{n2})" for n1, n2 in smallest.pop("hidden_pairs")),
        **{f"smallest_{name}": size for name, size in smallest.items()},
    }


def _noise(figures: Figures) -> Figures:
    fits = {f"{name}_{fit['order']}": fit[name] for fit in figures["geometry_free"] for name in ("window", "rms")}
    return {"epochs": figures["epochs"], "wide_lane_rms": figures["wide_lane_rms"], **fits}
