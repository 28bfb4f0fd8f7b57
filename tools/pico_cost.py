"""Runs a raw log on an emulated Raspberry Pi Pico, checks its events against CPython's, and prints the cost.

    python tools/pico_cost.py RPI_PICO.uf2 walk.ubx --epochs 100 --method blewitt

The log runs as it is, but in its last epochs every satellite is made to slip at once. Times are all that is spent
in Monitor.feed, with collections, and with Event.to_json() as the callback. Exit status 1 if the events differ.
"""

import argparse
import difflib
import functools
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from excerpts import Excerpt, first_epochs
from pico_emulator import Job, emulator_command
from runtimes import BOARD_SCRIPTS, RuntimeFault, run_installed

from slipwatch import Settings
from slipwatch.settings import METHODS
from slipwatch_host.compiler.tree import compile_packages
from slipwatch_host.image.firmware import Firmware
from slipwatch_host.image.joining import join

_USUAL_SIGNALS = 60
_EPOCHS_AFTER_SLIP = 6  # enough for the decision, whose delay is at most 3
_FEWEST_EPOCHS = 30  # of a further part: in fewer, the filters could not see the slips
_LIMIT_S = 600  # emulated
_build = functools.cache(compile_packages)


class Board(NamedTuple):
    firmware: Path
    from_flash: bool = True  # as in an image; else from the heap, as after `deploy`
    linked: bool = True
    flash_wait: int = 0

    def run(self, code: str, log: bytes) -> str:
        """Returns what it printed."""
        firmware, packages = Firmware(self.firmware.read_bytes()), _build("armv6m", self.linked, tuple(BOARD_SCRIPTS))
        image, files = firmware.uf2, packages | {"log": log}
        if self.from_flash:
            (image, _, why_from_heap), files = join(firmware, packages, {}), {"log": log}
            if why_from_heap:
                raise RuntimeFault(why_from_heap)
        with emulator_command(bytes(image), Job(code, seconds=_LIMIT_S, flash_wait=self.flash_wait), files) as command:
            done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeFault(f"exit status {done.returncode}\n{done.stdout[-1000:]}{done.stderr}")
        return done.stdout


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


def measure(board: Board, log: Path, epochs: int = sys.maxsize, method: str = METHODS[0]) -> PicoCost:
    """A log that the flash cannot hold runs in parts, each on a new board."""
    parts: list[PicoCost] = []
    start = 0
    while (left := epochs - sum(len(part.ordinary) for part in parts)) > 0:
        excerpt = first_epochs(log, left + _EPOCHS_AFTER_SLIP, start)
        if excerpt.epochs < (_FEWEST_EPOCHS if parts else _EPOCHS_AFTER_SLIP + 1):
            break
        parts.append(_measure_part(board, log, start, excerpt, method))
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


def _measure_part(board: Board, log: Path, start: int, excerpt: Excerpt, method: str) -> PicoCost:
    slip_epoch = excerpt.epochs - _EPOCHS_AFTER_SLIP
    settings: dict[str, object] = {"method": method, "protocols": excerpt.protocols}
    plan = {slip_epoch: 1}
    printed = board.run(f"import stopwatch; stopwatch.measure('log', {settings}, {plan})", excerpt.content)
    with tempfile.TemporaryDirectory() as host:
        Path(host, "log").write_bytes(excerpt.content)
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
    parser.add_argument("--heap", action="store_true", help="run the code from there, as after `slipwatch deploy`")
    parser.add_argument("--unlinked", action="store_true", help="as for `slipwatch deploy`; implies --heap")
    parser.add_argument("--flash-wait", type=int, default=0, metavar="CYCLES", help="for each miss of its cache")
    parser.add_argument("--each", action="store_true", help="also print every epoch's cost")
    args = parser.parse_args()
    board = Board(args.firmware, not (args.heap or args.unlinked), not args.unlinked, args.flash_wait)
    differ = False
    for log in args.logs:
        try:
            cost = measure(board, log, args.epochs, args.method)
        except (RuntimeFault, OSError, ValueError) as error:
            parser.exit(2, f"{error}\n")
        print(log.name, *cost.describe(), *(cost.ordinary + cost.slipping if args.each else ()), sep="\n  ")
        differ |= bool(cost.differences)
    return int(differ)


if __name__ == "__main__":
    sys.exit(main())
