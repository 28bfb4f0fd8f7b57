"""The whole chain: bytes to frames, frames to epochs, epochs to events."""

from slipwatch.epoch import Epoch
from slipwatch.events import Event
from slipwatch.receivers.framer import Framer
from slipwatch.settings import EXCLUSIONS, Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from slipwatch.detect.detector import Detector


class Monitor:
    """Calls `on_event` for each slip, outlier, gap and clock jump, at most three epochs after it."""

    def __init__(self, on_event: "Callable[[Event], object]", settings: "Settings | None" = None) -> None:
        self.settings = settings = settings or Settings()
        self.on_epoch: Callable[[], object] | None = None  # for the host: called while `epoch` is complete
        self.epoch = Epoch(settings, self._check_epoch)
        self.summary = self.epoch.summary
        self.framer = Framer(settings.protocols, self.epoch)
        self._leave_out: Callable[[], object] | None = None
        if settings.exclude or settings.min_cn0:
            exclusions = __import__(EXCLUSIONS, None, None, ("create",))
            self._leave_out = exclusions.create(self.epoch, settings.exclude, settings.min_cn0).apply
        # A board loads only the method that it uses.
        method = __import__("slipwatch.detect." + settings.method, None, None, ("create",))
        self.detector: Detector = method.create(self.epoch, settings, on_event)

    def feed(self, buffer: "bytes | bytearray | memoryview", count: "int | None" = None) -> None:
        """Take the next bytes of the stream, cut anywhere: the first `count` of the buffer, or all."""
        if count is None:
            count = len(buffer)
        elif not 0 <= count <= len(buffer):
            raise ValueError("count must be from 0 to the buffer's length")
        self.framer.feed(buffer, count)

    def finish(self) -> None:
        """End of input: decide what is still pending."""
        self.framer.finish()
        self.epoch.close()
        self.detector.finish()

    def _check_epoch(self) -> None:
        if self._leave_out is not None:
            self._leave_out()
        if self.on_epoch is not None:
            self.on_epoch()
        self.detector.take_epoch()
