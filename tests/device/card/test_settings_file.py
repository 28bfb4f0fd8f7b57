"""A slipwatch.conf on the card."""

import pytest
from support.logger_files import epochs, joined
from support.logger_on_micropython import BoardBench, each_second


def put_on_card(bench, files):
    writes = "".join(f"with open('/sd/{name}', 'w') as file: file.write({text!r})\n" for name, text in files.items())
    bench.execute("import machine, vfs; vfs.mount(machine.SDCard(), '/sd')\n" + writes)


def test_its_entries_override_the_boards_and_files_beside_it_are_found(tmp_path):
    bench = BoardBench(tmp_path, "fat", method="blewitt")
    files = {"slipwatch.conf": "rotate_minutes = 60\nreceiver = commands\ncard_cs = 17", "receiver.txt": "LOG"}
    put_on_card(bench, files | {"slipwatch-error.txt": "of an earlier mistake"})
    bench.run(each_second(epochs(200)[30:100]))
    [log] = bench.logs()
    assert log.summary["settings"]["method"] == "blewitt"
    assert not (bench.files() / "slipwatch-error.txt").exists()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("\nbaud = quick", "line 2: baud must be"),
        ("uart_rx = 40", "does not suit this board"),
        ("card_cs = 5", "card_cs can be changed on the board only"),
        ("receiver = commands", "command_file: cannot read"),
    ],
)
def test_a_mistake_is_written_beside_it_and_the_boards_settings_hold(tmp_path, text, complaint):
    bench = BoardBench(tmp_path, "fat")
    put_on_card(bench, {"slipwatch.conf": text})
    bench.run(each_second(epochs(5)))
    logs = bench.logs()
    assert joined(logs) == b"".join(epochs(5))
    assert complaint in logs[0].summary["problems"][0]
    assert complaint in (bench.files() / "slipwatch-error.txt").read_text()


def test_a_card_that_brings_settings_later_restarts_the_board(tmp_path):
    bench = BoardBench(tmp_path, "fat")
    put_on_card(bench, {"slipwatch.conf": "rotate_minutes = 60"})
    assert "other settings" in bench.run(each_second(epochs(20)), expected_status=3, card_out=[[0, 10_000]])
