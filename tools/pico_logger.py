"""Deploys the logger to an emulated Pico, sends a real log to its UART without pause, and runs the selftest.

Fails unless the log is stored byte for byte, its events equal a replay, and 80 kB of the heap stay free.
The emulator has no card, so the log goes to its flash, where writing costs no time.
"""

import argparse
import contextlib
import hashlib
import json
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from runtimes import PICO_EMULATOR

from slipwatch import Monitor, Settings
from slipwatch_host.board.remote import RemoteBoard
from slipwatch_host.cli import main as slipwatch

LEAST_FREE_BYTES = 80_000
_LIMIT_S = 3000
_READ_LOGS = """
import hashlib, os
digest = hashlib.sha256()
for name in sorted(os.listdir("logs/000000")):
    with open("logs/000000/" + name, "rb") as file:
        if name.endswith(".jsonl"):
            for line in file:
                answer(["event", line.decode().strip()])
        elif name.endswith(".json"):
            answer(["summary", file.read().decode()])
        else:
            while piece := file.read(1024):
                digest.update(piece)
    os.remove("logs/000000/" + name)
answer(["sha256", digest.digest().hex()])
"""


@contextlib.contextmanager
def emulated_pico(firmware: Path, flash: Path, uart: Path) -> Iterator[int]:
    """Gives the port of its console."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    options = ["--listen", str(port), "--uart", str(uart), "--seconds", str(_LIMIT_S)]
    emulator = subprocess.Popen([sys.executable, PICO_EMULATOR, firmware, flash, *options], start_new_session=True)
    try:
        while emulator.poll() is None:
            with contextlib.suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.2)
        yield port
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(emulator.pid, signal.SIGTERM)


def watch_until_silent(port: int) -> int:
    """Echoes the console, and returns the least free heap in its status sentences."""
    free_bytes = []
    with socket.create_connection(("127.0.0.1", port), 600) as console, console.makefile(errors="replace") as lines:
        for line in lines:
            print(line, end="", flush=True)
            if line.startswith("$PSLW"):
                fields = line.partition("*")[0].split(",")
                free_bytes.append(int(fields[-1]))
                if fields[2] == "silent" and fields[4]:
                    return min(free_bytes)
    raise SystemExit("the emulator ended early")


def check_logs(board: RemoteBoard, content: bytes) -> dict[str, bool]:
    answers = board.ask(_READ_LOGS)
    summaries = [json.loads(text) for kind, text in answers if kind == "summary"]
    events: list[str] = []
    monitor = Monitor(lambda event: events.append(event.to_json()), Settings(**summaries[0]["settings"]))
    monitor.feed(content)
    monitor.finish()
    return {
        f"{len(content)} bytes stored": answers[-1][1] == hashlib.sha256(content).hexdigest(),
        "every byte checked": not any(summary["unchecked_bytes"] for summary in summaries),
        f"{len(events)} events as in a replay": [text for kind, text in answers if kind == "event"] == events,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("firmware", type=Path, help="a stock RPI_PICO image (.uf2)")
    parser.add_argument("log", type=Path)
    parser.add_argument("--baud", type=int, default=230400)
    parser.add_argument("--bytes", type=int, default=500_000, help="how much of the log; the flash holds 1 MB")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="a further setting")
    args = parser.parse_args()
    content = args.log.read_bytes()[: args.bytes]
    with tempfile.TemporaryDirectory() as scratch:
        flash, uart, settings = (Path(scratch, name) for name in ("flash", "uart", "settings"))
        flash.mkdir()
        uart.write_bytes(content)
        entries = {"card": "no", "baud": args.baud, "rotate_minutes": 1, "status_seconds": 2}
        settings.write_text("\n".join([*(f"{name} = {value}" for name, value in entries.items()), *args.set]))
        with emulated_pico(args.firmware, flash, uart) as port:
            address = f"socket://127.0.0.1:{port}"
            if slipwatch(["deploy", address, "--settings", str(settings)]):
                return 1
            free_bytes = watch_until_silent(port)
            checks = check_logs(RemoteBoard(address), content)
            checks[f"{free_bytes} bytes of the heap free"] = free_bytes >= LEAST_FREE_BYTES
            checks["selftest"] = slipwatch(["selftest", address]) == 0
    for name, passed in checks.items():
        print(f"{'passed' if passed else 'FAILED'}: {name}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
