"""A recording whose rows lie on disk. It is read by signal, or in blocks of epochs, so memory holds only a part."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np

from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.rows import Column, Integers, Rows
from slipwatch_host.recording.signals import Signal, Signals
from slipwatch_host.recording.spool import Spool

_SIGNALS_AT_HAND = 16  # all of a satellite
_BULKY = ("_store", "rows", "epoch", "has_phase")  # of a Signal


class StoredRows:
    """Each block is written signal by signal. A row keeps its number, by which the order of time is restored."""

    def __init__(self) -> None:
        self.names: set[tuple[int, int]] = set()  # satellite and signal
        self._spool = Spool()
        self._layout = np.dtype([])
        self.block_ends: list[int] = []  # in epochs

    def add(self, columns: dict[str, Column], first_row: int, end_epoch: int) -> None:
        self._layout = np.dtype([("row", np.uint32), *((name, column.dtype) for name, column in columns.items())])
        keys = columns["satellite"].astype(np.uint16) << 8 | columns["signal"]
        order = np.argsort(keys, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else ():
            records = np.empty(len(rows), self._layout)
            records["row"] = first_row + rows
            for name, column in columns.items():
                records[name] = column[rows]
            self.names.add(key := divmod(int(keys[rows[0]]), 256))
            self._spool.add(key, records.tobytes())
        self.block_ends.append(end_epoch)

    def of_signal(self, name: tuple[int, int], starts: Integers) -> Rows:
        records = np.frombuffer(self._spool.joined(name), self._layout)
        return Rows(_columns(records, slice(None)), np.searchsorted(records["row"], starts))

    def of_block(self, starts: Integers) -> Rows:
        first, count, size = int(starts[0]), int(starts[-1] - starts[0]), self._layout.itemsize
        records = np.frombuffer(self._spool.read(first * size, count * size), self._layout)
        order = np.empty(count, np.intp)
        order[records["row"] - first] = np.arange(count)
        return Rows(_columns(records, order), starts - first)


def _columns(records: Column, chosen: slice | Integers) -> dict[str, Column]:
    return {name: np.ascontiguousarray(records[name][chosen]) for name in (records.dtype.names or ())[1:]}


class _StoredSignal(Signal):
    """Keeps no array, but has them loaded at each use."""

    def __init__(self, load: Callable[[], Signal]) -> None:
        vars(self).update({name: value for name, value in vars(load()).items() if name not in _BULKY})
        self._load = load

    def __getattr__(self, name: str) -> Any:
        if name not in _BULKY:
            raise AttributeError(name)
        return getattr(self._load(), name)


@dataclass(frozen=True, eq=False)
class StoredRecording(Recording):
    """Its `rows` have no columns."""

    stored: StoredRows = field(default_factory=StoredRows)

    def satellites(self) -> dict[int, Signals]:
        load = lru_cache(_SIGNALS_AT_HAND)(self._load)
        satellites: dict[int, Signals] = {}
        for name in sorted(self.stored.names):
            signal = _StoredSignal(partial(load, name))
            satellites.setdefault(signal.satellite, {})[signal.name] = signal
        return satellites

    def blocks(self) -> Iterator[tuple[int, Rows]]:
        ends = self.stored.block_ends
        for first, end in zip([0, *ends], ends, strict=False):
            yield first, self.stored.of_block(self.rows.starts[first : end + 1])

    def _rows_of(self, first: int, stop: int) -> Rows:
        starts, ends = self.rows.starts, self.stored.block_ends
        parts = [
            self.stored.of_block(starts[begin : end + 1]).part(max(first - begin, 0), min(stop, end) - begin).columns
            for begin, end in zip([0, *ends], ends, strict=False)
            if begin < stop and max(first, begin) < end
        ]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return Rows(columns, starts[first : stop + 1] - starts[first])

    def _load(self, name: tuple[int, int]) -> Signal:
        rows = self.stored.of_signal(name, self.rows.starts)
        return Signal(rows, np.arange(rows.starts[-1]), self.channel(name[0]), self.true_signals.get(name))
