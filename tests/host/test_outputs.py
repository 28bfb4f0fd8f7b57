import gzip
import os
import signal
import stat
import subprocess

import pytest
from rinex_samples import navigation, passing
from support.command_line import COMMAND, run_cli
from support.frame_encoders import TOW_MS, Obs, rawx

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


RECORDINGS = {
    "log": rawx(TOW_MS, [Obs()]),
    "rinex": CONTENT,
    "packed": gzip.compress(CONTENT),
    "orbits": "\n".join(navigation(3.04)).encode(),
    "sp3": b"#dP2025  1  1  0  0  0.00000000\n",
    "foreign": b"\x55\x02\x01\x00",
}


@pytest.mark.parametrize("words", ["repair a.rnx -o b", "report a.rnx -o b", "repair a.rnx -o c --changes b"])
@pytest.mark.parametrize("kind", RECORDINGS)
def test_another_recording_is_not_replaced(folder, words, kind):
    (folder / "b").write_bytes(RECORDINGS[kind])
    outcome = run_cli(*words.split())
    assert (outcome.status, "b holds a recording" in outcome.err, "--force" in outcome.err) == (2, True, True)
    assert ((folder / "b").read_bytes(), sorted(os.listdir())) == (RECORDINGS[kind], ["a.rnx", "b"])


def test_force_replaces_a_recording_but_no_input(folder):
    (folder / "b").write_bytes(RECORDINGS["log"])
    assert run_cli("repair", "a.rnx", "-o", "b", "--force").status == 0
    assert b"END OF HEADER" in (folder / "b").read_bytes()
    assert run_cli("repair", "a.rnx", "-o", "a.rnx", "--force").status == 2
    assert (folder / "a.rnx").read_bytes() == CONTENT


def test_a_command_replaces_its_own_earlier_output_only():
    assert [run_cli("repair", "a.rnx", "-o", "b", "--changes", "c").status for _ in range(2)] == [0, 0]
    assert run_cli("report", "a.rnx", "-o", "b").status == 2


@pytest.mark.parametrize("nav", ["orbits/day", "orbits", "orbits/d*"])
def test_orbits_are_inputs_under_any_name(folder, nav):
    (folder / "orbits").mkdir()
    (folder / "orbits/day").write_bytes(RECORDINGS["orbits"])
    outcome = run_cli("repair", "a.rnx", "--nav", nav, "-o", "orbits/day", "--force")
    assert (outcome.status, "never overwritten" in outcome.err) == (2, True)


@pytest.mark.parametrize("name", ["b", "-"])
def test_two_outputs_cannot_share_a_name(name):
    assert "would both write" in run_cli("repair", "a.rnx", "-o", name, "--changes", name).err


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_no_temporary_file(folder, number):
    (folder / "tmp").mkdir()
    (folder / "long.rnx").write_bytes(bytes(passing(3.04, range(400))))
    words = [*COMMAND, "repair", "long.rnx", "-o", "-", "--changes", "list"]
    environment = os.environ | {"TMPDIR": str(folder / "tmp")}
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment) as process:
        process.stdout.read(1)  # the rest does not fit the pipe, so the command waits here
        assert os.listdir("tmp")
        assert len(os.listdir()) == 4
        process.send_signal(number)
        assert (process.wait(30), process.stderr.read()) == (-number, b"")
    assert (os.listdir("tmp"), sorted(os.listdir())) == ([], ["a.rnx", "long.rnx", "tmp"])
