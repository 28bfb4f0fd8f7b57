"""Measurements as other people's decoders read them, by time of week in ms, satellite and signal."""

import io
import subprocess
from datetime import datetime, timedelta
from typing import NamedTuple

from support.needs import need_module, need_program

LIGHT = 299_792_458
WEEK_MS = 604_800_000
_MHZ = {"1": 1575.42, "2": 1227.6, "5": 1176.45, "6": 1278.75, "7": 1207.14, "8": 1191.795, "9": 2492.028}
_OWN_MHZ = {"C2": 1561.098, "C6": 1268.52, "R1": 1602, "R2": 1246, "R3": 1202.025}
_CHANNEL_MHZ = {"R1": 0.5625, "R2": 0.4375}


class Expected(NamedTuple):
    phase: float | None
    code: float | None
    doppler: float | None
    cn0: float | None
    unresolved: bool
    lock: int  # the protocol's counter, which never falls while lock holds; from convbin, 1 for a loss


def frequency_hz(satellite, signal, channel=0):
    band = satellite[0] + signal[0]
    return 1e6 * (_OWN_MHZ.get(band, _MHZ.get(signal[0])) + channel * _CHANNEL_MHZ.get(band, 0))


def _messages(reader, content, protocol, **options):
    return (message for _, message in reader(io.BytesIO(content), quitonerror=0, **protocol, **options) if message)


def _group(message, index, *names, inner=None):
    suffix = f"_{index:02d}" + (f"_{inner:02d}" if inner else "")
    return [getattr(message, name + suffix, None) for name in names]


def ubx_messages(content, identity):
    pyubx2 = need_module("pyubx2")
    messages = _messages(pyubx2.UBXReader, content, {"protfilter": pyubx2.UBX_PROTOCOL})
    return [message for message in messages if message.identity == identity]


def ubx_satellite(gnss, number):
    return "GSEC-JRI"[gnss] + f"{number - 100 * (gnss == 1):02d}"


def by_pyubx2(content):
    names = {
        "L1_C/A": "1C", "L2_CL": "2L", "L2_CM": "2S", "L5_I": "5I", "L5_Q": "5Q", "L1_S": "1Z", "L5_A": "5A",
        "E1_C": "1C", "E1_B": "1B", "E5_aQ": "5Q", "E5_bQ": "7Q", "E6_B": "6B", "E6_C": "6C", "L1_OF": "1C",
        "L2_OF": "2C", "B1_ID1": "2I", "B1I_D2": "2I", "B2I_D1": "7I", "B2I_D2": "7I", "B3I_D1": "6I",
        "B3I_D2": "6I", "B1_Cp": "1P", "B2_ap": "5P",
    }  # fmt: skip
    labels = need_module("pyubx2").SIGID
    rows = {}
    for message in ubx_messages(content, "RXM-RAWX"):
        for index in range(1, message.numMeas + 1):
            gnss, number, signal, phase, code = _group(message, index, "gnssId", "svId", "sigId", "cpMes", "prMes")
            has_phase, has_code, resolved = _group(message, index, "cpValid", "prValid", "halfCyc")
            doppler, cn0, lock_ms = _group(message, index, "doMes", "cno", "locktime")
            if gnss == 1:  # for SBAS, RTKLIB goes by the lock time
                resolved = lock_ms > 8000
            if number != 255:  # GLONASS, slot unknown
                key = round(1000 * message.rcvTow), ubx_satellite(gnss, number), names[labels[gnss, signal]]
                rows[key] = Expected(
                    phase if has_phase else None, code if has_code else None, doppler, cn0, not resolved, lock_ms
                )
    return rows


def rtcm_messages(content):
    return list(_messages(need_module("pyrtcm").RTCMReader, content, {}))


def by_pyrtcm(content, channels):
    """Of MSM4 to MSM7. `channels` holds the GLONASS channels that are known from the start, and learns the others."""
    tags = {"G": "DF004", "E": "DF248", "S": "DF004", "J": "DF428", "C": "DF427", "I": "DF546"}
    rows = {}
    for message in rtcm_messages(content):
        number = int(message.DF002)
        if number == 1020:
            channels[f"R{message.DF038:02d}"] = message.DF040 - 7
        if not (1071 <= number <= 1137 and number % 10 >= 4):
            continue
        system = "GRESJCI"[number // 10 - 107]
        if system == "R":  # the day may be "unknown", so it comes from the message before
            tow_ms = message.DF034 - 3 * 3_600_000 + 18_000
            near_ms = next(reversed(rows))[0] if message.DF416 == 7 else message.DF416 * 86_400_000 + tow_ms
            tow_ms += round((near_ms - tow_ms) / 86_400_000) * 86_400_000
        else:
            tow_ms = (getattr(message, tags[system]) + 14_000 * (system == "C")) % 2**30
        places = {_group(message, index, "PRN")[0]: index for index in range(1, message.NSat + 1)}
        for cell in range(1, message.NCell + 1):
            prn, signal = _group(message, cell, "CELLPRN", "CELLSIG")
            if not prn.isdigit():  # no such satellite
                continue
            satellite = f"{system}{int(prn) - {'S': 100, 'J': 192}.get(system, 0):02d}"
            whole_ms, rough_ms, rate, channel = _group(message, places[prn], "DF397", "DF398", "DF399", "DF419")
            if channel is not None and channel <= 13:
                channels[satellite] = channel - 7
            fields = ("DF405", "DF406", "DF407", "DF408") if number % 10 >= 6 else ("DF400", "DF401", "DF402", "DF403")
            code_ms, phase_ms, lock, cn0, unresolved, fine_rate = _group(message, cell, *fields, "DF420", "DF404")
            if signal[0].isdigit() and whole_ms != 255:
                hertz = frequency_hz(satellite, signal, channels.get(satellite, 0))
                has_rate = rate not in (None, -8192) and fine_rate > -1.63835
                row = Expected(
                    (whole_ms + rough_ms + phase_ms) * hertz / 1000 if phase_ms > -(2**-8) else None,
                    (whole_ms + rough_ms + code_ms) * LIGHT / 1000 if code_ms > -(2**-10) else None,
                    -(rate + fine_rate) * hertz / LIGHT if has_rate else None,
                    cn0,
                    bool(unresolved),
                    lock,
                )
                rows.setdefault((tow_ms % WEEK_MS, satellite, signal), row)
    return rows


def sbf_messages(content, identity):
    pysbf2 = need_module("pysbf2")
    messages = _messages(pysbf2.SBFReader, content, {"protfilter": pysbf2.SBF_PROTOCOL})
    return [message for message in messages if message.identity == identity]


def sbf_satellite(svid):
    ranges = ((223, "C", 182), (198, "S", 157), (191, "I", 190), (181, "J", 180), (141, "C", 140), (120, "S", 100))
    ranges += ((107, "-", 0), (71, "E", 70), (63, "R", 38), (38, "R", 37), (1, "G", 0))
    return next(f"{letter}{svid - offset:02d}" for first, letter, offset in ranges if svid >= first)


def by_pysbf2(content):
    """Of the main antenna, and without GLONASS satellites whose slot is unknown."""
    types = need_module("pysbf2.sbftypes_decodes").SIGNAL_TYPE
    rows = {}
    for message in sbf_messages(content, "MeasEpoch"):
        for index in range(1, message.N1 + 1):
            svid, antenna, others, channel = _group(message, index, "SVID", "AntennaID", "N2", "SigIdxHi")
            first_rate = 0
            first_code = sum(_group(message, index, "CodeMSB", "CodeLSB"))
            for other in range(0 if antenna or svid == 62 else others + 1):
                low, high, cn0, lock, unresolved, coarse, fine = _group(
                    message, index, "SigIdxLo", "SigIdxHi", "CN0", "LockTime", "HalfCycleAmbiguity", "CarrierMSB",
                    "CarrierLSB", inner=other,
                )  # fmt: skip
                satellite, signal = sbf_satellite(svid), types[32 + high if low == 31 else low][3][:2]
                hertz = frequency_hz(satellite, signal, channel - 8)
                if other:
                    code_msb, code_lsb, doppler_msb, doppler_lsb = _group(
                        message, index, "CodeOffsetMSB", "CodeOffsetLSB", "DopplerOffsetMSB", "DopplerOffsetLSB",
                        inner=other,
                    )  # fmt: skip
                    # pysbf2 reads these two's complement fields as unsigned, and leaves CarrierMSB unscaled.
                    coarse *= 65.536
                    code = first_code + (code_msb + 262.144) % 524.288 - 262.144 + code_lsb
                    doppler = first_rate * hertz + (doppler_msb + 104.8576) % 209.7152 - 104.8576 + doppler_lsb
                else:
                    code, (doppler,) = first_code, _group(message, index, "Doppler")
                    first_rate = doppler / hertz
                phase = code * hertz / LIGHT + coarse + fine if coarse + fine > -8388.6075 else None
                cn0 += 0 if low in (1, 2) else 10
                rows[message.TOW, satellite, signal] = Expected(phase, code, doppler, cn0, bool(unresolved), lock)
    return rows


def by_convbin(log, options, folder):
    rinex = folder / "converted.obs"
    command = [need_program("convbin"), *options.split(), "-v", "3.04", "-od", "-os", "-o", rinex, log]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    header, _, body = rinex.read_text().partition("END OF HEADER")
    types, system = {}, None
    for line in header.splitlines():
        if line[60:].startswith("SYS / # / OBS TYPES"):
            system = line[0].strip() or system
            types.setdefault(system, []).extend(line[7:60].split())
    rows = {}
    for line in body.splitlines()[1:]:
        if line.startswith(">"):
            *minute, seconds = line[1:29].split()
            since = datetime(*map(int, minute)) + timedelta(seconds=float(seconds)) - datetime(1980, 1, 6)
            tow_ms = round(since / timedelta(milliseconds=1)) % WEEK_MS
            continue
        fields = {name: line[3 + 16 * index :][:16].ljust(16) for index, name in enumerate(types.get(line[0], ()))}
        for signal in {name[1:] for name in fields}:
            values = [fields.get(kind + signal, "")[:14].strip() for kind in "LCDS"]
            flags = int(fields.get("L" + signal, " " * 16)[14].strip() or 0)
            if values[0] or values[1]:
                numbers = [float(value) if value else None for value in values]
                rows[tow_ms, line[:3], signal] = Expected(*numbers, bool(flags & 2), flags & 1)
    return rows
