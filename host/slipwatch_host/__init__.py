"""The CPython side of slipwatch: command line, RINEX, simulator, report, repair, and read()."""

from slipwatch_host.errors import InputError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_host.api import Observations, read

__all__ = ["InputError", "Observations", "read"]


def __getattr__(name: str) -> object:
    """These need numpy, which would double the start-up time of a scan."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from slipwatch_host import api

    return getattr(api, name)
