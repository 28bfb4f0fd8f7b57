"""Runs a raw log on an emulated Raspberry Pi Pico, checks its events against CPython's, and prints the cost.

    python tools/pico_cost.py RPI_PICO.uf2 walk.ubx --epochs 100 --method blewitt

The log runs as it is, but in its last epochs every satellite is made to slip at once. Times are all that is spent
in Monitor.feed, with collections, and with Event.to_json() as the callback. Exit status 1 if the events differ.
"""

import argparse
import difflib
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from excerpts import Excerpt, first_epochs
from runtimes import RuntimeFault, run_installed, run_pico

from slipwatch import Settings
from slipwatch.settings import METHODS

_USUAL_SIGNALS = 60
_EPOCHS_AFTER_SLIP = 6  # enough for the decision, whose delay is at most 3
_FEWEST_EPOCHS = 30  # of a further part: in fewer, the filters could not see the slips


class EpochCost(NamedTuple):
    number: int
    feed_us: int
    json_us: int
    events: int
    allocated_bytes: int
    signals: int


@dataclass(frozen=True)
class PicoCost:
    ordinary: list[EpochCost]
    slipping: list[EpochCost]
    surplus: int
    heap_bytes: int
    differences: list[str]

    def describe(self) -> list[str]:
        count = len(self.ordinary)
        signals = sum(epoch.signals for epoch in self.ordinary) / count
        mean_us = statistics.mean(epoch.feed_us for epoch in self.ordinary)
        json_us = statistics.mean(epoch.json_us for epoch in self.ordinary)
        slowest, worst = (max(epochs, key=lambda epoch: epoch.feed_us) for epochs in (self.ordinary, self.slipping))
        quiet = [epoch for epoch in self.ordinary + self.slipping if not epoch.events]
        allocating = [epoch.number for epoch in quiet if epoch.allocated_bytes]
        return [
            f"epochs              {count} of {signals:.1f} signals, with {sum(e.events for e in self.ordinary)} events"
            + (f"; {self.surplus / count:.1f} more signals found no room" if self.surplus else ""),
            f"mean epoch          {_time(mean_us, signals)}; {json_us / mean_us:.0%} of it in to_json",
            f"median epoch        {_time(statistics.median(epoch.feed_us for epoch in self.ordinary), signals)}",
            f"slowest epoch       {_time(slowest.feed_us, signals)} ({slowest.events} events)",
            f"all slip at once    {_time(worst.feed_us, worst.signals)} ({worst.events} events)",
            f"heap                {self.heap_bytes / 1000:.1f} kB after import and construction",
            f"allocation          {sum(epoch.allocated_bytes for epoch in quiet)} B"
            f" in {len(quiet)} epochs without events" + (f" (epochs {allocating[:10]})" if allocating else ""),
            f"events              {'DIFFER from' if self.differences else 'identical to'} CPython's",
            *self.differences[:20],
        ]


def _time(time_us: float, signals: float) -> str:
    return f"{time_us / 1000:.1f} ms, {time_us * _USUAL_SIGNALS / signals / 1000:.1f} ms for {_USUAL_SIGNALS} signals"


def measure(
    firmware: Path, log: Path, epochs: int = sys.maxsize, method: str = METHODS[0], linked: bool = True
) -> PicoCost:
    """A log that the flash cannot hold runs in parts, each on a new board."""
    parts: list[PicoCost] = []
    start = 0
    while (left := epochs - sum(len(part.ordinary) for part in parts)) > 0:
        excerpt = first_epochs(log, left + _EPOCHS_AFTER_SLIP, start)
        if excerpt.epochs < (_FEWEST_EPOCHS if parts else _EPOCHS_AFTER_SLIP + 1):
            break
        parts.append(_measure_part(firmware, log, start, excerpt, method, linked))
        start += len(excerpt.content)
    if not parts:
        raise RuntimeFault(f"{log} is too short, or no raw log: it has {excerpt.epochs} whole epochs")
    return PicoCost(
        ordinary=[epoch for part in parts for epoch in part.ordinary],
        slipping=[epoch for part in parts for epoch in part.slipping],
        surplus=sum(part.surplus for part in parts),
        heap_bytes=parts[0].heap_bytes,
        differences=[line for part in parts for line in part.differences],
    )


def _measure_part(firmware: Path, log: Path, start: int, excerpt: Excerpt, method: str, linked: bool) -> PicoCost:
    slip_epoch = excerpt.epochs - _EPOCHS_AFTER_SLIP
    settings: dict[str, object] = {"method": method, "protocols": excerpt.protocols}
    plan = {slip_epoch: 1}
    with tempfile.TemporaryDirectory() as board, tempfile.TemporaryDirectory() as host:
        for folder in (board, host):
            Path(folder, "log").write_bytes(excerpt.content)
        printed = run_pico(
            f"import stopwatch; stopwatch.measure('log', {settings}, {plan})", Path(board), firmware, linked
        )
        settings["max_satellites"], settings["max_signals"] = _figures(printed, "#tables")[0]
        expected = run_installed(f"import replay; replay.replay('log', {settings}, [4096], {plan})", Path(host))
    # Signals that find no room in the board's tables are not checked, and must not count towards its speed.
    checked = first_epochs(log, excerpt.epochs, start, Settings(**settings))
    lines = [line for line in printed.splitlines() if not line.startswith("#")]
    costs = [EpochCost(*row, checked.signals_by_epoch[row[0]]) for row in _figures(printed, "#epoch")]
    return PicoCost(
        ordinary=[cost for cost in costs if cost.number < slip_epoch],
        slipping=[cost for cost in costs if cost.number >= slip_epoch],
        surplus=excerpt.signals - checked.signals,
        heap_bytes=_figures(printed, "#heap")[0][0],
        differences=list(difflib.unified_diff(expected.splitlines(), lines, "CPython", "Pico", n=0, lineterm="")),
    )


def _figures(printed: str, tag: str) -> list[list[int]]:
    return [[int(word) for word in line.split()[1:]] for line in printed.splitlines() if line.startswith(tag)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("firmware", type=Path, help="a stock RPI_PICO image of MicroPython")
    parser.add_argument("logs", nargs="+", type=Path, metavar="log")
    parser.add_argument("--epochs", type=int, default=sys.maxsize, help="default: all")
    parser.add_argument("--method", choices=METHODS, default=METHODS[0])
    parser.add_argument("--unlinked", action="store_true", help="as for `slipwatch deploy`")
    parser.add_argument("--each", action="store_true", help="also print every epoch's cost")
    args = parser.parse_args()
    differ = False
    for log in args.logs:
        try:
            cost = measure(args.firmware, log, args.epochs, args.method, not args.unlinked)
        except (RuntimeFault, OSError) as error:
            parser.exit(2, f"{error}\n")
        print(log.name, *cost.describe(), *(cost.ordinary + cost.slipping if args.each else ()), sep="\n  ")
        differ |= bool(cost.differences)
    return int(differ)


if __name__ == "__main__":
    sys.exit(main())
