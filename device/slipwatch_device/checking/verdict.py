"""Whether a stretch of data can give a precise solution, and if not, why. docs/verdict.md has the limits' reasons."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

    Figures = Mapping[str, Any]
    Limits = Mapping[str, float]

GOOD, SUSPECT, BAD = "good", "suspect", "bad"
LIMITS: "Limits" = {
    "good_unbroken": 85,
    "bad_unbroken": 50,
    "good_breaks_per_hour": 6,
    "bad_breaks_per_hour": 24,
    "good_swinging": 6,
    "good_faded": 10,
    "good_completeness": 98,
    "bad_completeness": 80,
    "good_watched": 25,
    "good_checked": 90,
    "good_seconds": 300,
    "good_observations_per_slip": 0,
    "bad_observations_per_slip": 0,
}
CEILINGS = ("breaks_per_hour", "swinging", "faded")  # the other limits are floors
_FEWEST_SATELLITES = 4
_FEW_BREAKS = 10  # so many can be chance
_DISTURBED = 10  # percent of rough samples


class _Reasons:
    def __init__(self, limits: "Limits") -> None:
        self._limits = limits
        self.bad: list[str] = []
        self.suspect: list[str] = []

    def grade(self, name: str, value: "float | None", wording: str, may_be_bad: bool = True) -> None:
        """`wording` has places for the value and the limit."""
        for prefix, reasons in (("bad_", self.bad), ("good_", self.suspect)):
            limit = self._limits.get(prefix + name) if may_be_bad or prefix == "good_" else None
            if value is not None and limit is not None and (value > limit if name in CEILINGS else value < limit):
                reasons.append(wording % ("%g" % value, "%g" % limit))
                return


def judge(counts: "Figures", measures: "Figures", limits: "Limits") -> "tuple[str, list[str]]":
    """The verdict and its reasons, the gravest first. A measure that is absent or None is not judged.

    `counts` has the summary line's `observations`, `slips` and `bad_frames`. A logger adds `bytes`, `unchecked_bytes`
    and `lost_bytes`.
    """
    found = _Reasons(limits)
    unchecked = counts.get("unchecked_bytes", 0)
    remarks = []
    if counts["observations"]:
        remarks = _judge_tracking(found, measures, limits)
        if counts["slips"]:
            per_slip = counts["observations"] // counts["slips"]
            found.grade("observations_per_slip", per_slip, "%s observations per slip, below %s")
        found.grade("seconds", measures["run_s"], "too little data: %s s, below %s")
        found.grade("watched", measures.get("watched"), "only %s %% was watched, below %s: slips may hide")
        found.grade("checked", measures["room"], "%s %% of the signals found room, below %s: raise max_signals")
    else:
        (found.suspect if unchecked else found.bad).append("no carrier phase was seen")
    _judge_completeness(found, counts, measures)
    if unchecked:
        checked = 100 * max(counts["bytes"] - unchecked, 0) // max(counts["bytes"], 1)
        found.grade("checked", checked, "%s %% checked, below %s")
    return BAD if found.bad else SUSPECT if found.suspect else GOOD, found.bad + found.suspect + remarks


def _judge_tracking(found: _Reasons, measures: "Figures", limits: "Limits") -> "list[str]":
    """A cause goes before the figures that it explains. Returns remarks, which lower no verdict."""
    breaks, rate = measures.get("breaks", 0), measures.get("breaks_per_hour")
    remarks = []
    own, allowed = measures.get("worst_breaks", 0), limits["good_breaks_per_hour"] * measures["data_s"] // 3600
    if rate and own > max(breaks // 2, _FEW_BREAKS, allowed):
        remarks.append("one satellite, %s, has %d of the %d breaks: leave it out" % (measures["worst"], own, breaks))
        rate = int(10 * rate + 0.5) * (breaks - own) // breaks / 10
        breaks -= own
    found.grade("unbroken", measures.get("unbroken"), "%s %% of the time is in unbroken arcs of 5 min, below %s")
    if breaks > _FEW_BREAKS:
        found.grade("breaks_per_hour", rate, "%s breaks per satellite-hour, above %s")
    found.grade("faded", measures.get("faded"), "even the strongest signal was weak for %s %% of the time, above %s")
    found.grade("swinging", measures.get("swinging"), "C/N0 swings in %s %% of the samples, above %s")
    gravest = found.bad or found.suspect
    cause = _cause(measures, limits)
    if gravest and cause:
        gravest.insert(0, cause)
    elif gravest and remarks:
        gravest.insert(0, remarks.pop())
    satellites = measures.get("mean_satellites")
    if satellites is not None and satellites < _FEWEST_SATELLITES:
        found.bad.append("too few satellites for a position: %g on average" % satellites)
    return remarks


def _cause(measures: "Figures", limits: "Limits") -> str:
    if is_obstructed(measures, limits):
        side = " to the " + measures["direction"] if "direction" in measures else ""
        return "the sky is obstructed%s: move the antenna into the open" % side
    if (measures.get("faded") or 0) > limits["good_faded"]:
        return "all signals fade together: look for interference, snow or a cover on the antenna, or a bad cable"
    if (measures.get("rough") or 0) >= _DISTURBED:
        return "the ionosphere is disturbed: observe longer, or at another time"
    return ""


def is_obstructed(measures: "Figures", limits: "Limits") -> bool:
    """Scintillation and a common fade make C/N0 swing too."""
    swinging, rough, faded = [measures.get(name) or 0 for name in ("swinging", "rough", "faded")]
    explained = rough >= max(_DISTURBED, swinging) or faded > limits["good_faded"]
    return swinging > limits["good_swinging"] and not explained


def _judge_completeness(found: _Reasons, counts: "Figures", measures: "Figures") -> None:
    stored, lost = counts.get("bytes", 0), counts.get("lost_bytes", 0)
    # Epochs among the unchecked bytes count as missed, though they are in the file.
    present = None if counts.get("unchecked_bytes") else measures["present"]
    wording = "%s %% complete, below %s: "
    bad, before = len(found.bad), len(found.bad + found.suspect)
    if lost:
        present = min(present or 100, 100 * stored // (stored + lost))
    if lost or counts.get("bad_frames"):
        found.grade("completeness", present, wording + "epochs were lost with damaged data; check line and storage")
    else:
        found.grade("completeness", present, wording + "epochs are missing")
    if len(found.bad) > bad:  # so many holes break the arcs too
        found.bad.insert(0, found.bad.pop())
    if present is not None and before == len(found.bad + found.suspect):
        # What is there may still give a solution.
        found.grade("completeness", measures["completeness"], wording + "the data start late or end early", False)
    if lost:
        found.suspect.append("1 byte was lost" if lost == 1 else "%d bytes were lost" % lost)
