"""Ways to run the command line."""

import contextlib
import io
import json
import os
import subprocess
import sys
from typing import NamedTuple

from slipwatch_host.cli import main

COMMAND = [sys.executable, "-m", "slipwatch_host"]  # for tests that need a process of their own


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        """The lines of `--format jsonl`."""
        return [json.loads(line) for line in self.out.splitlines()]


def run_cli(*words):
    """Runs `slipwatch WORDS` in this process."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", newline="", write_through=True) for _ in range(2))
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(word) for word in words])
        except SystemExit as end:  # --help and --version
            status = end.code
    return Outcome(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())


def run_process(*words, stdin=b"", **environment):
    """Runs `slipwatch WORDS` in a new process, with these bytes as its input and these variables added."""
    done = subprocess.run(
        [*COMMAND, *map(str, words)], input=stdin, capture_output=True, env=os.environ | environment, timeout=300
    )
    return Outcome(done.returncode, done.stdout.decode(), done.stderr.decode())


def scan(*words):
    """The events and the summary of one input that must scan."""
    outcome = run_cli("scan", *words, "--format", "jsonl")
    assert outcome.status == 0, outcome.err
    *events, summary = outcome.records
    return events, summary
