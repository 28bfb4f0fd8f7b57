"""slipwatch as a user installs it: into an empty environment, far from the checkout."""

import os
import random
import shutil
import subprocess
import sys

import pytest
from support.command_line import run_cli
from support.made_up_firmware import firmware
from support.needs import need_module, need_program
from support.paths import ROOT

from slipwatch.settings import METHODS
from slipwatch_host.cli import COMMANDS
from slipwatch_host.simulator import Scenario, Simulation

pytestmark = pytest.mark.slow

NOT_SOURCE = shutil.ignore_patterns(".*", "build", "dist", "node_modules", "*.egg-info", "__pycache__")


def run(*words, cwd, **variables):
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "SLIPWATCH_PURE")}
    done = subprocess.run(list(map(str, words)), cwd=cwd, env=environment | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def install(source, home, **variables):
    """Returns a function that runs the installed command."""
    run(sys.executable, "-m", "venv", "--without-pip", home, cwd=home.parent)
    pip = [sys.executable, "-m", "pip", "--python", home / "bin" / "python"]
    run(*pip, "install", "--no-compile", source, cwd=home, **variables)
    return lambda *words: run(home / "bin" / "slipwatch", *words, cwd=home)


def from_wheel(checkout, home):
    """The wheel is built from the source archive, which must therefore be complete."""
    run(sys.executable, "-m", "build", "--outdir", home.parent / "dist", checkout, cwd=home.parent)
    (wheel,) = (home.parent / "dist").glob("*.whl")
    return install(f"{wheel}[pico]", home)


def from_git_without_a_compiler(checkout, home):
    git = [need_program("git"), "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"]):
        run(*git, *words, cwd=checkout)
    return install(f"git+{checkout.as_uri()}", home, CC="no-such-compiler")


def damaged_log(path):
    content = bytearray(bytes(Simulation(Scenario(duration_s=120, systems="GREC", bands=3, clock_steps=True))))
    for index in random.Random(1).sample(range(len(content)), 10):
        content[index] ^= 0x10
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(("way", "build"), [(from_wheel, "compiled"), (from_git_without_a_compiler, "pure Python")])
def test_an_install_runs_its_commands_like_the_checkout(way, build, tmp_path):
    need_module("build")
    if build == "compiled":
        need_program("gcc")
    checkout = shutil.copytree(ROOT, tmp_path / "checkout", ignore=NOT_SOURCE)
    slipwatch = way(checkout, tmp_path / "home")
    shutil.rmtree(checkout)

    assert slipwatch("--version").endswith(f"({build})\n")
    assert "joint: 10 of 10 found" in slipwatch("demo")
    assert "Type=notify" in (tmp_path / "home/lib/systemd/system/slipwatch.service").read_text()
    for command in COMMANDS:
        assert slipwatch(command, "--help").startswith(f"usage: slipwatch {command}")
    (tmp_path / "stock.uf2").write_bytes(firmware())
    told = slipwatch("image", tmp_path / "stock.uf2", "-o", tmp_path / "logger.uf2")
    assert "runs from flash" in told
    assert "LLVM" not in told
    log = damaged_log(tmp_path / "damaged.ubx")
    assert "removed from the phase" in slipwatch("repair", log, "-o", tmp_path / "repaired.obs")
    assert slipwatch("overview", log, "--format", "csv") == run_cli("overview", log, "--format", "csv").out
    for method in METHODS:
        words = ["scan", log, "--format", "jsonl", "--method", method]
        assert slipwatch(*words) == run_cli(*words).out
