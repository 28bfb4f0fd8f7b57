"""Windows, the battery and the button, each alone."""

import json

import pytest
from support.command_line import run_cli
from support.frame_encoders import Obs, rawx
from support.logger_files import assert_equal_to_replay, joined, read_logs
from support.logger_in_camp import DAY, HOUR, INTERVAL_MS, MINUTE, World, epoch_at, ms_of
from support.needs import need_module


def holds(logs, start_ms, end_ms):
    return b"".join(map(epoch_at, range(start_ms, end_ms, INTERVAL_MS))) in joined(logs)


def test_a_window_across_midnight_gets_no_scraps_of_files(tmp_path):
    world = World(tmp_path, 22 * HOUR, log_windows="23:50-00:10", rotate_minutes=10, status_seconds=600)
    world.run_until(DAY + HOUR)
    assert (world.camp.sentences[-1].split(",")[2], world.receiver.on_since_ms) == ("asleep", None)
    at_start, *logs = world.camp.finish()
    assert at_start.summary["scan"]["epochs"] == 2, "it logs until it knows the time"
    assert [(log.summary["ended"], log.summary["verdict"]) for log in logs] == [
        ("rotation", "good"),
        ("window", "good"),
    ]
    assert [log.summary["scan"]["measures"]["completeness"] for log in logs] == [100, 100]
    assert holds(logs, DAY - 10 * MINUTE, DAY + 10 * MINUTE)
    assert logs[0].summary["schedule"] == {"windows": ["23:50-00:10"], "every_days": 1}
    assert_equal_to_replay(logs)


@pytest.mark.parametrize(("ports", "duration_ms"), [("uart1", 0), ("usb", pytest.approx(57 * MINUTE, abs=MINUTE))])
def test_the_request_for_backup_is_pyubx2s(tmp_path, ports, duration_ms):
    ubx = need_module("pyubx2")
    world = World(tmp_path, log_windows="01:00-02:00", receiver_ports=ports)
    world.run(5 * MINUTE)
    [request] = world.receiver.requests
    assert request.duration == duration_ms
    fields = {"version": 0, "duration": request.duration, "backup": 1, "force": 1, "uartrx": 1}
    assert world.camp.sent[-1] == ubx.UBXMessage("RXM", "RXM-PMREQ", ubx.SET, **fields).serialize()


def test_a_receiver_that_wakes_by_itself_is_sent_back_to_sleep(tmp_path):
    world = World(tmp_path, log_windows="01:00-02:00")
    world.run(5 * MINUTE)
    world.receiver.power(True, world.now_ms - 5000)
    world.camp._enqueue(b"$GNTXT,01,01,02,u-blox AG*00\r\n" * 5)
    world.run(3 * MINUTE)
    assert (len(world.receiver.requests), world.receiver.on_since_ms, len(world.camp.finish())) == (2, None, 1)


@pytest.mark.parametrize("drift_ppm", [-15_000, pytest.param(15_000, marks=pytest.mark.slow)])
def test_every_third_day_by_a_poor_clock_and_a_power_pin(tmp_path, drift_ppm):
    settings = {"log_windows": "12:00-12:10", "log_every_days": 3, "clock_ppm": 20_000, "receiver_power": "sensor"}
    world = World(tmp_path, drift_ppm=drift_ppm, **settings)
    world.run_until(5 * DAY)
    assert (world.receiver.powered, world.receiver.requests) == (False, [])
    logs = world.camp.finish()
    assert [day for day in range(5) if holds(logs, day * DAY + 12 * HOUR, day * DAY + 730 * MINUTE)] == [1, 4]
    assert world.napped_ms > 0.97 * 5 * DAY
    assert "missing" not in run_cli("overview", world.camp.path).out
    assert "silent" not in run_cli("overview", world.camp.path, "--end", "2025-06-13T12:00").out
    assert "silent for 6 days" in run_cli("overview", world.camp.path, "--end", "2025-06-14T12:00").out


def test_without_the_time_it_stays_awake_and_says_so_from_afar(tmp_path):
    settings = {"log_windows": "12:00-13:00", "upload_windows": "13:00-14:00", "upload_status_minutes": 10}
    world = World(tmp_path, upload=True, station="p7", **settings)
    world.receiver.broken = True
    world.run(20 * MINUTE)
    assert (world.napped_ms, len(world.connections_ms)) == (0, 2)
    assert (
        "p7: no files; the receiver is silent\n  Status: silent, time unknown" in run_cli("overview", world.server).out
    )


def test_a_receiver_that_dies_in_its_sleep_is_seen_from_afar(tmp_path):
    world = World(tmp_path, upload=True, log_windows="01:00-01:05 02:00-02:05", upload_status_minutes=30)
    world.run(10 * MINUTE)
    world.receiver.broken = True
    world.run_until(3 * HOUR)
    assert "no epoch in the last 2 windows" in run_cli("overview", world.server).out


def test_a_wild_time_tag_does_not_end_a_window(tmp_path):
    world = World(tmp_path, HOUR, log_windows="01:00-01:10")
    world.run(3 * MINUTE + 5000)
    world.camp._enqueue(epoch_at(9 * HOUR))
    world.run(10 * MINUTE)
    assert holds(world.camp.finish(), HOUR + 4 * MINUTE, HOUR + 10 * MINUTE)


def test_a_receiver_that_counts_from_its_start_sends_nobody_to_sleep(tmp_path):
    world = World(tmp_path, HOUR, log_windows="01:00-01:10")
    for second in range(1, 9):
        world.camp._enqueue(rawx(1000 * second, [Obs()], week=0))
        world.run(1000)
    world.run(10 * MINUTE)
    [log] = world.camp.finish()
    assert epoch_at(HOUR + MINUTE) in log.raw
    assert epoch_at(HOUR + 9 * MINUTE) in log.raw


def test_a_low_battery_closes_the_file_until_it_has_recovered_by_the_margin(tmp_path):
    world = World(tmp_path, upload=True, battery="sensor", battery_low=11.5, upload_status_minutes=20)
    script = {0: 12.0, 5: 11.0, 5.2: 12.0, 10: 11.4, 20: 11.7, 40: 11.9}  # by minute
    world.volts = lambda time_ms: script[max(minute for minute in script if minute * MINUTE <= time_ms)]
    world.run_until(39 * MINUTE)
    assert [path.name for path in world.server.iterdir()] == ["logger.status.json"], "the logs wait for power"
    assert "the battery is low" in run_cli("overview", world.server).out
    world.run_until(50 * MINUTE)
    first, second = world.camp.finish()
    assert (first.summary["ended"], first.summary["housekeeping"]["volts"]) == ("battery", 11.4)
    assert ms_of(first.summary["scan"]["last"]) // MINUTE == 10
    assert 40 <= ms_of(second.summary["scan"]["first"]) // MINUTE <= 44
    assert (world.server / first.name).read_bytes() == first.raw


def test_a_loose_battery_wire_does_not_stop_the_log(tmp_path):
    world = World(tmp_path, battery="sensor", battery_low=11.5)
    world.volts = lambda time_ms: 0.1
    world.run(5 * MINUTE)
    [log] = world.camp.finish()
    assert log.summary["ended"] == "stop"
    assert "check its wire" in " ".join(log.summary["problems"])


def press(world):
    for world.pressed in (True, False):
        world.run(2000)


@pytest.mark.parametrize("again", [True, False])
def test_the_button_frees_the_card_until_the_next_press_or_for_five_minutes(tmp_path, again):
    world = World(tmp_path, upload=True, button="sensor", status_seconds=1)
    world.run(3 * MINUTE)
    press(world)
    assert [log.summary["ended"] for log in read_logs(world.camp.path)] == ["button"]
    world.camp.idle_ms, lit = 125, 0
    for _ in range(16):
        world.run(125)
        lit += world.camp.lit
    world.camp.idle_ms = 1000
    world.run(2 * MINUTE)
    assert (lit, world.camp.released, world.camp.sentences[-1].split(",")[2]) == (14, True, "ejected")
    if again:
        press(world)
    world.run(MINUTE if again else 4 * MINUTE)
    assert world.camp.sentences[-1].split(",")[2] == "logging"
    assert holds(world.camp.finish(), 2 * MINUTE, 6 * MINUTE)


def test_a_stuck_button_does_nothing(tmp_path):
    world = World(tmp_path, button="sensor")
    world.pressed = True
    world.run(2 * MINUTE)
    assert not world.camp.released


def test_a_missing_card_is_seen_from_afar(tmp_path):
    world = World(tmp_path, upload=True, upload_status_minutes=10)
    world.card_out = True
    world.cut_power(0)
    world.run(2 * MINUTE)
    status = json.loads((world.server / "logger.status.json").read_text())
    assert (status["format"], status["card"]) == (1, "failing")
    assert "the card is failing" in run_cli("overview", world.server).out


@pytest.mark.parametrize(
    ("choice", "online", "full"),
    [
        ("stop", True, True),
        ("delete-uploaded", False, True),
        ("delete-uploaded", True, False),
        ("delete-oldest", False, False),
    ],
)
def test_the_choice_for_a_full_card(tmp_path, choice, online, full):
    world = World(tmp_path, card_blocks=57, upload=True, when_full=choice, rotate_minutes=2)
    world.online = lambda time_ms: online
    world.run(50 * MINUTE)
    logs = world.camp.finish()
    assert ("the card is full" in world.messages, logs[0].name[:6] == "000001") == (full, full)
    assert full or (holds(logs, 47 * MINUTE, 50 * MINUTE) and any(log.summary.get("deleted_logs") for log in logs))


def test_a_raw_file_that_was_passed_over_is_kept_after_the_policy_has_changed(tmp_path):
    world = World(
        tmp_path, card_blocks=57, upload=True, upload_raw="good", when_full="delete-uploaded", rotate_minutes=2
    )
    world.run(7 * MINUTE)
    first = world.camp.finish()[0]
    assert ((world.server / first.name).exists(), len(list(world.server.glob("000001*")))) == (False, 2)
    world.settings["upload_raw"] = "always"
    world.boot()
    world.run(30 * MINUTE)
    assert any("deleted log" in message for message in world.messages)
    assert world.camp.finish()[0] == first
