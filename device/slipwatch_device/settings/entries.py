"""The entries of the settings file: their defaults, what they accept, and the comments that explain them."""

from slipwatch import Settings
from slipwatch_device.checking.verdict import LIMITS
from slipwatch_device.settings.field import field_entries
from slipwatch_device.settings.limits import MEANINGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.settings import Entry

FORMAT = 1
LINUX, RP2, ESP32 = "linux", "rp2", "esp32"
DETECTION, FIELD, BOARD = "Detection", "A season in the field", "Board"
AUTO = "auto"
# What a new file says. A file that leaves these out keeps the rate and the output that the receiver has.
IN_NEW_FILES = {"baud": AUTO, "receiver_ports": AUTO, "nmea": "needed"}
# Release 0.1.0 wrote these into every file. They now stand for no limit, and other values still apply.
RETIRED = {"good_observations_per_slip": 500, "bad_observations_per_slip": 50}
SECRETS = ("upload_token", "upload_user", "upload_password", "wifi_password")  # never quoted in a message


def sections(kind: str) -> "list[tuple[str, list[Entry]]]":
    """With the defaults for that kind of machine."""
    return [
        ("Receiver", _receiver(kind)),
        ("Files and status", _files(kind)),
        ("Verdict", _verdict()),
        (DETECTION, _detection()),
        ("Tuning", [("tune_minutes", 0, range(1441), "blewitt: survey so long, then choose its settings; 0: never")]),
        ("Upload", _upload()),
        (FIELD, field_entries(kind == LINUX, kind == ESP32)),
        (BOARD, _board(kind)),
    ]


def _receiver(kind: str) -> "list[Entry]":
    ports = ["uart1", "usb"] if kind == LINUX else ["uart1"]
    return [
        ("baud", 38400, range(1200, 4_000_001), "of the receiver's port; auto: find a u-blox's rate, and raise it"),
        ("receiver", "u-blox", ("u-blox", "commands", "none"), "u-blox: turn on raw output; commands; none"),
        (
            "receiver_ports",
            ports,
            (AUTO, "uart1", "uart2", "usb"),
            "u-blox: those for raw output; auto: the one in use",
        ),
        ("nmea", "unchanged", ("needed", "unchanged"), "u-blox: needed turns GLL, GSA and VTG off; unchanged"),
        ("interval_ms", 0, range(60_001), "u-blox: time between epochs; 0 leaves it as it is"),
        ("command_file", "receiver.txt", None, "commands: the lines to send to a receiver of another make"),
    ]


def _files(kind: str) -> "list[Entry]":
    light = {LINUX: "none", RP2: "LED", ESP32: "2"}[kind]
    return [
        ("rotate_minutes", 60, range(1, 1441), "of GPS time in each file; must divide a day"),
        ("status_seconds", 10, range(86_401), "between status sentences on the console; 0: none"),
        ("light", light, None, "a board's pin, a brightness file under /sys/class/leds, or none"),
    ]


def _verdict() -> "list[Entry]":
    return [(name, LIMITS[name], range(highest + 1), comment) for name, (highest, comment) in MEANINGS.items()]


def _detection() -> "list[Entry]":
    """Settings checks these itself."""
    defaults = Settings()
    return [
        ("protocols", list(defaults.protocols), None, "to check; others are only stored"),
        ("systems", defaults.systems, None, "G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS, I NavIC, S SBAS"),
        ("exclude", defaults.exclude, None, "satellites and signals not to check, like G05 2W R:L3 C08:6I"),
        ("min_cn0", defaults.min_cn0, None, "dB-Hz; weaker signals are stored, but not checked"),
        ("elevation_mask", defaults.elevation_mask, None, "degrees; lower satellites are stored, but not checked"),
        ("method", defaults.method, None, "joint or blewitt"),
        ("order", defaults.order, None, "blewitt: degree of the geometry-free extrapolation"),
        ("window", defaults.window, None, "blewitt: epochs that it is fitted to"),
        ("wide_lane_sigmas", float(defaults.wide_lane_sigmas), None, "blewitt: wide-lane limit"),
        ("geometry_free_limit", float(defaults.geometry_free_limit), None, "blewitt: geometry-free limit, in cycles"),
        ("max_satellites", defaults.max_satellites, None, "that the detector has room for at once"),
        ("max_signals", defaults.max_signals, None, "likewise"),
    ]


def _upload() -> "list[Entry]":
    return [
        ("upload_url", "", None, "a folder of this logger's own, like https://example.org/logs/pillar7; empty: none"),
        ("upload_token", "", None, "sent as a bearer token"),
        ("upload_user", "", None, "for basic authentication, in place of a token"),
        ("upload_password", "", None, "likewise"),
        ("upload_ca", "", None, "PEM file of the authority that signed the server's certificate; a board needs it"),
        ("upload_raw", "always", ("always", "good", "not-bad", "never"), "always, good, not-bad or never"),
        ("delete_uploaded", False, None, "yes: delete a log once the server has acknowledged its three files"),
    ]


def _board(kind: str) -> "list[Entry]":
    def number(name: str, on_rp2: int, on_esp32: int, comment: str) -> "Entry":
        return name, on_esp32 if kind == ESP32 else on_rp2, range(64), comment

    return [
        number("uart", 0, 2, "the UART's number"),
        number("uart_tx", 0, 17, "GPIO to the receiver's RX"),
        number("uart_rx", 1, 16, "GPIO from the receiver's TX"),
        (
            "uart_buffer",
            20480,
            range(2048, 65_536),
            "bytes that can wait while the card stalls; a Pico allows 32766",
        ),
        ("card", True, None, "no: log to the board's own flash, for a trial only"),
        number("card_bus", 0, 2, "the SPI's number on a Pico, the slot on an ESP32"),
        number("card_sck", 18, 18, "GPIO"),
        number("card_mosi", 19, 23, "GPIO"),
        number("card_miso", 16, 19, "GPIO"),
        number("card_cs", 17, 5, "GPIO"),
        ("wifi_name", "", None, "the network to upload through"),
        ("wifi_password", "", None, "empty for an open network"),
    ]
