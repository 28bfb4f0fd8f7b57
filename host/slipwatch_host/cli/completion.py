"""Shell completion, by argcomplete. The shell calls the command back with the line so far in its environment."""

import argparse
import os
from collections.abc import Callable

import argcomplete


def script_for(shell: str) -> str:
    return argcomplete.shellcode(["slipwatch"], shell=shell)


def complete(parser_for: Callable[[str], argparse.ArgumentParser]) -> None:
    """Prints the choices and ends the process. Only the command on the line is loaded."""
    words = os.environ.get("COMP_LINE", "").split()
    argcomplete.autocomplete(parser_for(words[1] if len(words) > 1 else ""))
