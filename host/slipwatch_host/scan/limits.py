"""Quality limits that the user sets. An input beyond one makes the exit status 1."""

from slipwatch.summary import Summary


class Quality:
    """The figures by which an input is judged."""

    def __init__(self, summary: Summary, verdict: str) -> None:
        self.verdict = verdict
        self.epochs = summary.epochs
        self.slips = summary.slips
        self.bad_frames = summary.bad_frames
        self.observations_per_slip = summary.observations / summary.slips if summary.slips else float("inf")
        self.watched_percent = _percent(sum(summary.watched), sum(summary.tracked))
        self.complete_percent = min(
            _percent(summary.epochs, summary.epochs + summary.missed_epochs),
            _percent(summary.observations, summary.observations + summary.missed_observations),
        )


# Option: the figure of Quality that it limits, that figure's name, and the option's help.
LIMITS = {
    "--max-slips": ("slips", "slips", "at most N slips"),
    "--min-obs-per-slip": (
        "observations_per_slip",
        "observations per slip",
        "at least N observations per slip",
    ),
    "--min-completeness": ("complete_percent", "completeness", "of the expected epochs, and of their observations"),
    "--min-watched": ("watched_percent", "watched", "of the time in which a one-cycle slip would have been found"),
    "--max-bad-frames": ("bad_frames", "bad frames", "at most N damaged frames or records"),
}


def breaches(quality: Quality, limits: dict[str, float]) -> list[str]:
    found = []
    for flag, limit in limits.items():
        figure, name, _ = LIMITS[flag]
        value, is_ceiling = getattr(quality, figure), flag.startswith("--max")
        if value > limit if is_ceiling else value < limit:
            # Rounded down, so that it never seems to reach a minimum.
            shown = f"{int(100 * value) / 100:.12g}{' %' if in_percent(flag) else ''}"
            found.append(f"{name}: {shown}, {'above' if is_ceiling else 'below'} {flag} {limit:.12g}")
    return found


def in_percent(flag: str) -> bool:
    return LIMITS[flag][0].endswith("_percent")


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0
