"""`slipwatch demo`: simulates a log, shows what was planted beside what was found, repairs it, and writes its page."""

import argparse
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from slipwatch import Event, Monitor, Settings
from slipwatch.events import SLIP
from slipwatch_host.console.terminal import BOLD, Terminal, printable
from slipwatch_host.console.wording import counted
from slipwatch_host.demo.scorecard import Findings, scorecard
from slipwatch_host.inputs.finding import sources_of
from slipwatch_host.inputs.interruption import tidy_end
from slipwatch_host.inputs.sources import Source
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.judging.examiner import Examiner, Standard
from slipwatch_host.outputs import whole_file
from slipwatch_host.repair.delivery import Delivery
from slipwatch_host.repair.job import repair
from slipwatch_host.report.page import write_page
from slipwatch_host.scan.text import Text
from slipwatch_host.second_pass.changes import Limits
from slipwatch_host.simulate.saving import save
from slipwatch_host.simulator import Scenario, Simulation


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dir", type=Path, default="slipwatch-demo", help="the folder for the files it writes (default: %(default)s)"
    )
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="chooses sky and slips (default: %(default)s)")


def run(args: argparse.Namespace) -> int:
    simulation = Simulation(Scenario(seed=args.seed, duration_s=900, slips=10, clock_steps=True))
    args.dir.mkdir(parents=True, exist_ok=True)
    log = args.dir / "demo.ubx"
    save(simulation, log)
    terminal = Terminal(sys.stdout)
    print(f"Simulated a u-blox receiver, planted {len(simulation.slips)} slips, and scanned its log.\n")

    joint, blewitt = Findings(), Findings()
    text = Text(str(log), Settings(), sys.stdout.write, terminal, each_event=joint.add)
    content = log.read_bytes()
    stream = Stream([Source(str(log), str(log), len(content))])
    examiner = Examiner(text.monitor, stream, Standard())
    for monitor in (text.monitor, Monitor(blewitt.add, Settings(method="blewitt"))):
        monitor.feed(content)
        monitor.finish()
    text.print_summary(examiner.judgement())

    print("\n" + terminal.paint("Planted and found, by the default method and by Blewitt's two tests", BOLD))
    print(*scorecard(simulation.slips, {"joint": joint, "blewitt": blewitt}, terminal), sep="\n")
    print("\n" + terminal.paint("Repaired", BOLD))
    print(*map(printable, _repair(stream, args.dir / "demo.rnx")), sep="\n")
    page = args.dir / "demo.html"
    with tidy_end(), whole_file(str(page)) as file:
        write_page(stream, file, Settings())
    print(f"\nOpen {printable(str(page))} in a browser to see each slip, and why it was flagged.")
    print(f"Next: slipwatch scan {printable(shlex.quote(str(log)))} --format jsonl, or scan a log of your own.")
    return 0


def _repair(stream: Stream, repaired: Path) -> list[str]:
    """What the repair says, and what a scan of its output still finds."""
    with tidy_end(), whole_file(str(repaired)) as file:
        told = repair(stream, file, Settings(), Limits(), Delivery())
    left: list[Sequence[str]] = []  # the tests of each slip

    def note(event: Event) -> None:
        if event.kind == SLIP:
            left.append(event.tests)

    Stream(sources_of(str(repaired))).replay(Monitor(note, Settings()))
    flagged = sum("lock" in tests for tests in left)
    return [
        *told,
        f"A scan of {repaired} finds {counted(len(left) - flagged, 'slip')} without a flag, and {flagged} with one.",
    ]
