"""How many processes to use. Apart from the pools, which are slow to import."""

import os

from slipwatch_host.errors import InputError


def process_count(jobs: int | None, inputs: int) -> int:
    """1 means that the work stays in this process."""
    if jobs is None:
        return 1
    if jobs < 0:
        raise InputError(f"--jobs must be 0 or more, not {jobs}")
    return min(jobs or os.cpu_count() or 1, inputs)
