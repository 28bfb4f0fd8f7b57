"""Learns that a system is sent less often than the epochs, so that its pauses are no gaps. For RTCM and RINEX.

A *pause* is the time between two epochs with that system, if another epoch lies between them. It is the system's
interval if the system began with it, or had it three times in a row.
"""

from slipwatch.columns import int32s
from slipwatch.epoch import Epoch
from slipwatch.marks import compiled
from slipwatch.signals import SYSTEMS
from slipwatch.timeline import TAG_SLACK_MS, elapsed_ms

_NEVER = -1
_LONGEST_MS = 60_000


@compiled
class Cadence:
    def __init__(self, epoch: Epoch) -> None:
        self._epoch = epoch
        # By system.
        self._seen_ms = int32s([_NEVER] * len(SYSTEMS))
        self._pause_ms = int32s([_NEVER] * len(SYSTEMS))  # the last; 0 if it did not pause
        self._repeated = bytearray(len(SYSTEMS))

    def see(self, system: int) -> None:
        """The open epoch has taken that system's rows."""
        now_ms = self._epoch.timeline.now_ms
        if now_ms != self._seen_ms[system] and self._seen_ms[system] != _NEVER:
            self._learn(system, elapsed_ms(now_ms, self._seen_ms[system]))
        self._seen_ms[system] = now_ms

    def _learn(self, system: int, since_ms: int) -> None:
        timeline, last_ms = self._epoch.timeline, self._pause_ms[system]
        pause_ms = since_ms if timeline.step_ms < since_ms <= _LONGEST_MS else 0
        same = abs(pause_ms - last_ms) <= TAG_SLACK_MS
        if last_ms == _NEVER or (same and self._repeated[system]) or since_ms < timeline.pauses_ms[system]:
            timeline.pauses_ms[system] = pause_ms
        if pause_ms and same and timeline.pauses_ms[system]:
            self._epoch.summary.notice_about(
                "System {0} comes less often than others: its pauses are no gaps", system, 0
            )
        self._pause_ms[system], self._repeated[system] = pause_ms, same
