"""Signals: they end an endless input between two chunks, and a command only once it has tidied up."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from slipwatch_host.inputs.chunks import Chunks


class _Ended(BaseException):
    pass


@contextmanager
def tidy_end() -> Iterator[None]:
    """SIGTERM, SIGHUP and Ctrl-Break unwind the block, which removes its temporary files, and then end the process."""
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    in_main = threading.current_thread() is threading.main_thread()
    fatal = [number for number in known if in_main and signal.getsignal(number) == signal.SIG_DFL]  # nohup holds
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # a second one must not cut the tidying short
            raise _Ended

    try:
        for number in fatal:
            signal.signal(number, unwind)
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if received:
            os.kill(os.getpid(), received[0])


def until_interrupted(chunks: Iterator[bytes]) -> Chunks:
    """Stops on Ctrl-C or SIGTERM, and never inside the core."""
    if threading.current_thread() is not threading.main_thread():
        yield from chunks
        return
    waiting = stopped = False

    def stop(*_: object) -> None:
        nonlocal stopped
        repeated, stopped = stopped, True
        if waiting or repeated:  # a second one gets through even if the output is stuck
            raise KeyboardInterrupt

    handlers = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        while not stopped:
            try:
                waiting = True
                chunk = None if stopped else next(chunks, None)
                waiting = False
            except KeyboardInterrupt:
                return
            if chunk is None:
                return
            yield chunk
    finally:
        waiting = False
        for number, handler in handlers.items():
            signal.signal(number, handler)
