"""Learns that a system is sent less often than the epochs, so that its pauses are no gaps.

A *pause* is the time between two frames with that system, if another frame lies between them. It is the system's
interval if the system began with it, or had it three times in a row.
"""

from slipwatch.columns import int32s
from slipwatch.marks import compiled, inline
from slipwatch.signals import SYSTEMS
from slipwatch.timeline import TAG_SLACK_MS, elapsed_ms

_NEVER = -1
_LONGEST_MS = 60_000


@compiled
class Cadence:
    """By system."""

    def __init__(self) -> None:
        self.interval_ms = int32s(len(SYSTEMS))  # 0 for one that comes in every epoch
        self._seen_ms = int32s([_NEVER] * len(SYSTEMS))
        self._pause_ms = int32s([_NEVER] * len(SYSTEMS))  # the last; 0 if it did not pause
        self._repeated = bytearray(len(SYSTEMS))

    @inline
    def see(self, system: int, now_ms: int, step_ms: int) -> None:
        if now_ms != self._seen_ms[system]:
            if self._seen_ms[system] != _NEVER:
                self._learn(system, elapsed_ms(now_ms, self._seen_ms[system]), step_ms)
            self._seen_ms[system] = now_ms

    def _learn(self, system: int, since_ms: int, step_ms: int) -> None:
        pause_ms, last_ms = since_ms if step_ms < since_ms <= _LONGEST_MS else 0, self._pause_ms[system]
        same = abs(pause_ms - last_ms) <= TAG_SLACK_MS
        if last_ms == _NEVER or (same and self._repeated[system]) or since_ms < self.interval_ms[system]:
            self.interval_ms[system] = pause_ms
        self._pause_ms[system], self._repeated[system] = pause_ms, same
