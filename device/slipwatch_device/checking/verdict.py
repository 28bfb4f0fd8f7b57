"""Whether a stretch of data is good, suspect or bad."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping

GOOD, SUSPECT, BAD = "good", "suspect", "bad"
LIMITS = {
    "good_observations_per_slip": 500,
    "bad_observations_per_slip": 50,
    "good_completeness": 98,
    "bad_completeness": 80,
    "good_checked": 90,
}


def judge(counts: "Mapping[str, int]", limits: "Mapping[str, float]") -> "tuple[str, list[str]]":
    """The verdict and its reasons.

    `counts` has the summary line's `epochs`, `missed_epochs`, `observations` and `slips`. A logger adds
    `bytes`, `unchecked_bytes` and `lost_bytes`.
    """
    stored, lost = counts.get("bytes", 0), counts.get("lost_bytes", 0)
    unchecked = counts.get("unchecked_bytes", 0)
    bad: list[str] = []
    suspect: list[str] = []

    def grade(name: str, value: int, wording: str) -> None:
        for reasons, limit in ((bad, limits.get("bad_" + name, 0)), (suspect, limits["good_" + name])):
            if value < limit:
                reasons.append("%s, below %s" % (wording % value, limit))
                return

    if not counts["observations"]:
        (suspect if unchecked else bad).append("no carrier phase was seen")
    elif counts["slips"]:
        grade("observations_per_slip", counts["observations"] // counts["slips"], "%d observations per slip")
    epochs = counts["epochs"]
    # Epochs among the unchecked bytes count as missed, though they are in the file.
    complete = 100 * epochs // (epochs + counts["missed_epochs"]) if epochs and not unchecked else 100
    if lost:
        complete = min(complete, 100 * stored // (stored + lost))
        suspect.append("1 byte was lost" if lost == 1 else "%d bytes were lost" % lost)
    grade("completeness", complete, "%d %% complete")
    if unchecked:
        grade("checked", 100 * max(stored - unchecked, 0) // max(stored, 1), "%d %% checked")
    return BAD if bad else SUSPECT if suspect else GOOD, bad + suspect
