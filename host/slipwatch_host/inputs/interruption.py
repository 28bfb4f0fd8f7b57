"""Ends an endless input on Ctrl-C or SIGTERM, between two chunks and never inside the core."""

import signal
import threading
from collections.abc import Iterator

from slipwatch_host.inputs.chunks import Chunks


def until_interrupted(chunks: Iterator[bytes]) -> Chunks:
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
