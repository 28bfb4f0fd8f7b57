"""Things that may be absent: a test is skipped without them, and fails in CI."""

import importlib
import os
import shutil
import sys
from pathlib import Path

import pytest


def absent(reason):
    """Skips the test, but fails it in CI, where everything must be there."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def need_program(name):
    """The path of a program: from this Python's environment, on PATH, or where Debian keeps servers."""
    folders = [str(Path(sys.executable).parent), *os.get_exec_path(), "/usr/sbin"]
    return shutil.which(name, path=os.pathsep.join(folders)) or absent(f"the program {name} is not installed")


def need_module(name):
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError:
        absent(f"the module {name} is not installed")
