"""A u-blox with its own baud rate and a limited buffer. It reads and writes its messages with pyubx2."""

import random

from support.logger_in_process import Desk
from support.needs import need_module

PORT_NUMBERS = {"UART1": 1, "UART2": 2, "USB": 3}
# Of a ZED-F9P under an open sky. With RAWX they make 5.7 kB.
BYTES_AN_EPOCH = {"GGA": 80, "RMC": 80, "GSV": 1700, "GLL": 50, "GSA": 300, "VTG": 40, "SFRBX": 1800}
BUFFER_BYTES = 6000
RATE_KEYS = {"RAWX": "CFG_MSGOUT_UBX_RXM_RAWX", "SFRBX": "CFG_MSGOUT_UBX_RXM_SFRBX"} | {
    name: f"CFG_MSGOUT_NMEA_ID_{name}" for name in BYTES_AN_EPOCH if name != "SFRBX"
}


class Ublox:
    """Generation 8 lacks CFG-VALSET, and generation 20 has nothing else. `epochs` are its RAWX, one a second."""

    def __init__(self, epochs, generation=9, port="UART1", baud=38400):
        self._ubx = need_module("pyubx2")
        self._epochs = epochs
        self._generation, self._port, self._saved_baud = generation, port, baud
        self._next_epoch = 0
        self.sent_epochs = []
        self.dropped = 0
        self.powered = True
        self.in_backup = False
        self.restart()

    def restart(self):
        self.ram = {f"{key}_{port}": int("NMEA" in key) for key in RATE_KEYS.values() for port in PORT_NUMBERS}
        self.ram |= {f"CFG_{port}OUTPROT_UBX": int(port != "UART2") for port in PORT_NUMBERS}
        self.ram |= {f"CFG_{port}_BAUDRATE": self._saved_baud for port in PORT_NUMBERS} | {"CFG_RATE_MEAS": 1000}
        self._at_start = dict(self.ram)
        self._buffer = bytearray()

    @property
    def baud(self):
        return self.ram[f"CFG_{self._port}_BAUDRATE"]

    def changes(self):
        return {key: value for key, value in self.ram.items() if value != self._at_start[key]}

    def transmit(self, now_ms, duration_ms, host_baud):
        """What the host's UART makes of that stretch of time."""
        if now_ms >= 1000 * self._next_epoch + 300:
            self._next_epoch += 1
            if self.powered and not self.in_backup:
                self._put_out_epoch(self._epochs[self._next_epoch])
        data = bytes(self._buffer[: None if self._port == "USB" else self.baud * duration_ms // 10_000])
        del self._buffer[: len(data)]
        if self._understands(host_baud):
            return data
        return random.Random(now_ms).randbytes(len(data) * min(host_baud, 2 * self.baud) // self.baud)

    def receive(self, frame, host_baud):
        if self.in_backup:  # any edge wakes it
            self.in_backup = False
        elif self.powered and self._understands(host_baud):
            ubx = self._ubx
            message = ubx.UBXReader.parse(frame, msgmode=ubx.SET if len(frame) > 8 else ubx.POLL)
            accepted = self._obey(message)
            if frame[2] == 6:
                self._answer("ACK", "ACK-ACK" if accepted else "ACK-NAK", clsID=frame[2], msgID=frame[3])

    def _understands(self, host_baud):
        return self._port == "USB" or host_baud == self.baud

    def _obey(self, message):
        name, number = message.identity, PORT_NUMBERS[self._port]
        if name == "RXM-PMREQ":
            assert (message.duration, message.backup, message.uartrx) == (0, 1, 1)
            self.in_backup = True
            self.restart()
        elif name == "MON-COMMS" and self._generation == 20:
            self._answer("MON", name, nPorts=0, outputPort=number + 1)
        elif (self._generation == 8) if name == "CFG-VALSET" else (self._generation == 20):
            return False
        elif name == "CFG-VALSET":
            assert (message.ram, message.bbr, message.flash) == (1, 0, 0)
            items = {key: value for key, value in vars(message).items() if key.startswith("CFG_")}
            assert items.keys() <= self.ram.keys()
            self.ram |= items
        elif name == "CFG-PRT" and not message.payload:
            self._answer("CFG", name, portID=number, charLen=3, parity=4, baudRate=self.baud, inUBX=1, outUBX=1)
        elif name == "CFG-PRT":
            assert (message.portID, message.charLen, message.parity, message.inUBX, message.outUBX) == (
                number,
                3,
                4,
                1,
                1,
            )
            self.ram[f"CFG_{self._port}_BAUDRATE"] = message.baudRate
        elif name == "CFG-MSG":
            output = self._ubx.UBX_MSGIDS[message.payload[:2]].removeprefix("RXM-")
            [self.ram[f"{RATE_KEYS[output]}_{self._port}"]] = message.payload[2:]
        else:
            assert (name, message.navRate, message.timeRef) == ("CFG-RATE", 1, 1)
            self.ram["CFG_RATE_MEAS"] = message.measRate
        return True

    def _answer(self, group, name, **fields):
        if self.ram[f"CFG_{self._port}OUTPROT_UBX"]:
            self._queue(self._ubx.UBXMessage(group, name, self._ubx.GET, **fields).serialize())

    def _put_out_epoch(self, rawx):
        dropped = self.dropped
        for name, key in reversed(RATE_KEYS.items()):
            if not self.ram[f"{key}_{self._port}"]:
                continue
            if name == "RAWX":
                if self._queue(rawx):
                    self.sent_epochs.append(rawx)
            else:
                filler = b"$GN" + name.encode() + b"," * 32 + b"\r\n"
                self._queue(filler * (BYTES_AN_EPOCH[name] // len(filler)))
        if self.dropped > dropped:
            self._buffer += b"$GNTXT,01,01,00,txbuf alloc*61\r\n"

    def _queue(self, message):
        fits = len(self._buffer) + len(message) <= BUFFER_BYTES
        self._buffer += message * fits
        self.dropped += not fits
        return fits


class WiredDesk(Desk):
    """The logger on a line to that receiver, starting at `clock_ms` of the receiver's time."""

    def __init__(self, folder, receiver, clock_ms=0, **settings):
        self._receiver, self._offset_ms = receiver, clock_ms
        super().__init__(folder, **{"receiver": "u-blox", "rotate_minutes": 60} | settings)

    def send(self, data):
        self._receiver.receive(data, self._link.baud)

    def run(self, seconds):
        for _ in range(20 * seconds):
            self._enqueue(self._receiver.transmit(self._offset_ms + self.clock_ms, 50, self._link.baud))
            self.wait(50)
