import subprocess
import sys

import pytest
from support.command_line import run_cli
from support.needs import need_program


@pytest.mark.parametrize(
    ("line", "choices"),
    [
        ("slipwatch rep", {"repair", "report"}),
        ("slipwatch scan --form", {"--format"}),
        ("slipwatch scan --format js", {"jsonl"}),
        ("slipwatch scan rov", {"rover.ubx"}),
    ],
)
def test_bash_completes_commands_options_choices_and_files(line, choices, tmp_path):
    (tmp_path / "rover.ubx").touch()
    (tmp_path / "script").write_text(run_cli("--completion", "bash").out)
    session = """
        slipwatch() { "$0" -m slipwatch_host "$@"; }
        source ./script
        COMP_LINE="$1" COMP_POINT=${#1} COMP_TYPE=9 _python_argcomplete slipwatch
        echo "${COMPREPLY[@]}"
    """
    done = subprocess.run(
        [need_program("bash"), "-c", session, sys.executable, line], cwd=tmp_path, capture_output=True
    )
    assert set(done.stdout.decode().split()) == choices, done.stderr
