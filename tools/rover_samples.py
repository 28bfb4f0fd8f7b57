"""A moving antenna under made-up orbits, as RINEX, for the tests and the benchmark of `repair`."""

import math
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
from rinex_samples import START, START_TOW_S, Sample, labelled, value

from slipwatch.signals import SYSTEMS, carrier_500hz, satellite_number, signal_number
from slipwatch_host.constants import GPS_EPOCH, LIGHT_M_S
from slipwatch_host.inputs.finding import sources_of
from slipwatch_host.inputs.orbits.ephemerides import Ephemerides
from slipwatch_host.recording.rows import Floats

_SATELLITES, _PLANES = 30, 6
_SITE_M = np.array([4_330_000.0, 567_000.0, 4_633_000.0])
_EARTH_RATE_RAD_S = 7.2921151467e-5
_LOWEST_SINE = 0.1
_ORBITS_EVERY_S = 7200
_ROOT_AXIS = {"G": 5153.7, "E": 5440.6}
_GM_M3_S2 = 3.986005e14


@dataclass
class Phase:
    """One signal, by epoch. Change the arrays to plant a fault; NaN is no measurement."""

    code_m: Floats
    cycles: Floats
    flags: Floats


class Rover:
    """Circles at `speed_m_s`. `phases` is by satellite and signal name; each system has some ten satellites in view."""

    def __init__(
        self,
        orbits: Path,
        epochs: int,
        interval_s: float = 1,
        signals: tuple[str, ...] = ("1C", "5Q"),
        systems: str = "G",
        speed_m_s: float = 3,
    ) -> None:
        """Writes its navigation file to `orbits`."""
        self.seconds, self._signals, self._systems = interval_s * np.arange(epochs), signals, systems
        orbits.write_text(_navigation(systems, self.seconds[-1]))
        ephemerides, noise = Ephemerides(sources_of(str(orbits), orbits=True)), np.random.default_rng(1)
        up = _SITE_M / np.linalg.norm(_SITE_M)
        east = np.cross([0, 0, 1], up)
        angle = speed_m_s / 20 * (self.seconds + 3 * np.sin(self.seconds / 7))[:, None]
        antenna_m = _SITE_M + 20 * (east * np.cos(angle) + np.cross(up, east) * np.sin(angle))
        clock_m = np.cumsum(noise.normal(30 * interval_s, 0.1 * interval_s, epochs))
        self.phases: dict[tuple[str, str], Phase] = {}
        for system in systems:
            for prn in range(1, _SATELLITES + 1):
                satellite = satellite_number(SYSTEMS.index(system), prn)
                range_m, sine = self._sighted(ephemerides, satellite, antenna_m, clock_m)
                range_m = np.where(sine > _LOWEST_SINE, range_m + clock_m + 2.3 / sine, np.nan)
                for name in signals if np.isfinite(range_m).any() else ():
                    if carrier := carrier_500hz(satellite, signal_number(name), 0):
                        wavelength_m = LIGHT_M_S / 500 / carrier
                        ionosphere_m = 3 * (wavelength_m / 0.19) ** 2 / np.sqrt(0.1 + 0.9 * sine**2)
                        code_m = range_m + ionosphere_m + noise.normal(0, 0.4, epochs)
                        cycles = (range_m - ionosphere_m + noise.normal(0, 0.002, epochs)) / wavelength_m
                        self.phases[f"{system}{prn:02}", name] = Phase(code_m, cycles.round(3), np.zeros(epochs))

    def sample(self) -> Sample:
        sample = Sample(3.04, tuple(kind + name for name in self._signals for kind in "CLS"), self._systems)
        for epoch, second in enumerate(self.seconds.tolist()):
            satellites: dict[str, list[str]] = {}
            for (sat, name), phase in self.phases.items():
                if math.isfinite(code_m := float(phase.code_m[epoch])):
                    cycles, at = float(phase.cycles[epoch]), 3 * self._signals.index(name)
                    carrier = value(cycles if math.isfinite(cycles) else None, int(phase.flags[epoch]) or " ")
                    fields = satellites.setdefault(sat, [value(None)] * len(sample.types))
                    fields[at : at + 3] = value(code_m), carrier, value(44)
            sample.epoch(second, satellites)
        return sample

    def _sighted(
        self, ephemerides: Ephemerides, satellite: int, antenna_m: Floats, clock_m: Floats
    ) -> tuple[Floats, Floats]:
        """The range, and the sine of the elevation."""
        start_s, range_m = np.full(len(clock_m), (START - GPS_EPOCH).total_seconds()), np.zeros(len(clock_m))
        whole_s, rest_s = np.divmod(self.seconds, 1)
        for _ in range(3):
            x, y, z = ephemerides.states(satellite, start_s + whole_s, (range_m + clock_m) / LIGHT_M_S - rest_s)[0].T
            turn = _EARTH_RATE_RAD_S * range_m / LIGHT_M_S
            away_m = np.column_stack([x + turn * y, y - turn * x, z]) - antenna_m
            range_m = np.linalg.norm(away_m, axis=1)
        return range_m, away_m @ _SITE_M / range_m / np.linalg.norm(_SITE_M)


def _navigation(systems: str, duration_s: float) -> str:
    """Circular orbits and perfect clocks."""
    lines = [labelled(f"{3.04:9.2f}{'':11}{'N':20}M", "RINEX VERSION / TYPE"), labelled("", "END OF HEADER")]
    for since_s in range(0, int(duration_s) + _ORBITS_EVERY_S, _ORBITS_EVERY_S):
        for system in systems:
            for prn in range(1, _SATELLITES + 1):
                numbers, root_axis = [0.0] * 31, _ROOT_AXIS[system]
                anomaly = 2.4 * prn + root_axis + math.sqrt(_GM_M3_S2) / root_axis**3 * since_s
                numbers[6], numbers[10], numbers[11] = anomaly % math.tau, root_axis, (START_TOW_S + since_s) % 604_800
                numbers[13], numbers[15], numbers[20] = math.tau * (prn % _PLANES) / _PLANES, 0.96, 513
                fields = [f"{number:19.12e}" for number in numbers]
                time = START + timedelta(seconds=since_s)
                lines.append(f"{system}{prn:02} {time:%Y %m %d %H %M %S}" + "".join(fields[:3]))
                lines += ["    " + "".join(fields[at : at + 4]) for at in range(3, len(fields), 4)]
    return "\n".join(lines) + "\n"
