"""Slips written into the bytes of real logs are found and sized."""

import json
import struct
from collections import Counter

import pytest
from support.decoded_rows import Decoded
from support.frame_encoders import MSM_SIGNALS, UBX_SIGNALS, rtcm, ubx
from support.reference_decoders import LIGHT, frequency_hz, rtcm_messages, ubx_messages

from slipwatch import Monitor
from slipwatch.measurements import RESOLVED, RESOLVED_BY_HALF

EPOCHS = 70
FIRST_SLIP = 35
PAIRS = [(1, 0), (0, 1), (1, 1), (9, 7), (-5, -4), (-23, 8), (4, 3), (0, -2)]


class Plan:
    """One slip on each strong satellite that has two unbroken signals, at epochs in turn."""

    def __init__(self, decoded, known_signals, first=FIRST_SLIP, pairs=PAIRS):
        self.decoded = decoded
        self.slips = {}
        steady = Counter(
            key[1:]
            for key, row in decoded.rows.items()
            if row.state in (RESOLVED, RESOLVED_BY_HALF) and not row.lost and (row.cn0 >= 38 or key[2] == "2W")
        )
        for satellite in sorted({satellite for satellite, _ in steady}):
            by_band = {
                signal[0]: signal
                for (name, signal), count in sorted(steady.items())
                if name == satellite and count >= len(decoded.tows) - 1 and name[0] + signal in known_signals
            }
            if len(by_band) >= 2 and satellite != "R26":  # which pyrtcm does not name
                cycles = dict(zip(by_band.values(), pairs[len(self.slips) % len(pairs)], strict=False))
                self.slips[satellite] = decoded.tows[first + len(self.slips)], cycles

    def cycles(self, tow_ms, satellite, signal):
        start_ms, cycles = self.slips.get(satellite, (0, {}))
        return cycles.get(signal, 0) if tow_ms >= start_ms else 0

    def metres(self, tow_ms, satellite, signal):
        cycles = self.cycles(tow_ms, satellite, signal)
        return cycles and cycles * LIGHT / frequency_hz(satellite, signal, self.decoded.channel(satellite))


def plant_in_rawx(message, plan):
    payload = bytearray(message.payload)
    names = {("GSEC-JRI".index(name[0]), number): name for name, number in UBX_SIGNALS.items()}
    for at in range(16, len(payload), 32):
        name = names.get((payload[at + 20], payload[at + 22]), "-")
        cycles = plan.cycles(round(1000 * message.rcvTow), f"{name[0]}{payload[at + 21]:02d}", name[1:])
        struct.pack_into("<d", payload, at + 8, struct.unpack_from("<d", payload, at + 8)[0] + cycles)
    return ubx(0x0215, bytes(payload))


def rtcm_phase_fields(message):
    """Satellite, signal, offset, width and unit in metres of each."""
    number = int(message.identity)
    if number == 1004:
        for index in range(message.DF006):
            satellite = f"G{getattr(message, f'DF009_{index + 1:02d}'):02d}"
            yield satellite, "1C", 95 + 125 * index, 20, 0.0005
            yield satellite, "2W", 154 + 125 * index, 20, 0.0005
    elif 1071 <= number <= 1137:
        fine = number % 10 >= 6
        start = 169 + message.NSat * (message.NSig + 18 + 18 * (number % 2)) + message.NCell * (15 + 5 * fine)
        for cell in range(message.NCell):
            prn, signal = (getattr(message, f"{name}_{cell + 1:02d}") for name in ("CELLPRN", "CELLSIG"))
            unit_m = LIGHT / 1000 / 2 ** (29 + 2 * fine)
            yield "GRESJCI"[number // 10 - 107] + prn[1:], signal, start + cell * (22 + 2 * fine), 22 + 2 * fine, unit_m


def plant_in_rtcm(messages, plan):
    frames, tow_ms = [], 0
    for message in messages:
        tow_ms = getattr(message, "DF004", tow_ms)  # GPS opens each epoch in these logs
        bits, payload = 8 * len(message.payload), int.from_bytes(message.payload, "big")
        for satellite, signal, offset, width, unit_m in rtcm_phase_fields(message):
            shift, mask = bits - offset - width, 2**width - 1
            value = (payload >> shift) + round(plan.metres(tow_ms, satellite, signal) / unit_m)
            payload = payload & ~(mask << shift) | (value & mask) << shift
        frames.append(rtcm(payload.to_bytes(bits // 8, "big")))
    return frames


def events_in(content):
    events = []
    monitor = Monitor(lambda event: events.append(json.loads(event.to_json())))
    monitor.feed(content)
    monitor.finish()
    return events


def slips_in(content):
    return {
        (event["sat"], event["tow_ms"]): event["cycles"] for event in events_in(content) if event["event"] == "slip"
    }


@pytest.mark.parametrize(
    ("name", "bytes_per_epoch"),
    [
        ("f9p_static_30min.ubx", 1350),
        ("f9t_static_navsat_5min.ubx", 3500),
        ("roma_msm5_45min.rtcm3", 720),
        ("legacy_1004_1012_3min.rtcm3", 320),
        ("netr9_msm4_1020_22min.rtcm3", 1100),
        ("polarx5_msm7_weekroll_19min.rtcm3", 2100),
    ],
)
def test_planted_slips_are_found_and_sized(data, name, bytes_per_epoch):
    content = (data / "raw" / name).read_bytes()[: EPOCHS * bytes_per_epoch]
    if name.endswith(".ubx"):
        plan = Plan(Decoded(content), UBX_SIGNALS)
        frames = [plant_in_rawx(message, plan) for message in ubx_messages(content, "RXM-RAWX")]
    else:
        plan = Plan(Decoded(content), ("G1C", "G2W") if name.startswith("legacy") else MSM_SIGNALS)
        frames = plant_in_rtcm(rtcm_messages(content), plan)
    before, after = slips_in(content), slips_in(b"".join(frames))
    assert len(plan.slips) >= 3
    found = {
        key: cycles and {signal: n for signal, n in cycles.items() if n}
        for key, cycles in after.items()
        if key not in before
    }
    assert found == {
        (satellite, tow_ms): {signal: n for signal, n in cycles.items() if n}
        for satellite, (tow_ms, cycles) in plan.slips.items()
    }


def test_glonass_slips_in_msm4_without_channels_are_found_and_never_sized_wrongly(data):
    """Sizes like these are a whole cycle off in cycles of channel 0. They come late, after any guess."""
    content = (data / "raw" / "netr9_msm4_1020_22min.rtcm3").read_bytes()[:250_000]
    plan = Plan(Decoded(content), ("R1C", "R2C"), first=200, pairs=[(712, 0), (570, 0), (1, 0), (712, 0), (949, 0)])
    glonass = [message for message in rtcm_messages(content) if message.identity in ("1074", "1084")]
    found = slips_in(b"".join(plant_in_rtcm(glonass, plan)))
    assert len(plan.slips) >= 4
    for satellite, (tow_ms, cycles) in plan.slips.items():
        size = found[satellite, tow_ms]
        assert size is None or cycles.items() <= size.items()


@pytest.mark.parametrize("parts", [("code",), ("phase",), ("tag",), ("code", "phase", "tag")])
def test_a_clock_step_of_1_ms_in_rawx_is_one_event(data, parts):
    messages = ubx_messages((data / "raw" / "f9p_static_gsv_sfrbx_36s.ubx").read_bytes(), "RXM-RAWX")
    names = {("GSEC-JRI".index(name[0]), number): name for name, number in UBX_SIGNALS.items()} | {
        (3, 2): "C7I",
        (5, 5): "J2L",
    }
    frames = [message.serialize() for message in messages[:25]]
    for message in messages[25:]:
        payload = bytearray(message.payload)
        struct.pack_into("<d", payload, 0, message.rcvTow + 0.001 * ("tag" in parts))
        for at in range(16, len(payload), 32):
            code, phase, _, gnss, _, signal, channel = struct.unpack_from("<ddf4B", payload, at)
            hertz = frequency_hz(names[gnss, signal], names[gnss, signal][1:], channel - 7)
            code, phase = code + LIGHT / 1000 * ("code" in parts), phase + hertz / 1000 * ("phase" in parts)
            struct.pack_into("<dd", payload, at, code, phase)
        frames.append(ubx(0x0215, bytes(payload)))
    assert [event["event"] for event in events_in(b"".join(frames))] == ["clock-jump"]
