"""The set-up of a new settings file, against a receiver that can be overloaded and misunderstood."""

import random
import re
from datetime import datetime

import pytest
from support.logger_files import epochs, joined
from support.ublox_stand_in import Ublox, WiredDesk

from slipwatch_device.settings.entries import IN_NEW_FILES

NEW = IN_NEW_FILES | {"method": "blewitt", "systems": "G"}  # the detector is not under test, and may be quick


def rawx():
    return epochs(130, datetime(2025, 6, 4, 9), systems="GRE")


def expected_changes(port, baud=None):
    changes = {f"CFG_MSGOUT_UBX_RXM_{name}_{port}": 1 for name in ("RAWX", "SFRBX")}
    changes |= {f"CFG_MSGOUT_NMEA_ID_{name}_{port}": 0 for name in ("GLL", "GSA", "VTG")}
    return changes | ({f"CFG_{port}_BAUDRATE": baud} if baud else {})


def without_messages(content, receiver):
    for epoch in receiver.sent_epochs:
        content = content.replace(epoch, b"")
    return re.sub(rb"(?s)\xb5b\x05.{7}|\xb5b\x06\x00.{24}|\xb5b\x0a\x36.{12}|\$GN[A-Z]+,+\r\n", b"", content)


@pytest.mark.parametrize(
    ("generation", "port", "baud", "raised"),
    [
        (9, "UART1", 38400, 230400),
        (8, "UART1", 9600, 230400),
        (20, "UART1", 115200, 230400),
        (9, "UART1", 460800, None),
        (9, "USB", 38400, None),
        (20, "USB", 38400, None),
    ],
)
def test_the_rate_is_found_and_raised_and_only_the_port_in_use_is_changed(tmp_path, generation, port, baud, raised):
    receiver = Ublox(rawx(), generation, port, baud)
    desk = WiredDesk(tmp_path, receiver, **NEW)
    desk.run(25)
    [log] = desk.finish()
    assert receiver.changes() == expected_changes(port, raised)
    assert log.summary["scan"]["epochs"] == len(receiver.sent_epochs) >= 12
    if baud > 9600:  # at which NMEA alone overloads it
        assert (log.summary["problems"], receiver.dropped) == ([], 0)
        assert len(without_messages(log.raw, receiver)) < 40  # at most a cut sentence


def test_a_named_port_that_is_mute_is_made_to_answer(tmp_path):
    receiver = Ublox(rawx(), port="UART2", baud=115200)
    WiredDesk(tmp_path, receiver, **NEW | {"receiver_ports": "uart2", "interval_ms": 250}).run(10)
    assert receiver.changes() == expected_changes("UART2", 460800) | {"CFG_UART2OUTPROT_UBX": 1, "CFG_RATE_MEAS": 250}


def test_a_stored_rate_and_ports_are_kept_and_the_overload_is_reported(tmp_path):
    receiver = Ublox(rawx())
    desk = WiredDesk(tmp_path, receiver, baud=38400, receiver_ports="uart1 usb", method="blewitt")
    desk.run(10)
    assert set(receiver.changes()) == {
        f"CFG_MSGOUT_UBX_RXM_{m}_{p}" for m in ("RAWX", "SFRBX") for p in ("UART1", "USB")
    }
    [problem] = desk.finish()[0].summary["problems"]
    assert "(txbuf): set baud = auto" in problem


def test_an_overloaded_receiver_is_relieved(tmp_path):
    receiver = Ublox(rawx())
    WiredDesk(tmp_path, receiver, baud=38400, method="blewitt").run(10)
    desk = WiredDesk(tmp_path, receiver, 10_000, **NEW)
    desk.run(10)
    dropped = receiver.dropped
    desk.run(5)
    assert (receiver.baud, receiver.dropped) == (230400, dropped)


def test_the_logger_restarts_alone(tmp_path):
    receiver = Ublox(rawx())
    WiredDesk(tmp_path, receiver, **NEW).run(5)
    desk = WiredDesk(tmp_path, receiver, 5000, **NEW)
    desk.run(10)
    log = desk.finish()[-1]
    assert log.summary["scan"]["epochs"] >= 7
    assert without_messages(log.raw, receiver) == b""


@pytest.mark.parametrize(("port", "off_s"), [("UART1", 0), ("UART1", 70), ("USB", 0)])
def test_the_receiver_restarts_alone(tmp_path, port, off_s):
    receiver = Ublox(rawx(), port=port)
    desk = WiredDesk(tmp_path, receiver, **NEW)
    desk.run(8)
    receiver.restart()
    receiver.powered = False
    desk.run(off_s)
    receiver.powered = True
    before = len(receiver.sent_epochs)
    desk.run(22)
    assert len(receiver.sent_epochs) - before >= 10
    assert desk.finish()[0].summary["scan"]["epochs"] == len(receiver.sent_epochs)


def test_a_receiver_that_cannot_hear_is_logged_whole(tmp_path):
    desk = WiredDesk(tmp_path, Ublox([]), **NEW)
    desk.send = lambda data: None
    desk.play(rawx()[:30])
    [log] = desk.finish()
    assert log.raw == b"".join(rawx()[:30])
    assert "no u-blox receiver answered" in log.summary["problems"][0]


@pytest.mark.parametrize(
    "name", ["roma_msm5_45min.rtcm3", "mosaich_measepoch_12s.sbf", "novatel_range_gps_glo_9min.gps"]
)
def test_another_make_is_logged_whole(tmp_path, data, name):
    content = (data / "raw" / name).read_bytes()[:20_000]
    desk = WiredDesk(tmp_path, Ublox([]), **NEW)
    desk.send = lambda data: None
    desk.play([content[start : start + 500] for start in range(0, len(content), 500)], each_ms=250)
    assert joined(desk.finish()) == content


def test_bytes_that_make_no_sense_are_counted_and_then_stored(tmp_path):
    noise = [bytes(random.Random(second).choices(range(0x80, 0xA0), k=100)) for second in range(17)]
    desk = WiredDesk(tmp_path, Ublox([]), **NEW)
    desk.send = lambda data: None
    desk.play(noise)
    [log] = desk.finish()
    assert b"".join(noise).endswith(log.raw)
    assert f"{1700 - len(log.raw)} bytes made no sense" in log.summary["problems"][0]
