"""The sensors, switches and sleep of a machine."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Parts(Protocol):
        """Reading or switching one may raise OSError or ValueError."""

        boot: str  # tells one start of the operating system from another

        def battery(self) -> float:
            """Before `battery_factor`."""

        def celsius(self) -> "float | None": ...
        def pressed(self) -> bool: ...
        def power_receiver(self, on: bool) -> None: ...
        def release_card(self) -> None: ...

        def nap(self, longest_ms: int) -> None:
            """Save power. It may return at any time, and does so before the watchdog would bite."""

        def restart_cause(self, earlier_boot: object) -> str:
            """Given that the logger was not stopped."""
