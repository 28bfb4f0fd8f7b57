"""A validation's figures as tables to read."""

from collections.abc import Iterator

from slipwatch_host.console.tables import short_names, table
from slipwatch_host.console.terminal import Terminal, printable
from slipwatch_host.console.wording import SYSTEM_NAMES, counted
from slipwatch_host.validate.tally import Figures

_HEADINGS = ["Method", "Planted", "Found %", "Sized %", "Wrong %", "Alarms/1000"]


def lines(document: Figures, terminal: Terminal) -> Iterator[str]:
    inputs, total, seeds = document["inputs"], document["total"], document["seeds"]
    for entry in inputs:
        signals = ", ".join(f"{system} {'+'.join(names)}" for system, names in entry["signals"].items())
        yield f"{printable(entry['file'])}: {signals}"
        yield from (f"  {notice}" for notice in entry["notices"])
    figures = next(iter(total.values()))
    yield (
        f"{counted(figures['planted'], 'slip')} planted with "
        + (f"seed {seeds[0]}" if len(seeds) == 1 else f"seeds {seeds[0]} to {seeds[-1]}")
        + f"; alarms counted in {counted(figures['quiet_epochs'], 'quiet satellite-epoch')} of the untouched data"
    )
    yield from _section("Pair", _regrouped(total, "by_pair"), terminal, len(_HEADINGS))
    by_system = _regrouped(total, "by_system")
    yield from _section("Constellation", [(SYSTEM_NAMES[system], row) for system, row in by_system], terminal)
    by_elevation = _regrouped(total, "by_elevation")
    if [band for band, _ in by_elevation] == ["unknown"]:
        yield from ("", "No elevations are known: add --nav for the figures by elevation.")
    else:
        yield from _section("Elevation", by_elevation, terminal)
    yield from _watched(total, terminal)
    names = short_names([entry["file"] for entry in inputs])
    files = [(name, entry["methods"]) for name, entry in zip(names, inputs, strict=True) if len(inputs) > 1]
    yield from _section("Input", [*files, ("all", total)], terminal)


def comparison_lines(document: Figures) -> Iterator[str]:
    (first, *others), events, differences = document["replayed"], document["events"], document["differences"]
    listed = [f"only in the {entry['only_in'] + ':':<7} {entry['line']}" for entry in differences]
    verdict = counted(len(differences), "difference") if differences else "no difference"
    counts = f"{counted(events['file'], 'event')} in the file, {events['replay']:,} in the replay"
    replayed = f"Replayed {first}" + (f" to {others[-1]}" if others else "")
    return map(printable, [replayed, *document["notices"], *listed, f"{counts}: {verdict}"])


def _regrouped(methods: Figures, division: str) -> list[tuple[str, Figures]]:
    """All methods get the same slips, so they have the same keys."""
    keys = next(iter(methods.values()))[division]
    return [(key, {method: figures[division][key] for method, figures in methods.items()}) for key in keys]


def _section(
    title: str, groups: list[tuple[str, Figures]], terminal: Terminal, columns: int | None = None
) -> list[str]:
    rows = [[title, *_HEADINGS]]
    for method in groups[0][1]:
        for label, methods in groups:
            counts = methods[method]
            shares = [
                _percent(counts[name], counts["planted"], name == "wrong") for name in ("found", "sized", "wrong")
            ]
            alarms = _percent(10 * counts.get("alarms", 0), counts.get("quiet_epochs", 0), upwards=True)  # per mille
            rows.append([label, method, f"{counts['planted']:,}", *shares, alarms])
    return ["", *table([row[:columns] for row in rows], 2, terminal)]


def _watched(total: Figures, terminal: Terminal) -> list[str]:
    rows = [["One cycle", "Method", "Planted", "Found %", "Watched %", "Found if watched %", "Found if not %"]]
    for method, figures in total.items():
        for kind, counts in figures["one_cycle"]["by_pair"].items():
            planted, found = counts["planted"], counts["found"]
            watched, found_watched = counts["planted_watched"], counts["found_watched"]
            shares = (found, planted), (watched, planted), (found_watched, watched)
            unwatched = _percent(found - found_watched, planted - watched)
            rows.append([kind, method, f"{planted:,}", *(_percent(*share) for share in shares), unwatched])
    claims = ", ".join(
        f"{method} {_percent(figures['one_cycle']['watched_epochs'], figures['one_cycle']['epochs'])} %"
        for method, figures in total.items()
    )
    return ["", *table(rows, 2, terminal), f"Watched by the summary, over all epochs, quiet or not: {claims}"]


def _percent(part: int, whole: int, upwards: bool = False) -> str:
    """Rounded against the detector, so that 100.00 means all and 0.00 wrong means none."""
    if not whole:
        return "-"
    hundredths = -(-10_000 * part // whole) if upwards else 10_000 * part // whole
    return f"{hundredths / 100:.2f}"
