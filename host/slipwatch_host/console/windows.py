"""What Windows does otherwise with a console and with pipes."""

import errno
import io
import sys


def prepare_console() -> None:
    """Colours are turned on. What goes to a file or a pipe is UTF-8 with line feeds, as on other systems."""
    for stream in (sys.stdout, sys.stderr):
        if stream.isatty():
            import colorama

            colorama.just_fix_windows_console()
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")


def is_broken_pipe(error: BaseException) -> bool:
    """Windows may call a write to a pipe without a reader an invalid argument."""
    invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (invalid and sys.platform == "win32")
