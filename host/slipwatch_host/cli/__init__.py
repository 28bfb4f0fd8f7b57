"""The `slipwatch` command: picks a subcommand, and turns its failures into one line and an exit status."""

import argparse
import atexit
import errno
import functools
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence

import slipwatch
from slipwatch_host.console.terminal import Terminal, complain
from slipwatch_host.console.windows import is_broken_pipe, prepare_console
from slipwatch_host.errors import DONE, UNUSABLE, InputError, out_of_memory

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import ModuleType
    from typing import Any, NoReturn

# Each is a package with a command.py. Only the chosen one is imported, since start-up time counts.
COMMANDS = {
    "demo": "scan and repair a simulated log, and show what was planted beside what was found",
    "scan": "find the cycle slips in receiver logs, RINEX files or a live stream",
    "repair": "write RINEX with the slips taken out of the phase, or flagged",
    "report": "write a page that shows the slips, and why each was flagged",
    "overview": "judge many recordings or loggers' summaries: a row for each, and a calendar of the stations",
    "validate": "plant slips in your own recording and count how many are found, or check a logger's events",
    "survey": "measure the noise of Blewitt's two tests in your recordings, and recommend settings",
    "simulate": "write a realistic UBX log with known slips, and their list",
    "log": "store a receiver's bytes in rotating files, flag their slips, and upload them",
    "image": "join a Pico's firmware, the logger and its settings into one file to flash",
    "deploy": "install the logger on a MicroPython board",
    "selftest": "check that a board finds the same slips as this computer, and how fast",
}

INTERRUPTED = 130  # as a shell reports SIGINT
PIPE_CLOSED = 141  # and SIGPIPE
_NEED_NUMPY = ("survey", "validate", "report", "repair")
_NUMPY_BYTES = 130_000_000  # of address space, with its two buffers
_SHELLS = ("bash", "zsh", "fish", "powershell")
_OBJECTS_PER_COLLECTION = 20_000  # more than a scan makes while it starts


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: "Any") -> None:
        # Left to find the width itself, argparse imports shutil, which is a tenth of the start-up time.
        width = Terminal(sys.stdout).width - 2
        formatter = functools.partial(argparse.HelpFormatter, max_help_position=32, width=width)
        # With abbreviations, each new option could break somebody's script.
        super().__init__(formatter_class=formatter, allow_abbrev=False, **options)

    def error(self, message: str) -> "NoReturn":
        raise InputError(f"{message} (see `{self.prog} --help`)")


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:  # the process is ours
        _spare_idle_work()
        # The matrices here are small. On a busy machine, threads that wait for each other take five times as long.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        if "_ARGCOMPLETE" in os.environ:
            from slipwatch_host.cli.completion import complete

            complete(_all_commands)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by whoever started us
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
    if sys.platform == "win32":
        prepare_console()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name may not fit the terminal's encoding
    try:
        status = _dispatch(words)
        sys.stdout.flush()
    except InputError as error:
        complain(str(error))
        return UNUSABLE
    except KeyboardInterrupt:
        return INTERRUPTED
    except OSError as error:
        if is_broken_pipe(error):
            _drop_unwritten_output()
            return PIPE_CLOSED
        name = "standard output" if _drop_unwritten_output() and not error.filename else error.filename
        complain(f"{name}: {error.strerror}" if name else error.strerror or str(error))
        return UNUSABLE
    return status


def version() -> str:
    compiled = not (sys.modules["slipwatch.epoch"].__file__ or "").endswith((".py", ".pyc"))
    return f"slipwatch {slipwatch.__version__} ({'compiled' if compiled else 'pure Python'})"


def _spare_idle_work() -> None:
    """Together these would be a tenth of a short scan."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)  # no last collection
    argparse._ = lambda text: text  # type: ignore[attr-defined]  # no search for translations


def _start_numpy() -> None:
    """Its OpenBLAS ends the process if it gets no buffer, so under a limit such as `ulimit -v` it takes them first."""
    if sys.platform == "win32" or "numpy" in sys.modules:
        return
    import mmap
    import resource

    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        try:
            mmap.mmap(-1, _NUMPY_BYTES).close()
        except OSError:
            raise MemoryError from None
        import numpy

        numpy.linalg.solve(numpy.eye(3), numpy.ones(3))


def _dispatch(words: list[str]) -> int:
    if not words or words[0] not in COMMANDS:
        parser = _all_commands()
        if shell := parser.parse_args(words).completion:
            from slipwatch_host.cli.completion import script_for

            print(script_for(shell))
            return DONE
        parser.print_help(sys.stderr)
        return UNUSABLE
    name = words[0]
    args = argparse.Namespace()
    try:
        if name in _NEED_NUMPY:
            _start_numpy()
        command = _command(name)
        parser = _Parser(prog=f"slipwatch {name}", description=COMMANDS[name][0].upper() + COMMANDS[name][1:] + ".")
        command.add_arguments(parser)
        status: int = command.run(parser.parse_intermixed_args(words[1:], args))
        return status
    except MemoryError:
        pass  # told once the traceback has let go of the memory
    except ImportError as error:
        if "failed to map segment" not in str(error):  # as the loader says when a library does not fit
            raise
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EFBIG) and not error.filename:  # a write does not know its file
            output = getattr(args, "output", None)
            error.filename = "standard output" if output in (None, "-") else output
        raise
    inputs = getattr(args, "inputs", None)
    raise (
        out_of_memory(", ".join(inputs))
        if inputs
        else InputError(f"{name} ran out of memory: free some, or ask for less")
    )


def _command(name: str) -> "ModuleType":
    return importlib.import_module(f"slipwatch_host.{name}.command")


def _all_commands(with_options: str = "") -> argparse.ArgumentParser:
    parser = _Parser(
        prog="slipwatch",
        description="Find cycle slips in GNSS carrier phase.",
        epilog="Start with `slipwatch demo`. `slipwatch COMMAND --help` lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=version())
    parser.add_argument("--completion", choices=_SHELLS, help="print the script by which that shell completes commands")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        own = commands.add_parser(name, help=purpose)
        if name == with_options:
            _command(name).add_arguments(own)
    return parser


def _drop_unwritten_output() -> bool:
    """True if there was some. Python flushes once more at exit, and would print a traceback if that failed too."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return True
    return False
