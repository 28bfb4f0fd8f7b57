"""When each satellite was tracked and when it slipped, in memory that does not grow with the input."""

from collections import Counter, deque

from slipwatch import Event
from slipwatch.epoch import Epoch
from slipwatch.timeline import BREAK_MS

_MOST_BINS = 1024
_EPOCHS_UNDECIDED = 8  # with room to spare


class Bin:
    """A stretch of time. Satellites are given by number."""

    def __init__(self, start_ms: int = 0) -> None:
        self.start_ms = start_ms  # of its first epoch, since the first of all
        self.tracked: Counter[int] = Counter()  # epochs with phase
        self.events: Counter[tuple[int, str]] = Counter()  # by satellite and kind

    def absorb(self, other: "Bin") -> None:
        self.tracked.update(other.tracked)
        self.events.update(other.events)


class Activity:
    """Bins double in length whenever there are too many. Files that do not follow in time are laid end to end."""

    def __init__(self, epoch: Epoch) -> None:
        self.elapsed_ms = 0
        self._epoch = epoch
        self._bin_ms = 1
        self._bins: dict[int, Bin] = {}
        self._recent: deque[tuple[int, int]] = deque(maxlen=_EPOCHS_UNDECIDED)  # tow_ms, elapsed_ms
        # Most epochs hold the same signals as the one before, so they are counted in runs.
        self._run: tuple[int, bytes, bytes, bytes] | None = None
        self._run_epochs = 0

    def count_epoch(self) -> None:
        """Call it from Monitor.on_epoch."""
        timeline, table = self._epoch.timeline, self._epoch.table
        if self._recent:
            self.elapsed_ms += timeline.step_ms if timeline.step_ms < BREAK_MS else timeline.interval_ms
        self._recent.append((timeline.tow_ms, self.elapsed_ms))
        if self.elapsed_ms >= _MOST_BINS * self._bin_ms:
            self._lengthen_bins()
        index, used = self.elapsed_ms // self._bin_ms, table.slots_used
        # Copied, since in the compiled build a column's slice is a view.
        run = (index, bytes(table.satellite[:used]), bytes(table.measured[:used]), bytes(table.phase_state[:used]))
        if run != self._run:
            self._end_run()
            self._run = run
            if index not in self._bins:
                self._bins[index] = Bin(self.elapsed_ms)
        self._run_epochs += 1

    def count_event(self, event: Event) -> None:
        elapsed_ms = dict(self._recent).get(event.tow_ms, self.elapsed_ms)
        self._bins[elapsed_ms // self._bin_ms].events[event.satellite, event.kind] += 1

    def columns(self, most: int) -> list[Bin]:
        """The whole span in equal parts, but in no more than it has epochs."""
        self._end_run()
        step_ms = max(self._epoch.timeline.interval_ms, self._bin_ms)
        span_ms = self.elapsed_ms + step_ms
        columns = [Bin() for _ in range(min(most, round(span_ms / step_ms)))]
        for part in self._bins.values():
            columns[(2 * part.start_ms + step_ms) * len(columns) // (2 * span_ms)].absorb(part)
        return columns

    def _end_run(self) -> None:
        if self._run is not None:
            index, *rows = self._run
            satellites = {satellite for satellite, measured, phase in zip(*rows, strict=True) if measured and phase}
            self._bins[index].tracked.update(dict.fromkeys(satellites, self._run_epochs))
        self._run, self._run_epochs = None, 0

    def _lengthen_bins(self) -> None:
        self._end_run()
        while self.elapsed_ms >= _MOST_BINS * self._bin_ms:
            self._bin_ms *= 2
        shorter, self._bins = self._bins, {}
        for part in shorter.values():
            merged = self._bins.setdefault(part.start_ms // self._bin_ms, part)
            if merged is not part:
                merged.absorb(part)
