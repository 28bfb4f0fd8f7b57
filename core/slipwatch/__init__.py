"""Find cycle slips in GNSS carrier phase: bytes go in, events come out."""

from slipwatch.events import Event
from slipwatch.monitor import Monitor
from slipwatch.settings import Settings

__all__ = ["Event", "Monitor", "Settings"]
__version__ = "0.2.0"
