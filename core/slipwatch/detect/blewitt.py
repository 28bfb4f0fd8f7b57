"""Blewitt's two tests, as Nguyễn Ngọc Lâu and Nguyễn Văn Tuấn (2012) use them, on each signal paired with the first."""

from slipwatch.detect.arithmetic import clipped_level, shared, square_root
from slipwatch.detect.detector import Detector
from slipwatch.detect.polynomial import Extrapolation
from slipwatch.epoch import Epoch
from slipwatch.events import OUTLIER, SLIP, Event
from slipwatch.settings import Settings
from slipwatch.signals import SATELLITES, signal_name
from slipwatch.viper import const, halfwords, micropython, ptr8, ptr16, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_MASK = const(0x1FFFFFFF)
_PHASE = const(0)
_CODE = const(1)
_FLAGS = const(3)
_FRAME = const(4)
_SLOT = const(12)
_HAS_PHASE = const(1)
_HAS_CODE = const(2)
_FRESH = const(8)
_LOCK_LOST = const(16)
_HALF_CHANGED = const(32)
_RETURNED = const(128)
_NOW_MS = const(2)
_MOMENT = const(8)

# A slot's cells in `readings`: the value and limit of each test at the oldest frame, in thousandths of a cycle.
_FREE_VALUE = const(0)
_FREE_LIMIT = const(1)  # 0: not tested
_WIDE_VALUE = const(2)
_WIDE_LIMIT = const(3)
_READING = const(4)

# What the tests say of a pair.
_OUTLIER = const(1)
_SLIP = const(2)
_WOULD_SHOW = const(4)

_STARTING_VARIANCE = const(1 << 18)  # (0.5 cycle)², in 2⁻²⁰ cycle²
_MOST_EPOCHS = const(4096)  # beyond this the recursion's steps would round to nothing
_LARGEST_JUMP_MM = const(0x1FFFF)
_LARGEST_DEVIATION = const(0x7FFF)  # 32 cycles
_UNPREDICTABLE = const(0x10000000)


class Blewitt(Detector):
    def __init__(self, epoch: Epoch, settings: Settings, report: "Callable[[Event], None]") -> None:
        Detector.__init__(self, epoch, report)
        slots = epoch.table.slots
        self._length = settings.window
        self._sigmas = int(1000 * settings.wide_lane_sigmas + 0.5)
        self._free_limit = int(1000 * settings.geometry_free_limit + 0.5)
        self._extrapolation = Extrapolation(settings.order, settings.window)
        self.readings = words(_READING * slots)
        self.anchor = halfwords(slots)  # the slot that this one is paired with; 0 starts afresh
        self._verdict = bytearray(slots)
        self._history = words(2 * self._length * slots)  # pairs of time and geometry-free level in mm
        self._points = bytearray(slots)
        # The wide-lane counts from the arc's first values of its two parts.
        self._first_apart = words(slots)
        self._first_wide = words(slots)
        self.epochs = halfwords(slots)
        self.mean = words(slots)  # in 2⁻¹⁶ cycle
        self.variance = words(slots)

    def decide(self) -> None:
        self._check_satellites()
        if self.on_decided is not None:
            self.on_decided()

    @micropython.viper
    def _check_satellites(self) -> object:
        track_of = ptr8(self.table.track_of)
        for satellite in range(1, int(SATELLITES)):
            if track_of[satellite]:
                self._check(track_of[satellite])

    def _check(self, track: int) -> None:
        table, cells = self.table, self.window.cells
        anchor = flags = verdicts = 0
        slot = table.first_slot[track]
        while slot:
            own = cells[_SLOT * slot + _FLAGS]
            flags |= own
            verdict = self.readings[_READING * slot + _FREE_LIMIT] = self.readings[_READING * slot + _WIDE_LIMIT] = 0
            if own and anchor:
                verdict = self._check_pair(anchor, slot)
            elif own:
                anchor = slot
            if own & (_FRESH | _LOCK_LOST | _HALF_CHANGED):
                self._part(track, slot, anchor)
            self._verdict[slot] = verdict
            verdicts |= verdict
            slot = table.next_slot[slot]
        if flags:
            satellite, summary = table.satellite_of[track], self.epoch.summary
            summary.tracked[satellite] += 1
            summary.watched[satellite] += verdicts >> 2
            if flags & _RETURNED:
                self.report_gap(track, bool(verdicts & _WOULD_SHOW))
            # These tests cannot be trusted to see half a cycle, so the receiver's word counts.
            if verdicts & _SLIP or flags & (_LOCK_LOST | _HALF_CHANGED):
                self._report(SLIP, track, anchor)
            elif verdicts & _OUTLIER:
                self._report(OUTLIER, track, anchor)

    def _part(self, track: int, broken: int, anchor: int) -> None:
        """End the pairs that the slot is in, but for those that this epoch has just started."""
        if broken == anchor:
            self.anchor[broken] = 0
        slot = self.table.first_slot[track]
        while slot:
            if self.anchor[slot] == broken and not (broken == anchor and self.window.cells[_SLOT * slot + _FLAGS]):
                self.anchor[slot] = 0
            slot = self.table.next_slot[slot]

    def _check_pair(self, anchor: int, slot: int) -> int:
        cells, readings, at = self.window.cells, self.readings, _READING * slot
        flags = cells[_SLOT * anchor + _FLAGS] | cells[_SLOT * slot + _FLAGS]
        verdict = 0
        if self.anchor[slot] == anchor and not flags & _FRESH:
            free, wide = self._free_residual(anchor, slot, 0), self._wide_deviation(anchor, slot, 0)
            if free != _UNPREDICTABLE:
                limit = self._free_limit
                readings[at + _FREE_VALUE], readings[at + _FREE_LIMIT] = free, limit
                if abs(free) > limit:
                    verdict = _next_epoch_says(free, self._free_residual(anchor, slot, 1), limit)
                wavelength = self.window.wavelength
                one_cycle_each = abs(wavelength[slot] - wavelength[anchor]) * 1000 // wavelength[anchor]
                if one_cycle_each - abs(free) > limit:
                    verdict |= _WOULD_SHOW
            else:
                self._points[slot] *= self._points[slot] < self._length  # else the gap is too long to bridge
            if wide != _UNPREDICTABLE:
                limit = self._sigmas * square_root(self.variance[slot]) // 1000 + 1
                readings[at + _WIDE_VALUE], readings[at + _WIDE_LIMIT] = wide * 1000 >> 10, limit * 1000 >> 10
                if abs(wide) > limit:
                    verdict |= _next_epoch_says(wide, self._wide_deviation(anchor, slot, 1), limit)
            if not verdict & _SLIP and not flags & (_LOCK_LOST | _HALF_CHANGED):
                if not verdict & _OUTLIER:
                    self._learn(anchor, slot, wide)
                return verdict
        self.anchor[slot] = anchor
        self._points[slot] = self.epochs[slot] = 0
        self._learn(anchor, slot, _UNPREDICTABLE)
        return verdict

    @micropython.viper
    def _free_residual(self, anchor: int, slot: int, frame: int) -> int:
        """In thousandths of the first signal's cycle."""
        if not int(self._usable(anchor, slot, frame, _HAS_PHASE)):
            return _UNPREDICTABLE
        start = 2 * int(self._length) * slot
        count = ptr8(self._points)[slot]
        time_ms = ptr32(self.moments)[_MOMENT * frame + _NOW_MS]
        predicted = int(self._extrapolation.predict(self._history, start, count, time_ms))
        if predicted == _UNPREDICTABLE:
            return _UNPREDICTABLE
        moved_mm = int(self._apart(anchor, slot, frame)) - ptr32(self._history)[start + 2 * count - 1]
        eighths = 8 * int(clipped_level((moved_mm & _MASK) - (predicted >> 3), _LARGEST_JUMP_MM)) - (predicted & 7)
        return eighths * 1000 // (ptr32(self.window.wavelength)[anchor] >> 9)

    @micropython.viper
    def _wide_deviation(self, anchor: int, slot: int, frame: int) -> int:
        """From the running mean, in 1/1024 of a wide-lane cycle."""
        if not ptr16(self.epochs)[slot] or not int(self._usable(anchor, slot, frame, _HAS_CODE)):
            return _UNPREDICTABLE
        wavelength = ptr32(self.window.wavelength)
        first = wavelength[anchor] >> 6
        second = wavelength[slot] >> 6
        # Times (λ2 − λ1) / λ2, the wide-lane is: (phase − narrow-lane code) × that, + G × λ1 / λ2; over λ1.
        near_mm = int(clipped_level(int(self._near(anchor, slot, frame)) - ptr32(self._first_wide)[slot], 0x400000))
        apart_mm = int(clipped_level(int(self._apart(anchor, slot, frame)) - ptr32(self._first_apart)[slot], 0x400000))
        scaled = int(shared(4 * near_mm, ((second - first) << 14) // second))
        scaled += int(shared(4 * apart_mm, (first << 14) // second))
        cycles = (int(clipped_level(scaled, 0x3FFFF)) << 12) // first
        return cycles - (int(self.mean[slot]) + 32 >> 6)

    def _learn(self, anchor: int, slot: int, deviation: int) -> None:
        self._remember(2 * self._length * slot, self._points[slot], self._apart(anchor, slot, 0))
        self._points[slot] = min(self._points[slot] + 1, self._length)
        if deviation != _UNPREDICTABLE:
            # mean += d / i and σ² += (d² − σ²) / i
            count = self.epochs[slot] = min(self.epochs[slot] + 1, _MOST_EPOCHS)
            deviation = max(-_LARGEST_DEVIATION, min(deviation, _LARGEST_DEVIATION))
            self.mean[slot] += (64 * deviation + count // 2) // count
            self.variance[slot] += (deviation * deviation - self.variance[slot] + count // 2) // count
        elif not self.epochs[slot] and self._has_wide_lane(anchor, slot):
            self._first_apart[slot] = self._apart(anchor, slot, 0)
            self._first_wide[slot] = self._near(anchor, slot, 0)
            self.epochs[slot], self.mean[slot], self.variance[slot] = 1, 0, _STARTING_VARIANCE

    @micropython.viper
    def _remember(self, start: int, count: int, level: int) -> object:
        history = ptr32(self._history)
        if count == int(self._length):
            count -= 1
            for cell in range(start, start + 2 * count):
                history[cell] = history[cell + 2]
        history[start + 2 * count] = ptr32(self.moments)[_NOW_MS]
        history[start + 2 * count + 1] = level

    @micropython.viper
    def _usable(self, anchor: int, slot: int, frame: int, needs: int) -> int:
        cells = ptr32(self.window.cells)
        untuned = ptr8(self.window.untuned)
        first = cells[_SLOT * anchor + _FRAME * frame + _FLAGS]
        second = cells[_SLOT * slot + _FRAME * frame + _FLAGS]
        if frame and (first | second) & (_FRESH | _LOCK_LOST):
            return 0
        return int(first & second & needs == needs and untuned[anchor] == untuned[slot])

    def _has_wide_lane(self, anchor: int, slot: int) -> bool:
        wavelength = self.window.wavelength
        return wavelength[anchor] != wavelength[slot] and self._usable(anchor, slot, 0, _HAS_CODE) != 0

    @micropython.viper
    def _apart(self, anchor: int, slot: int, frame: int) -> int:
        cells = ptr32(self.window.cells)
        at = _FRAME * frame + _PHASE
        return (cells[_SLOT * anchor + at] - cells[_SLOT * slot + at]) & _MASK

    @micropython.viper
    def _near(self, anchor: int, slot: int, frame: int) -> int:
        """The first signal's phase less the narrow-lane code, (f1·P1 + f2·P2) / (f1 + f2)."""
        cells = ptr32(self.window.cells)
        wavelength = ptr32(self.window.wavelength)
        at = _SLOT * anchor + _FRAME * frame
        share = (wavelength[anchor] << 9) // (wavelength[anchor] + wavelength[slot] >> 3)
        codes_apart = cells[at + _CODE] - cells[_SLOT * slot + _FRAME * frame + _CODE]
        return (cells[at + _PHASE] - cells[at + _CODE] + int(shared(codes_apart, share))) & _MASK

    def _report(self, kind: str, track: int, anchor: int) -> None:
        table, readings = self.table, self.readings
        event = self.event(kind, table.satellite_of[track])
        wanted = _SLIP if kind == SLIP else _OUTLIER
        flags = 0
        slot = table.first_slot[track]
        while slot:
            told = self.window.cells[_SLOT * slot + _FLAGS] & (_LOCK_LOST | _HALF_CHANGED)
            flags |= told
            if told or self._verdict[slot] & wanted:
                event.signals.append(signal_name(table.signal[slot]))
            if self._verdict[slot] & wanted:
                for test, at in (("geometry-free", _READING * slot), ("wide-lane", _READING * slot + _WIDE_VALUE)):
                    if 0 < readings[at + 1] <= abs(readings[at]) and test not in event.evidence:
                        event.evidence[test] = readings[at], readings[at + 1]
            slot = table.next_slot[slot]
        name = signal_name(table.signal[anchor])
        if event.evidence and name not in event.signals and not flags:
            event.signals.insert(0, name)
        event.tests = sorted(event.evidence)
        self.name_receiver_flags(event, flags)
        self.report(event)


def _next_epoch_says(value: int, following: int, limit: int) -> int:
    """After a slip the next epoch stays at the new level; after an outlier it is back at the old."""
    return _OUTLIER if 2 * abs(following) <= min(abs(value), 4 * limit) else _SLIP


def create(epoch: Epoch, settings: Settings, report: "Callable[[Event], None]") -> Detector:
    return Blewitt(epoch, settings, report)
