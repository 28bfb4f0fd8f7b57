"""Runs those parts of a season that are set."""

from slipwatch_device.field.housekeeping import Housekeeping
from slipwatch_device.storage.recorder import ASLEEP, BATTERY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.field.button import Button
    from slipwatch_device.field.clock import Clock
    from slipwatch_device.field.schedule import Schedule
    from slipwatch_device.field.sleep import Sleep
    from slipwatch_device.platforms import Platform
    from slipwatch_device.receiver.commands import CommandSetup
    from slipwatch_device.receiver.ublox import UbloxSetup
    from slipwatch_device.settings import Config
    from slipwatch_device.storage.recorder import Recorder
    from slipwatch_device.upload.uploader import Uploader

_STEP_MS = 100
_LONGEST_NAP_MS, _BUTTON_NAP_MS = 60_000, 1000


class Keeper:
    def __init__(
        self,
        platform: "Platform",
        config: "Config",
        recorder: "Recorder",
        setup: "UbloxSetup | CommandSetup | None",
        uploader: "Uploader | None",
    ) -> None:
        field = config["field"]
        self._platform = platform
        self._recorder = recorder
        self._uploader = uploader
        self._parts = parts = platform.parts()
        if field["station"]:
            recorder.extras["station"] = field["station"]
        self.housekeeping = Housekeeping(field, recorder, parts)
        self.clock: Clock | None = None
        self.sleep: Sleep | None = None
        self._schedule: Schedule | None = None
        self._button: Button | None = None
        self.empty_windows = 0  # in a row, that brought no epoch
        self._step_ms = self._spare_ms = 0
        scheduled = field["log_windows"] or field["log_every_days"] > 1
        if scheduled or field["upload_windows"] or field["upload_status_minutes"]:
            from slipwatch_device.field import clock

            self.clock = clock.Clock(recorder.checker, field["clock_ppm"])
            if scheduled:
                from slipwatch_device.field import schedule

                self._schedule = schedule.Schedule(field, recorder, self.clock)
        switched = field["receiver_power"] != "none"
        if scheduled or field["battery_low"] or switched:
            from slipwatch_device.field import sleep

            self.sleep = sleep.Sleep(platform, recorder, parts, setup, switched)
            if switched:
                self.sleep.switch(True)
        if field["button"] != "none":
            from slipwatch_device.field import button

            self._button = button.Button(recorder, parts, lambda: None if uploader is None else uploader.pause())
        self.tasks = [self.step]
        if field["when_full"] != "stop":
            from slipwatch_device.field.room import Room

            self.tasks.append(Room(recorder, uploader, field["when_full"] == "delete-uploaded").step)
        if uploader is not None and (field["upload_windows"] or field["upload_status_minutes"]):
            from slipwatch_device.upload.news import News

            assert self.clock is not None
            uploader.news = News(field, recorder, self.clock, lambda: self.empty_windows, platform.now_ms())

    def step(self, now_ms: int) -> bool:
        if self.clock is not None:
            self.clock.update(now_ms)
        if now_ms >= self._step_ms:
            self._step_ms = now_ms + _STEP_MS
            self.housekeeping.step(now_ms)
            if self._button is not None:
                self._button.step(now_ms)
            if self.sleep is not None:
                self._tend_sleep(self.sleep, now_ms)
        return False

    def _tend_sleep(self, sleep: "Sleep", now_ms: int) -> None:
        was_awake = not self._recorder.resting
        self._spare_ms = 0 if self._schedule is None else self._schedule.spare_ms(now_ms)
        reason = BATTERY if self.housekeeping.battery_low else ASLEEP if self._spare_ms else ""
        sleep.step(now_ms, reason, self._spare_ms)
        if self.clock is not None and self.clock.set_ms >= sleep.woke_ms:
            self.empty_windows = 0
        elif was_awake and self._recorder.resting == ASLEEP:
            self.empty_windows += 1

    def idle(self) -> None:
        recorder, button = self._recorder, self._button
        if (
            self.sleep is None
            or not recorder.resting
            or not self.sleep.has_settled(self._platform.now_ms())
            or recorder.ejected
            or (button is not None and button.is_going_down())
            or (self._uploader is not None and self._uploader.is_sending())
        ):
            self._platform.idle()
        else:
            longest_ms = _LONGEST_NAP_MS if button is None else _BUTTON_NAP_MS
            self._parts.nap(max(min(self._spare_ms or longest_ms, longest_ms), _STEP_MS))
