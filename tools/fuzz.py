"""Feeds spoilt RINEX, orbits, archives and receiver frames to slipwatch, and reports what breaks its promises.

    python tools/fuzz.py --seconds 600 rover.ubx station.crx.gz
    python tools/fuzz.py --target frames --seed 1234 --cases 1    # repeat one case; name the same files

The files add real material to the made-up kind. A case fails on any exception but a one-line InputError, on
output that is not JSON, on events that depend on how the stream is cut, and if it takes over a minute.
"""

import argparse
import binascii
import bz2
import faulthandler
import functools
import gzip
import io
import itertools
import json
import operator
import random
import re
import sys
import tempfile
import time
import traceback
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable
from contextlib import closing, redirect_stderr
from pathlib import Path

import hatanaka
import ncompress
import pyrtcm
import pyubx2
from rinex_samples import Sample, labelled, navigation, passing, types_records, value

from slipwatch import Monitor, Settings
from slipwatch.settings import METHODS
from slipwatch_host.cli.options import add_input_arguments, selection_from
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.content import is_rinex
from slipwatch_host.inputs.finding import sources_of
from slipwatch_host.simulator import Scenario, Simulation

HANG_S = 60
MATERIAL_BYTES = 60_000
TOKENS = (b"\n", b"\r", b"\0", b"\xff", b"\t", b" ", b">", b"-", b".", b"9" * 14, b"999", b"nan", b"1e999", b"  4  2")
RTCM_MESSAGES = (1002, 1004, 1010, 1012, 1013, 1019, 1020, 1042, 1044, 1046, *range(1074, 1138))
# The starts of frames that are decoded. sealed() fills in their lengths.
FRAME_STARTS = {
    "ubx": [b"\xb5\x62" + message + bytes(2) for message in (b"\x02\x15", b"\x01\x35", b"\x01\x07", b"\x01\x20")],
    "rtcm": [b"\xd3\0\0" + (number << 4).to_bytes(2, "big") for number in RTCM_MESSAGES],
    "sbf": [b"$@\0\0" + block.to_bytes(2, "little") + bytes(2) for block in (4027, 4012, 5914)],
    "novatel": [b"\xaa\x44\x12\x1c" + message.to_bytes(2, "little") + bytes(22) for message in (43, 140)],
    "nmea": [b"$GPGSV,1,1,01,07,45,", b"$GNRMC,120000.00,A,,,,,,,030524,", b"$GPZDA,120000.00,03,05,2024,"],
}


class Material:
    """What cases are made from: RINEX texts, and runs of frames without their checksums."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        self.rinex = [bytes(busy_sample(version)) for version in (2.11, 3.02, 4.02)]
        self.runs = [split_frames(bytes(Simulation(Scenario(duration_s=12, systems="GR", slips=0))))]
        for source in (source for path in paths for source in sources_of(str(path))):
            with closing(source.chunks(print)) as chunks:
                start = b"".join(itertools.islice(chunks, 4))[:MATERIAL_BYTES]
            if is_rinex(start):
                self.rinex.append(start)
            elif frames := split_frames(start):
                self.runs.append(frames)


def busy_sample(version: float) -> Sample:
    """With one of each record that changes how the rest is read."""
    sample = passing(version, range(8), slip_at=6)
    sample.systems = "GR"
    sample.records = (
        labelled("  6378137.0000        0.0000        0.0000", "APPROX POSITION XYZ"),
        labelled("  2024     5     3    12     0    0.0000000     GLO", "TIME OF FIRST OBS"),
        labelled("    18", "LEAP SECONDS"),
        labelled("  1 R05 -3", "GLONASS SLOT / FRQ #"),
        labelled("     1     2     1   G 2", "WAVELENGTH FACT L1/2"),
        labelled("R   10   1 L1C", "SYS / SCALE FACTOR"),
    )
    sample.event(4, types_records(version, ("C1", "L1") if version < 3 else ("C1C", "L1C")))
    fields = {f"G{prn:02}": [value(2.1e7), value(1.1e8, prn % 4)] for prn in range(1, 15)}
    return sample.epoch(8, fields, flag=6).epoch(9, fields, flag=1).epoch(10, fields)


def protocol_of(frame: bytes) -> str:
    return "sbf" if frame[:2] == b"$@" else {0xB5: "ubx", 0xD3: "rtcm", 0xAA: "novatel", 0x24: "nmea"}[frame[0]]


def split_frames(stream: bytes) -> list[bytes]:
    bodies, end = [], 0
    for sync in re.finditer(rb"\xb5\x62|\xd3[\0-\3]|\xaa\x44\x12|\$[@G]", stream):
        if sync.start() >= end:
            rest = stream[sync.start() :]
            protocol = protocol_of(rest)
            body = rest[: body_length(protocol, rest)]
            if len(body) > 5 and rest.startswith(frame := sealed(protocol, body)):
                bodies.append(body)
                end = sync.start() + len(frame)
    return bodies


def body_length(protocol: str, frame: bytes) -> int:
    """Up to a checksum at its end."""
    return {
        "ubx": 6 + int.from_bytes(frame[4:6], "little"),
        "rtcm": 3 + int.from_bytes(frame[1:3], "big"),
        "sbf": int.from_bytes(frame[6:8], "little"),
        "novatel": 28 + int.from_bytes(frame[8:10], "little"),
        "nmea": max(frame.find(b"*", 0, 100), 0),
    }[protocol]


def sealed(protocol: str, body: bytes) -> bytes:
    """With a true length and checksum, whatever it holds."""
    if protocol == "ubx":
        inner = body[2:4] + len(body[6:]).to_bytes(2, "little") + body[6:]
        return b"\xb5\x62" + inner + pyubx2.calc_checksum(inner)
    if protocol == "rtcm":
        frame = b"\xd3" + len(body[3:1026]).to_bytes(2, "big") + body[3:1026]
        return frame + pyrtcm.crc2bytes(frame)
    if protocol == "sbf":
        rest = body[8:] + bytes(-len(body[8:]) % 4)
        inner = body[4:6] + (8 + len(rest)).to_bytes(2, "little") + rest
        return b"$@" + binascii.crc_hqx(inner, 0).to_bytes(2, "little") + inner
    if protocol == "novatel":
        frame = b"\xaa\x44\x12\x1c" + body[4:8] + len(body[28:]).to_bytes(2, "little") + body[10:]
        return frame + (zlib.crc32(frame, 0xFFFFFFFF) ^ 0xFFFFFFFF).to_bytes(4, "little")
    return b"$%s*%02X\r\n" % (body[1:], functools.reduce(operator.xor, body[1:], 0))


def spoilt(data: bytes, chance: random.Random, text: bool) -> bytes:
    """A few overwritten, lost, added or repeated bytes, or a cut."""
    result = bytearray(data)
    for _ in range(chance.choice((1, 1, 2, 5, 20))):
        at, other = (chance.randrange(len(result) + 1) for _ in range(2))
        span = chance.choice((1, 1, 2, 4, 8, 16, 81, 300))
        junk = chance.choice((chance.randbytes(span), bytes(span), b"\xff" * span, b"\x80", b"\x7f"))
        if text:
            junk = chance.choice((*TOKENS, junk, *[b"%d" % chance.randrange(10)] * 10))
        lost = chance.choices((len(junk), span, 0, len(result)), (12, 2, 2, 0.5))[0]
        result[at : at + lost] = junk if lost == len(junk) else chance.choice((b"", junk, result[other : other + span]))
    return bytes(result)


def scan_file(content: bytes, chance: random.Random, folder: Path, *options: str) -> None:
    (folder / "input").write_bytes(content)
    parser = argparse.ArgumentParser()
    add_input_arguments(parser)
    try:
        with redirect_stderr(io.StringIO()):
            for stream in selection_from(parser.parse_args([str(folder / "input"), *options])).streams():
                monitor = Monitor(lambda event: json.loads(event.to_json()), Settings(method=chance.choice(METHODS)))
                stream.replay(monitor)
                json.loads(monitor.summary.to_json())
    except InputError as error:
        if "\n" in str(error):
            raise


def rinex_case(material: Material, chance: random.Random, folder: Path) -> None:
    scan_file(spoilt(chance.choice(material.rinex), chance, text=True), chance, folder)


def orbits_case(material: Material, chance: random.Random, folder: Path) -> None:
    version, system = chance.choice((2.11, 3.04, 4.00)), chance.choice("GR")
    lines = navigation(version, system)
    if version >= 3:
        lines += [line.replace(system + "05", f"G{prn:02}") for prn in range(1, 9) for line in lines[2:]]
    (folder / "orbits").write_bytes(spoilt("\n".join(lines).encode(), chance, text=True))
    scan_file(material.rinex[0], chance, folder, "--nav", str(folder / "orbits"))


def zipped(content: bytes) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a"), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def archive_case(material: Material, chance: random.Random, folder: Path) -> None:
    packers = (functools.partial(gzip.compress, mtime=0), bz2.compress, ncompress.compress, zipped)
    content = bytes(passing(chance.choice((2.11, 3.04))))
    layers = [hatanaka.rnx2crx] * chance.randrange(2) + chance.sample(packers, chance.randrange(3))
    spoilt_layer = chance.randrange(len(layers) or 1)
    for index, pack in enumerate(layers):
        content = pack(content)
        if index == spoilt_layer:
            content = spoilt(content, chance, text=pack is hatanaka.rnx2crx)
    scan_file(content, chance, folder)


def frames_case(material: Material, chance: random.Random, folder: Path) -> None:
    """Frames with a valid checksum and nonsense inside, among good ones; then perhaps damage on top."""
    stream, share = b"", chance.choice((0.02, 0.2, 1))
    for body in chance.choice(material.runs)[: chance.choice((10, 60, 300))]:
        protocol = protocol_of(body)
        stream += sealed(protocol, spoilt(body, chance, protocol == "nmea") if chance.random() < share else body)
        if chance.random() < share:
            protocol = chance.choice(list(FRAME_STARTS))
            # Mostly small bytes, so that counts and masks sometimes fit the length.
            nonsense = bytes(chance.choice((0, 0, 1, chance.randrange(256))) for _ in range(chance.randrange(200)))
            stream += sealed(protocol, chance.choice(FRAME_STARTS[protocol]) + nonsense)
    if chance.random() < 0.3:
        stream = spoilt(stream, chance, text=False)
    settings = Settings(method=chance.choice(METHODS), max_signals=chance.choice((8, 128, 1000)))
    whole, cut = (lines_of(stream, size, settings) for size in (len(stream) or 1, chance.randrange(1, 500)))
    assert whole == cut, "the result depends on how the stream is cut"


def lines_of(stream: bytes, piece_bytes: int, settings: Settings) -> list[object]:
    lines: list[object] = []
    monitor = Monitor(lambda event: lines.append(json.loads(event.to_json())), settings)
    for at in range(0, len(stream), piece_bytes):
        monitor.feed(stream[at : at + piece_bytes])
    monitor.finish()
    return [*lines, json.loads(monitor.summary.to_json())]


TARGETS = {"rinex": rinex_case, "orbits": orbits_case, "archives": archive_case, "frames": frames_case}


def main(words: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, help="recordings to take material from")
    parser.add_argument("--target", action="append", choices=TARGETS, help="default: all, in turn")
    parser.add_argument("--seed", type=int, default=1, help="of the first case; each next one adds 1")
    parser.add_argument("--cases", type=int, default=sys.maxsize, help="for each target")
    parser.add_argument("--seconds", type=float, default=60)
    args = parser.parse_args(words)
    material, end_s = Material(args.files), time.monotonic() + args.seconds
    failures: Counter[str] = Counter()  # by the place in the code
    cases = 0
    with tempfile.TemporaryDirectory() as folder:
        while cases < args.cases and time.monotonic() < end_s:
            for target in args.target or TARGETS:
                faulthandler.dump_traceback_later(HANG_S, exit=True, file=sys.__stderr__)
                try:
                    TARGETS[target](material, random.Random(args.seed + cases), Path(folder))
                except Exception as error:
                    place = str(traceback.extract_tb(error.__traceback__)[-1])
                    if place not in failures:
                        print(f"--target {target} --seed {args.seed + cases}", traceback.format_exc(), sep="\n")
                    failures[place] += 1
                finally:
                    faulthandler.cancel_dump_traceback_later()
            cases += 1
    print(f"{cases} cases for each target; {failures.total()} failed, in {len(failures)} places")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
