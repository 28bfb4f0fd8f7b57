"""What a replay is to get of a recording: some of its signals, and slips that were not there."""

from collections.abc import Iterable, Mapping

import numpy as np

from slipwatch.measurements import NO_PHASE
from slipwatch_host.recording.rows import CYCLES_MODULUS, Integers, Rows
from slipwatch_host.recording.signals import Signal

Steps = Mapping[Signal, Mapping[int, int]]  # whole cycles that are added from an epoch to the end

_EPOCH_BITS = 32


class Alteration:
    """Without `signals`, all are kept."""

    def __init__(self, signals: Iterable[Signal] | None = None, steps: Steps | None = None) -> None:
        self._kept = None if signals is None else [_key(signal.satellite, signal.number) for signal in signals]
        # Sorted by signal and epoch: each step's place, and the sum of its signal's steps so far.
        places, sums = [0], [0]
        for signal, sizes in sorted((steps or {}).items(), key=lambda item: (item[0].satellite, item[0].number)):
            epochs = sorted(sizes)
            places += [_key(signal.satellite, signal.number) << _EPOCH_BITS | epoch for epoch in epochs]
            sums += np.cumsum([sizes[epoch] for epoch in epochs]).tolist()
        self._places, self._sums = np.array(places, np.int64), np.array(sums, np.int64)

    def of(self, rows: Rows, first_epoch: int) -> Rows:
        """The rows themselves stay as they are."""
        if self._kept is not None:
            rows = rows.only(np.isin(_keys(rows), self._kept))
        if len(self._places) == 1:
            return rows
        keys, columns = _keys(rows), rows.columns
        epochs = np.repeat(np.arange(first_epoch, first_epoch + rows.epochs), np.diff(rows.starts))
        last = np.searchsorted(self._places, keys << _EPOCH_BITS | epochs, "right") - 1
        added = self._sums[last] * ((self._places[last] >> _EPOCH_BITS == keys) & (columns["phase_state"] != NO_PHASE))
        cycles = ((columns["cycles"] + added) % CYCLES_MODULUS).astype(columns["cycles"].dtype)
        return Rows(columns | {"cycles": cycles}, rows.starts)


def _key(satellite: int, signal: int) -> int:
    return satellite << 8 | signal


def _keys(rows: Rows) -> Integers:
    keys: Integers = rows.columns["satellite"].astype(np.int64) << 8 | rows.columns["signal"]
    return keys
