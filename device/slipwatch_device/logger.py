"""The main loop: the receiver's bytes first, then a small step of everything else."""

from slipwatch import __version__
from slipwatch_device.platforms import describe
from slipwatch_device.status import Status
from slipwatch_device.storage.recorder import FAILED, Recorder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from slipwatch_device.field.keeper import Keeper
    from slipwatch_device.platforms import Platform
    from slipwatch_device.receiver.commands import CommandSetup
    from slipwatch_device.receiver.ublox import UbloxSetup
    from slipwatch_device.settings import Config
    from slipwatch_device.upload.uploader import Uploader

_BUSY_BYTES = 1024  # when a read brings so many, more are likely waiting


class Logger:
    """Raises ValueError, naming the entry, for settings that do not suit the machine."""

    def __init__(self, platform: "Platform", config: "Config") -> None:
        self._platform = platform
        self.recorder = recorder = Recorder(platform, config)
        self._setup = _receiver_setup(platform, config, recorder)
        # Each is given the time, never waits, and returns True if it has more to do at once.
        self.tasks: list[Callable[[int], bool]] = []
        uploader: Uploader | None = None
        if config["upload_url"]:
            from slipwatch_device.upload import uploader as upload

            uploader = upload.Uploader(platform, config, recorder)
            self.tasks.append(uploader.step)
        self.idle = platform.idle
        self._keeper: Keeper | None = None
        if config["field"]:
            from slipwatch_device.field import keeper

            self._keeper = keeper.Keeper(platform, config, recorder, self._setup, uploader)
            self.tasks = self._keeper.tasks + self.tasks
            self.idle = self._keeper.idle
        self.tasks.append(Status(platform, config, recorder, uploader).step)
        if config["tune_minutes"]:
            try:
                from slipwatch_device.checking.tuning import Tuner

                self.tasks.append(Tuner(recorder, config["tune_minutes"]).step)
            except ImportError:
                recorder.report("not tuned: this firmware has no ulab")
            except MemoryError:
                recorder.report("not tuned: out of memory")
        recorder.start()
        platform.start()  # last, since loading the detector takes seconds on a board
        if self._keeper is not None:
            self._keeper.housekeeping.step(platform.now_ms())  # before the first draft of a summary
        platform.say("version %s logs to %s" % (__version__, platform.folder))

    def run(self) -> None:
        """Until the platform is told to stop."""
        while not self._platform.stopping:
            if not self._tend(self.recorder.take_in()):  # step(), with one call less on a Pico's short stack
                self.idle()
        self.close()

    def step(self) -> bool:
        """True if there is more to do at once."""
        return self._tend(self.recorder.take_in())

    def _tend(self, data: memoryview) -> bool:
        self._platform.feed_watchdog()
        busy = len(data) >= _BUSY_BYTES
        try:
            now_ms = self._platform.now_ms()
            if self._setup is not None and not self.recorder.resting:
                self._setup.hear(data)
                if not busy and self.recorder.fault != FAILED:  # else what it waits for may not have been read yet
                    self._setup.step(now_ms)
            for task in self.tasks:
                busy = task(now_ms) or busy
        except Exception as error:  # no reason to stop logging
            cause = "a lack of memory" if isinstance(error, MemoryError) else describe(error)
            self.recorder.report_once("logging goes on after " + cause)
        return busy

    def close(self) -> None:
        self._platform.stop()
        while self.recorder.take_in():
            self._platform.feed_watchdog()
        self.recorder.close("stop")
        if self._keeper is not None:
            self._keeper.housekeeping.note_stop()
        if self.recorder.fault == FAILED:
            self._platform.say("stopped while the card was failing: the bytes that waited for it are lost")


def _receiver_setup(platform: "Platform", config: "Config", recorder: Recorder) -> "UbloxSetup | CommandSetup | None":
    if config["receiver"] == "u-blox":
        from slipwatch_device.receiver import ublox

        return ublox.UbloxSetup(platform, config, recorder)
    if config["auto_baud"] and platform.has_baud:
        platform.say("baud = auto finds only a u-blox's rate, so %d is used" % config["baud"])
    if config["receiver"] == "commands":
        from slipwatch_device.receiver import commands

        return commands.CommandSetup(platform, config, recorder)
    return None
