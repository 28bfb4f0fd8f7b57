"""What is to be read, and the streams that this comes to."""

from collections.abc import Sequence

from slipwatch_host.errors import InputError
from slipwatch_host.inputs.addresses import is_serial_port, is_url
from slipwatch_host.inputs.finding import sources_of
from slipwatch_host.inputs.sources import Source
from slipwatch_host.inputs.stream import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Final

    from slipwatch_host.inputs.window import Window

DEFAULT_BAUD = 115_200


class Selection:
    """`names` and `nav` are files, folders or patterns; one name alone may be a serial port or an address.

    No dataclass, since importing that module would add a quarter to the start-up time of a scan.
    """

    def __init__(
        self,
        names: Sequence[str],
        *,
        join: bool = False,
        window: "Window | None" = None,
        gga: str | None = None,
        nav: Sequence[str] = (),
        baud: int = DEFAULT_BAUD,
        date: str | None = None,
    ) -> None:
        self.names: Final = tuple(names)
        self.join: Final = join
        self.window: Final = window
        self.gga: Final = gga
        self.nav: Final = tuple(nav)
        self.baud: Final = baud
        self.date: Final = date  # for a log among `nav` that carries none

    def streams(self) -> list[Stream]:
        """Raises InputError for a bad choice. A bad file raises it only when its own stream is replayed."""
        if self.gga is not None and not self.names[0].lower().startswith(("ntrip://", "ntrips://")):
            raise InputError("--gga is a position to send to a caster: give it with an ntrip:// or ntrips:// address")
        ephemerides = None
        if self.nav:
            from slipwatch_host.inputs.orbits.ephemerides import Ephemerides

            ephemerides = Ephemerides(*(sources_of(name, orbits=True) for name in self.nav), date=self.date)
        if any(is_url(name) or is_serial_port(name) for name in self.names):
            return [Stream([self._live_source()], self.window, ephemerides)]
        sources = [source for name in self.names for source in sources_of(name)]
        groups = [sources] if self.join else [[source] for source in sources]
        return [Stream(group, self.window, ephemerides) for group in groups]

    def _live_source(self) -> Source:
        from slipwatch_device.platforms.linux_links import SerialPort
        from slipwatch_host.inputs.live.gga import Gga
        from slipwatch_host.inputs.live.links import link_to
        from slipwatch_host.inputs.live.source import LiveSource

        name, *others = self.names
        if others:
            raise InputError("a serial port or an address never ends: give it as the only input")
        if self.baud <= 0:
            raise InputError(f"--baud must be a speed such as {DEFAULT_BAUD}, not {self.baud}")
        gga = None if self.gga is None else Gga(self.gga)
        return LiveSource(link_to(name, gga) if is_url(name) else SerialPort(name, self.baud))
