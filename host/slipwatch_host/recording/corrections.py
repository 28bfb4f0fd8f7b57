"""Keeps what the core found wrong with an input's labels."""

import numpy as np

from slipwatch.epoch import Epoch
from slipwatch.labels import doppler_group
from slipwatch.table import REVERSED
from slipwatch_host.recording.rows import Column

_EARLY_EPOCHS = 32  # a sign that turns later than this was right at first


class Corrections:
    """Call follow() for each complete epoch. Signals are named by the numbers of their satellite and of themselves."""

    def __init__(self, epoch: Epoch) -> None:
        self._epoch = epoch
        self._first_rows: dict[int, int] = {}  # by Doppler group: the first row whose sign the core turned
        self._epochs = 0
        self.true_signals: dict[tuple[int, int], int] = {}
        self.reversed_phases: set[tuple[int, int]] = set()

    def follow(self, first_row: int) -> None:
        labels, table = self._epoch.labels, self._epoch.table
        self._epochs += 1
        if labels.doppler_turned and self._epochs <= _EARLY_EPOCHS:
            groups = labels.reversed_dopplers
            turned = [group for group in range(groups.bit_length()) if groups >> group & 1]
            self._first_rows = {group: self._first_rows.get(group, first_row) for group in turned}
        if table.reading.count(0) < table.slots or self.true_signals or self.reversed_phases:
            for slot in filter(table.measured.__getitem__, range(table.slots_used)):
                self._keep_reading(slot)

    def mend_first_dopplers(self, columns: dict[str, Column]) -> None:
        """The core needs two epochs to see a wrong sign."""
        for group, end in self._first_rows.items():
            names = zip(columns["satellite"][:end].tolist(), columns["source"][:end].tolist(), strict=True)
            columns["doppler_mhz"][np.flatnonzero([doppler_group(*name) == group for name in names])] *= -1

    def _keep_reading(self, slot: int) -> None:
        table = self._epoch.table
        name, reading = (table.satellite[slot], table.signal[slot]), table.reading[slot]
        self.true_signals.pop(name, None)
        self.reversed_phases.discard(name)
        if reading == REVERSED:
            self.reversed_phases.add(name)
        elif reading:
            self.true_signals[name] = table.signal_as(slot, reading)
