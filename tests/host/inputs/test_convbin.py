"""A raw log and the RINEX that RTKLIB's convbin makes of it must give the same slips."""

import json
import subprocess

import pytest
from support.needs import need_program
from support.read_inputs import Reading

from slipwatch import Monitor, Settings
from slipwatch.gpstime import iso_time
from slipwatch.settings import METHODS
from slipwatch.signals import SATELLITES, satellite_name, signal_name
from slipwatch.sky import UNKNOWN_ELEVATION
from slipwatch_host.simulator import Scenario, Simulation

# Log, convbin's name for its format, and for RTCM a time near it.
LOGS = [
    ("f9p_static_30min.ubx", "ubx"),
    ("f9t_static_navsat_5min.ubx", "ubx"),
    ("x20p_walk_4hz.ubx", "ubx"),
    ("f9p_msm7_nmea_3min.rtcm3", "rtcm3 -tr 2022/02/08 08:41:00"),
    ("legacy_1004_1012_3min.rtcm3", "rtcm3 -tr 2009/12/18 23:07:00"),
]


def converted(log, reader, folder):
    options = ["-r", *reader.split(), "-v", "3.04", "-od", "-os", "-f", "6", "-o", folder / "log.obs"]
    subprocess.run([need_program("convbin"), *options, log], check=True, capture_output=True)
    return folder / "log.obs"


def slips(lines):
    events = map(json.loads, lines)
    return {
        (event["time"], event["sat"]): event["cycles"]
        for event in events
        if event["event"] == "slip" and "lock" not in event["tests"]
    }


@pytest.mark.parametrize("method", METHODS)
def test_a_simulated_log_and_its_rinex(save, tmp_path, method):
    log = save(Simulation(Scenario(duration_s=150, systems="GR", slips=10, nmea=False)))
    from_log = slips(Reading(log, method=method).events)
    assert len(from_log) >= 5
    assert slips(Reading(converted(log, "ubx", tmp_path), method=method).events) == from_log


def scanned_like(rinex, log, method):
    """convbin drops noisy phases and some signals, sets lock flags of its own, and writes no lock times or elevations.
    This scans the log with the same done to it, and with its phases rounded as in the RINEX: one decision that
    rounding turns changes the statistics of all that follow.
    """
    lines = []
    monitor = Monitor(lambda event: lines.append(event.to_json()), Settings(method=method))
    epoch, table = monitor.epoch, monitor.epoch.table

    def imitate():
        time = iso_time(epoch.timeline.week, epoch.timeline.tow_ms)
        for satellite in range(SATELLITES):
            epoch.sky.elevations[satellite] = UNKNOWN_ELEVATION
        for slot in range(1, table.slots_used):
            if table.measured[slot]:
                row = rinex.rows.get((time, satellite_name(table.satellite[slot]), signal_name(table.signal[slot])))
                table.measured[slot] = row is not None
                table.phase_state[slot] = row.state if row and table.phase_state[slot] else 0
                table.lock_lost[slot], table.lock_held[slot] = bool(row and row.lost), False
                if table.phase_state[slot]:
                    rounded = divmod(round(4096 * row.phase) % 2**42, 4096)
                    assert abs(4096 * (rounded[0] - table.cycles[slot]) + rounded[1] - table.cycle_fraction[slot]) <= 4
                    table.cycles[slot], table.cycle_fraction[slot] = rounded

    monitor.on_epoch = imitate
    monitor.feed(log.read_bytes())
    monitor.finish()
    return lines


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "reader"), LOGS)
def test_a_real_log_and_its_rinex(data, tmp_path, name, reader, method):
    log = data / "raw" / name
    rinex = Reading(converted(log, reader, tmp_path), method=method)
    from_rinex, from_log = slips(rinex.events), slips(scanned_like(rinex, log, method))
    differing = from_rinex.keys() ^ from_log.keys()
    assert len(differing) <= 1 + len(from_rinex) // 20  # codes and Dopplers are rounded too
    assert all(from_log[place] == cycles for place, cycles in from_rinex.items() if place in from_log)
