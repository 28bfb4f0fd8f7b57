import struct
from random import Random

import pytest
from support.decoded_rows import Decoded
from support.frame_encoders import MESSAGES, TOW_MS, Obs, meas_epoch, msm, nmea, novatel_crc, range_log, rawx, rtcm, ubx
from support.random_streams import PROTOCOLS, junk, nonsense, one_epoch_each

from slipwatch import Monitor, Settings

GSV = nmea("GPGSV,1,1,01,07,33,120,40")


def seconds(decoded):
    return [(tow_ms - TOW_MS) // 1000 for tow_ms in decoded.tows]


def test_all_protocols_are_told_apart_in_one_stream():
    decoded = Decoded(
        rawx(TOW_MS, [Obs("G01")]),
        GSV,
        meas_epoch(TOW_MS, [Obs("G02")]),
        msm(TOW_MS, [Obs("G03")]),
        range_log(TOW_MS, [Obs("G04")]),
    )
    assert decoded.signals() == ["G01 1C", "G02 1C", "G03 1C", "G04 1C"]
    assert (decoded.elevations(), decoded.tows, decoded.damage) == ({"G07": 33}, [TOW_MS], (0, 0))
    assert tuple(decoder.name for decoder in decoded.framer.decoders if decoder.heard) == PROTOCOLS


def test_frames_without_measurements_are_no_damage():
    short_header = novatel_crc(b"\xaa\x44\x13\x04" + bytes(12))
    maker = nmea("PUBX,03," + "12,U,120,33,40,064," * 40)
    assert Decoded(rtcm(b""), ubx(0x0215, b""), short_header, maker, nmea("GPTXT,1", "\n")).damage == (0, 0)


def test_a_frame_inside_an_intact_frame_is_its_payload():
    assert Decoded(ubx(0x0404, rawx(TOW_MS, [Obs()]))).tows == []


@pytest.mark.parametrize("seed", range(12))
def test_the_result_does_not_depend_on_where_the_stream_is_cut(seed):
    random = Random(seed)
    content = b"".join(junk(random, random.choice((0, 0, 40))) + frame + GSV for frame in one_epoch_each(random, 25))
    whole = Decoded(content)
    assert seconds(whole) == list(range(25))
    for piece in (1, 7, random.randint(20, 900)):
        cut = Decoded(content, piece=piece, max_signals=200)  # a smaller buffer, too
        assert (cut.rows, cut.damage, cut.notices) == (whole.rows, whole.damage, whole.notices)


@pytest.mark.parametrize("seed", range(60))
def test_damage_costs_no_undamaged_frame(seed):
    random = Random(seed)
    content, undamaged, lost_bytes = b"", [], 0
    for second, frame in enumerate(one_epoch_each(random, 30)):
        at = random.randrange(1, len(frame) - 4)
        flipped = frame[:at] + bytes([frame[at] ^ 1 << random.randrange(8)]) + frame[at + 1 :]
        damaged = random.choice((None, None, flipped, frame[:at], frame[at:], frame[:at] + frame[at + 3 :]))
        noise = junk(random, random.choice((0, 0, 5, 300)))
        content += noise + (damaged or frame)
        lost_bytes += len(noise) + len(damaged or b"")
        if damaged is None:
            undamaged.append(second)
    decoded = Decoded(content, piece=random.choice((None, 61, 512)), max_signals=random.choice((128, 1000)))
    assert seconds(decoded) == undamaged
    assert decoded.summary.skipped_bytes == lost_bytes


@pytest.mark.parametrize("message", MESSAGES)
def test_no_flipped_bit_passes(message):
    first, frame, last = (MESSAGES[message](TOW_MS + 1000 * second, [Obs()]) for second in range(3))
    stream = b""
    for bit in range(8 * len(frame)):
        stream += (int.from_bytes(frame, "big") ^ 1 << bit).to_bytes(len(frame), "big") + first
    decoded = Decoded(first, stream, last)
    assert seconds(decoded) == [0, 2]
    assert decoded.summary.skipped_bytes == 8 * len(frame) ** 2
    assert 8 * (len(frame) - 4) <= decoded.summary.bad_frames <= 8 * len(frame)  # no frame starts at a spoilt sync


@pytest.mark.parametrize("length", [40, 1000, 8000, 16_000, 65_532])
@pytest.mark.parametrize("protocol", ["ubx", "rtcm", "sbf", "novatel"])
def test_a_false_length_swallows_nothing(protocol, length):
    header = {
        "ubx": b"\xb5\x62\x01\x35" + struct.pack("<H", length),
        "rtcm": b"\xd3" + struct.pack(">H", length % 1024),
        "sbf": b"$@\0\0\xbb\x0f" + struct.pack("<H", length),
        "novatel": b"\xaa\x44\x12\x1c\x2b\0\0\0" + struct.pack("<H", length),
    }[protocol]
    for count in (2, 120):  # the stream ends inside the claimed frame, or after it
        decoded = Decoded(header, *one_epoch_each(Random(count), count), piece=256, keep_rows=False)
        assert (seconds(decoded), decoded.damage) == (list(range(count)), (1, len(header)))


def test_a_false_length_in_rawx_does_not_even_delay():
    spoilt = bytearray(rawx(TOW_MS, [Obs()]))
    spoilt[5] = 0x10
    monitor = Monitor(print)
    monitor.feed(spoilt + rawx(TOW_MS + 1000, [Obs()]) + rawx(TOW_MS + 2000, [Obs()]))
    assert (monitor.summary.epochs, monitor.summary.bad_frames, monitor.framer.held()) == (1, 1, 0)


def test_a_cut_last_frame_is_counted():
    frame = rawx(TOW_MS + 1000, [Obs()])
    assert Decoded(rawx(TOW_MS, [Obs()]), frame[:-1]).damage == (1, len(frame) - 1)


def test_endless_text_is_no_sentence():
    decoded = Decoded(b"$" + b"A" * 40_000, rawx(TOW_MS, [Obs()]), piece=1000)
    assert (seconds(decoded), decoded.damage) == ([0], (0, 40_001))


def test_held_counts_the_bytes_of_an_incomplete_frame():
    frame = msm(TOW_MS, [Obs()])
    monitor = Monitor(print)
    monitor.feed(frame + frame[:10])
    assert monitor.framer.held() == 10
    monitor.feed(frame[10:])
    assert monitor.framer.held() == 0


def test_frames_longer_than_the_buffer_name_the_setting():
    frames = [
        rawx(TOW_MS + 1000 * second, [Obs(f"C{prn:02d}", "2I") for prn in range(1, 51)] * 3) for second in range(2)
    ]
    small = Decoded(*frames, max_signals=60)
    assert (small.tows, small.summary.bad_frames) == ([], 2)
    assert "raise max_signals" in small.notices
    assert (seconds(Decoded(*frames, max_signals=128)), Decoded(*frames).notices) == ([0, 1], "")


def test_a_false_length_is_not_taken_for_a_long_frame():
    header = b"\xb5\x62\x01\x35" + struct.pack("<H", 6000)
    assert Decoded(header, *one_epoch_each(Random(0), 60), max_signals=90).notices.count("longer") == 0


def test_a_protocol_that_is_not_listed_is_skipped_and_named():
    other = msm(TOW_MS + 1000, [Obs()])
    decoded = Decoded(rawx(TOW_MS, [Obs()]), other, GSV, protocols=["ubx"])
    assert [decoder.name for decoder in decoded.framer.decoders] == ["ubx", "nmea"]
    assert (seconds(decoded), decoded.damage, decoded.elevations()) == ([0], (0, len(other)), {"G07": 33})
    assert "protocols" in decoded.notices


def test_an_exception_in_a_hook_replays_no_frame():
    monitor = Monitor(print, Settings())
    monitor.on_epoch = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        monitor.feed(rawx(TOW_MS, [Obs()]) + rawx(TOW_MS + 1000, [Obs()]))
    monitor.on_epoch = None
    monitor.feed(rawx(TOW_MS + 2000, [Obs()]))
    monitor.finish()
    assert (monitor.summary.epochs, monitor.summary.last_tow_ms) == (2, TOW_MS + 2000)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_nonsense_under_a_valid_checksum_harms_no_later_frame(protocol, seed):
    """Python checks each index and each store, so this also shows that viper, which does not, stays in bounds."""
    frames = nonsense(Random(seed), protocol, 1200)
    decoded = Decoded(msm(TOW_MS, [Obs()]), *frames, rawx(5000, [Obs("E36")], week=3000), max_signals=90)
    assert decoded.times[-1] == "2037-07-05T00:00:05.000"
    assert protocol == "nmea" or decoded.summary.epochs > 20  # the nonsense reached the measurements
    assert all(abs(row.doppler) <= 2**28 / 1000 and (row.code or 0) < 2**30 for row in decoded.rows.values())


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_no_decoder_reads_beyond_its_frame(protocol):
    """Each frame ends where the buffer does, so that Python refuses the next index."""
    monitor = Monitor(lambda event: None, Settings(max_signals=90))
    (decoder,) = (decoder for decoder in monitor.framer.decoders if decoder.name == protocol)
    for frame in nonsense(Random(9), protocol, 250):
        monitor.feed(bytes(len(decoder.buffer) - len(frame)) + frame)
        monitor.framer.finish()
    assert decoder.heard
