"""`deploy` and `selftest`, through the real mpremote."""

import re
from importlib import metadata

import pytest
from support.board_for_mpremote import UnixBoard
from support.command_line import run_cli
from support.needs import need_module
from support.upload_servers import free_port

from slipwatch_host.compiler.tree import BOARDS, MAIN, compile_packages, write_tree


@pytest.fixture
def board(tmp_path):
    (tmp_path / "board").mkdir()
    with UnixBoard(tmp_path / "board") as board:
        yield board


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_an_interrupted_deploy_is_run_again_and_the_selftest_passes(board):
    board.bytes_until_unplugged = 60_000
    assert run_cli("deploy", board.port).status == 2
    assert "main.py" not in files_in(board.folder)
    assert "slipwatch/__init__.mpy" in files_in(board.folder)
    board.bytes_until_unplugged = float("inf")
    assert "run `slipwatch deploy" in run_cli("selftest", board.port).err
    outcome = run_cli("deploy", board.port)
    assert outcome.status == 0, outcome.err
    deployed = files_in(board.folder)
    assert deployed.pop("slipwatch.conf").startswith(b"# Settings")
    assert deployed == compile_packages("x64") | {"main.py": MAIN}

    outcome = run_cli("selftest", board.port)
    assert outcome.status == 0, outcome
    assert re.search(r"ms per epoch.*kB.*Events +[1-9]\d*, the same", outcome.out, re.DOTALL)
    assert "selftest.ubx" not in files_in(board.folder)


@pytest.mark.slow
def test_the_selftest_fails_on_a_board_that_finds_other_events(board):
    write_tree(compile_packages("x64", linked=False) | {"main.py": MAIN}, board.folder)
    (board.folder / "slipwatch" / "__init__.py").write_text(
        "from slipwatch.events import Event\nfrom slipwatch.monitor import Monitor\n"
        "from slipwatch.settings import Settings\n"
        """Event.to_json = lambda event: '{"sat":"G99"}'\n"""
        f"__version__ = {need_module('slipwatch').__version__!r}"
    )
    outcome = run_cli("selftest", board.port)
    assert outcome.status == 1
    assert re.search(r'FAILED.*\n\+\{[^\n]*"sat":"G99"', outcome.out, re.DOTALL)


def test_an_update_copies_what_differs_and_keeps_what_is_the_users(board):
    packages = compile_packages("x64")
    own = {"slipwatch.conf": b"baud = 115200\n", "logs/000000/000001_x.ubx": b"data", "lib/sdcard.py": b"pass"}
    old = {
        "slipwatch/__init__.mpy": b"old",
        "slipwatch/events.mpy": b"of an unlinked deploy",
        "slipwatch_device/config.mpy": b"of release 0.1.0",
        "slipwatch_device/tuning.mpy": b"likewise",
        "slipwatch/survey.py": b"shadows the .mpy",
        "main.py": b"print('mine')",
    }
    write_tree(packages | own | old, board.folder)
    outcome = run_cli("deploy", board.port)
    assert outcome.status == 0, outcome.err
    assert "Copying 2 of" in outcome.out
    assert files_in(board.folder) == packages | own | {"main.py": MAIN, "main.py.saved": b"print('mine')"}


@pytest.mark.parametrize(
    ("name", "architecture"),
    [
        ("pico", 4),
        ("esp32", 10),
        pytest.param("pico2", 7, marks=pytest.mark.slow),
        pytest.param("esp32-c3", 11, marks=pytest.mark.slow),
    ],
)
def test_a_folder_gets_the_tree_for_its_board(tmp_path, name, architecture):
    need_module("mpy_cross")
    settings = b"receiver = commands\n" + b"uart = 1\nuart_tx = 21\nuart_rx = 20\ncard_mosi = 6\n" * ("c3" in name)
    (tmp_path / "my.conf").write_bytes(settings)
    (tmp_path / "receiver.txt").write_text("LOG RANGEB ONTIME 1\n")
    outcome = run_cli("deploy", "--to", tmp_path / "out", "--board", name, "--settings", tmp_path / "my.conf")
    assert outcome.status == 0, outcome.err
    tree = files_in(tmp_path / "out")
    assert tree["slipwatch/receivers/ubx.mpy"][2] >> 2 == architecture  # as numbered in py/persistentcode.h
    assert (tree["slipwatch.conf"], tree["receiver.txt"]) == (settings, b"LOG RANGEB ONTIME 1\n")
    assert set(tree) == {*compile_packages(BOARDS[name]), "main.py", "slipwatch.conf", "receiver.txt"}


@pytest.mark.parametrize("version", [None, "0.43.0"])
def test_a_pico_is_served_without_a_usable_llvm_and_the_user_is_told(tmp_path, monkeypatch, version):
    def installed(name):
        if version is None:
            raise metadata.PackageNotFoundError(name)
        return version

    need_module("mpy_cross")
    monkeypatch.setattr(metadata, "version", installed)
    outcome = run_cli("deploy", "--to", tmp_path, "--board", "pico")
    assert (outcome.status, "pip install '.[pico]'" in outcome.out) == (0, True)
    assert "stored unchecked" in outcome.out
    assert files_in(tmp_path)["slipwatch/detect/joint.mpy"][2] >> 2 == 4


def test_an_unlinked_tree_replaces_a_linked_one_and_back(tmp_path):
    need_module("mpy_cross")
    words = ["deploy", "--to", tmp_path, "--board", "esp32"]
    for unlinked in (False, True, False):
        assert run_cli(*words, *["--unlinked"] * unlinked).status == 0
        assert ("slipwatch/monitor.mpy" in files_in(tmp_path)) == unlinked


def test_bad_arguments_are_named(tmp_path):
    (tmp_path / "main.py").write_text("mine")
    (tmp_path / "my.conf").write_text("baud = quick")
    (tmp_path / "big.conf").write_text("uart_buffer = 60000")
    for words, message in [
        ([], "give either PORT"),
        (["--to", tmp_path], "--board NAME"),
        (["--to", tmp_path, "--board", "pico"], "is not the logger's"),
        (["--to", tmp_path, "--board", "pico", "--settings", tmp_path / "my.conf"], "line 1: baud must be"),
        (["--to", tmp_path, "--board", "pico", "--settings", tmp_path / "no.conf"], "no.conf: No such file"),
        (["--to", tmp_path, "--board", "pico", "--settings", tmp_path / "big.conf"], "Pico, uart_buffer must"),
        ([f"socket://127.0.0.1:{free_port()}"], "failed to access"),
    ]:
        outcome = run_cli("deploy", *words)
        assert (outcome.status, outcome.err.count("\n")) == (2, 1)
        assert message in outcome.err
    assert files_in(tmp_path) == {"main.py": b"mine", "my.conf": b"baud = quick", "big.conf": b"uart_buffer = 60000"}
