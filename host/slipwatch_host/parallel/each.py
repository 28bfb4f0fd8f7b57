"""Runs one study on each of several inputs, in turn or in worker processes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

from slipwatch_host.console.progress import Progress
from slipwatch_host.console.terminal import complain
from slipwatch_host.errors import InputError, out_of_memory
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.parallel.jobs import process_count

Result = TypeVar("Result")
Shown = Callable[[float], object]  # is told which share of the work is done
_STEPS = 1000


def study_each(study: Callable[[Stream, Shown], Result], inputs: list[Stream], jobs: int | None) -> list[Result]:
    """The results of the usable inputs. The others are complained of."""
    count = process_count(jobs, len(inputs))
    apart = count > 1 and all(stream.reopenable for stream in inputs)
    results = []
    for outcome in _by_workers(study, inputs, count) if apart else _in_turn(study, inputs):
        if isinstance(outcome, InputError):
            complain(str(outcome))
        else:
            results.append(outcome)
    return results


def reading(stream: Stream, shown: Shown, share: float) -> Callable[[int], object]:
    """A progress callback for Stream.replay, where reading is that share of the work."""
    return lambda done_bytes: shown(share * done_bytes / stream.size if stream.size else 0)


def _in_turn(study: Callable[[Stream, Shown], Result], inputs: list[Stream]) -> Iterator[Result | InputError]:
    for number, stream in enumerate(inputs, 1):
        with Progress(f"[{number}/{len(inputs)}] {stream.name}", _STEPS) as progress:
            outcome = _attempt(study, stream, progress)
        yield outcome


def _by_workers(
    study: Callable[[Stream, Shown], Result], inputs: list[Stream], count: int
) -> Iterator[Result | InputError]:
    from concurrent.futures import BrokenExecutor

    from slipwatch_host.parallel.workers import process_pool

    with process_pool(count) as pool, Progress(f"{len(inputs)} files", len(inputs)) as progress:
        try:
            for done, outcome in enumerate(pool.map(partial(_attempt, study), inputs), 1):
                progress.clear()
                yield outcome
                progress(done)
        except BrokenExecutor:
            raise InputError("a worker was killed, most likely for lack of memory: lower --jobs") from None


def _attempt(
    study: Callable[[Stream, Shown], Result], stream: Stream, progress: Progress | None = None
) -> Result | InputError:
    try:
        return study(stream, lambda share: progress and progress(int(_STEPS * share)))
    except InputError as error:
        return error
    except MemoryError:
        return out_of_memory(stream.name)
