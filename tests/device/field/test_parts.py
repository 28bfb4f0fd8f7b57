"""The season's parts on each platform: files on Linux, and the linked code on MicroPython's Unix port."""

import json
import re
from datetime import datetime

import pytest
from support.command_line import run_cli
from support.logger_files import epochs, joined, wait_until
from support.logger_in_camp import DAY, HOUR, INTERVAL_MS, MINUTE, epoch_at
from support.logger_in_process import Desk
from support.logger_on_micropython import BoardBench, each_second
from support.ublox_stand_in import Ublox, WiredDesk
from support.upload_servers import PASSWORD, USER, Nginx

from slipwatch_device.settings.entries import IN_NEW_FILES


def test_files_as_sensors_and_the_causes_of_restarts(tmp_path):
    for name, content in {"volts": "12345000\n", "heat": "-7400\n", "switch": "0\n"}.items():
        (tmp_path / name).write_text(content)
    settings = {"battery": "volts", "battery_low": 11, "temperature": "heat", "receiver_power": "switch"}
    for stopped in (True, False, True):
        desk = Desk(tmp_path, station="p7", **settings)
        desk.play(epochs(200)[:12])
        assert desk.sentences[0].partition("*")[0].endswith(",p7,12.35")
        if stopped:
            logs = desk.finish()
        else:
            desk.logger.recorder.file.release()
    values = [log.summary["housekeeping"] for log in logs]
    assert [(one["restarts"], one["restart_cause"]) for one in values] == [(0, None), (1, "stop"), (2, "crash")]
    assert {(one["volts"], one["celsius"], one["free_bytes"] // 100_000) for one in values} == {(12.345, -7, 39)}
    desk = Desk(tmp_path, **settings)
    assert (tmp_path / "switch").read_text() == "1\n"
    (tmp_path / "volts").write_text("10900000")
    desk.wait(31_000)
    assert (tmp_path / "switch").read_text() == "0\n"
    (tmp_path / "volts").write_text("")
    desk.wait(31_000)
    assert (len(desk.said("volts holds no number")), (tmp_path / "switch").read_text()) == (1, "1\n")


def test_the_stations_name_reaches_a_repair_and_the_overview_of_a_lone_raw_file(tmp_path):
    desk = Desk(tmp_path, station="Eiger_3")
    desk.play(epochs(20))
    [log] = desk.finish()
    assert log.name == "000001_20250604T095930_Eiger_3.ubx"
    for options, marker in (((), "Eiger_3"), (("--marker", "OTHER"), "OTHER")):
        assert f"\n{marker:60}MARKER NAME" in run_cli("repair", desk.path / log.name, "-o", "-", *options).out
    assert run_cli("overview", desk.path / log.name, "--format", "jsonl").records[0]["station"] == "Eiger_3"


def test_a_ublox_that_wakes_at_its_first_baud_rate_is_found_and_set_up_again(tmp_path):
    pieces = epochs(130, datetime(2025, 6, 4, 8, 58, 20))
    receiver = Ublox(pieces)
    desk = WiredDesk(tmp_path, receiver, log_windows="09:00-10:00", wake_seconds=15, **IN_NEW_FILES)
    desk.run(80)
    assert receiver.in_backup
    desk.run(25)
    assert (receiver.baud, desk.said("silent")) == (230400, [])
    stored = desk.finish()[-1].raw
    assert all(piece in stored for piece in pieces[99:105])


@pytest.mark.parametrize("days", [1, pytest.param(5, marks=pytest.mark.slow)])
def test_a_board_sleeps_within_its_watchdogs_limit_and_keeps_its_heap(tmp_path, days):
    settings = {"station": "p7", "log_windows": "06:00-06:10 18:00-18:10", "rotate_minutes": 60, "status_seconds": 3600}
    settings |= {"battery": 26, "battery_factor": 6, "battery_low": 11, "when_full": "delete-oldest"}
    bench = BoardBench(tmp_path, "littlefs", 300 << 10, **settings)
    starts = range(6 * HOUR, days * DAY, 12 * HOUR)
    times = [time for start in starts for time in range(start - MINUTE, start + 11 * MINUTE, INTERVAL_MS)]
    bursts = [(round((time - 5.9 * HOUR) * 1.0002), epoch_at(time)) for time in times]
    console = bench.run(bursts, least_sleep_ms=500, first_tick=(1 << 30) - DAY // 2, reset_cause=3)
    assert console.count("asleep for 70") == len(starts)
    logs = bench.logs()
    assert (days == 1) == (len(logs) == len(starts)) == ("deleted log 1 " not in console)
    for log, start in zip(reversed(logs), reversed(starts), strict=False):
        assert b"".join(map(epoch_at, range(start - MINUTE, start + 10 * MINUTE, INTERVAL_MS))) in log.raw
        values = log.summary["housekeeping"]
        assert (log.summary["verdict"], values["volts"], values["celsius"]) == ("good", 12, 27)
    free_bytes = [int(figure) for figure in re.findall(r"asleep,.*,(\d+),p7,12.00\*", console)]
    print("free heap while asleep:", free_bytes[::12])
    assert min(free_bytes[-5:]) >= free_bytes[len(free_bytes) // days // 2 + 2] - 500


def test_a_boards_button_battery_and_watchdog(tmp_path):
    bench = BoardBench(tmp_path, "fat", button=15, battery=26, battery_factor=6, battery_low=11, rotate_minutes=60)
    bench.run([], end_ms=3000)
    state = json.loads((bench.files() / "logs/.state/starts.json").read_text())
    assert (state["restarts"], state["stopped"]) == (0, True)
    pieces = epochs(200)[30:]
    spans = {
        "pressed": [[10_000, 11_000], [20_000, 21_000]],
        "card_out": [[12_000, 19_000]],
        "sags": [[45_000, 95_000]],
    }
    console = bench.run(each_second(pieces), **spans)
    assert "cannot write" not in console
    logs = bench.logs()
    assert [log.summary["ended"] for log in logs] == ["button", "battery", "stop"]
    assert joined(logs[:2]).startswith(b"".join(pieces[:65]))
    assert logs[2].raw.endswith(b"".join(pieces[130:]))


def test_a_board_sends_its_status_with_a_password_and_shuts_its_radio_chip_down(tmp_path, tmp_path_factory):
    with Nginx(tmp_path_factory.mktemp("nginx")) as nginx:
        settings = {"upload_url": f"http://127.0.0.1:{nginx.port}/dav?key=s3cret%2F&to=a/b", "light": "none"}
        settings |= {"upload_user": USER, "upload_password": PASSWORD, "upload_status_minutes": 60}
        bench = BoardBench(tmp_path, wifi_name="glacier", wifi_password="ice # axe", **settings)
        console = bench.run(each_second(epochs(200)[30:80]), name_server_port=0, least_sleep_ms=20)
        wait_until(lambda: nginx.files("dav"))
        status = json.loads(nginx.files("dav")["logger.status.json"])
    assert (status["state"], status["time"][:18]) == ("logging", "2025-06-04T10:00:2")
    assert "radio off\nbench: radio chip off" in console
