import os
import stat

import pytest
from rinex_samples import passing
from support.command_line import run_cli

from slipwatch_host.errors import InputError
from slipwatch_host.outputs import whole_file

CONTENT = bytes(passing(3.04))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.rnx").write_bytes(CONTENT)
    return tmp_path


@pytest.mark.parametrize("command", ["repair", "report"])
@pytest.mark.parametrize("output", ["a.rnx", "./a.rnx", "hard", "soft"])
def test_an_input_is_never_overwritten(folder, command, output):
    os.link("a.rnx", "hard")
    os.symlink("a.rnx", "soft")
    outcome = run_cli(command, "a.rnx", "-o", output)
    assert (outcome.status, "never overwritten" in outcome.err) == (2, True)
    assert (folder / "a.rnx").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.rnx -o .", "never overwritten"),
        ("a.rnx a.rnx -o out.rnx", "2 inputs need a folder"),
        ("a.rnx ./a.rnx -o out/", "would both become out/a.rnx"),
        ("a.rnx -o out.rnx.gz", "without .gz"),
        ("a.rnx -o absent/out.rnx", "absent/out.rnx was not written (No such file"),
        ("absent -o out.rnx", "absent: no such file"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_nothing(words, cause):
    outcome = run_cli("repair", *words.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err
    assert os.listdir() == ["a.rnx"]


def test_each_input_gets_a_file_in_a_folder_and_a_bad_one_stops_none(folder):
    (folder / "b.24o").write_bytes(CONTENT)
    assert run_cli("repair", "a.rnx", "absent", "b.24o", "-o", "out/").status == 2
    assert sorted(os.listdir("out")) == ["a.rnx", "b.24o.rnx"]


@pytest.mark.parametrize(
    ("fault", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "Full"), InputError)]
)
def test_a_failure_in_mid_write_keeps_the_old_file(folder, fault, raised):
    def write():
        with whole_file("a.rnx") as file:
            file.write(b"half")
            raise fault

    with pytest.raises(raised):
        write()
    assert (os.listdir(), (folder / "a.rnx").read_bytes()) == (["a.rnx"], CONTENT)


def test_a_replaced_file_keeps_its_mode_and_its_links(folder):
    os.chmod("a.rnx", 0o600)
    os.symlink("a.rnx", "soft")
    with whole_file("soft") as file:
        file.write(b"new")
    assert (os.path.islink("soft"), (folder / "a.rnx").read_bytes()) == (True, b"new")
    assert stat.S_IMODE(os.stat("a.rnx").st_mode) == 0o600


def test_a_pipe_stays_a_pipe():
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with whole_file("pipe") as file:
            file.write(b"through")
        assert reader.read() == b"through"
