"""`slipwatch image` on made-up firmware. tools/pico_logger.py boots the image of a real one."""

import random

import pytest
from littlefs import LittleFS, UserContext
from support import made_up_firmware as made
from support.command_line import run_cli
from support.made_up_firmware import DRIVE, RP2350, RP2350_RISC_V, START, firmware, flashed

from slipwatch_host.board import files
from slipwatch_host.compiler import mpy
from slipwatch_host.compiler.flash import MAGIC, move_to_flash
from slipwatch_host.compiler.tree import MAIN
from slipwatch_host.image.firmware import Firmware

FREE = 0x10052000


def packages_for(architecture, linked=True):
    """They stand in for the build, which takes seconds."""
    module = mpy.Module(b"M\x06\x00\x1f\0\0\0")
    module.add_name(architecture)
    module.body = mpy.Function(mpy.BYTECODE, random.Random(1).randbytes(20_000))
    return dict.fromkeys(["slipwatch/__init__.mpy", "slipwatch/detect/joint.mpy"], bytes(module))


@pytest.fixture
def image(tmp_path, monkeypatch):
    def run(stock, settings=None):
        (tmp_path / "stock.uf2").write_bytes(stock)
        (tmp_path / "my.conf").write_text(settings or "")
        return run_cli("image", "stock.uf2", "-o", "out.uf2", *(["--settings", "my.conf"] if settings else []))

    monkeypatch.setattr(files, "compile_packages", packages_for)
    monkeypatch.chdir(tmp_path)
    return run


def mounted(flash):
    context = UserContext(len(DRIVE))
    context.buffer[:] = flash[DRIVE.start - START : DRIVE.stop - START]
    drive = LittleFS(context, mount=False, block_size=4096, block_count=len(DRIVE) // 4096, prog_size=256)
    drive.mount()
    return drive


def files_in(flash):
    drive, found = mounted(flash), {}
    for folder, _, names in drive.walk("/"):
        for path in (f"{folder}/{name}".lstrip("/") for name in names):
            with drive.open(path, "rb") as file:
                found[path] = file.read()
    return found


@pytest.mark.parametrize("version", ["v1.25.0", "v1.28.1"])
def test_the_flash_gets_firmware_code_stubs_settings_and_certificate(image, tmp_path, version):
    settings = "upload_url = https://example.org/a\nwifi_name = field\nupload_ca = ca.pem\n"
    (tmp_path / "ca.pem").write_bytes(b"certificate")
    stock = firmware(version=version, names=("LED", "WLAN"))
    outcome = image(stock, settings)
    assert outcome.status == 0, outcome.err
    assert f"Made-up Pico with RP2040, MicroPython {version}\nThe code runs from flash, in 40 of 319" in outcome.out
    flash = flashed((tmp_path / "out.uf2").read_bytes())
    stubs, code = move_to_flash(packages_for("armv6m"), Firmware(stock).place())
    assert flash.startswith(made.binary(version, names=("LED", "WLAN")))
    assert flash[FREE - START :].startswith(code)
    assert files_in(flash) == stubs | {"main.py": MAIN, "slipwatch.conf": settings.encode(), "ca.pem": b"certificate"}


@pytest.mark.parametrize(
    ("description", "architecture", "reason"),
    [
        ({"version": "v1.23.0"}, "armv6m", "only on releases"),
        ({"version": "v1.40.0"}, "armv6m", "only on releases"),
        ({"version": "v1.28.0-preview.12.gabc"}, "armv6m", "only on releases"),
        ({"romfs": range(FREE + 0x8000, DRIVE.start)}, "armv6m", "needs 40 kB of flash, and 32 are unused"),
        ({"family": RP2350}, "armv7emsp", "only on the RP2040"),
        ({"family": RP2350_RISC_V}, "rv32imc", "only on the RP2040"),
    ],
)
def test_elsewhere_the_code_runs_from_the_heap_and_the_user_is_told(image, tmp_path, description, architecture, reason):
    stock = firmware(**description)
    outcome = image(stock)
    assert (outcome.status, "runs from the heap" in outcome.out, reason in outcome.out) == (0, True, True)
    written = (tmp_path / "out.uf2").read_bytes()
    assert MAGIC not in written
    assert files_in(flashed(written)) == packages_for(architecture) | {"main.py": MAIN}
    if "family" in description:
        assert (written[:512], written[540:544]) == (stock[:512], stock[540:544])  # the preamble, and the family


def test_nothing_of_a_used_file_system_comes_back(image, tmp_path):
    image(firmware())
    written = (tmp_path / "out.uf2").read_bytes()
    used = bytearray(flashed(written))
    drive = mounted(used)
    for number in range(120):  # until both blocks of each folder are newer than the image's
        for folder in ("", "slipwatch", "slipwatch/detect"):
            with drive.open(f"{folder}/old", "w") as file:
                file.write(str(number))
    used[DRIVE.start - START : DRIVE.stop - START] = drive.context.buffer
    assert files_in(flashed(written, used)) == files_in(flashed(written)) != files_in(used)


def test_a_board_without_a_light_gets_settings_that_name_none(image, tmp_path):
    assert "no pin called LED" in image(firmware(names=())).out
    settings = files_in(flashed((tmp_path / "out.uf2").read_bytes()))["slipwatch.conf"]
    assert {b"light = none", b"baud = auto"} <= set(settings.splitlines())


STOCK = firmware()
REFUSED = {
    "no UF2 file": b"\xe9 an ESP32's firmware" * 100,
    "no UF2 file for": b"",
    "middle of a block": STOCK[:100_000],
    "with 200 of 1304 blocks": STOCK[: 200 * 512],
    "with 1303 of 1304": STOCK[:5120] + STOCK[5632:],
    "before the firmware begins": firmware(RP2350)[:512],
    "lacks UF2's marks": STOCK[:5120] + bytes(512) + STOCK[5632:],
    "do not count up": STOCK + STOCK,
    "several programs": STOCK + firmware(RP2350),
    "family 0xada52840": firmware(0xADA52840),
    "no page of the flash": made.block(0x20000000, bytes(256), 0, 1, made.RP2040),
    "does not say what it is": made.block(START, bytes(256), 0, 1, made.RP2040),
    "points outside": STOCK[:763] + b"\x0f" + STOCK[764:],  # the start of the list of entries
    "it is CircuitPython, not": firmware(program="CircuitPython"),
    "1.22 cannot load the logger": firmware(version="v1.22.2"),
    "none of MicroPython's": firmware(version="abcdef0"),
    "where its file system lies": firmware(drive=None),
    "already holds files": firmware(drive=range(0x10050000, 0x10200000)),
    "cannot hold 40 kB": firmware(version="v1.24.0", drive=range(0x101F8000, 0x10200000)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_wrong_firmware_is_refused(image, tmp_path, message):
    outcome = image(REFUSED[message])
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert "stock.uf2: " in outcome.err
    assert message in outcome.err
    assert not (tmp_path / "out.uf2").exists()


def test_an_image_is_no_stock_firmware_and_other_files_are_kept(image, tmp_path):
    image(STOCK)
    assert "already holds files" in run_cli("image", "out.uf2", "-o", "again.uf2").err
    assert "never overwritten" in run_cli("image", "stock.uf2", "-o", "stock.uf2").err
    (tmp_path / "walk.ubx").write_bytes(b"\xb5b")
    assert "is no UF2 file" in run_cli("image", "stock.uf2", "-o", "walk.ubx").err
    assert [(tmp_path / name).read_bytes() for name in ("stock.uf2", "walk.ubx")] == [STOCK, b"\xb5b"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("uart_buffer = 60000", "uart_buffer must be at most 32766"),
        ("upload_url = http://example.org/a\nwifi_name = field", "no Wi-Fi"),
        ("light = GLOW", "no pin called GLOW"),
    ],
)
def test_settings_are_held_against_the_firmwares_board(image, tmp_path, settings, message):
    outcome = image(STOCK, settings)
    assert (outcome.status, message in outcome.err, (tmp_path / "out.uf2").exists()) == (2, True, False)
