"""--jobs, for every command that can work on several inputs at once."""

import argparse
import os

from slipwatch_host.errors import InputError


def add_jobs_argument(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument("-j", "--jobs", type=int, metavar="N", help="N files at a time; 0 for one per processor")


def process_count(jobs: int | None, inputs: int) -> int:
    """1 means that the work stays in this process."""
    if jobs is None:
        return 1
    if jobs < 0:
        raise InputError(f"--jobs must be 0 or more, not {jobs}")
    return min(jobs or os.cpu_count() or 1, inputs)
