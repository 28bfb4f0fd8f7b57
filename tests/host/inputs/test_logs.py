"""Orbits from a receiver's log, against convbin, and what damage may do to them."""

import gzip
import io
import random
import re
import struct
import subprocess

import numpy as np
import pytest
from support.frame_encoders import TOW_MS, WEEK, Obs, novatel, rawx, rtcm, ubx
from support.needs import need_program
from support.read_inputs import Reading, recording_of
from support.reference_decoders import LIGHT

from slipwatch.signals import satellite_name
from slipwatch_host.inputs.logs.logbook import records_in
from slipwatch_host.inputs.orbits.ephemerides import Ephemerides
from slipwatch_host.repair.navigation import NavigationFile

F9P = "raw/f9p_static_gsv_sfrbx_36s.ubx"
SFRBX = b"\xb5\x62\x02\x13"


def table_of(text):
    """By satellite, time and Galileo's message: the numbers that both programs mean the same by."""
    table = {}
    for name, time, rest in re.findall(
        r"(?m)^([GRECJ]\d\d) (.{19})(.*(?:\n {4}.*)+)", text.partition("END OF HEADER")[2]
    ):
        values = [float(field.replace("D", "E")) for field in re.findall(r"-?\d?\.\d+[DE][-+]\d\d", rest)]
        fnav = name[0] == "E" and bool(int(values[20]) & 2)
        # Left out: the time of sending, the fit interval, and codes that convbin makes up.
        skipped = {"R": [2], "C": [3, 20, 22], "E": [20, 22]}.get(name[0], [])
        table[name, time, fnav] = [value for at, value in enumerate(values[:27]) if at not in skipped]
    return table


def ours(content):
    output = io.BytesIO()
    NavigationFile().add(Ephemerides().with_logged(records_in([content])), output)
    return table_of(output.getvalue().decode())


def theirs(content, folder, protocol, *options):
    (folder / "log").write_bytes(content)
    words = [need_program("convbin"), "-r", protocol, "-v", "3.04", *options, "-n", folder / "nav", folder / "log"]
    subprocess.run(words, check=True, capture_output=True)
    return table_of((folder / "nav").read_text())


def assert_agree(found, expected, systems):
    assert {name[0] for name, *_ in expected} >= set(systems)
    for key, values in expected.items():
        assert found[key] == pytest.approx(values, rel=1e-11, abs=1e-22), key


@pytest.mark.parametrize(
    ("name", "protocol", "day", "systems"),
    [
        (F9P, "ubx", "", "GRCJ"),
        ("raw/rover_msm7_5hz_2min.rtcm3", "rtcm3", "2019/01/20 21:00:00", "GREC"),
        ("raw/netr9_msm4_1020_22min.rtcm3", "rtcm3", "2018/07/12 23:00:00", "GRECJ"),
        ("raw/oem729_rangecmp_multignss_30s.gps", "nov", "", "GRECJ"),
    ],
)
def test_ephemerides_are_those_of_convbin(data, tmp_path, name, protocol, day, systems):
    content = (data / name).read_bytes()
    expected = theirs(content, tmp_path, protocol, *(["-tr", *day.split()] if day else []))
    assert_agree(ours(content), expected, systems)


def beidou_word(data, first):
    """Two interleaved codes of 11 bits and 4, as u-blox hands them over; a first word has one."""

    def parity(bits):
        value = int(bits, 2) << 4
        for shift in range(10, -1, -1):
            value ^= (0b10011 << shift) * (value >> shift + 4 & 1)
        return f"{value:04b}"

    return int(data[:26] + parity(data[15:26]) if first else data[:22] + parity(data[:11]) + parity(data[11:22]), 2)


def geostationary_pages(seconds):
    """Random bits, but for these places in the interface document's figures."""
    chance = random.Random(1)
    toe = f"{37_000:017b}"
    fixed = {1: {64: f"{WEEK - 1356:013b}", 77: toe[:5], 90: toe[5:]}, 5: {124: "00"}, 6: {76: "110010"}}
    fixed[7] = {80: toe[:2], 90: toe[2:]}
    for page, second in enumerate(seconds, 1):
        bits = f"{chance.getrandbits(300):0300b}"
        sow = f"{second:020b}"
        for at, part in (
            {0: "11100010010", 15: "001", 18: sow[:8], 30: sow[8:], 42: f"{page:04b}"} | fixed.get(page, {})
        ).items():
            bits = bits[:at] + part + bits[at + len(part) :]
        words = [beidou_word(bits[at : at + 30], at == 0) for at in range(0, 300, 30)]
        yield ubx(0x0213, struct.pack("<8B10I", 3, 3, 1, 0, 10, 0, 2, 0, *words))


def test_a_geostationary_beidou_orbit_comes_from_one_frame(tmp_path):
    seconds = range(295_200, 295_230, 3)
    content = rawx(TOW_MS, [Obs()]) + b"".join(geostationary_pages(seconds))
    assert_agree(ours(content), theirs(content, tmp_path, "ubx"), "C")
    assert not ours(rawx(TOW_MS, [Obs()]) + b"".join(geostationary_pages([*seconds[:9], seconds[9] + 30])))


@pytest.mark.parametrize(
    ("name", "systems"),
    [
        (F9P, "GRECJ"),
        ("raw/x20p_walk_4hz.ubx", "GEC"),
        ("raw/mosaich_measepoch_12s.sbf", "GREC"),
        ("raw/novatel_range_gps_glo_9min.gps", "G"),
        ("raw/oem729_rangecmp_multignss_30s.gps", "GRECJ"),
        pytest.param("raw/polarx5_msm7_weekroll_19min.rtcm3", "GRE", marks=pytest.mark.slow),
    ],
)
def test_the_orbits_explain_the_logs_own_pseudoranges(data, name, systems):
    """Also those that convbin does not decode, or dates wrongly. A clock for each system."""
    recording, ephemerides = (
        recording_of(data / name),
        Ephemerides().with_logged(records_in([(data / name).read_bytes()])),
    )
    epoch, rows = recording.epochs - 2, []
    for satellite, signals in recording.satellites().items():
        signal = next(iter(signals.values()))
        code_m = signal.by_epoch(signal.code_m)[epoch]
        (place,), (clock_s,) = ephemerides.states(satellite, recording.times_ms[[epoch]] / 1000, code_m / LIGHT)
        if np.isfinite(clock_s) and satellite_name(satellite)[0] in systems:
            place[:2] += 7.292115e-5 * code_m / LIGHT * np.array([place[1], -place[0]])
            rows.append([*place, code_m + LIGHT * clock_s, *(satellite_name(satellite)[0] == one for one in systems)])
    places, ranges, clocks = np.hsplit(np.array(rows, float), [3, 4])
    unknowns = np.zeros(3 + len(systems))
    for _ in range(8):
        distances = np.linalg.norm(unknowns[:3] - places, axis=1)
        misfits = ranges[:, 0] - distances - clocks @ unknowns[3:]
        slopes = np.column_stack([(unknowns[:3] - places) / distances[:, None], clocks])
        unknowns += np.linalg.lstsq(slopes, misfits, rcond=None)[0]
    assert clocks.sum(axis=0).min() >= 3
    assert len(rows) > len(unknowns) + 2
    assert abs(misfits).max() < 60  # the air is not modelled


def payloads(content):
    """Of RXM-SFRBX."""
    starts = [match.end() for match in re.finditer(SFRBX, content)]
    return [content[at + 2 : at + 2 + int.from_bytes(content[at : at + 2], "little")] for at in starts]


def log_of(pieces, tow_ms=215_000_000):
    return rawx(tow_ms, [Obs()], week=2280) + b"".join(ubx(0x0213, piece) for piece in pieces)


def test_a_flipped_bit_never_changes_an_orbit(data):
    pieces, chance = payloads((data / F9P).read_bytes()), random.Random(2)
    intact, kept = ours(log_of(pieces)), []
    for _ in range(12):
        spoilt = [bytearray(piece) for piece in pieces]
        for piece in chance.sample(spoilt, len(spoilt) // 5):
            piece[chance.randrange(8, len(piece))] ^= 1 << chance.randrange(8)
        found = ours(log_of(map(bytes, spoilt)))
        assert found.items() <= intact.items()
        kept.append(len(found))
    assert 0 < min(kept) < len(intact) == 37


@pytest.mark.parametrize("system", [0, 2, 3, 6])
def test_pieces_of_different_satellites_give_no_orbit(data, system):
    """Each piece is intact. Galileo's satellites share their issue numbers, but each names itself."""
    pieces = [piece for piece in payloads((data / F9P).read_bytes()) if piece[0] == system]
    (one, other), intact = sorted({int(name[1:]) for name, *_ in ours(log_of(pieces))})[-2:], ours(log_of(pieces))
    if system == 0:  # subframe 2 is the other's
        ones = [piece for piece in pieces if piece[1] == (other if piece[13] & 7 == 2 else one)]
    elif system == 6:  # string 2 is
        ones = [piece for piece in pieces if piece[1] == (other if piece[11] >> 3 == 2 else one)]
    elif system == 2:
        ones = [piece for piece in pieces if piece[1] == other]
    else:  # a satellite that is not geostationary, under the number of one that is
        ones, one = [piece for piece in pieces if piece[1] == other], 1
    assert intact
    assert not ours(log_of(piece[:1] + bytes([one]) + piece[2:] for piece in ones))


def test_pieces_hours_apart_give_no_orbit(data):
    pieces = [piece for piece in payloads((data / F9P).read_bytes()) if piece[0] == 0]
    first = log_of(piece for piece in pieces if piece[13] & 7 == 1)
    others = [piece for piece in pieces if piece[13] & 7 != 1]
    assert ours(first + log_of(others, 215_030_000))
    assert not ours(first + log_of(others, 240_000_000))


@pytest.mark.parametrize("name", [F9P, "raw/mosaich_measepoch_12s.sbf", "raw/oemv_rangecmp_46s.gps"])
def test_chunks_and_false_starts_change_nothing(data, name):
    content = (data / name).read_bytes()
    expected = records_in([content])
    content = SFRBX + b"\x00\x10" + content + SFRBX
    assert records_in(content[at : at + 37] for at in range(0, len(content), 37)) == expected != []


def test_an_ephemeris_of_another_week_is_left_out(data):
    content = gzip.decompress((data / "cases/ephemeris_wrong_week.rtcm3.gz").read_bytes())
    days = {record.time_s // 86_400 for record in records_in([content], "2022-12-13")}
    assert days
    assert days <= {2240 * 7 + 1, 2240 * 7 + 2}


def test_a_stream_of_nothing_but_ephemerides_dates_itself(data):
    content = (data / "raw/rover_msm7_5hz_2min.rtcm3").read_bytes()
    starts = [
        match.start() for match in re.finditer(rb"(?s)\xd3\0.(\x3f[\xb0-\xcf]|\x41[\x20-\x2f\x60-\x6f])", content)
    ]
    assert ours(b"".join(rtcm(content[at + 3 : at + 3 + content[at + 2]]) for at in starts)) == ours(content)


def test_nav_takes_a_log(data, save):
    observations = save(b"".join(re.findall(rb"(?s)\xb5\x62\x02\x15.*?(?=\xb5\x62|\$G)", (data / F9P).read_bytes())))
    told, computed = Reading(data / F9P).elevations, Reading(observations, "--nav", data / F9P).elevations
    differences = [abs(told[key] - degrees) for key, degrees in computed.items() if min(told[key], degrees) >= 0]
    assert len(differences) > 500
    assert max(differences) <= 2  # both in whole degrees, and the receiver's are cut off


@pytest.mark.parametrize("value", [float("inf"), float("nan"), 1e300])
def test_wild_numbers_with_a_valid_checksum_give_no_orbit(data, value):
    content = (data / "raw/novatel_range_gps_glo_9min.gps").read_bytes()
    body = content[content.index(b"\xaa\x44\x12\x1c\x07\x00") + 28 :][:224]
    assert len(records_in([novatel(7, body, 317_610_000, 1761)])) == 1
    for at in (4, *range(32, 160, 8)):
        assert not records_in([novatel(7, body[:at] + struct.pack("<d", value) + body[at + 8 :], 317_610_000, 1761)])
