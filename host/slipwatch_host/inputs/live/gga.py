"""The position that a network caster wants before it sends anything, as NMEA's GGA."""

import time
from functools import reduce
from operator import xor

from slipwatch_host.errors import InputError

_HIGHEST_M = 100_000
_MINUTE_PARTS = 10**5


class Gga:
    def __init__(self, text: str) -> None:
        """Of "LATITUDE,LONGITUDE[,HEIGHT]", in degrees and metres."""
        try:
            latitude, longitude, height_m = map(float, (text + ",0" * (text.count(",") == 1)).split(","))
            if not (abs(latitude) <= 90 and abs(longitude) <= 180 and abs(height_m) <= _HIGHEST_M):
                raise ValueError
        except ValueError:
            raise InputError(
                f"--gga must be latitude and longitude in degrees, and a height in metres if you like, "
                f"as --gga=-33.87,151.21,40, not {text!r}"
            ) from None
        self._fix = f"{_angle(latitude, 2, 'NS')},{_angle(longitude, 3, 'EW')},1,12,1.0,{height_m:.1f},M,0.0,M,,"

    def sentence(self) -> str:
        body = f"GPGGA,{time.strftime('%H%M%S', time.gmtime())}.00,{self._fix}"
        return f"${body}*{reduce(xor, body.encode()):02X}"


def _angle(degrees: float, digits: int, sides: str) -> str:
    whole, minutes = divmod(round(abs(degrees) * 60 * _MINUTE_PARTS), 60 * _MINUTE_PARTS)
    return f"{whole:0{digits}}{minutes / _MINUTE_PARTS:08.5f},{sides[degrees < 0]}"
