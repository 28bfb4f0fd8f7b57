"""The SD driver alone, against a strict card."""

import binascii
import importlib.util
import random

import pytest
from support.logger_on_micropython import HARDWARE

from slipwatch_device.card import driver

_spec = importlib.util.spec_from_file_location("sd_card", HARDWARE / "sd_card.py")
sd_card = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sd_card)

FAULTS = ["loose-low", "loose-high", "unplugged", "noise", "command-noise", "refuse", "fail-late", "busy"]


class Bench:
    """The card, its image, and the clock of both card and driver."""

    def __init__(self, image):
        self.image = image
        self.now_us = self.tended_us = self.longest_untended_us = 0

    def insert(self, kind="hc", size=8 << 20):
        self.image.truncate(size)
        self.card = sd_card.Card(self.image, self, kind, [])

    def open(self):
        return driver.SdCard(self.card, self.card, 10_000_000, self.tend)

    def fault(self, kind, duration_ms, after_ms=0):
        start_ms = self.elapsed_ms() + after_ms
        self.card.faults.append((kind, start_ms, start_ms + duration_ms))

    def stored(self, sector, count=1):
        self.image.seek(512 * sector)
        return self.image.read(512 * count)

    def tend(self, waiting):
        self.longest_untended_us = max(self.longest_untended_us, self.now_us - self.tended_us)
        self.tended_us = self.now_us = self.now_us + 50_000 * waiting
        return 15_000

    def pass_us(self, duration):
        self.now_us += duration

    def elapsed_ms(self):
        return self.now_us // 1000

    ticks_ms = elapsed_ms

    def ticks_diff(self, later, earlier):
        return later - earlier


@pytest.fixture
def bench(tmp_path, monkeypatch):
    with (tmp_path / "card.img").open("w+b") as image:
        bench = Bench(image)
        bench.insert()
        monkeypatch.setattr(driver, "time", bench)
        yield bench


def read(card, sector, count=1):
    data = bytearray(512 * count)
    card.readblocks(sector, data)
    return data


def test_the_simulated_cards_checksums_are_the_specifications():
    assert [sd_card.crc7(bytes.fromhex(frame)) for frame in ("4000000000", "48000001aa")] == [0x95, 0x87]
    assert sd_card.crc16(b"\xff" * 512) == b"\x7f\xa1"
    assert sd_card.crc16(bytes(range(256))) == binascii.crc_hqx(bytes(range(256)), 0).to_bytes(2, "big")


@pytest.mark.parametrize(("kind", "size"), [("v1", 64 << 20), ("v2", 2 << 30), ("hc", 32 << 30), ("hc", 1 << 40)])
def test_old_and_large_cards_are_used_to_their_last_sector(bench, kind, size):
    bench.insert(kind, size)
    card = bench.open()
    assert card.ioctl(4, 0) == size // 512
    for sector in (0, 7, size // 512 - 3):
        data = random.Random(sector).randbytes(3 * 512)
        card.writeblocks(sector, bytearray(data))
        assert bench.stored(sector, 3) == read(card, sector, 3) == data
    with pytest.raises(OSError, match="beyond the card's end"):
        card.writeblocks(size // 512 - 1, bytearray(1024))


@pytest.mark.parametrize("kind", ["v1", "hc"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_at_any_moment_changes_no_byte(bench, kind, fault):
    bench.insert(kind)
    card = bench.open()
    chance = random.Random(fault)
    expected = bytearray(512 * 16)
    for _ in range(40):
        bench.pass_us(chance.randrange(1000))
        bench.card.faults.clear()
        bench.fault(fault, chance.choice([1, 2, 30, 300, 3000 if chance.random() < 0.2 else 1]), chance.randrange(5))
        sector, data = chance.randrange(16), chance.choice([bytes(512), chance.randbytes(512), chance.randbytes(512)])
        expected[512 * sector : 512 * sector + 512] = data
        card.writeblocks(sector, bytearray(data))
        assert bench.stored(0, 16) == expected
        assert read(card, sector) == data
    assert bench.longest_untended_us < 100_000


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_raises_in_time_and_nothing_is_written_later(bench, fault):
    card = bench.open()
    bench.fault(fault, 100_000)
    with pytest.raises(OSError, match="the card"):
        card.writeblocks(0, bytearray(b"a" * 512))
    assert 15_000 < bench.elapsed_ms() < 18_000
    bench.pass_us(100_000_000)
    with pytest.raises(OSError, match="the card"):
        card.writeblocks(1, bytearray(b"b" * 512))
    assert bench.stored(1) == bytes(512)


def test_a_line_that_goes_low_after_the_start_token_is_not_read_as_zeros(bench):
    card = bench.open()
    card.writeblocks(0, bytearray(b"a" * 512))
    readinto = bench.card.readinto

    def lose_contact(buffer, fill):
        if len(buffer) == 512 and not bench.card.faults:
            bench.fault("loose-low", 100)
        readinto(buffer, fill)

    bench.card.readinto = lose_contact
    assert read(card, 0) == b"a" * 512


@pytest.mark.parametrize(("serial", "away_ms", "cause"), [(2, 3000, "exchanged"), (1, 12_000, "taken out")])
def test_a_card_that_may_have_other_content_is_not_written_to(bench, serial, away_ms, cause):
    card = bench.open()
    bench.fault("unplugged", away_ms)
    bench.card.serial = serial
    with pytest.raises(OSError, match=cause):
        card.writeblocks(0, bytearray(b"a" * 512))
    assert bench.stored(0) == bytes(512)


@pytest.mark.parametrize("fault", ["stuck", "loose-low", "loose-high"])
def test_opening_a_card_that_is_busy_or_absent_fails_soon(bench, fault):
    bench.fault(fault, 5000)
    with pytest.raises(OSError, match=r"does not answer|stays busy"):
        bench.open()
    assert bench.elapsed_ms() < 1200


def test_a_card_left_in_the_middle_of_a_block_is_started_again(bench):
    bench.open()
    frame = bytes.fromhex("5800000000")
    bench.card.value(0)
    bench.card.write(frame + bytes([sd_card.crc7(frame)]) + b"\xff" * 10 + b"\xfe" + b"half a block")
    assert read(bench.open(), 0) == bytes(512)
