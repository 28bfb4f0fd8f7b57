"""Turns on a u-blox's raw output, at a baud rate that carries it. All is set in its RAM."""

import struct

from slipwatch_device.receiver.dialogue import RAWX, Dialogue

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from slipwatch_device.platforms import Platform
    from slipwatch_device.receiver.rates import RateSearch
    from slipwatch_device.settings import Config
    from slipwatch_device.storage.recorder import Recorder

_CFG_PRT, _CFG_MSG, _CFG_RATE, _CFG_VALSET = b"\x06\x00", b"\x06\x01", b"\x06\x08", b"\x06\x8a"
_MON_COMMS, _SFRBX = b"\x0a\x36", b"\x02\x13"
_RXM_PMREQ = b"\x02\x41"
_BACKUP_EVEN_ON_USB, _WAKE_ON_UART = 6, 8
_LONGEST_BACKUP_MS = 1_000_000_000  # u-blox allows 12 days
_UNUSED_NMEA = (b"\xf0\x01", b"\xf0\x02", b"\xf0\x05")  # GLL, GSA, VTG
_PORTS = ("", "uart1", "uart2", "usb")  # by their numbers, which the keys below step by
_RAM_LAYER = b"\x00\x01\x00\x00"  # CFG-VALSET's version, layers, and two reserved bytes
_OUTPROT_UBX_KEY, _OUTPROT_STEP = 0x10720001, 0x20000
_BAUDRATE_KEY, _BAUDRATE_STEP = 0x40510001, 0x10000
_RAW_KEYS = (0x209102A4, 0x20910231)  # CFG-MSGOUT of RAWX and SFRBX
_UNUSED_NMEA_KEYS = (0x209100C9, 0x209100BF, 0x209100B0)
_RATE_MEAS_KEY = 0x30210001
_SWITCH_MS = 100  # for the command to leave at the old rate
_LEAST_PATIENCE_MS, _MOST_PATIENCE_MS = 5000, 90_000


class UbloxSetup:
    """When raw data stops, the receiver may have restarted, and is set up again."""

    def __init__(self, platform: "Platform", config: "Config", recorder: "Recorder") -> None:
        self._platform = platform
        self._config = config
        self._recorder = recorder
        self._dialogue = Dialogue(platform)
        self.hear = self._dialogue.hear
        self._named_ports = [_PORTS.index(name) for name in config["receiver_ports"] if name != "auto"]
        self._search: RateSearch | None = None
        if config["auto_baud"] and platform.has_baud:
            from slipwatch_device.receiver import rates

            self._search = rates.RateSearch(platform, recorder, config["baud"], self._dialogue.ticks)
        self._may_raise = True
        self._on_uart1 = self._named_ports == [1]
        self._job: Iterator[None] | None = self._set_up()
        self._alive_ms = self._done_ms = platform.now_ms()
        self._patience_ms = _LEAST_PATIENCE_MS
        self._gap_ms = self._interval_ms = 0
        self._heard_raw_data = False

    def step(self, now_ms: int) -> None:
        dialogue, recorder = self._dialogue, self._recorder
        self._note_signs_of_life(now_ms)
        if self._job is not None:
            self._done_ms = now_ms
            try:
                next(self._job)
            except StopIteration:
                self._job = None
        elif dialogue.overloaded:
            remedy = "raise interval_ms, or turn messages off" if self._search else "set baud = auto"
            recorder.report_once("the receiver drops messages that its port cannot carry (txbuf): " + remedy)
        elif self._seems_restarted(now_ms):
            self._patience_ms = min(2 * self._patience_ms, _MOST_PATIENCE_MS)
            self._job = self._set_up()
        dialogue.raw_data = dialogue.overloaded = False

    def sleep(self, duration_ms: int) -> None:
        """On UART1 it sleeps until spoken to. Elsewhere only its own timer can wake it."""
        duration_ms = 0 if self._on_uart1 else min(duration_ms, _LONGEST_BACKUP_MS)
        self._dialogue.send(_RXM_PMREQ, struct.pack("<IIII", 0, duration_ms, _BACKUP_EVEN_ON_USB, _WAKE_ON_UART))

    def wake(self, now_ms: int) -> None:
        """It has lost its RAM. The first question wakes it, and is asked again."""
        self._job = self._set_up()
        self._alive_ms, self._patience_ms = now_ms, _LEAST_PATIENCE_MS

    def _note_signs_of_life(self, now_ms: int) -> None:
        """RAWX, or the epochs of a receiver that sends another format."""
        alive_ms = self._alive_ms
        if self._dialogue.raw_data:
            self._heard_raw_data, alive_ms = True, now_ms
        elif not self._heard_raw_data and self._recorder.checker.monitor is not None:
            alive_ms = self._recorder.measured_ms
        gap_ms = alive_ms - self._alive_ms
        if gap_ms > 0:
            self._interval_ms = min(gap_ms, self._gap_ms, _MOST_PATIENCE_MS)  # an outage gives only one long gap
            self._alive_ms, self._gap_ms, self._patience_ms = alive_ms, gap_ms, _LEAST_PATIENCE_MS

    def _seems_restarted(self, now_ms: int) -> bool:
        if self._search is not None and self._search.hears_nonsense():
            return True
        interval_ms: int = self._config["interval_ms"] or self._interval_ms
        return now_ms - max(self._alive_ms, self._done_ms) >= max(self._patience_ms, 3 * interval_ms)

    def _set_up(self) -> "Iterator[None]":
        ports, search = self._named_ports, self._search
        accepted: bool | None = None
        if search is None or (yield from search.find(self._prompt)):
            port, entry = (yield from self._port_in_use()) if search or not ports else (None, b"")
            if port:
                self._on_uart1 = port == 1
            if search and port and _PORTS[port] != "usb":
                yield from self._raise_rate(search, port, entry)
            if ports or port is not None:
                accepted = yield from self._turn_on(ports or ([port] if port else []))
        if accepted:
            self._platform.say("the receiver acknowledged: raw output is on")
        elif accepted is None:
            self._recorder.report(
                "no u-blox receiver answered: check its RX wire, baud and receiver_ports, or set receiver = none"
            )
        else:
            self._recorder.report("the receiver refused its set-up: check that it has raw output, and interval_ms")

    def _prompt(self) -> None:
        if self._named_ports:  # UART2 comes with its UBX output off, and would not answer
            items = [_byte_item(_OUTPROT_UBX_KEY + _OUTPROT_STEP * port, 1) for port in self._named_ports]
            self._dialogue.send(_CFG_VALSET, _RAM_LAYER + b"".join(items))
        self._dialogue.send(_CFG_PRT, b"")

    def _port_in_use(self) -> "Generator[None, None, tuple[int | None, bytes]]":
        """Its number, 0 if the receiver does not tell, or None if it is mute; and its CFG-PRT, if it has that."""
        entry = yield from self._dialogue.poll(_CFG_PRT)
        if entry is None:
            return None, b""
        if entry:
            port = entry[0]
        else:  # the newest receivers have dropped that message, and tell the port in this one
            status = yield from self._dialogue.poll(_MON_COMMS)
            port = (status[2] >> 2 & 7) - 1 if status else 0
        return port if 0 < port < len(_PORTS) else 0, entry

    def _raise_rate(self, search: "RateSearch", port: int, entry: bytes) -> "Iterator[None]":
        """To a rate that carries an epoch of 6 kB, with a third to spare."""
        dialogue, interval_ms = self._dialogue, self._config["interval_ms"] or 1000
        baud = 230400 if interval_ms >= 400 else 460800 if interval_ms >= 200 else 921600
        if search.baud >= baud or not self._may_raise:
            return
        for _ in dialogue.ticks(1000):  # in a pause, no message is cut
            dialogue.talking = False
            yield
            if not dialogue.talking:
                break
        if entry:
            dialogue.send(_CFG_PRT, entry[:8] + struct.pack("<I", baud) + entry[12:])
        else:
            dialogue.send(_CFG_VALSET, _RAM_LAYER + struct.pack("<II", _BAUDRATE_KEY + _BAUDRATE_STEP * port, baud))
        yield from dialogue.ticks(_SWITCH_MS)  # the acknowledgement may come at either rate
        search.switch(baud)
        if (yield from search.find(self._prompt)) and search.baud == baud:
            self._platform.say("raised the receiver's port to %d baud" % baud)
        else:
            self._may_raise = False
            self._recorder.report("the receiver's port could not be raised to %d baud" % baud)

    def _turn_on(self, ports: "list[int]") -> "Generator[None, None, bool | None]":
        interval_ms, trimmed = self._config["interval_ms"], self._config["nmea"] == "needed"
        items = b""
        for port in ports:
            items += _byte_item(_OUTPROT_UBX_KEY + _OUTPROT_STEP * port, 1)
            for key in _RAW_KEYS + (_UNUSED_NMEA_KEYS if trimmed else ()):
                items += _byte_item(key + port, key in _RAW_KEYS)
        if interval_ms:
            items += struct.pack("<IH", _RATE_MEAS_KEY, interval_ms)
        if ports and (yield from self._dialogue.tell(_CFG_VALSET, _RAM_LAYER + items)):
            return True
        # Generation 8 has no CFG-VALSET. Its messages act on the port they come in at.
        requests = [(_CFG_MSG, RAWX + b"\x01"), (_CFG_MSG, _SFRBX + b"\x01")]
        if trimmed:
            requests += [(_CFG_MSG, sentence + b"\x00") for sentence in _UNUSED_NMEA]
        if interval_ms:
            requests.append((_CFG_RATE, struct.pack("<HHH", interval_ms, 1, 1)))  # on GPS time
        for message, payload in requests:
            accepted = yield from self._dialogue.tell(message, payload)
            if not accepted:
                return accepted
        return True


def _byte_item(key: int, value: int) -> bytes:
    return struct.pack("<IB", key, value)
