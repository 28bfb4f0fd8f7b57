"""The one error that commands report without a traceback, and the exit statuses."""

DONE, BEYOND_LIMIT, UNUSABLE = range(3)  # among several inputs the highest wins


class InputError(Exception):
    """Unusable input or arguments. The message is one line that names the cause and the remedy; exit status 2."""


def out_of_memory(name: str) -> InputError:
    return InputError(f"{name}: too large to hold in memory: choose a part with --start and --end")
