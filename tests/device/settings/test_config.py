import re

import pytest
from support.paths import ROOT

from slipwatch import Settings
from slipwatch_device.settings import config
from slipwatch_device.settings.entries import sections

SAMPLE = "# für Säule 7\nbaud = 230400\nupload_token = a#b=\nwifi_name = Hütte\nprotocols = ubx rtcm\n"


def load(folder, content, kind="linux"):
    (folder / "settings").write_bytes(content.encode() if isinstance(content, str) else content)
    return config.load(str(folder / "settings"), kind)


@pytest.mark.parametrize("kind", ["linux", "rp2", "esp32"])
def test_an_absent_file_is_written_with_the_defaults(tmp_path, kind):
    written = config.load(str(tmp_path / "new"), kind)
    assert "\nrotate_minutes = 60\n" in (tmp_path / "new").read_text()
    assert written == load(tmp_path, "baud = auto\nreceiver_ports = auto\nnmea = needed", kind)


def test_detection_defaults_are_those_of_scan(tmp_path):
    assert vars(Settings(**load(tmp_path, "")["detector"])) == vars(Settings())


@pytest.mark.parametrize(
    "content",
    [
        SAMPLE,
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.replace("\n", "\r\n").encode("utf-16"),
        ("\ufeff" + SAMPLE).encode("utf-16-be"),
        SAMPLE.replace("\n", "\r"),
        SAMPLE.replace(" = ", "\t=\N{NO-BREAK SPACE}").strip(),
        SAMPLE.encode().replace("für".encode(), "für".encode("cp1252")),
        "BAUD=230400 # fast\nupload-token = 'a#b='\nwifi_name = “Hütte”\nprotocols = UBX, RTCM",
    ],
)
def test_the_file_may_be_saved_and_typed_in_many_ways(tmp_path, content):
    values = load(tmp_path, content)
    assert (values["baud"], values["upload_token"], values["wifi_name"]) == (230400, "a#b=", "Hütte")
    assert values["detector"]["protocols"] == ["ubx", "rtcm"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\nbaud = fast", "line 2: baud must be a whole number from 1200 to 4000000 or auto, not 'fast'"),
        ("receiver_ports = auto usb", "either auto or ports"),
        ("baud = 12", "baud must be"),
        ("baud =", "baud must be"),
        ("baud: 9600", "write it as baud = VALUE"),
        ("bauds = 9600", "no entry called bauds"),
        ("baud = 9600\nbaud = 9600", "line 2: baud is already set in line 1"),
        ("card = maybe", "card must be yes or no"),
        ("upload_raw = sometimes", "upload_raw must be one of always, good, not-bad, never"),
        ("geometry_free_limit = 0,2", "geometry_free_limit must be a number with a decimal point"),
        ("geometry_free_limit = nan", "geometry_free_limit must be"),
        ("order = 7", "order must be"),
        ("protocols = ubx tsip", "protocols must be"),
        ("rotate_minutes = 7", "rotate_minutes must be a divisor of 1440"),
        ("bad_completeness = 99", "bad_completeness must be at most good_completeness"),
        ("station = ../x", "station must be"),
        ("station = Säule", "station must be"),
        ("log_windows = 6-8", "log_windows must be like 06:00-08:00 18:00-20:00, not '6-8'"),
        ("log_windows = 06:00-24:01", "log_windows must be"),
        ("log_windows = 06:00-06:00", "log_windows must be"),
        ("battery_low = 11.5", "battery is needed"),
        ("battery = A0", "battery must be a GPIO or none"),
        ("battery_factor = nan", "battery_factor must be"),
        ("when_full = delete-uploaded", "upload_url is needed"),
        ("upload_user = a\nupload_token = b", "cannot both be set"),
        ("format = 2\nnew_entry = 1", "format is 2"),
        ("receiver = commands", "command_file: cannot read"),
        ("upload_ca = none.pem", "upload_ca: cannot read"),
        ("upload_url = ftp://localhost", "upload_url must look like"),
        ("upload_url = http://localhost:99999", "upload_url must look like"),
        ("upload_url = http://localhost", "wifi_name is needed"),
        ("upload_url = https://localhost\nwifi_name = a", "upload_ca is needed"),
        ("wifi_name = Hütte".encode("cp1252"), "line 1 is not UTF-8"),
        ("baud = 9600".encode("utf-16-le"), "not plain text"),
    ],
)
def test_a_wrong_entry_is_named(tmp_path, content, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        load(tmp_path, content, "rp2")


@pytest.mark.parametrize(
    "content",
    [
        "upload_token = Bearer secret",
        "upload_token secret",
        "upload_user = secret:secret",
        "upload_password = secret",
        "upload_token: secret=1",
        "upload_tokn secret=1",
        "upload_tokn = secret",
        "upload_token =\nsecret==",
        "upload_url = https://me:secret@localhost",
        "upload_url = https://localhost/?key=secret word",
    ],
)
def test_no_message_quotes_a_secret(tmp_path, content):
    with pytest.raises(ValueError, match=r"upload_|line") as failure:
        load(tmp_path, content)
    assert "secret" not in str(failure.value)


def test_windows_may_be_typed_in_several_ways(tmp_path):
    field = load(tmp_path, "log_windows = 6:00 - 8:30, 22:00\N{EN DASH}02:00 00:00-24:00 # GPS time")["field"]
    assert field["log_windows"] == [(360, 150), (1320, 240), (0, 1440)]
    assert load(tmp_path, "")["field"] is None


def test_the_docs_list_every_entry():
    text = "".join((ROOT / "docs" / f"{page}.md").read_text("utf-8") for page in ("logger", "field-guide", "formats"))
    assert [name for _, entries in sections("rp2") for name, *_ in entries if f"`{name}`" not in text] == []
