"""The whole logger on MicroPython's FAT, through the driver, on a strict card."""

import os
import re
import struct
import subprocess

import pytest
from support.logger_files import assert_equal_to_replay, epochs, joined
from support.logger_on_micropython import BoardBench
from support.needs import need_program

BYTES_PER_SECOND = 3840


def at_38400_baud(seconds):
    content = b"".join(epochs(30, systems="GRE", interval_s=0.25, slips=8))[: seconds * BYTES_PER_SECOND]
    assert len(content) == seconds * BYTES_PER_SECOND
    return content, [
        (start * 1000 // BYTES_PER_SECOND, content[start : start + 192]) for start in range(0, len(content), 192)
    ]


def bench_with_card(folder, size=4 << 30, partition_at=0, **settings):
    """Formatted as cards are sold, with clusters of 32 kB."""
    bench = BoardBench(folder, "spi", size, **{"status_seconds": 1} | settings)
    image = folder / "card.img"
    command = [need_program("mkfs.fat"), "-F32", "-s64", f"--offset={partition_at}", image]
    subprocess.run(command, check=True, capture_output=True)
    if partition_at:
        patch(image, 446, struct.pack("<4xB3xII48x2s", 0x0C, partition_at, size // 512 - partition_at, b"\x55\xaa"))
    return bench


def patch(image, offset, content):
    with image.open("r+b") as file:
        file.seek(offset)
        file.write(content)


def assert_clean(bench):
    done = subprocess.run([need_program("fsck.fat"), "-n", bench.folder / "card.img"], capture_output=True, text=True)
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 2), done.stdout


def count_gaps(stored, sent):
    """Fails unless all that is stored was sent, in that order."""
    gaps = 0
    while kept := len(os.path.commonprefix([stored, sent])):  # noqa: RUF071
        stored = stored[kept:]
        if not stored:
            return gaps
        sent, gaps = sent[sent.index(stored[:100], kept) :], gaps + 1
    raise AssertionError("the log starts with other bytes")


def sentences(console):
    return [line.split(",") for line in re.findall(r"\$PSLW.*", console)]


def test_faults_of_three_seconds_cost_nothing(tmp_path):
    kinds = ["noise", "refuse", "loose-low", "loose-high", "busy", "unplugged", "fail-late"]
    faults = [(kind, 4000 + 6100 * number, 7000 + 6100 * number) for number, kind in enumerate(kinds)]
    content, bursts = at_38400_baud(48)
    bench = bench_with_card(tmp_path)
    console = bench.run(bursts, least_sleep_ms=20, faults=faults)
    logs = bench.logs()
    assert joined(logs) == content
    assert assert_equal_to_replay(logs) >= 4
    assert {log.summary["lost_bytes"] + log.summary["unchecked_bytes"] for log in logs} == {0}
    assert "stalled for 3 s" in console
    assert_clean(bench)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [("loose-high", 5000, 20_000), ("busy", 5000, 20_000), ("unplugged", 5500, 20_500)])
def test_a_long_fault_costs_what_overflowed_and_that_is_counted(tmp_path, fault):
    content, bursts = at_38400_baud(24)
    bench = bench_with_card(tmp_path)
    console = bench.run(bursts, least_sleep_ms=20, faults=[fault])
    logs = bench.logs()
    stored = joined(logs)
    missing = len(content) - len(stored)
    assert sum(log.summary["lost_bytes"] for log in logs) == int(sentences(console)[-1][8]) == missing
    remounted = fault[0] == "unplugged"  # which also costs what was not flushed
    assert 0 < missing < (18 if remounted else 15.3) * BYTES_PER_SECOND - 18_000
    assert count_gaps(stored, content) <= 1 + remounted
    if not remounted:
        assert_clean(bench)


def test_a_card_that_is_busy_at_the_start(tmp_path):
    content, bursts = at_38400_baud(8)
    bench = bench_with_card(tmp_path)
    bench.run(bursts, least_sleep_ms=20, faults=[("stuck", 0, 3000)])
    assert joined(bench.logs()) == content


def test_a_card_that_stays_busy_from_its_first_write_does_not_hold_up_the_start(tmp_path):
    console = bench_with_card(tmp_path).run([], end_ms=12_000, least_sleep_ms=20, faults=[("busy", 0, 10**6)])
    assert re.search(r"waiting for the card.*cannot write to.*\$PSLW,1,card,", console, re.DOTALL)


def test_an_unformatted_card_is_named_as_such(tmp_path):
    assert "format it as FAT32" in BoardBench(tmp_path, "spi").run([])


@pytest.mark.parametrize("partition_at", [0, 8192])
def test_a_fresh_card_without_a_free_count_is_counted_while_logging(tmp_path, partition_at):
    content, bursts = at_38400_baud(12)
    bench = bench_with_card(tmp_path, 2100 << 20, partition_at)
    count_at = 512 * (partition_at + 1) + 488
    with (tmp_path / "card.img").open("rb") as image:
        free_before = struct.unpack_from("<I", image.read(count_at + 4), count_at)[0]
    patch(tmp_path / "card.img", count_at, b"\xff" * 4)
    console = bench.run(bursts, least_sleep_ms=20, read_us=15_000)  # so that counting all takes 8 s
    assert "stalled" not in console
    assert joined(bench.logs()) == content
    assert int(sentences(console)[-1][10]) == pytest.approx(free_before * 32768 / 1e6, abs=2)
    if not partition_at:
        assert_clean(bench)  # it compares the stored count with its own
