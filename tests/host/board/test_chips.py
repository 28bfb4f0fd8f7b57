import pytest

from slipwatch_host.board.chips import CHIPS, Hardware, check_version, chip_of
from slipwatch_host.board.files import check_lines

PICO = Hardware("a Raspberry Pi Pico", CHIPS["RP2040"], has_wifi=False)
PICO_W, PICO_2 = PICO._replace(has_wifi=True), PICO._replace(chip=CHIPS["RP2350"])
ESP32, C3 = (Hardware(name, CHIPS[name], has_wifi=True) for name in ("ESP32", "ESP32C3"))


@pytest.mark.parametrize(
    ("hardware", "settings"),
    [
        (PICO, ""),
        (PICO, "uart = 1,uart_tx = 4,uart_rx = 9,uart_buffer = 32766,light = 25,max_signals = 300"),
        (PICO, "card_bus = 1,card_sck = 10,card_mosi = 11,card_miso = 12,card_cs = 2"),
        (PICO, "card = no,card_bus = 7,uart_tx = 16,uart_rx = 17"),
        (PICO, "battery = 29,button = 15,receiver_power = 14"),
        (PICO_2, "uart_tx = 2,uart_rx = 3,max_signals = 1000"),
        (ESP32, "uart_buffer = 60000,uart_rx = 34"),
        (C3, "uart = 1,uart_tx = 21,uart_rx = 20,card_sck = 4,card_mosi = 6,card_miso = 7"),
    ],
)
def test_what_a_board_can_do_passes(hardware, settings):
    assert check_lines(settings.split(","), hardware) is None


@pytest.mark.parametrize(
    ("hardware", "settings", "message"),
    [
        (PICO_2, "uart_buffer = 32767", "uart_buffer must be at most 32766, not 32767"),
        (PICO, "uart = 2", "uart must be 0 or 1, not 2$"),
        (PICO, "uart_tx = 2", "uart_tx must be 0, 12, 16 or 28, not 2$"),
        (PICO, "uart = 1", "uart_tx must be 4, 8, 20 or 24, not 0; uart_rx must be 5, 9, 21 or 25, not 1$"),
        (PICO, "card_sck = 10", "card_sck must be 2, 6, 18 or 22, not 10$"),
        (PICO, "card_cs = 1", "uart_rx and card_cs cannot both be 1$"),
        (PICO_2, "card_cs = 30", "card_cs must be 0 to 29, not 30$"),
        (PICO_W, "light = 25", "light must be 0 to 22 or 26 to 28, not 25$"),
        (PICO, "max_signals = 1000,max_satellites = 200", "max_signals and max_satellites must be lower"),
        (PICO_W, "battery = 29", "battery must be 26 to 28, not 29$"),
        (PICO, "button = 17", "card_cs and button cannot both be 17$"),
        (ESP32, "battery = 4", "battery must be 32 to 39, not 4$"),
        (ESP32, "uart_tx = 34", "uart_tx must be"),
        (ESP32, "light = LED", "no pin called LED"),
        (C3, "", "uart must be 0 or 1, not 2; uart_tx must be 0 to 11 or 18 to 21, not 17"),
    ],
)
def test_what_it_cannot_is_named(hardware, settings, message):
    with pytest.raises(ValueError, match=message):
        check_lines(settings.split(","), hardware)


def test_a_chip_is_known_by_the_boards_name():
    names = ("RP2040", "RP2350-RISCV", "ESP32", "ESP32-C3FH4", "ESP32S3", "ESP32-C5", "ESP32-PICO-D4")
    chips = [chip_of(f"A board with {name}") for name in names]
    assert [chip and chip.name for chip in chips] == ["RP2040", "RP2350", "ESP32", "ESP32C3", "ESP32S3", None, None]


def test_only_an_esp32_needs_version_1_25():
    check_version("rp2", (1, 23))
    check_version("esp32", (1, 25))
    with pytest.raises(ValueError, match=r"ESP32 needs MicroPython 1\.25"):
        check_version("esp32", (1, 24))
