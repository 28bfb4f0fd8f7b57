"""Seeded streams for the decoders' property tests: sound frames of every protocol, and frames with nonsense inside."""

import struct

from support.frame_encoders import (
    MESSAGES,
    TOW_MS,
    Obs,
    glonass_ephemeris,
    legacy,
    meas_epoch,
    msm,
    nmea,
    novatel_crc,
    range_log,
    rangecmp,
    rawx,
    rmc,
    rtcm,
    rtcm_fields,
    sbf,
    ubx,
)

PROTOCOLS = ("ubx", "rtcm", "sbf", "novatel", "nmea")


def one_epoch_each(random, count):
    """Frames of random protocols. The n-th has the only measurements of second n."""
    frames = []
    for second in range(count):
        rows = [Obs(f"G{prn:02d}", code=random.uniform(20e6, 26e6)) for prn in random.sample(range(1, 33), 4)]
        rows.append(Obs(f"G{second % 32 + 1:02d}", "5Q"))  # the others may all belong to another protocol
        encode = random.choice([encode for name, encode in MESSAGES.items() if name != "legacy"])
        frames.append(encode(TOW_MS + 1000 * second, rows))
    return frames


def junk(random, size):
    """Random bytes, rich in the starts of frames."""
    starts = (
        b"\xb5\x62",
        b"\xb5\x62\x02\x15",
        b"\xd3\x00",
        b"\xd3\x03",
        b"$@",
        b"$GP",
        b"\xaa\x44\x12\x1c",
        b"\xaa\x44\x13",
    )
    content = b""
    while len(content) < size:
        content += random.choice(starts) if random.random() < 0.4 else random.randbytes(random.randint(1, 12))
    return content[:size]


def _sound_frames(protocol, tow_ms):
    gps = [Obs("G03"), Obs("G03", "2W"), Obs("G17", code=24e6, lock_ms=3000)]
    glonass = [Obs("R05", channel=1), Obs("R05", "2C", channel=1)]
    if protocol == "ubx":
        date = struct.pack("<IH5BB", tow_ms, 2024, 2, 7, 10, 0, 0, 3).ljust(92, b"\0")
        sky = struct.pack("<IBB2x", tow_ms, 1, 2) + struct.pack("<BBBbh6x", 0, 3, 40, 30, 100) * 2
        week = struct.pack("<IihbBI", tow_ms, 0, 2300, 18, 7, 0)
        return [rawx(tow_ms, gps[::2] + glonass), ubx(0x0107, date), ubx(0x0135, sky), ubx(0x0120, week)]
    if protocol == "rtcm":
        frames = [msm(tow_ms, rows, kind, more=True) for rows in (gps, glonass, [Obs("C30", "2I")]) for kind in (4, 7)]
        frames += [msm(tow_ms, [Obs("I02", "9A")], 5), msm(tow_ms, glonass, 6, day=7)]
        frames += [legacy(tow_ms, rows, bands, more=True) for rows in (gps, glonass) for bands in (1, 2)]
        frames += [rtcm_fields(number, 512, {}) for number in (1013, 1019, 1042, 1044, 1045)]
        return [*frames, glonass_ephemeris(5, 1, 38, 8, 52)]
    if protocol == "sbf":
        sky = struct.pack("<IHBB", tow_ms, 2300, 2, 8) + struct.pack("<BBHhBB", 3, 0, 100, 3000, 0, 1) * 2
        return [meas_epoch(tow_ms, gps + glonass), sbf(4012, sky)]
    if protocol == "novatel":
        return [range_log(tow_ms, gps + glonass), rangecmp(tow_ms, gps + glonass)]
    gsv = "GPGSV,3,1,11,03,13,281,36,04,14,320,39,16,41,254,44,26,66,294,47,1"
    return [nmea(gsv), rmc(), nmea("GPZDA,095942.00,07,02,2024,00,00")]


def _spoil(random, content, alphabet):
    content = bytearray(content)
    for _ in range(random.choice((1, 2, 5, 30))):
        at = random.randrange(len(content))
        run = random.choice((1, 1, 1, 4))
        content[at : at + run] = bytes([random.choice(alphabet)]) * len(content[at : at + run])
    if random.random() < 0.15:
        del content[random.randrange(len(content)) :]
    return bytes(content)


def nonsense(random, protocol, count):
    """Frames whose length and checksum hold, with bytes inside changed, often to extremes, or cut off."""
    binary = bytes(range(256)) + b"\x00\x7f\x80\xff" * 64
    frames = []
    sound = []
    for index in range(count):
        if index % 8 == 0:
            sound = _sound_frames(protocol, TOW_MS + 1000 * index)
        frame = random.choice(sound)
        if protocol == "ubx":
            frames.append(ubx(frame[2] << 8 | frame[3], _spoil(random, frame[6:-2], binary)))
        elif protocol == "rtcm":
            frames.append(rtcm(_spoil(random, frame[3:-3], binary)))
        elif protocol == "sbf":
            frames.append(sbf(frame[4] | frame[5] << 8, _spoil(random, frame[8:], binary)))
        elif protocol == "novatel":
            spoilt = _spoil(random, frame[10:-4], binary).ljust(18, b"\0")
            frames.append(novatel_crc(frame[:8] + struct.pack("<H", len(spoilt) - 18) + spoilt))
        else:
            frames.append(nmea(frame[1:7].decode() + _spoil(random, frame[7:-5], b"0123456789999,,,-.*AV ").decode()))
    return frames
