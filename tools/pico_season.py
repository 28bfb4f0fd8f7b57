"""Boots an image of the logger on an emulated Pico with an SD card: a window's end, sleep, and the next window.

    python tools/pico_season.py RPI_PICO.uf2

Fails unless the receiver is sent to sleep and woken in time, the watchdog stays quiet, and the card holds both windows.
The emulator waits in lightsleep as the chip does, but stops no clock, and its converter reads 0 V.
Needs dosfstools, mtools and pyubx2.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
from datetime import datetime
from pathlib import Path

from pico_emulator import Job, emulator_command
from pico_logger import make_card
from pyubx2 import SET, UBXReader

from slipwatch_host.cli import main as slipwatch
from slipwatch_host.simulator import Scenario, Simulation

_SETTINGS = """
baud = 115200
receiver_ports = uart1
station = pico
log_windows = 09:00-09:01 09:03-09:04
wake_seconds = 15
battery = 26
button = 15
when_full = delete-oldest
status_seconds = 20
"""
_START, _INTERVAL_S = datetime(2025, 6, 4, 9, 0, 30), 5
_FIRST_WINDOW_S, _SECOND_WINDOW_S, _END_S = range(10, 30), range(150, 210), 220  # from the start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("firmware", type=Path, help="stock MicroPython for an RP2040 board (.uf2)")
    firmware = parser.parse_args().firmware
    scenario = Scenario(duration_s=_END_S, interval_s=_INTERVAL_S, systems="G", slips=0, nmea=False, start=_START)
    sent = {_INTERVAL_S * index: epoch for index, epoch in enumerate(Simulation(scenario).chunks())}
    with tempfile.TemporaryDirectory() as scratch:
        image, epochs, card, settings = (Path(scratch, name) for name in ("logger.uf2", "epochs", "card", "settings"))
        epochs.write_text(json.dumps([(second + 0.05, epoch.hex()) for second, epoch in sent.items()]))
        settings.write_text(_SETTINGS)
        make_card(card)
        if slipwatch(["image", str(firmware), "-o", str(image), "--settings", str(settings)]):
            return 1
        job = Job(epochs=epochs, card=card, interrupt=_END_S, seconds=_END_S + 6)
        with (
            emulator_command(image.read_bytes(), job) as command,
            subprocess.Popen(command, stdout=subprocess.PIPE) as board,
        ):
            console = ""
            for line in board.stdout or ():
                console += line.decode(errors="replace")
                print(line.decode(errors="replace"), end="", flush=True)
        clean = subprocess.run(["fsck.fat", "-n", card], check=False).returncode == 0
        subprocess.run(["mcopy", "-s", "-i", card, "::logs", scratch], check=True)
        logs = [path.read_bytes() for path in sorted(Path(scratch).glob("logs/*/*_pico.ubx"))]
        summaries = [json.loads(path.read_bytes()) for path in sorted(Path(scratch).glob("logs/*/*.summary.json"))]
    heard = [
        (float(second), UBXReader.parse(bytes.fromhex(frame), msgmode=SET).identity)
        for second, frame in re.findall(r"receiver: (\S+) (\w+)", console)
    ]
    backups_s = [second for second, name in heard if name == "RXM-PMREQ"]
    woken_s = min((second for second, _ in heard if backups_s and second > backups_s[0]), default=0)
    checks = {
        "no reset": board.returncode == 0,
        "the card is clean": clean,
        f"RXM-PMREQ at {backups_s} s": [int(second) // 5 for second in backups_s] == [6, 42],
        f"woken at {woken_s} s": 130 < woken_s < 140,
        "each window is in a file of its own": len(logs) == 2
        and all(
            sent[second] in log
            for log, window in zip(logs, (_FIRST_WINDOW_S, _SECOND_WINDOW_S), strict=True)
            for second in window[::_INTERVAL_S]
        ),
        f"closed with {summaries[-1]['housekeeping']}": [one["ended"] for one in summaries] == ["window"] * 2,
    }
    for name, passed in checks.items():
        print(f"{'passed' if passed else 'FAILED'}: {name}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
