"""One input, or several joined."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

from slipwatch import Monitor
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.chunks import Chunks
from slipwatch_host.inputs.content import is_rinex
from slipwatch_host.inputs.replay import Replay
from slipwatch_host.inputs.sources import Source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch.columns import Int64s
    from slipwatch_host.inputs.orbits.ephemerides import Ephemerides
    from slipwatch_host.inputs.rinex.header import Header
    from slipwatch_host.inputs.window import Window


class Stream:
    """Picklable. After a replay, `header` is that of the last RINEX file in it, if there was one."""

    def __init__(
        self, sources: Sequence[Source], window: "Window | None" = None, ephemerides: "Ephemerides | None" = None
    ) -> None:
        self.sources = sources
        self.window = window
        self.ephemerides = ephemerides
        self.name = sources[0].name if len(sources) == 1 else f"{sources[0].name} and {len(sources) - 1} more"
        sizes = [source.size for source in sources if source.size is not None]
        self.size = sum(sizes) if len(sizes) == len(sources) else None
        self.live = self.size is None
        self.reopenable = not self.live and all(source.name != "-" for source in sources)  # as a worker must
        self.header: Header | None = None
        self.position = 0  # the index of the source that a replay is at

    def chunks(self) -> Chunks:
        """The unpacked bytes of all sources in turn. A pipe gives them only once, to this or to replay()."""
        for source in self.sources:
            with _named(source.name):
                yield from source.chunks(lambda cause: None)

    def is_rinex(self) -> bool:
        """Reads the start of the first source."""
        with closing(self.chunks()) as chunks:
            return is_rinex(next(chunks, b""))

    def replay(
        self,
        monitor: Monitor,
        progress: Callable[[int], object] | None = None,
        on_bytes: Callable[[bytes], object] | None = None,
        verbatim: "Int64s | None" = None,
    ) -> None:
        """Feed all, and finish the monitor. Raises InputError.

        `on_bytes` sees the unpacked bytes first. `verbatim` is for feed_rinex.
        """
        self.header = None
        replay = Replay(
            self.sources, self.window, self.ephemerides, monitor, progress, on_bytes, self._keep_header, verbatim
        )
        with replay.hooks():
            for position, source in enumerate(self.sources):
                self.position = position
                with _named(source.name):
                    replay.feed_source(position)
            monitor.finish()
        if not monitor.summary.observations:
            raise InputError(f"{self.name}: {replay.why_empty()}")

    def _keep_header(self, header: "Header") -> None:
        self.header = header


@contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
