"""Works on many inputs at once, in processes of this machine or on a Dask cluster, and keeps their order."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from slipwatch_host.console.terminal import complain
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.stream import Stream

Result = TypeVar("Result")

_AHEAD_PER_WORKER = 8  # keeps all busy behind one long input, and bounds the output that waits in memory
_CONNECT_TIMEOUT_S = 10
_REDRAW_S = 0.5
_MOST_PROCESSES = 61 if sys.platform == "win32" else 1024


class Workers:
    def __init__(self, executor: Executor, count: int) -> None:
        self._executor = executor
        self._ahead = _AHEAD_PER_WORKER * count

    def in_order(
        self, work: Callable[[Stream], Result], streams: list[Stream], progress: Callable[[int], object]
    ) -> Iterator[tuple[Stream, Future[Result]]]:
        """Each input with its future, once that is done. `progress` gets the number that are done."""
        futures = deque(self._submit(work, stream) for stream in streams[: self._ahead])
        for index, stream in enumerate(streams):
            while True:
                progress(index + sum(future.done() for future in futures))
                if wait([futures[0]], _REDRAW_S).done:
                    break
            if index + self._ahead < len(streams):
                futures.append(self._submit(work, streams[index + self._ahead]))
            yield stream, futures.popleft()

    def _submit(self, work: Callable[[Stream], Result], stream: Stream) -> Future[Result]:
        try:
            return self._executor.submit(work, stream)
        except BrokenExecutor as error:
            failed: Future[Result] = Future()
            failed.set_exception(error)
            return failed


@contextmanager
def processes(count: int) -> Iterator[Workers]:
    with process_pool(count) as executor:
        yield Workers(executor, count)


@contextmanager
def process_pool(count: int) -> Iterator[Executor]:
    executor = ProcessPoolExecutor(min(count, _MOST_PROCESSES), initializer=_end_with_parent)
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise InputError("--scheduler needs Dask: install slipwatch's `cluster` extra, or `distributed`") from None
    try:
        get_address_host_port(address)  # a Client that fails on the address's form hangs when it is deleted
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler at {address} ({error}): give a running one as tcp://HOST:PORT") from None
    with client:
        threads = sum(client.nthreads().values())  # type: ignore[no-untyped-call]
        if not threads:
            complain(f"waiting for a worker to join {address}")
        # Not pure: a file may have changed since the cluster last scanned it.
        yield Workers(client.get_executor(pure=False), max(threads, 1))  # type: ignore[no-untyped-call]


def _end_with_parent() -> None:
    """A worker ends without a traceback on Ctrl-C, and does not outlive a parent that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
