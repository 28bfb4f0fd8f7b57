import struct

import pytest
from support.frame_encoders import TOW_MS, Obs, nmea, rawx, rmc, sbf, ubx

from slipwatch import Monitor
from slipwatch.signals import SATELLITES
from slipwatch_host.recording.whereabouts import Whereabouts

GGA = nmea("GNGGA,095942.00,3351.60000,S,07030.00000,W,1,12,0.7,500.0,M,28.5,M,,")


def follow(content, piece=1 << 16):
    monitor = Monitor(lambda event: None)
    whereabouts = Whereabouts(monitor)
    monitor.on_epoch = whereabouts.follow
    for start in range(0, len(content), piece):
        whereabouts.read(content[start : start + piece])
        monitor.feed(content[start : start + piece])
    monitor.finish()
    whereabouts.follow()
    return whereabouts, monitor.epoch.sky


def gsv(talker, number):
    return nmea(f"{talker}GSV,1,1,01,{number:02d},40,123,45")


def nav_sat(gnss, number):
    return ubx(0x0135, struct.pack("<IBBxxBBBbh6x", 0, 1, 1, gnss, number, 45, 40, 123))


def sat_visibility(_, number):
    return sbf(4012, struct.pack("<IHBBBxHhxx", TOW_MS, 2300, 1, 8, number, 12_300, 4000))


@pytest.mark.parametrize(
    ("message", "group"),
    [(gsv, talker) for talker in ("GP", "GN", "GL", "GA", "GB", "BD", "GQ", "GI")]
    + [(nav_sat, gnss) for gnss in (0, 1, 2, 3, 5, 6, 7)]
    + [(sat_visibility, None)],
)
def test_azimuths_go_to_the_satellites_that_the_core_gives_the_elevations(message, group):
    for remainder in range(3):  # an error of one in a range's start would otherwise show only at its ends
        numbers = range(remainder, 500 if message is gsv else 256, 3)
        whereabouts, sky = follow(b"".join(message(group, number) for number in numbers))
        assert set(whereabouts.directions) == {number for number in range(SATELLITES) if sky.elevation(number) == 40}
        assert {told[1:] for path in whereabouts.directions.values() for told in path} == {(123, 40)}


@pytest.mark.parametrize("piece", [1, 7, 1 << 16])
def test_a_direction_gets_its_epoch_however_the_bytes_are_cut(piece):
    content = b"".join(rawx(TOW_MS + 30_000 * epoch, [Obs()]) + gsv("GP", 1) for epoch in range(3))
    assert [told.epoch for told in follow(content, piece)[0].directions[1]] == [0, 1, 2]


def test_the_position_comes_from_the_best_message_with_a_fix():
    assert follow(rmc() + GGA)[0].position() == ("NMEA GGA", pytest.approx((-33.86, -70.5, 528.5)))
    assert follow(rmc())[0].position() == ("NMEA RMC", pytest.approx((47.2852395, 8.5652537, None)))
    pvt = ubx(0x0107, struct.pack("<20xBBxxiii56x", 3, 1, -705_000_000, -338_600_000, 528_500))
    assert follow(pvt)[0].position() == ("UBX NAV-PVT", pytest.approx((-33.86, -70.5, 528.5)))


@pytest.mark.parametrize(
    "content",
    [
        GGA.replace(b"3351", b"3352"),
        rmc(status="V"),
        nmea("GNGGA,095942.00,,,,,0,00,99.99,,,,,,"),
        nmea("GNGGA,095942.00,9951.6,S,07030.0,W,1,12,0.7,nan,M,x,M,,"),
        nmea("GNGGA,095942.00,3351.6,S,07030.0,W,1,12,0.7,inf,M,,M,,"),
        nmea("GNGGA,1"),
        nmea("XYGGA,095942.00,3351.6,S,07030.0,W,x,12"),
        nmea("GPGSV,1,1,01,x,y,z,"),
        nmea("GPGSV,1,1,01,01,00,000,45"),
        nav_sat(0, 1)[:-1] + b"!",
        ubx(0x0107, b"short"),
        sat_visibility(None, 1)[:-1] + b"!",
    ],
)
def test_damaged_and_empty_messages_tell_nothing(content):
    whereabouts, _ = follow(content)
    assert (whereabouts.position(), whereabouts.directions) == (None, {})
