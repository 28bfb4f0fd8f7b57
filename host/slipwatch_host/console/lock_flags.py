"""How many of the slips are the receiver's own word, and what the phase says to it."""

from slipwatch import Event
from slipwatch.events import SLIP
from slipwatch.summary import Summary
from slipwatch_host.console.wording import counted, is_steady


class LockFlags:
    """Some receivers flag every weak epoch, which says more about them than about the site."""

    def __init__(self) -> None:
        self.flagged = 0
        self._steady = self._undecided = 0

    @property
    def alone(self) -> int:
        """The flags at which no jump was found."""
        return self._steady + self._undecided

    def count(self, event: Event) -> None:
        if event.kind == SLIP and "lock" in event.tests:
            self.flagged += 1
            self._steady += is_steady(event)
            self._undecided += not event.cycles and event.tests == ["lock"]

    def sizes_and_flags(self, summary: Summary) -> str:
        return f"{summary.sized:,} sized, {self.flagged:,} flagged by the receiver"

    def breakdown(self, summary: Summary) -> str:
        """Of the flags that stand alone, and the rate of slips without them."""
        kinds = ((self._steady, "with no jump"), (self._undecided, "where a jump was neither found nor ruled out"))
        text = ", ".join(f"{count:,} {kind}" for count, kind in kinds if count)
        if others := summary.slips - self.alone:
            return f"{text}; without them, one slip per {counted(summary.observations // others, 'observation')}"
        return text
