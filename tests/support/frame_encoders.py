"""Writes each protocol's frames from plain values, with nothing from the code under test."""

import binascii
import functools
import struct
import zlib
from typing import NamedTuple

from support.reference_decoders import LIGHT, frequency_hz

WEEK = 2300  # starts on 2024-02-04
TOW_MS = 3 * 86_400_000 + 36_000_000  # Wednesday 2024-02-07, 10:00
LONG_LOCK_MS = 100_000_000  # saturates every counter but RANGE's


class Obs(NamedTuple):
    sat: str = "G01"
    signal: str = "1C"
    code: float = 22_000_000.0
    excess: float | None = 12.25  # phase minus code, in cycles; None for no phase
    doppler: float = -1234.5
    cn0: int = 45
    lock_ms: int = LONG_LOCK_MS
    unresolved: bool = False
    channel: int = 0

    @property
    def hertz(self):
        return frequency_hz(self.sat, self.signal, self.channel)

    @property
    def phase(self):
        return None if self.excess is None else self.code * self.hertz / LIGHT + self.excess

    @property
    def prn(self):
        return int(self.sat[1:])


def by_satellite(rows):
    groups = {}
    for row in rows:
        groups.setdefault(row.sat, []).append(row)
    return groups


def nmea(text, end="\r\n"):
    return f"${text}*{functools.reduce(int.__xor__, text.encode('latin-1'), 0):02X}{end}".encode("latin-1")


def rmc(date="070224", time="095942.00", status="A"):
    return nmea(f"GNRMC,{time},{status},4717.11437,N,00833.91522,E,0.004,77.52,{date},,,A,V")


def ubx(message, payload):
    body = struct.pack(">H", message) + struct.pack("<H", len(payload)) + payload
    second = sum(byte * (len(body) - index) for index, byte in enumerate(body))
    return b"\xb5\x62" + body + bytes((sum(body) & 255, second & 255))


UBX_SIGNALS = {"G1C": 0, "G2L": 3, "G2S": 4, "G5Q": 7, "R1C": 0, "R2C": 2, "E1C": 0, "E7Q": 6, "C2I": 0, "C6I": 4}
UBX_SIGNALS |= {"J1C": 0, "S1C": 0, "I5A": 0}


def rawx(tow_ms, rows, week=WEEK, flags=0):
    payload = struct.pack("<dHbBBB2x", tow_ms / 1000, week, 18, len(rows), 1, 1)
    for row in rows:
        system = row.sat[0]
        names = "GSEC-JRI".index(system), row.prn + 100 * (system == "S"), UBX_SIGNALS[system + row.signal]
        status = 1 | 2 * (row.excess is not None) | 4 * (not row.unresolved) | flags
        payload += struct.pack("<ddf4B", row.code, row.phase or 0, row.doppler, *names, row.channel + 7)
        payload += struct.pack("<HB3xBx", min(row.lock_ms, 64_500), row.cn0, status)
    return ubx(0x0215, payload)


def pack_bits(fields):
    """Of (width, value) pairs, from the highest bit; padded to whole bytes."""
    text = "".join(format(value % 2**width, f"0{width}b") for width, value in fields if width)
    return int(text + "0" * (-len(text) % 8), 2).to_bytes((len(text) + 7) // 8, "big")


@functools.cache
def _crc24_of_byte(byte):
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (0x1864CFB if crc >> 23 else 0)
    return crc


def rtcm(payload):
    frame = b"\xd3" + struct.pack(">H", len(payload)) + payload
    crc = 0
    for byte in frame:
        crc = crc << 8 & 0xFFFFFF ^ _crc24_of_byte(crc >> 16 ^ byte)
    return frame + crc.to_bytes(3, "big")


def rtcm_fields(message, bits, fields):
    """A message of that many bits, zero but for its number and these {offset: (width, value)}."""
    number = message << (bits - 12)
    for offset, (width, value) in fields.items():
        number |= value << (bits - offset - width)
    return rtcm(pack_bits([(bits, number)]))


def glonass_ephemeris(slot=1, channel=0, day=0, four_years=0, quarter_hours=0):
    fields = {12: (6, slot), 18: (5, channel + 7), 41: (7, quarter_hours), 268: (11, day), 325: (5, four_years)}
    return rtcm_fields(1020, 360, fields | {281: (1, four_years > 0)})


def moscow_time(tow_ms, leap_s):
    """The day of the week, and the milliseconds into it."""
    return divmod((tow_ms - 1000 * leap_s + 3 * 3_600_000) % 604_800_000, 86_400_000)


MSM_SIGNALS = {"G1C": 2, "G2W": 10, "G2S": 15, "G2L": 16, "G5Q": 23, "R1C": 2, "R2C": 8, "R3Q": 15, "E1C": 2, "E7Q": 15}
MSM_SIGNALS |= {"C2I": 2, "C6I": 8, "J1C": 2, "S1C": 2, "I5A": 22, "I9A": 8}


def _extended_lock(lock_ms):
    shift = max(lock_ms.bit_length() - 6, 0)
    return min(32 * shift + (lock_ms >> shift), 704)


def msm(tow_ms, rows, kind=7, more=False, station=0, leap_s=18, day=None, tag=None):
    """Of one system's rows."""
    system = rows[0].sat[0]
    if system == "R":
        true_day, moscow_ms = moscow_time(tow_ms, leap_s)
        tag = (true_day if day is None else day) << 27 | moscow_ms
    elif tag is None:
        tag = (tow_ms - 14_000 * (system == "C")) % 604_800_000
    cells = {(row.prn - 19 * (system == "S"), MSM_SIGNALS[system + row.signal]): row for row in rows}
    cells = dict(sorted(cells.items()))
    leaders = {satellite: row for (satellite, _), row in cells.items()}
    signals = sorted({signal for _, signal in cells})
    fields = [(12, 1070 + 10 * "GRESJCI".index(system) + kind), (12, station), (30, tag), (1, more), (18, 0)]
    fields += [(1, index in leaders) for index in range(1, 65)] + [(1, index in signals) for index in range(1, 33)]
    fields += [(1, (satellite, signal) in cells) for satellite in leaders for signal in signals]
    rates, fine = kind % 2, kind >= 6
    rough = {row.sat: round(row.code / LIGHT * 1_024_000) for row in leaders.values()}
    rough_rate = {row.sat: round(-row.doppler * LIGHT / row.hertz) for row in leaders.values()}
    fields += [(8, value >> 10) for value in rough.values()]
    fields += [(4 * rates, row.channel + 7) for row in leaders.values()]
    fields += [(10, value) for value in rough.values()] + [(14 * rates, value) for value in rough_rate.values()]
    columns = []
    for row in cells.values():
        rough_ms = rough[row.sat] / 1024
        phase_ms = -(2**-8) if row.excess is None else 1000 * row.phase / row.hertz - rough_ms
        columns.append([
            (15 + 5 * fine, round((1000 * row.code / LIGHT - rough_ms) * 2 ** (24 + 5 * fine))),
            (22 + 2 * fine, round(phase_ms * 2 ** (29 + 2 * fine))),
            (10, _extended_lock(row.lock_ms)) if fine else (4, min((row.lock_ms >> 5).bit_length(), 15)),
            (1, row.unresolved),
            (6 + 4 * fine, row.cn0 << 4 * fine),
            (15 * rates, round((-row.doppler * LIGHT / row.hertz - rough_rate[row.sat]) * 10_000)),
        ])  # fmt: skip
    return rtcm(pack_bits(fields + [field for column in zip(*columns, strict=True) for field in column]))


def _legacy_lock(lock_ms):
    for limit_s, offset, step in (
        (24, 0, 1),
        (72, 24, 2),
        (168, 120, 4),
        (360, 408, 8),
        (744, 1176, 16),
        (937, 3096, 32),
    ):
        if lock_ms < 1000 * limit_s:
            return (lock_ms // 1000 + offset) // step
    return 127


def legacy(tow_ms, rows, bands=2, more=False, leap_s=18):
    """Of GPS and SBAS rows, or of GLONASS rows. Each satellite's L1 comes first."""
    glonass = rows[0].sat[0] == "R"
    satellites = by_satellite(rows)
    tag = (27, moscow_time(tow_ms, leap_s)[1]) if glonass else (30, tow_ms)
    fields = [(12, 1000 + 8 * glonass + 2 * bands), (12, 0), tag, (1, more), (5, len(satellites)), (4, 0)]
    for first, *others in satellites.values():
        modulus_m = LIGHT / 1000 * (1 + glonass)
        ambiguity, units = int(first.code // modulus_m), round(first.code % modulus_m / 0.02)
        code = ambiguity * modulus_m + 0.02 * units

        def phase_and_lock(row, code=code):
            excess = -(2**19) if row.excess is None else round((row.phase * LIGHT / row.hertz - code) / 0.0005)
            return [(20, excess), (7, _legacy_lock(row.lock_ms))]

        fields += [(6, first.prn + 20 * (first.sat[0] == "S")), (1, 0), (5 * glonass, first.channel + 7)]
        fields += [(24 + glonass, units), *phase_and_lock(first), (8 - glonass, ambiguity), (8, 4 * first.cn0)]
        if bands == 2:
            second = others[0] if others else Obs(excess=None, lock_ms=0)
            fields += [(2, 3 * (second.signal == "2W")), (14, round((second.code - code) / 0.02) if others else -8192)]
            fields += [*phase_and_lock(second), (8, 4 * second.cn0)]
    return rtcm(pack_bits(fields))


def sbf(block, payload):
    payload += bytes(-len(payload) % 4)
    body = struct.pack("<HH", block, 8 + len(payload)) + payload
    return b"$@" + struct.pack("<H", binascii.crc_hqx(body, 0)) + body


SBF_SIGNALS = {"G1C": 0, "G2W": 2, "G2L": 3, "G5Q": 4, "R1C": 8, "R2C": 11, "R3Q": 12, "E1C": 17, "E6C": 19, "E7Q": 21}
SBF_SIGNALS |= {"C2I": 28, "C6I": 30, "C7D": 34, "J1C": 6, "S1C": 24, "I5A": 15}


def meas_epoch(tow_ms, rows, week=WEEK, flags=0, antenna=0, padding=0):
    satellites = by_satellite(rows)
    payload = struct.pack("<IH4B2x", tow_ms, week, len(satellites), 20 + padding, 12 + padding, flags)
    for first, *others in satellites.values():
        svid = first.prn + {"G": 0, "R": 37, "E": 70, "S": 100, "C": 140, "J": 180, "I": 190}[first.sat[0]]
        svid += 42 * (first.sat >= "C41" and first.sat[0] == "C")
        for row in (first, *others):
            number = SBF_SIGNALS[row.sat[0] + row.signal]
            kind = min(number, 31) | antenna << 5
            info = 4 * row.unresolved | (number - 32 if number > 31 else row.channel + 8) << 3
            cn0 = 4 * (row.cn0 - (0 if number in (1, 2) else 10))
            excess = -(2**23) if row.excess is None else round(1000 * row.excess)
            ceiling_s = 65_534 if row is first else 254
            lock_s = ceiling_s + 1 if row.excess is None else min(row.lock_ms // 1000, ceiling_s)
            if row is first:
                code_mm = round(1000 * row.code)
                payload += struct.pack("<4BIi", 1, kind, svid, code_mm >> 32, code_mm % 2**32, round(1e4 * row.doppler))
                payload += struct.pack("<HbBHBB", excess % 65_536, excess >> 16, cn0, lock_s, info, len(others))
            else:
                code = round(1000 * row.code) - code_mm
                doppler = round(1e4 * (row.doppler - first.doppler * row.hertz / first.hertz))
                payload += struct.pack(
                    "<4BbB", kind, lock_s, cn0, code >> 16 & 7 | doppler >> 13 & 248, excess >> 16, info
                )
                payload += struct.pack("<3H", code % 65_536, excess % 65_536, doppler % 65_536)
            payload += bytes(padding)
    return sbf(4027 | 1 << 13, payload)


def novatel_crc(frame):
    return frame + struct.pack("<I", zlib.crc32(frame, 0xFFFFFFFF) ^ 0xFFFFFFFF)


def novatel(message, payload, tow_ms=TOW_MS, week=WEEK, message_type=0, time_status=180):
    header = struct.pack("<BHBxH3xBHI8x", 28, message, message_type, len(payload), time_status, week, tow_ms)
    return novatel_crc(b"\xaa\x44\x12" + header + payload)


NOVATEL_SIGNALS = {"G1C": 0, "G2W": 9, "G2S": 17, "G5Q": 14, "R1C": 0, "R2C": 1, "R3Q": 6, "E1C": 2, "E7Q": 17}
NOVATEL_SIGNALS |= {"C2I": 0, "C6I": 2, "J1C": 0, "S1C": 0, "I5A": 0}


def _novatel_prn(row):
    return row.prn + {"R": 37, "S": 100, "J": 192}.get(row.sat[0], 0)


def _novatel_prn_and_status(row, flags):
    system = row.sat[0]
    status = (row.excess is not None) << 10 | (not row.unresolved) << 11 | 1 << 12 | flags
    status |= "GRSECJI".index(system) << 16 | NOVATEL_SIGNALS[system + row.signal] << 21
    return _novatel_prn(row), status


def range_log(tow_ms, rows, flags=0, **header):
    payload = struct.pack("<I", len(rows))
    for row in rows:
        prn, status = _novatel_prn_and_status(row, flags)
        payload += struct.pack("<HHd4xd4x", prn, row.channel + 7, row.code, -(row.phase or 0))
        payload += struct.pack("<3fI", row.doppler, row.cn0, row.lock_ms / 1000, status)
    return novatel(43, payload, tow_ms, **header)


def rangecmp(tow_ms, rows, flags=0, **header):
    payload = struct.pack("<I", len(rows))
    for row in rows:
        prn, status = _novatel_prn_and_status(row, flags)
        fields = [(32, status), (28, round(256 * row.doppler)), (36, round(128 * row.code))]
        fields += [(32, -(round(256 * (row.phase or 0)) % 2**31)), (8, 0), (8, prn)]
        fields += [(21, min(32 * row.lock_ms // 1000, 2**21 - 1)), (5, row.cn0 - 20), (6, row.channel + 7), (16, 0)]
        payload += pack_bits(fields[::-1])[::-1]
    return novatel(140, payload, tow_ms, **header)


def unicore(message, payload, tow_ms=TOW_MS, time_status=160):
    header = struct.pack("<xHHxBHI8x", message, len(payload), time_status, WEEK, tow_ms)
    return novatel_crc(b"\xaa\x44\xb5" + header + payload)


UNICORE_SIGNALS = {"G1C": 0, "G2W": 9, "G2S": 32 + 9, "R2C": 5, "C6I": 21, "J2L": 17}


def obsvm(tow_ms, rows, **header):
    payload = struct.pack("<I", len(rows))
    for row in rows:
        system = row.sat[0]
        status = 1 << 10 | 1 << 12 | "GRSECJI".index(system) << 16 | UNICORE_SIGNALS[system + row.signal] << 21
        payload += struct.pack("<HHdd4x", row.channel + 7, _novatel_prn(row), row.code, -row.phase)
        payload += struct.pack("<fH2xfI", row.doppler, 100 * row.cn0, row.lock_ms / 1000, status)
    return unicore(12, payload, tow_ms, **header)


# Each writes (tow_ms, rows of one system).
MESSAGES = {
    "RXM-RAWX": rawx,
    **{f"MSM{kind}": functools.partial(msm, kind=kind) for kind in (4, 5, 6, 7)},
    "legacy": legacy,
    "MeasEpoch": meas_epoch,
    "RANGE": range_log,
    "RANGECMP": rangecmp,
}
