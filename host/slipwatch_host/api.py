"""Any input as numpy arrays, with its events and summary. docs/formats.md describes it."""

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from slipwatch import Monitor, Settings
from slipwatch.columns import int64s
from slipwatch.gpstime import UNKNOWN_WEEK
from slipwatch.measurements import UNRESOLVED
from slipwatch.signals import satellite_name
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.rinex.fields import VERBATIM_CELLS
from slipwatch_host.inputs.selection import Selection
from slipwatch_host.inputs.window import Window
from slipwatch_host.judging.examiner import Examiner, Judgement, Standard
from slipwatch_host.recording.recorder import Recorder
from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.rows import Column, Floats
from slipwatch_host.recording.signals import Signal

if TYPE_CHECKING:
    import pandas

Key = tuple[str, str]  # satellite and signal
Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_GPS_START = np.datetime64("1980-01-06", "ms")
_PHASE, _CODE, _CN0 = range(VERBATIM_CELLS)
_LOCK_LOST, _HALF_CYCLE = 1, 2  # as in RINEX


def read(
    path: Paths, *, start: str | None = None, end: str | None = None, nav: Paths = (), **settings: Any
) -> "Observations":
    """Read and scan a recording; several files are joined. Further arguments are those of slipwatch.Settings.

    Raises InputError for an input that cannot be used.
    """
    chosen, names = Settings(**settings), _names(path)
    if not names:
        raise InputError("the list of files is empty: name at least one")
    window = None if start is None and end is None else Window(start, end)
    (stream,) = Selection(names, join=True, window=window, nav=_names(nav), date=chosen.date).streams()
    monitor = Monitor(lambda event: recorder.keep_event(event), chosen)
    recorder: Recorder = Recorder(monitor)
    table, kept = monitor.epoch.table, bytearray()
    verbatim = int64s(VERBATIM_CELLS * table.slots)
    by_slot, measured = np.asarray(verbatim).reshape(-1, VERBATIM_CELLS), np.asarray(table.measured)

    def keep_epoch() -> None:
        recorder.keep_epoch()
        kept.extend(by_slot[measured.nonzero()].tobytes())
        by_slot[: table.slots_used] = 0

    monitor.on_epoch = keep_epoch
    examiner = Examiner(monitor, stream, Standard())
    stream.replay(monitor, verbatim=verbatim)
    by_row = np.frombuffer(kept, np.int64).reshape(-1, VERBATIM_CELLS)
    return Observations(recorder.recording(), by_row, examiner.judgement())


class Observations:
    """`phase["G05", "1C"]` has a value for each of `times`, and so have `code`, `doppler`, `cn0` and `flags`."""

    def __init__(self, recording: Recording, verbatim: Column, judgement: Judgement) -> None:
        self._recording, self._verbatim = recording, verbatim
        self._signals = {
            (satellite_name(satellite), name): signal
            for satellite, signals in recording.satellites().items()
            for name, signal in signals.items()
        }
        self.times: Column = _GPS_START + recording.times_ms.astype("timedelta64[ms]")
        if recording.summary.last_week == UNKNOWN_WEEK:
            self.times[:] = np.datetime64("NaT", "ms")
        self.tow_ms: Column = recording.tow_ms
        self.phase = _Arrays(self._signals, self._phase)
        self.code = _Arrays(self._signals, self._code)
        self.doppler = _Arrays(self._signals, _doppler)
        self.cn0 = _Arrays(self._signals, self._cn0)
        self.flags = _Arrays(self._signals, _flags, filler=0)
        self.events: list[dict[str, Any]] = [json.loads(event.to_json()) for _, event in recording.findings]
        self.summary: dict[str, Any] = json.loads(recording.summary.to_json())
        self.summary |= json.loads(f"{{{judgement.json_fields()}}}")

    def __repr__(self) -> str:
        return f"<Observations: {len(self.times)} epochs, {len(self._signals)} signals, {len(self.events)} events>"

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each measurement, in the order of time."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas: run `pip install pandas`") from None
        signals = self._signals.values()
        epochs = np.concatenate([signal.epoch for signal in signals])
        order = np.argsort(epochs, kind="stable")
        owners = np.repeat(np.arange(len(signals)), [len(signal.epoch) for signal in signals])[order]
        columns: dict[str, Any] = {"time": self.times[epochs[order]], "tow_ms": self.tow_ms[epochs[order]]}
        for name, texts in zip(("sat", "signal"), zip(*self._signals, strict=True), strict=True):
            columns[name] = pandas.Categorical(texts)[owners]
        for name in ("phase", "code", "doppler", "cn0", "flags"):
            columns[name] = np.concatenate([*map(getattr(self, name).measured, signals)])[order]
        return pandas.DataFrame(columns)

    def _phase(self, signal: Signal) -> Floats:
        turned = (signal.satellite, signal.number) in self._recording.reversed_phases
        return self._unrounded(signal, _PHASE, signal.cycles, -1 if turned else 1)

    def _code(self, signal: Signal) -> Floats:
        return self._unrounded(signal, _CODE, signal.code_m)

    def _cn0(self, signal: Signal) -> Floats:
        return self._unrounded(signal, _CN0, signal.cn0_dbhz)

    def _unrounded(self, signal: Signal, cell: int, rounded: Floats, sign: int = 1) -> Floats:
        """RINEX's own numbers in place of the core's."""
        millionths = self._verbatim[signal.rows, cell]
        return np.where((millionths != 0) & np.isfinite(rounded), sign * millionths / 1e6, rounded)


class _Arrays(Mapping[Key, Column]):
    """Each is made when it is asked for: all of a long recording's at once would be mostly NaN."""

    def __init__(
        self, signals: dict[Key, Signal], measured: Callable[[Signal], Column], filler: float = np.nan
    ) -> None:
        self._signals, self.measured, self._filler = signals, measured, filler

    def __getitem__(self, key: Key) -> Column:
        values = self.measured(self._signals[key])
        return self._signals[key].by_epoch(values, self._filler).astype(values.dtype, copy=False)

    def __iter__(self) -> Iterator[Key]:
        return iter(self._signals)

    def __len__(self) -> int:
        return len(self._signals)

    def __repr__(self) -> str:
        return f"<arrays by satellite and signal: {', '.join(map(repr, list(self)[:3]))}{', ...' * (len(self) > 3)}>"


def _doppler(signal: Signal) -> Floats:
    return signal.doppler_hz


def _flags(signal: Signal) -> Column:
    flags: Column = _LOCK_LOST * signal.lock_lost + _HALF_CYCLE * (signal.phase_state == UNRESOLVED)
    return flags.astype(np.uint8)


def _names(paths: Paths) -> list[str]:
    return [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
