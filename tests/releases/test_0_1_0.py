"""What release 0.1.0 offered still works, and what it stored still opens.

That release wrote the files in `0.1.0/`. Its logger stored simulated data, uploaded the first of four logs, and was
killed during the last.
"""

import json
import shutil
from datetime import datetime
from pathlib import Path

import pytest
from support.command_line import run_cli
from support.logger_files import epochs
from support.logger_in_process import Desk
from support.public_surface import surface
from support.upload_servers import TOKEN, Nginx, free_port

from slipwatch import Event, Monitor, Settings
from slipwatch_device.settings import config

RELEASE = Path(__file__).parent / "0.1.0"


def entries_of(path):
    pairs = (line.partition("#")[0].partition("=") for line in path.read_text().splitlines())
    return {name.strip(): value.strip() for name, _, value in pairs if name.strip()}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("0*_*")}


@pytest.fixture
def logs(tmp_path):
    return shutil.copytree(RELEASE / "logs", tmp_path / "logs")


def test_every_option_and_output_field_is_still_there(tmp_path):
    assert set((RELEASE / "surface.txt").read_text().splitlines()) - set(surface(tmp_path)) == set()


def test_a_program_that_uses_every_public_name_runs():
    stored = json.loads(next(RELEASE.glob("logs/000003*.summary.json")).read_text())
    lines = []

    def on_event(event):
        assert isinstance(event, Event)
        lines.append(json.loads(event.to_json()))
        fields = {name: getattr(event, name) for name in ("time", "tow_ms", "sat", "cycles")}
        fields |= {"event": event.kind, "signals": list(event.signals), "tests": list(event.tests)}
        assert fields.items() <= lines[-1].items()
        assert all(hasattr(event, name) for name in ("gap_ms", "checked", "jump_ms"))

    monitor = Monitor(on_event=on_event, settings=Settings(date=None, **stored["settings"]))
    for path in sorted(RELEASE.glob("logs/*.ubx")):
        monitor.feed(buffer=path.read_bytes() + b"spare", count=path.stat().st_size)
    monitor.finish()
    logged = map(json.loads, next(RELEASE.glob("logs/000003*.events.jsonl")).read_text().splitlines())
    assert [(line["time"], line["cycles"]) for line in lines] == [(line["time"], line["cycles"]) for line in logged]
    assert stored["scan"].keys() <= json.loads(monitor.summary.to_json()).keys()


@pytest.mark.parametrize("kind", ["linux", "rp2", "esp32"])
def test_a_settings_file_keeps_its_values_and_is_not_rewritten(kind, tmp_path):
    path = Path(shutil.copy(RELEASE / f"{kind}.conf", tmp_path))
    settings = config.load(path.as_posix(), kind)
    assert path.read_bytes() == (RELEASE / path.name).read_bytes()
    assert (settings["baud"], settings["rotate_minutes"], settings["upload_raw"]) == (38400, 60, "always")
    assert list(settings["receiver_ports"]) == entries_of(path)["receiver_ports"].split()


def test_a_logger_carries_on_in_its_folder(logs, tmp_path, tmp_path_factory):
    before = contents(logs)
    with Nginx(tmp_path_factory.mktemp("nginx")) as nginx:
        link = {"upload_url": f"http://127.0.0.1:{nginx.port}/logs", "upload_token": TOKEN}
        desk = Desk(tmp_path, **entries_of(logs / "slipwatch.conf") | link)
        desk.wait(19_000)
        assert not desk.said("upload"), "the stored wait of 20 s was not kept"
        desk.play(epochs(20))
        desk.wait_for("uploaded", 9)
        found = desk.finish()
        assert nginx.files() == {
            name: data for name, data in contents(logs).items() if name[:6] in "000002 000003 000004"
        }
    assert before.items() <= contents(logs).items()
    assert [(int(log.name[:6]), log.summary["ended"]) for log in found[2:]] == [
        (3, "rotation"),
        (4, "cut"),
        (5, "stop"),
    ]


def test_a_station_and_a_full_cards_choice_join_its_folder(logs, tmp_path):
    desk = Desk(tmp_path, station="A", when_full="delete-uploaded", upload_url=f"http://127.0.0.1:{free_port()}/logs")
    before = contents(logs)
    desk.free_blocks = 40
    desk.logger.recorder.store.measure_room()
    desk.play(epochs(10, datetime(2025, 6, 5)))
    assert desk.finish()[-1].name == "000005_20250605T000000_A.ubx"
    gone = {name[:6] for name in before.keys() - contents(logs).keys()}
    assert gone == {"000001"}, "only that one is on the server"


def test_an_event_file_is_checked_against_its_replay(logs):
    (raw,) = logs.glob("000003*.ubx")
    outcome = run_cli("validate", raw, "--events", raw.with_suffix(".events.jsonl"))
    assert outcome.status == 0, outcome


def test_old_summaries_keep_their_verdicts_in_an_overview(logs):
    for path in logs.glob("*.ubx"):
        path.unlink()
    outcome = run_cli("overview", logs, "--format", "jsonl")
    assert (outcome.status, [row["verdict"] for row in outcome.records]) == (0, ["good", "good", "suspect"])
