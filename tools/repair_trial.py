"""Plants slips in RINEX files, repairs them, and counts what is left."""

import argparse
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from slipwatch import Settings
from slipwatch_host.inputs.finding import sources_of
from slipwatch_host.inputs.rinex.lines import Lines
from slipwatch_host.inputs.rinex.records import records
from slipwatch_host.inputs.selection import Selection
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.recording.recorder import record
from slipwatch_host.repair.delivery import Delivery
from slipwatch_host.repair.editor import Editor
from slipwatch_host.repair.job import repair
from slipwatch_host.second_pass.changes import SIZED, Change, Limits
from slipwatch_host.study.subjects import PAIR, subjects_of
from slipwatch_host.validate.planting import Slip, choose_slips

_ROUNDING_CYCLES = 0.001
_SETTLING_S = 2 * 3600
# RTKLIB's own slip tests stay on, at their defaults.
_PPP_OPTIONS = """
pos1-frequency=l1+l2
pos1-elmask=10
pos1-ionoopt=dual-freq
pos1-tropopt=est-ztd
pos1-sateph=brdc
pos1-navsys=1
pos1-tidecorr=on
pos2-armode=off
out-solformat=xyz
out-timeform=tow
"""


def stream_of(path: Path) -> Stream:
    return Stream(sources_of(str(path)))


def plant(clean: Path, slipped: Path, seed: int) -> list[Slip]:
    """The slips of `slipwatch validate`, but written into the file, which keeps all its signals."""
    recording = record(stream_of(clean), Settings())
    slips = choose_slips(subjects_of(recording, PAIR, 0), seed)
    editor = Editor(
        Change(int(recording.times_ms[slip.epoch]), slip.satellite, signal.number, SIZED, -cycles)
        for slip in slips
        for signal, cycles in slip.cycles.items()
    )
    lines = Lines(stream_of(clean).chunks())
    slipped.write_bytes(lines.newline.join(line for one in editor.edited(records(lines)) for line in one.lines))
    return slips


def write_repaired(slipped: Path, repaired: Path, nav: Path | None = None, flag_only: bool = False) -> None:
    (stream,) = Selection([str(slipped)], nav=[str(nav)] if nav else []).streams()
    with repaired.open("wb") as file:
        repair(stream, file, Settings(), Limits(keep_values=flag_only), Delivery())


def judge(clean: Path, repaired: Path, slips: list[Slip]) -> Counter[str]:
    """A slip is removed if, against the clean file, no phase of its satellite steps at its epoch."""
    before, after = (record(stream_of(path), Settings()).satellites() for path in (clean, repaired))
    counts = Counter(planted=len(slips))
    for slip in slips:
        left = {}
        for name, signal in after[slip.satellite].items():
            original = before[slip.satellite][name]
            apart = signal.by_epoch(signal.cycles) - original.by_epoch(original.cycles)
            epochs = signal.phase_epochs
            at = int(np.searchsorted(epochs, slip.epoch))
            if 0 < at < len(epochs) and abs(apart[epochs[at]] - apart[epochs[at - 1]]) > _ROUNDING_CYCLES:
                left[name] = signal.lock_lost[signal.has_phase][at]
        counts["removed" if not left else "flagged" if all(left.values()) else "left"] += 1
    return counts


def positions_m(observations: Path, orbits: Path, mode: str) -> np.ndarray:
    """Rows of time of week, X, Y and Z."""
    options = observations.with_suffix(".conf")
    options.write_text(f"pos1-posmode=ppp-{mode}{_PPP_OPTIONS}")
    done = subprocess.run(["rnx2rtkp", "-k", options, observations, orbits], capture_output=True, text=True, check=True)
    return np.loadtxt(done.stdout.splitlines(), comments="%", usecols=(1, 2, 3, 4))


def position_errors_m(days: dict[str, Path], nav: Path) -> dict[str, tuple[float, float, float]]:
    """3D, from the first day's static solution: the static one, and the kinematic's RMS and 95th percentile."""
    orbits = next(iter(days.values())).with_name("orbits.nav")
    orbits.write_bytes(b"".join(stream_of(nav).chunks()))
    static = {name: positions_m(path, orbits, "static")[-1, 1:] for name, path in days.items()}
    reference_m = next(iter(static.values()))
    errors = {}
    for name, path in days.items():
        track = positions_m(path, orbits, "kine")
        apart_m = np.linalg.norm(track[track[:, 0] >= track[0, 0] + _SETTLING_S, 1:] - reference_m, axis=1)
        errors[name] = (
            np.linalg.norm(static[name] - reference_m),
            np.sqrt(np.mean(apart_m**2)),
            np.percentile(apart_m, 95),
        )
    return errors


def _row(name: str, counts: Counter[str]) -> str:
    shares = [f"{100 * counts[fate] / counts['planted']:.2f}" for fate in ("removed", "flagged", "left")]
    return f"| {name} | {counts['planted']:,} | {' | '.join(shares)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="RINEX")
    parser.add_argument("--nav", type=Path, help="broadcast orbits for the files' day, which the repair then uses")
    parser.add_argument("--ppp", action="store_true", help="with --nav: compare RTKLIB's positions too")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if args.ppp and not args.nav:
        parser.error("--ppp needs --nav")
    total: Counter[str] = Counter()
    print("| File | Planted | Removed exactly, % | Only flagged, % | Neither, % |")
    for path in args.files:
        with tempfile.TemporaryDirectory() as folder:
            days = {name: Path(folder, f"{name}.obs") for name in ("clean", "slipped", "flagged", "repaired")}
            days["clean"].write_bytes(b"".join(stream_of(path).chunks()))
            slips = plant(days["clean"], days["slipped"], args.seed)
            write_repaired(days["slipped"], days["repaired"], args.nav)
            total.update(counts := judge(days["clean"], days["repaired"], slips))
            print(_row(path.name[:4].upper(), counts), flush=True)
            if args.ppp:
                write_repaired(days["slipped"], days["flagged"], args.nav, flag_only=True)
                print("| Day | Static, m | Kinematic RMS, m | Kinematic 95 %, m |")
                for name, errors_m in position_errors_m(days, args.nav).items():
                    print(f"| {name} | {' | '.join(f'{error_m:.3f}' for error_m in errors_m)} |")
    print(_row("All", total))


if __name__ == "__main__":
    main()
