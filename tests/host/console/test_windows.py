"""The branches for Windows, run here with its name and its errors."""

import errno
import io
import sys

import pytest

from slipwatch_host.console.windows import is_broken_pipe, prepare_console


def test_what_is_piped_is_utf8_with_line_feeds(monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n", write_through=True))
    prepare_console()
    print("Lâu σ")
    assert sys.stdout.buffer.getvalue() == "Lâu σ\n".encode()


@pytest.mark.parametrize(("platform", "broken"), [("win32", True), ("linux", False)])
def test_an_invalid_write_is_a_broken_pipe_only_there(monkeypatch, platform, broken):
    monkeypatch.setattr(sys, "platform", platform)
    assert is_broken_pipe(OSError(errno.EINVAL, "Invalid argument")) == broken
    assert not is_broken_pipe(OSError(errno.EINVAL, "Invalid argument", "what?.rnx"))
    assert is_broken_pipe(BrokenPipeError())
