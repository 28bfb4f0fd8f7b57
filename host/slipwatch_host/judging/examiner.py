"""The verdict on one input."""

from collections.abc import Mapping

from slipwatch import Monitor
from slipwatch_device.checking.measures import Gauge
from slipwatch_device.checking.verdict import BAD, GOOD, LIMITS, SUSPECT, is_obstructed, judge
from slipwatch_host.console.terminal import GREEN, RED, YELLOW
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.judging.promise import missing_at_ends, unwanted_within

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.checking.measures import Measures
    from slipwatch_host.judging.bearings import Azimuths, Bearings

COLOURS = {GOOD: GREEN, SUSPECT: YELLOW, BAD: RED}
PASSING = {"good": (GOOD,), "not-bad": (GOOD, SUSPECT)}  # by the value of --require


class Standard:
    """What inputs are held to. It can be pickled."""

    def __init__(self, limits: Mapping[str, float] = {}, required: str | None = None, several: bool = False) -> None:
        self.chosen = dict(limits)
        self.limits = {**LIMITS, **limits}
        self.required = required
        self.several = several  # then --start and --end choose among the inputs, and promise nothing of each

    def breach(self, verdict: str, reasons: list[str]) -> list[str]:
        """A complaint, or none."""
        if self.required is None or verdict in PASSING[self.required]:
            return []
        return [f"{verdict}, which fails --require {self.required}" + "".join(f": {first}" for first in reasons[:1])]


class Judgement:
    def __init__(self, verdict: str, reasons: list[str], measures: "Measures") -> None:
        self.verdict = verdict
        self.reasons = reasons
        self.measures = measures

    def json_fields(self) -> str:
        """The words are our own and need no escaping. Importing json would be a twentieth of a short scan."""
        measures = ",".join(f'"{name}":{_json_value(value)}' for name, value in sorted(self.measures.items()))
        reasons = ",".join(map(_json_value, self.reasons))
        return f'"verdict":"{self.verdict}","reasons":[{reasons}],"measures":{{{measures}}}'


class Examiner:
    """Make it before the stream is replayed. `with_bearings`: directions will be known, though there is no --nav."""

    def __init__(self, monitor: Monitor, stream: Stream, standard: Standard, with_bearings: bool = False) -> None:
        self._summary = monitor.summary
        self._stream = stream
        self._standard = standard
        self._gauge = Gauge(monitor)
        self._bearings: Bearings | None = None
        if with_bearings or stream.ephemerides:
            from slipwatch_host.judging import bearings

            self._bearings = bearings.Bearings(monitor, self._gauge.watch)

    def judgement(self, azimuths: "Azimuths | None" = None) -> Judgement:
        stream, summary, limits = self._stream, self._summary, self._standard.limits
        absent = missing_at_ends(stream, summary, self._standard.several)
        measures = self._gauge.measures(absent, unwanted_within(stream, summary))
        if self._bearings and is_obstructed(measures, limits):
            if stream.ephemerides:
                stated_m = stream.header.position_m if stream.header else None
                azimuths = self._bearings.by_orbits(stream.ephemerides, stated_m)
            if azimuths and (direction := self._bearings.direction(measures["frequencies"], azimuths)):
                measures["direction"] = direction
        return Judgement(*judge(self._gauge.counts(), measures, limits), measures)


def _json_value(value: object) -> str:
    return "null" if value is None else f'"{value}"' if isinstance(value, str) else str(value)
