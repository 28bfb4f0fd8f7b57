"""The verdict's limits as a user sets them: in the settings file, or as options."""

from slipwatch_device.checking.verdict import CEILINGS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping

# By limit of the verdict: its highest value, and what it means.
MEANINGS = {
    "good_unbroken": (100, "percent of the time in unbroken arcs of 5 min; with less, a file is suspect"),
    "bad_unbroken": (100, "with less, it is bad"),
    "good_breaks_per_hour": (3600, "of a strong satellite's arc; with more, a file is suspect"),
    "bad_breaks_per_hour": (3600, "with more, it is bad"),
    "good_swinging": (100, "percent of samples in which C/N0 swings; with more, a file is suspect"),
    "good_faded": (100, "percent of the time in which all signals are weak; with more, a file is suspect"),
    "good_completeness": (100, "percent of epochs present; with less, a file is suspect"),
    "bad_completeness": (100, "with less between the first and the last, it is bad"),
    "good_watched": (100, "percent of the time in which a slip would show; with less, a file is suspect"),
    "good_checked": (100, "percent of bytes and signals that the detector saw; with less, a file is suspect"),
    "good_seconds": (86_400, "of data; with fewer, a file is suspect"),
    "good_observations_per_slip": (10**9, "with fewer, a file is suspect; 0: no limit"),
    "bad_observations_per_slip": (10**9, "with fewer, it is bad; 0: no limit"),
}


def check_limits(limits: "Mapping[str, float]") -> None:
    """Raises ValueError, whose text starts with the limit's name."""
    for name, (highest, _) in MEANINGS.items():
        if not 0 <= limits[name] <= highest:
            raise ValueError("%s must be a number from 0 to %d, not %g" % (name, highest, limits[name]))
    for name in MEANINGS:
        if name.startswith("bad_"):
            good = "good_" + name[4:]
            ceiling = name[4:] in CEILINGS
            if limits[name] < limits[good] if ceiling else 0 < limits[good] < limits[name]:
                side = "least" if ceiling else "most"
                raise ValueError("%s must be at %s %s (%g), not %g" % (name, side, good, limits[good], limits[name]))
