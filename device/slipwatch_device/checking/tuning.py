"""Fits `blewitt` to the receiver and the day: surveys the first minutes, then restarts the detector."""

from array import array

from slipwatch.measurements import RESOLVED, RESOLVED_BY_HALF
from slipwatch.signals import carrier_500hz, system_of
from slipwatch.survey import SHORTEST_STRETCH, Noise, add_unless_slipped, recommend

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch import Monitor
    from slipwatch.table import Table
    from slipwatch_device.storage.recorder import Recorder

_MOST_OF_A_SYSTEM = 4  # a satellite takes about 1 kB
_FEWEST_SATELLITES = 3
_LONGEST_STRETCH = 100  # epochs
_PATIENCE = 200  # epochs beyond the time set
_GLOBAL_SYSTEMS = 4  # the first of SYSTEMS
_NO_MEMORY = "out of memory"
_MODULUS = 1 << 42  # of a phase in 1/4096 cycle


class _Stretch:
    """The geometry-free steps of a satellite's first two frequencies, while nothing interrupts them."""

    def __init__(self, table: "Table", satellite: int, slots: "tuple[int, int]") -> None:
        self.satellite = satellite
        self.slots = slots
        self.steps = array("f")
        # All GLONASS channels have the same ratio.
        self._carriers = [carrier_500hz(satellite, table.signal[slot], 0) for slot in slots]
        self._phases = self._read(table)

    def extend(self, table: "Table") -> None:
        # In integers: a board's float cannot hold a step of the phase itself.
        phases = self._read(table)
        first, second = [
            (new - old + _MODULUS // 2) % _MODULUS - _MODULUS // 2 for new, old in zip(phases, self._phases)
        ]
        self.steps.append((first - second * self._carriers[0] // self._carriers[1]) / 4096)
        self._phases = phases

    def _read(self, table: "Table") -> "list[int]":
        return [table.cycles[slot] * 4096 + table.cycle_fraction[slot] for slot in self.slots]


class Tuner:
    """Importing this module raises ImportError where there is neither ulab nor numpy."""

    def __init__(self, recorder: "Recorder", minutes: int) -> None:
        self._recorder = recorder
        self._left_ms = 60_000 * minutes
        self._open: dict[int, _Stretch] = {}
        self._ended: list[_Stretch] = []
        self._noise: dict[int, Noise] = {}
        self._epochs_overdue = 0
        self._failure = ""
        self._done = False

    def step(self, now_ms: int) -> bool:
        """Does the arithmetic of one stretch at a time, so that the receiver's bytes never wait long."""
        if not self._done:
            try:
                self._advance()
            except MemoryError:
                self._failure = _NO_MEMORY
            if self._failure:
                self._stop()
                self._recorder.report("not tuned: " + self._failure)
        return bool(self._ended)

    def _advance(self) -> None:
        checker = self._recorder.checker
        if self._ended:
            stretch = self._ended.pop()
            noise = self._noise.get(stretch.satellite) or Noise()
            if add_unless_slipped(noise, stretch.steps):
                self._noise[stretch.satellite] = noise
        elif self._epochs_overdue and len(self._noise) >= _FEWEST_SATELLITES:
            self._apply(self._choose())
        elif self._epochs_overdue > _PATIENCE:
            self._failure = "too few satellites were unbroken on two frequencies"
        elif checker.monitor is not None and checker.monitor.on_epoch is None:  # a new detector
            self._open.clear()
            checker.monitor.on_epoch = self._take_epoch

    def _take_epoch(self) -> None:
        monitor = self._recorder.checker.monitor
        if monitor is not None:
            try:
                self._follow(monitor)
            except MemoryError:  # it must not take the detector down
                self._failure = _NO_MEMORY

    def _follow(self, monitor: "Monitor") -> None:
        table, timeline, sky = monitor.epoch.table, monitor.epoch.timeline, monitor.epoch.sky
        regular = 2 * timeline.step_ms <= 3 * timeline.interval_ms
        if regular:
            self._left_ms -= timeline.step_ms
        self._epochs_overdue += self._left_ms <= 0
        longest = _LONGEST_STRETCH if self._left_ms > 0 else SHORTEST_STRETCH
        for satellite in sorted(set(table.satellite_of) | set(self._open)):
            masked = 0 <= sky.elevation(satellite) < monitor.settings.elevation_mask
            slots = None if masked else _unbroken_pair(table, satellite)
            stretch = self._open.get(satellite)
            if stretch is None:
                if slots and self._has_room(satellite):
                    self._open[satellite] = _Stretch(table, satellite, slots)
                continue
            goes_on = regular and slots == stretch.slots
            if goes_on:
                stretch.extend(table)
            if not goes_on or len(stretch.steps) + 1 >= longest:
                del self._open[satellite]
                if len(stretch.steps) + 1 >= SHORTEST_STRETCH:
                    self._ended.append(stretch)

    def _has_room(self, satellite: int) -> bool:
        system = system_of(satellite)
        taken = set(self._open) | set(self._noise) | {stretch.satellite for stretch in self._ended}
        rivals = [other for other in taken if other != satellite and system_of(other) == system]
        return system < _GLOBAL_SYSTEMS and len(rivals) < _MOST_OF_A_SYSTEM

    def _choose(self) -> "dict[str, float]":
        systems: dict[int, list[Noise]] = {}
        for satellite, noise in self._noise.items():
            systems.setdefault(system_of(satellite), []).append(noise)
        return recommend(list(systems.values()))

    def _apply(self, chosen: "dict[str, float]") -> None:
        recorder = self._recorder
        self._stop()
        untuned = recorder.checker.settings
        recorder.checker.settings = dict(untuned, **chosen)
        recorder.restart("tuned")
        if recorder.checker.monitor is None:  # a longer window takes more memory
            recorder.checker.settings = untuned
            recorder.restart("tuned")
            self._failure = "no memory for a window of %d" % chosen["window"]
        else:
            recorder.say(
                "tuned: order %(order)d, window %(window)d, geometry_free_limit %(geometry_free_limit).3f" % chosen
            )

    def _stop(self) -> None:
        self._done = True
        self._open.clear()
        self._ended.clear()
        self._noise.clear()
        monitor = self._recorder.checker.monitor
        if monitor is not None:
            monitor.on_epoch = None


def _unbroken_pair(table: "Table", satellite: int) -> "tuple[int, int] | None":
    """The slots of its first two frequencies that have a phase, unless the receiver flags one."""
    first = 0
    slot = table.first_slot[table.track_of[satellite]]
    while slot:
        if table.measured[slot] and table.phase_state[slot]:
            if (
                table.lock_lost[slot]
                or table.unused[slot]
                or table.phase_state[slot] not in (RESOLVED, RESOLVED_BY_HALF)
            ):
                return None
            if not first:
                first = slot
            elif _far_apart(satellite, table.signal[first], table.signal[slot]):
                return first, slot
        slot = table.next_slot[slot]
    return None


def _far_apart(satellite: int, signal: int, other: int) -> bool:
    """By over 100 MHz, unlike BeiDou's B1I and B1C."""
    return abs(carrier_500hz(satellite, signal, 0) - carrier_500hz(satellite, other, 0)) > 200_000
