"""The start of a raw log, for runtimes too slow or too small for all of it."""

from dataclasses import dataclass
from pathlib import Path

from slipwatch import Monitor, Settings
from slipwatch.settings import PROTOCOLS

_STEP_BYTES = 64
_MOST_BYTES = 1_000_000


@dataclass(frozen=True)
class Excerpt:
    content: bytes
    signals_by_epoch: list[int]  # measurements of code or phase
    protocols: list[str]

    @property
    def epochs(self) -> int:
        return len(self.signals_by_epoch)

    @property
    def signals(self) -> int:
        return sum(self.signals_by_epoch)


def first_epochs(log: Path, epochs: int, start: int = 0, settings: Settings | None = None) -> Excerpt:
    """From the byte `start` to where that many epochs have closed, or as far as a Pico's file system holds."""
    with log.open("rb") as file:
        file.seek(start)
        content = file.read(_MOST_BYTES)
    monitor = Monitor(lambda event: None, settings)
    signals = []
    monitor.on_epoch = lambda: signals.append(sum(monitor.epoch.table.measured))
    end = 0
    while end < len(content) and len(signals) < epochs:
        monitor.feed(content[end : end + _STEP_BYTES])
        end += _STEP_BYTES
    protocols = [decoder.name for decoder in monitor.framer.decoders if decoder.heard and decoder.name in PROTOCOLS]
    return Excerpt(content[:end], signals, protocols)
