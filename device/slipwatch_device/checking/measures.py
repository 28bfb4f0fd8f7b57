"""The figures that a verdict is drawn from. docs/verdict.md describes each."""

from slipwatch.health.watch import Watch
from slipwatch.signals import satellite_name

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    from slipwatch import Monitor

    Measures = dict[str, Any]

_COUNTS = ("epochs", "missed_epochs", "observations", "slips", "surplus", "bad_frames", "interval_ms")


class Gauge:
    """Make it before the monitor is fed."""

    def __init__(self, monitor: "Monitor") -> None:
        self._summary = monitor.summary
        self.watch = Watch(monitor.detector)
        self._earlier_s = 0

    def counts(self) -> "dict[str, int]":
        """Those of the summary line that a verdict needs."""
        return {name: getattr(self._summary, name) for name in _COUNTS}

    def next_file(self) -> None:
        """Call it before the summary is cleared. Arcs run on."""
        self._earlier_s = self.measures(0, 0)["run_s"]
        self.watch.clear()

    def measures(self, absent: int, excused: int) -> "Measures":
        """`absent` epochs were promised before the first or after the last. `excused` missed ones were not."""
        summary, single, conditions = self._summary, self.watch.single, self.watch.conditions
        # Where most satellites have two frequencies, a solution does without the others.
        dual = 3 * self.watch.dual.tracked_s > single.tracked_s
        arcs = self.watch.dual if dual else single
        measures = count_measures(self.counts(), absent, excused)
        measures["data_s"] = max(measures["data_s"], self.watch.span_s)  # the rate may have changed
        measures.update(
            run_s=self._earlier_s + measures["data_s"],
            frequencies=1 + dual,
            mean_satellites=_tenths(self.watch.satellites_s, self.watch.span_s, 1),
            unbroken=_tenths(arcs.tracked_s - arcs.short_s, arcs.tracked_s),
            breaks=arcs.breaks,
            breaks_per_hour=_tenths(arcs.breaks, arcs.strong_s, 3600),
            worst=satellite_name(arcs.worst) if arcs.breaks else None,
            worst_breaks=arcs.breaks_of[arcs.worst],
            watched=_tenths(sum(summary.watched), sum(summary.tracked)),
            swinging=_tenths(conditions.swings, conditions.strengths),
            rough=_tenths(conditions.rough, conditions.bends),
            faded=_tenths(conditions.faded, conditions.skies),
        )
        return measures


def count_measures(counts: "Mapping[str, int]", absent: int = 0, excused: int = 0) -> "Measures":
    """Those that follow from a summary line alone, also from one of release 0.1.0."""
    epochs, observations = counts["epochs"], counts["observations"]
    spanned = epochs + max(counts["missed_epochs"] - excused, 0)
    data_s = (epochs * counts.get("interval_ms", 0) + 500) // 1000
    return {
        "data_s": data_s,
        "run_s": data_s,
        "completeness": _tenths(epochs, spanned + absent),
        "present": _tenths(epochs, spanned),
        "room": _tenths(observations, observations + counts.get("surplus", 0)),
    }


def _tenths(part: int, whole: int, scale: int = 100) -> "float | None":
    """Rounded down in integers, so that a board's short floats give the same figure."""
    return 10 * scale * part // whole / 10 if whole else None
