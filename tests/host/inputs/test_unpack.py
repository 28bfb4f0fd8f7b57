"""Containers around RINEX and raw logs."""

import bz2
import gzip
import io
import lzma
import random
import threading
import zipfile

import hatanaka
import ncompress
import pytest
from rinex_samples import passing
from support.read_inputs import Reading, refusal, streams_of

from slipwatch import Monitor
from slipwatch_host.simulator import Scenario, Simulation


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    ".Z": ncompress.compress,
    "zip": lambda content: zipped({"folder/": b"", "folder/x": content, "__MACOSX/._x": b"\0\5"}),
    "gzip in zip": lambda content: zipped({"x": gzip.compress(content)}),
    "zip in gzip": lambda content: gzip.compress(zipped({"x": content})),
    "two gzip members": lambda content: gzip.compress(content[:99]) + gzip.compress(content[99:]) + bytes(9),
    "two bzip2 members": lambda content: bz2.compress(content[:99]) + bz2.compress(content[99:]) + bytes(9),
}
RINEX = bytes(passing(3.04))
CONTENTS = {
    "rinex": RINEX,
    "hatanaka": hatanaka.rnx2crx(RINEX),
    "ubx": bytes(Simulation(Scenario(duration_s=3, slips=0))),
}


@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize("content", CONTENTS)
def test_content_is_found_in_any_container_under_any_name(save, packer, content):
    reading = Reading(save(PACKERS[packer](CONTENTS[content]), "LOG.Txt"))
    assert (reading.rows, reading.damage) == (Reading(save(CONTENTS[content])).rows, [])


@pytest.mark.parametrize(
    ("pack", "cause"),
    [
        (gzip.compress, "the gzip data are cut off"),
        (lzma.compress, "the xz data are cut off"),
        (lambda text: bz2.compress(text[:6000]) + bz2.compress(text[6000:]), "the bzip2 data are cut off"),
        (hatanaka.rnx2crx, "the Hatanaka data "),
        (ncompress.compress, "cut"),
    ],
)
def test_what_precedes_a_cut_is_scanned(save, pack, cause):
    text = bytes(passing(3.04, range(40)))
    packed = pack(text)
    reading = Reading(save(packed[: len(packed) * 2 // 3]))
    assert reading.summary.epochs >= 10
    assert set(reading.rows) < set(Reading(save(text)).rows)
    assert any(cause in notice for notice in reading.damage), reading.damage


def test_a_wrong_checksum_is_told(save):
    packed = gzip.compress(RINEX)
    assert Reading(save(packed[:-8] + bytes(4) + packed[-4:])).damage == ["Damage: the gzip data are damaged"]


def test_hatanaka_resumes_where_its_compression_starts_afresh(save):
    text = bytes(passing(3.04, range(30)))
    lines = hatanaka.rnx2crx(text, reinit_every_nth=10).splitlines(keepends=True)
    reading = Reading(save(b"".join(lines[:30] + lines[33:])))
    assert reading.times[-20:] == Reading(save(text)).times[-20:]
    assert any("Hatanaka data are damaged" in notice for notice in reading.damage)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(RINEX)[:60], "the gzip data are cut off"),
        (gzip.compress(b""), "empty"),
        (bz2.compress(RINEX)[:-30], "the bzip2 data are cut off"),
        (b"\x1f\x9d\x90" + b"\xff" * 99, "the .Z data are damaged"),
        (zipped({"x": RINEX})[:-30], "a zip archive that is cut off"),
        (zipped({}), "holds no recording"),
        (zipped({"x": RINEX}, zipfile.ZIP_BZIP2), "unzip it first"),
        (gzip.compress(zipped({"x": RINEX, "y": RINEX})), "a zip archive of 2 files"),
        (CONTENTS["hatanaka"][:200], "the Hatanaka data are"),
    ],
    ids=range(9),
)
def test_a_container_that_yields_nothing_is_refused(save, content, cause):
    assert cause in refusal(save(content))


def test_an_encrypted_zip_is_refused(save):
    content = bytearray(zipped({"x": RINEX}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    assert "encrypted" in refusal(save(content))


def test_endless_nesting_is_refused(save):
    content = RINEX
    for _ in range(6):
        content = gzip.compress(content)
    assert "packed more than 5 times" in refusal(save(content))


@pytest.mark.parametrize("packer", ["gzip", "zip", ".Z"])
def test_data_that_unpack_beyond_reason_are_refused(save, monkeypatch, packer):
    monkeypatch.setattr("slipwatch_host.inputs.unpack.FREE_EXPANSION_BYTES", 100_000)
    (stream,) = streams_of(save(PACKERS[packer](bytes(5_000_000))))
    with pytest.raises(Exception, match="unpacks to over 200 times"):
        list(stream.chunks())


@pytest.mark.parametrize("packer", PACKERS)
def test_unpacking_goes_piece_by_piece(save, packer):
    content = random.Random(1).randbytes(20_000) * 20
    (stream,) = streams_of(save(PACKERS[packer](content)))
    chunks = list(stream.chunks())
    assert b"".join(chunks) == content
    assert max(map(len, chunks)) < 70_000
    assert not stream.is_rinex()


def test_a_reader_that_stops_early_leaves_no_thread_behind(save):
    (stream,) = streams_of(save(ncompress.compress(hatanaka.rnx2crx(bytes(passing(3.04, range(400), 12))))))
    threads = threading.active_count()
    assert stream.is_rinex()
    assert threading.active_count() == threads


@pytest.mark.parametrize("packer", ["gzip", "zip"])
def test_progress_counts_stored_bytes(save, packer):
    (stream,) = streams_of(save(PACKERS[packer](bytes(passing(3.04, range(150), 10)))))
    seen = []
    stream.replay(Monitor(lambda event: None), seen.append)
    assert seen == sorted(seen)
    assert 0.4 * stream.size < seen[-1] <= stream.size
