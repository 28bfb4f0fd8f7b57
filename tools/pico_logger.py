"""Boots an image of the logger on an emulated Pico with an SD card, and sends a real log to its UART without pause.

    python tools/pico_logger.py RPI_PICO.uf2 walk.ubx --baud 230400 --set uart_buffer=30000

Fails unless the card is clean and holds the log byte for byte, its events equal a replay, and 80 kB of the heap stay
free. With --deploy it then boots the image again, deploys onto it and runs the selftest. Needs dosfstools and mtools.
"""

import argparse
import contextlib
import json
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from pico_emulator import Job, emulator_command, fault

from slipwatch import Monitor, Settings
from slipwatch_device.checking.measures import Gauge
from slipwatch_device.checking.verdict import LIMITS, judge
from slipwatch_host.cli import main as slipwatch

LEAST_FREE_BYTES = 80_000
_CARD_BYTES = 4 << 30
_BOOT_S, _CLOSING_S = 6, 3  # emulated, with time to spare
_DEPLOY_LIMIT_S = 3000


def make_card(path: Path) -> None:
    with path.open("wb") as card:
        card.truncate(_CARD_BYTES)
    subprocess.run(["mkfs.fat", "-F", "32", "-s", "64", path], check=True, stdout=subprocess.DEVNULL)


def run_until_stopped(image: bytes, job: Job) -> list[int]:
    """Echoes the console, and returns the free heap of each status sentence."""
    free_bytes = []
    with emulator_command(image, job) as command, subprocess.Popen(command, stdout=subprocess.PIPE) as board:
        for line in board.stdout or ():
            print(line.decode(errors="replace"), end="", flush=True)
            if line.startswith(b"$PSLW"):
                free_bytes.append(int(line.partition(b"*")[0].split(b",")[13]))
    if board.returncode or not free_bytes:
        raise SystemExit(f"FAILED: the logger did not run to the end (status {board.returncode})")
    return free_bytes


def check_card(card: Path, content: bytes) -> dict[str, bool]:
    clean = subprocess.run(["fsck.fat", "-n", card], check=False).returncode == 0
    subprocess.run(["mcopy", "-s", "-i", card, "::logs", card.parent], check=True)
    files = sorted(card.parent.glob("logs/[0-9]*/*"))
    summaries = [json.loads(path.read_bytes()) for path in files if path.suffix == ".json"]
    stored = b"".join(path.read_bytes() for path in files if path.suffix not in (".json", ".jsonl"))
    lines = [line for path in files if path.suffix == ".jsonl" for line in path.read_text("utf-8").splitlines()]
    events: list[str] = []
    monitor = Monitor(lambda event: events.append(event.to_json()), Settings(**summaries[0]["settings"]))
    gauge = Gauge(monitor)
    monitor.feed(content)
    monitor.finish()
    checks = {
        "the card is clean": clean,
        f"{len(content)} bytes stored in {len(summaries)} files": stored == content,
        "every byte checked": not any(summary["unchecked_bytes"] for summary in summaries),
        f"{len(events)} events as in a replay": lines == events,
    }
    if len(summaries) == 1:
        (summary,), measures = summaries, gauge.measures(0, 0)
        verdict = summary["verdict"], summary["reasons"]
        checks[f"{verdict} as in a replay"] = verdict == judge(gauge.counts(), measures, LIMITS)
        checks["measures as in a replay"] = summary["scan"]["measures"] == measures
    return checks


@contextlib.contextmanager
def console_of(image: bytes, card: Path) -> Iterator[str]:
    """Gives its address for mpremote."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    job = Job(listen=port, seconds=_DEPLOY_LIMIT_S, card=card)
    with emulator_command(image, job) as command, subprocess.Popen(command) as board:
        try:
            while board.poll() is None:
                with contextlib.suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.2)
            yield f"socket://127.0.0.1:{port}"
        finally:
            board.terminate()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("firmware", type=Path, help="stock MicroPython for an RP2040 board (.uf2)")
    parser.add_argument("log", type=Path)
    parser.add_argument("--baud", type=int, default=230400)
    parser.add_argument("--bytes", type=int, default=500_000, help="how much of the log")
    parser.add_argument("--rotate", type=int, default=1, metavar="MINUTES", help="in one file, the verdict is checked")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="a further setting")
    parser.add_argument("--fault", type=fault, action="append", default=[], help="as for pico_emulator.py")
    parser.add_argument("--flash-wait", type=int, default=0, metavar="CYCLES", help="likewise")
    parser.add_argument("--deploy", action="store_true")
    args = parser.parse_args()
    content = args.log.read_bytes()[: args.bytes]
    with tempfile.TemporaryDirectory() as scratch:
        image, uart, card, settings = (Path(scratch, name) for name in ("logger.uf2", "uart", "card", "settings"))
        uart.write_bytes(content)
        make_card(card)
        entries = [f"baud = {args.baud}", f"rotate_minutes = {args.rotate}", "status_seconds = 2", *args.set]
        settings.write_text("\n".join(entries), "utf-8")
        if slipwatch(["image", str(args.firmware), "-o", str(image), "--settings", str(settings)]):
            return 1
        end_s = _BOOT_S + 10 * len(content) / args.baud
        job = Job(uart=uart, card=card, faults=args.fault, flash_wait=args.flash_wait)
        free_bytes = min(
            run_until_stopped(image.read_bytes(), job._replace(interrupt=end_s, seconds=end_s + _CLOSING_S))
        )
        checks = check_card(card, content) | {f"{free_bytes} bytes of the heap free": free_bytes >= LEAST_FREE_BYTES}
        if args.deploy:
            with console_of(image.read_bytes(), card) as address:
                checks |= {command: slipwatch([command, address]) == 0 for command in ("deploy", "selftest")}
    for name, passed in checks.items():
        print(f"{'passed' if passed else 'FAILED'}: {name}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
