"""What is known of each satellite apart from its measurements: elevation and GLONASS channel."""

from slipwatch.columns import int8s
from slipwatch.marks import compiled, hot, inline
from slipwatch.signals import HIGHEST_CHANNEL, LOWEST_CHANNEL, SATELLITES, UNKNOWN_CHANNEL

UNKNOWN_ELEVATION = -1


@compiled
class Sky:
    def __init__(self, elevation_mask: int) -> None:
        self._mask = elevation_mask
        self.elevations = int8s([UNKNOWN_ELEVATION] * SATELLITES)  # by satellite number, in degrees
        self._fresh = bytearray(SATELLITES)
        self._channels = int8s([UNKNOWN_CHANNEL] * SATELLITES)
        self.retuned = False  # a channel changed, and wavelengths have yet to follow

    @hot
    def set_elevation(self, satellite: int, degrees: int) -> None:
        """Satellite 0 and impossible angles are ignored; below the horizon counts as on it."""
        if satellite and abs(degrees) <= 90:
            self.elevations[satellite] = max(degrees, 0)
            self._fresh[satellite] = True

    @inline
    def elevation(self, satellite: int) -> int:
        return self.elevations[satellite]

    @inline
    def is_masked(self, satellite: int) -> bool:
        return UNKNOWN_ELEVATION < self.elevations[satellite] < self._mask

    def forget_stale_elevations(self) -> None:
        """Drop those that were not set since the last call."""
        for satellite in range(SATELLITES):
            if not self._fresh[satellite]:
                self.elevations[satellite] = UNKNOWN_ELEVATION
            self._fresh[satellite] = False

    @hot
    def set_channel(self, satellite: int, channel: int) -> None:
        """Satellite 0 and impossible channels are ignored."""
        if satellite and LOWEST_CHANNEL <= channel <= HIGHEST_CHANNEL and channel != self._channels[satellite]:
            self._channels[satellite] = channel
            self.retuned = True

    @inline
    def channel(self, satellite: int) -> int:
        return self._channels[satellite]
