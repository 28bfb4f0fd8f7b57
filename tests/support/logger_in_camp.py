"""The logger in a simulated world: true GPS time, a clock that drifts, a u-blox that sleeps, a battery, a small card
and a server. Time moves only while the logger idles or naps.
"""

import os
import re
from datetime import datetime, timedelta

from slipwatch.gpstime import WEEK_MS
from slipwatch_device.platforms.linux_parts import LinuxParts
from slipwatch_device.upload.network import Network
from slipwatch_host.constants import GPS_EPOCH
from support.frame_encoders import LIGHT, Obs, rawx, ubx
from support.logger_in_process import Desk
from support.needs import need_module

START = datetime(2025, 6, 4)  # GPS day 16586
MINUTE, HOUR, DAY = 60_000, 3_600_000, 86_400_000
INTERVAL_MS, FIX_MS, BOOT_MS = 30_000, 45_000, 1000
BLOCK_BYTES = 4096
_START_MS = (START - GPS_EPOCH) // timedelta(milliseconds=1)


def epoch_at(time_ms):
    """A RAWX of five satellites, that long after START."""
    rows = []
    for prn in range(1, 6):
        speed = 10 * prn - 30
        for signal in ("1C", "2L"):
            row = Obs(f"G{prn:02d}", signal, 23e6 + speed * (time_ms % DAY) / 1000)
            rows.append(row._replace(doppler=-speed * row.hertz / LIGHT))
    week, tow_ms = divmod(_START_MS + time_ms, WEEK_MS)
    return rawx(tow_ms, rows, week)


def ms_of(time):
    return (datetime.fromisoformat(time) - START) // timedelta(milliseconds=1)


class SleepyUblox:
    """Reads its messages with pyubx2. In backup it loses its set-up, and the message that wakes it."""

    def __init__(self):
        self._ubx = need_module("pyubx2")
        self.requests = []
        self.broken = False
        self.power(True, 0)

    def power(self, on, now_ms):
        self.powered, self._raw_on = on, False
        self.on_since_ms = now_ms if on else None

    def hear(self, frame, now_ms):
        if self.on_since_ms is None:
            self.power(self.powered, now_ms)
        elif now_ms - self.on_since_ms >= BOOT_MS and not self.broken:
            if frame[2:4] == b"\x06\x8a":
                self._raw_on = True
                return ubx(0x0501, frame[2:4])
            request = self._ubx.UBXReader.parse(frame, msgmode=self._ubx.SET)
            self.requests.append(request)
            if request.identity == "RXM-PMREQ" and request.backup and request.uartrx:
                self.on_since_ms, self._raw_on = None, False
        return b""

    def output(self, after_ms, until_ms):
        if not self._raw_on or self.broken:
            return b""
        first = max(after_ms, self.on_since_ms + FIX_MS) // INTERVAL_MS + 1
        return b"".join(epoch_at(INTERVAL_MS * index) for index in range(first, until_ms // INTERVAL_MS + 1))


class World(Network):
    """Outlasts the logger's restarts. The scripts `volts` and `online` are given the time."""

    def __init__(self, folder, start_ms=0, drift_ppm=0, card_blocks=10_000, upload=False, **settings):
        self.folder, self.server = folder, folder / "server"
        self.server.mkdir()
        self.now_ms, self.drift_ppm, self.card_blocks = start_ms, drift_ppm, card_blocks
        self.receiver = SleepyUblox()
        self.volts, self.online = lambda time_ms: 12.6, lambda time_ms: True
        self.pressed = self.card_out = False
        self.connections_ms, self.messages = [], []
        self.napped_ms = 0
        self.settings = {"receiver": "u-blox", "receiver_ports": "uart1", "rotate_minutes": 60, "status_seconds": 0}
        self.settings |= {"upload_url": "http://127.0.0.1/logs"} if upload else {}
        self.settings |= {"protocols": "ubx", "max_satellites": 12, "max_signals": 24} | settings
        (folder / "sensor").touch()
        self.boot()

    def boot(self):
        self.receiver.power(True, self.now_ms)
        self.camp = Camp(self)

    def cut_power(self, duration_ms):
        """The logger's writes are unbuffered, so closing its handles adds nothing to the card."""
        recorder = self.camp.logger.recorder
        for file in (recorder.file, *recorder._closing):
            file.release()
        self.now_ms += duration_ms
        self.boot()

    def run_until(self, end_ms):
        logger = self.camp.logger
        while self.now_ms < end_ms:
            if not logger.step():
                logger.idle()

    def run(self, duration_ms):
        self.run_until(self.now_ms + duration_ms)

    def connect(self, host, port):
        self.connections_ms.append(self.now_ms)
        yield False
        if not self.online(self.now_ms):
            raise OSError("the network is down")
        return _Request(self.server)


class _Request:
    def __init__(self, folder):
        self._folder, self._sent = folder, b""

    def write(self, data):
        self._sent += data
        return len(data)

    def read(self, count):
        head, _, body = self._sent.partition(b"\r\n\r\n")
        if len(body) < int(re.search(rb"Length: (\d+)", head)[1]):
            return None
        (self._folder / head.split()[1].decode().rpartition("/")[2]).write_bytes(body)
        return b"HTTP/1.1 201 Created\r\n\r\n"

    def close(self):
        pass


class Camp(Desk, LinuxParts):
    """One run of the logger. It is its own sensors."""

    idle_ms = 1000
    boot = ""

    def __init__(self, world):
        self._world, self._booted_ms = world, world.now_ms
        self.released = False
        super().__init__(world.folder, lambda frame: world.receiver.hear(frame, world.now_ms), **world.settings)

    def _pass(self, own_ms):
        world = self._world
        self.clock_ms += own_ms
        before_ms, world.now_ms = world.now_ms, self._booted_ms + round(self.clock_ms / (1 + world.drift_ppm / 1e6))
        self._enqueue(world.receiver.output(before_ms, world.now_ms))

    def idle(self):
        self._pass(self.idle_ms)

    def nap(self, longest_ms):
        assert not self.lit
        self._world.napped_ms += longest_ms
        self._pass(longest_ms)

    def say(self, message):
        self._world.messages.append(message)

    def mount(self):
        if self._world.card_out:
            raise OSError("no card")
        self.released = False

    def space(self):
        used = sum(-(-entry.stat().st_size // BLOCK_BYTES) for entry in os.scandir(self.path) if entry.is_file())
        return BLOCK_BYTES, self._world.card_blocks - used

    def rename(self, path, new_path):
        assert not self.released
        os.replace(path, new_path)

    def feed_watchdog(self):
        pass

    def network(self):
        return self._world

    def parts(self):
        return self

    def battery(self):
        return 1e6 * self._world.volts(self._world.now_ms)

    def celsius(self):
        return 2 - self._world.now_ms / DAY / 6

    def pressed(self):
        return self._world.pressed

    def power_receiver(self, on):
        self._world.receiver.power(on, self._world.now_ms)

    def release_card(self):
        self.released = True
