"""What the core's events ask of a file: cycles to take out of a phase, and lock flags to set."""

from collections import defaultdict

from slipwatch import Event, Monitor, Settings
from slipwatch.events import SLIP
from slipwatch.signals import signal_number
from slipwatch_host.recording.epochs import Epochs

Phase = tuple[int, int]  # the numbers of a satellite and a signal


class Changes:
    """Filled by a replay through `monitor`. Unless `resize`, every slip is flagged."""

    def __init__(self, settings: Settings, resize: bool) -> None:
        self.monitor = Monitor(self.take, settings)
        self.epochs = Epochs(self.monitor)
        self.monitor.on_epoch = self.epochs.count
        self.steps: defaultdict[int, dict[Phase, int]] = defaultdict(dict)  # by epoch: the cycles that a slip added
        self.flags: defaultdict[int, set[Phase]] = defaultdict(set)
        self.removed_slips = self.flagged_slips = 0
        self._resize = resize

    def take(self, event: Event) -> None:
        if event.kind != SLIP:
            return
        epoch = self.epochs.recent(event.tow_ms)
        doubtful = event.signals
        # A size of nothing but zeros explains no jump.
        if self._resize and event.cycles and any(event.cycles.values()):
            self.removed_slips += 1
            doubtful = [name for name in doubtful if name not in event.cycles]
            for name, cycles in event.cycles.items():
                if cycles:
                    self.steps[epoch][event.satellite, signal_number(name)] = cycles
        elif doubtful:
            self.flagged_slips += 1
        self.flags[epoch].update((event.satellite, signal_number(name)) for name in doubtful)
