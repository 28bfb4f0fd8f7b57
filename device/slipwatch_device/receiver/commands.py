"""Sends the user's commands to a receiver of any make."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.platforms import Platform
    from slipwatch_device.settings import Config
    from slipwatch_device.storage.recorder import Recorder

_BETWEEN_COMMANDS_MS = 300
_BOOT_MS = 5000
_AGAIN_MS = 90_000  # without an epoch: the receiver may have lost power, and with it what was set in its RAM


class CommandSetup:
    def __init__(self, platform: "Platform", config: "Config", recorder: "Recorder") -> None:
        self._platform = platform
        self._commands: list[bytes] = config["commands"]
        self._recorder = recorder
        self._next = 0
        self._sent_ms = platform.now_ms() - _BETWEEN_COMMANDS_MS

    def hear(self, data: memoryview) -> None:
        """Answers are not checked."""

    def sleep(self, duration_ms: int) -> None:
        """Only receiver_power can do that."""

    def wake(self, now_ms: int) -> None:
        self._next, self._sent_ms = 0, now_ms + _BOOT_MS

    def step(self, now_ms: int) -> None:
        if self._next == len(self._commands):
            if now_ms - max(self._sent_ms, self._recorder.measured_ms) >= _AGAIN_MS:
                self._next = 0
        elif now_ms - self._sent_ms >= _BETWEEN_COMMANDS_MS:
            self._platform.send(self._commands[self._next])
            self._next += 1
            self._sent_ms = now_ms
