import numpy as np
import pytest
from support.read_inputs import recording_of

from slipwatch.signals import satellite_name
from slipwatch_host.simulator import Scenario, Simulation
from slipwatch_host.study.quiet import bands_of, holds_around
from slipwatch_host.study.subjects import pairs_of


@pytest.mark.parametrize(
    ("column", "change", "epochs", "loud"),
    [
        ("lock_lost", 1, slice(50, 51), range(48, 53)),
        ("phase_state", -1, slice(50, 51), range(48, 53)),
        ("cycles", 1, slice(50, None), range(0)),  # too small to glare
        ("cycles", 3, slice(50, None), range(48, 53)),
    ],
)
def test_quiet_epochs_keep_away_from_breaks(tmp_path, column, change, epochs, loud):
    (tmp_path / "log").write_bytes(bytes(Simulation(Scenario(duration_s=100, systems="G", slips=0))))
    recording = recording_of(tmp_path / "log")

    def highest():
        return max(pairs_of(recording, 0), key=lambda subject: recording.elevations(subject.satellite)[-1])

    before = highest()
    assert before.quiet[3:-2].all(), satellite_name(before.satellite)
    values, rows = recording.rows.columns[column], before.main[0].rows[epochs]
    values[rows] = values[rows].astype(int) + change
    broken = set(np.flatnonzero(before.quiet & ~highest().quiet))
    assert set(loud) <= broken <= (set(range(46, 55)) if loud else set())


def test_holds_around():
    holds = np.array([1, 1, 1, 1, 0, 1, 1, 1, 1, 1], bool)
    assert np.flatnonzero(holds_around(holds, 2, 1)).tolist() == [2, 7, 8]


def test_elevation_bands():
    assert bands_of(np.array([-1, 0, 14, 15, 59, 60, 90])).tolist() == [4, 0, 0, 1, 2, 3, 3]
