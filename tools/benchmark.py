"""Times `slipwatch scan --format jsonl` against RTKLIB's convbin, and `slipwatch repair` with orbits.

    python tools/benchmark.py                          # the usual recordings, else a simulated log
    python tools/benchmark.py a.ubx b.rtcm3 c.obs      # your own
    python tools/benchmark.py --firmware RPI_PICO.uf2  # also the cost on an emulated Pico

Both programs run as whole processes, in turn, and the median run counts. Exit status 1 if a ratio is above 1,
or if the repair of an hour takes over 20 s. The repair is timed only if no file is given.
"""

import argparse
import gzip
import json
import os
import platform
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import hatanaka
import numpy as np
import pico_cost
from rover_samples import Rover
from runtimes import ROOT, RuntimeFault

from slipwatch_host.cli import version
from slipwatch_host.console.terminal import aligned
from slipwatch_host.simulator import Scenario, Simulation

_HOST_RECORDINGS = (
    "raw/f9p_static_30min.ubx",
    "raw/ublox_l1_coldstart_9min.ubx",
    "pairs/ublox_l1/rover.ubx.gz",
    "pairs/f9p_walk/rover.ubx.gz",
    "raw/polarx5_msm7_weekroll_19min.rtcm3",
    "raw/roma_msm5_45min.rtcm3",
    "fast/f9p_static_30min.rnx.gz",
    "calm/dgar0100.24o.gz",
    "calm/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz",
)
_PICO_RECORDINGS = ("raw/x20p_walk_4hz.ubx", "raw/f9p_static_30min.ubx", "raw/polarx5_msm7_weekroll_19min.rtcm3")
_RAW_FORMATS = {".ubx": "ubx", ".rtcm3": "rtcm3", ".sbf": "sbf", ".gps": "nov"}  # convbin's names
_ANY_DATE = ["-tr", "2024/01/01", "00:00:00"]  # convbin needs one for RTCM
_GROWTH = 10
_ANOTHER_TIME = datetime(2025, 1, 1)
_REPAIR_HOURS, _MOST_REPAIR_S = (1, 4), 20
_REPAIR_SIGNALS = ("1C", "1W", "2W", "2L", "5Q", "6C", "7Q", "8Q", "1X")  # with two systems, over 100 in view
_REPAIR_HEADINGS = ("Repair with orbits", "Signals", "Slips", "s", "CPU s", "CPU s per hour", "Peak MB")
_EPOCHS_PER_SLIP = 200  # on each signal
_EPOCH_YEAR = rb"(?m)^(> \d\d| )(\d\d)(?=(?: [ \d]\d){4} +\d+\.\d{7})"
_HEADINGS = ("Input", "MB", "Epochs", "scan s", "convbin s", "Ratio", "CPU ratio", "Peak MB", "×10: time", "peak MB")

# A child's peak memory starts at its parent's, so a bare interpreter does the starting.
_LAUNCHER = """
import os, sys, time
started_s = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\n", time.perf_counter() - started_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss, file=sys.stderr)
sys.exit(bool(status))
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def cost_of(command: list[str], output: Path) -> Cost:
    with output.open("wb") as file:
        launcher = [sys.executable, "-I", "-S", "-c", _LAUNCHER]
        done = subprocess.run([*launcher, *command], stdout=file, stderr=subprocess.PIPE, check=False)
    *messages, figures = done.stderr.decode(errors="replace").splitlines()
    if done.returncode:
        raise RuntimeFault(f"{' '.join(command)} failed: {' '.join(messages)[-300:]}")
    wall_s, cpu_s, peak = map(float, figures.split())
    return Cost(wall_s, cpu_s, peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6)


def scan_command(path: Path) -> list[str]:
    return [sys.executable, "-m", "slipwatch_host", "scan", str(path), "--format", "jsonl"]


def convbin_command(path: Path, rinex: Path) -> list[str]:
    """Observations only: given -o, it writes no navigation file."""
    form = _RAW_FORMATS.get(path.suffix.lower(), "rinex")
    return ["convbin", "-r", form, *(_ANY_DATE if form == "rtcm3" else []), "-o", str(rinex), str(path)]


def compare(path: Path, folder: Path, runs: int) -> tuple[float, list[str]]:
    """The ratio of wall times, and the input's row of the table."""
    printed, rinex = folder / "printed", folder / "converted.obs"
    turns = []
    for _ in range(runs):
        rinex.unlink(missing_ok=True)
        turns.append((cost_of(convbin_command(path, rinex), printed), cost_of(scan_command(path), printed)))
        if not rinex.exists():
            raise RuntimeFault(f"convbin found no observations in {path}, so there is nothing to compare with")
    theirs, ours = (Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in zip(*turns, strict=True))
    epochs = json.loads(printed.read_bytes().splitlines()[-1])["epochs"]
    grown = cost_of(scan_command(_repeated(path, folder)), printed)
    if json.loads(printed.read_bytes().splitlines()[-1])["epochs"] < _GROWTH * (epochs - 1):
        raise RuntimeFault(f"the scan skipped some of the copies of {path}, so its growth is unknown")
    ratio = ours.wall_s / theirs.wall_s
    times = (ours.wall_s, theirs.wall_s, ratio, ours.cpu_s / theirs.cpu_s)
    growth = (f"{ours.peak_mb:.0f}", f"×{grown.wall_s / ours.wall_s:.1f}", f"{grown.peak_mb:.0f}")
    return ratio, [path.name, f"{path.stat().st_size / 1e6:.1f}", str(epochs), *(f"{t:.2f}" for t in times), *growth]


def _repeated(path: Path, folder: Path) -> Path:
    """The same measurements ten times over, under one header. A scan would skip a copy that overlaps the last."""
    content = path.read_bytes()
    is_raw = path.suffix.lower() in _RAW_FORMATS
    body_start = 0 if is_raw else content.index(b"\n", content.index(b"END OF HEADER")) + 1
    interlude = bytes(Simulation(Scenario(duration_s=1, slips=0, nmea=False, start=_ANOTHER_TIME)))
    longer = folder / f"longer{path.suffix}"
    with longer.open("wb") as file:
        file.write(content)
        for copy in range(1, _GROWTH):
            file.write(interlude + content if is_raw else _years_later(content[body_start:], 4 * copy))
    return longer


def _years_later(rinex: bytes, years: int) -> bytes:
    return re.sub(_EPOCH_YEAR, lambda year: b"%s%02d" % (year[1], (int(year[2]) + years) % 100), rinex)


def _plain(path: Path, folder: Path) -> Path:
    """Inputs are unpacked first, since convbin would leave that to other programs."""
    if path.suffix.lower() in _RAW_FORMATS:
        return path
    if Path(path.stem).suffix.lower() in _RAW_FORMATS:
        plain = folder / f"{path.parent.name}_{path.stem}"  # every rover's log has the same name
        plain.write_bytes(gzip.decompress(path.read_bytes()))
    else:
        plain = folder / (path.name.partition(".")[0] + ".obs")
        plain.write_bytes(hatanaka.decompress(path))
    return plain


def _simulated(folder: Path) -> list[Path]:
    log, rinex = folder / "simulated.ubx", folder / "simulated.obs"
    log.write_bytes(bytes(Simulation(Scenario())))
    cost_of(convbin_command(log, rinex), folder / "printed")
    return [log, rinex]


def time_repair(hours: float, folder: Path) -> tuple[Cost, list[str]]:
    """Of a made-up rover at 1 Hz, which keeps losing lock; and its row of the table."""
    observations, orbits, epochs = folder / "rover.obs", folder / "rover.nav", round(3600 * hours)
    rover, chance = Rover(orbits, epochs, signals=_REPAIR_SIGNALS, systems="GE"), np.random.default_rng(1)
    phases = slips = 0
    for phase in rover.phases.values():
        phase.flags[:] = (chance.random(epochs) < 1 / _EPOCHS_PER_SLIP) & np.isfinite(phase.cycles)
        phase.cycles += np.cumsum(phase.flags * chance.integers(1, 50, epochs))
        phases, slips = phases + int(np.isfinite(phase.cycles).sum()), slips + int(phase.flags.sum())
    observations.write_bytes(bytes(rover.sample()))
    words = ["repair", str(observations), "--nav", str(orbits), "-o", str(folder / "repaired.obs")]
    cost = cost_of([sys.executable, "-m", "slipwatch_host", *words], folder / "printed")
    times = [f"{seconds:.1f}" for seconds in (cost.wall_s, cost.cpu_s, cost.cpu_s / hours)]
    return cost, [f"{hours:g} h", f"{phases / epochs:.0f}", str(slips), *times, f"{cost.peak_mb:.0f}"]


def _print_table(headings: tuple[str, ...], rows: tuple[list[str], ...]) -> None:
    print(*("  ".join(row) for row in aligned([headings, *rows], "<".ljust(len(headings), ">"))), sep="\n", flush=True)


def report(files: list[Path], firmware: Path | None, runs: int, folder: Path) -> bool:
    """Whether all is as it must be."""
    with_repair = not files
    data = Path(os.environ.get("SLIPWATCH_DATA") or ROOT.parent / "shared" / "data")
    if not files and data.is_dir():
        files, for_pico = [data / name for name in _HOST_RECORDINGS], [data / name for name in _PICO_RECORDINGS]
    else:
        files = files or _simulated(folder)
        for_pico = [path for path in files if path.suffix.lower() in _RAW_FORMATS]
    print(f"{version()}, Python {platform.python_version()}, {platform.machine()}, median of {runs}\n", flush=True)
    ratios, rows = zip(*(compare(_plain(path, folder), folder, runs) for path in files), strict=True)
    _print_table(_HEADINGS, rows)
    sound = max(ratios) <= 1
    if with_repair:
        costs, rows = zip(*(time_repair(hours, folder) for hours in _REPAIR_HOURS), strict=True)
        print()
        _print_table(_REPAIR_HEADINGS, rows)
        sound &= costs[0].wall_s <= _MOST_REPAIR_S
    for log in for_pico if firmware else ():
        cost = pico_cost.measure(pico_cost.Board(firmware), log)
        print(f"\n{log.name} on an emulated Pico", *cost.describe(), sep="\n  ", flush=True)
        sound &= not cost.differences
    return sound


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, metavar="file", help=f"{', '.join(_RAW_FORMATS)} or RINEX")
    parser.add_argument("--runs", type=int, choices=range(1, 100), default=5, metavar="N", help="default: 5")
    parser.add_argument("--firmware", type=Path, help="a stock RPI_PICO image of MicroPython")
    args = parser.parse_args()
    if not shutil.which("convbin"):
        parser.exit(2, "convbin is not installed: it comes with Debian's rtklib\n")
    try:
        with tempfile.TemporaryDirectory() as folder:
            return int(not report(args.files, args.firmware, args.runs, Path(folder)))
    except (RuntimeFault, OSError, ValueError) as error:
        parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    sys.exit(main())
