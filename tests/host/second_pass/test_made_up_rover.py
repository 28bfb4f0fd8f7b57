"""Faults of known size, planted in a moving antenna's phases."""

import re

import numpy as np
import pytest
from rover_samples import Rover
from support.repaired_phases import Repaired, phase_fields

from slipwatch_host.second_pass import block

LOST, HALF = 1, 2


class Trip:
    def __init__(self, folder, epochs=80, **options):
        self.folder, self.rover = folder, Rover(folder / "nav", epochs, **options)
        self.clean = phase_fields(bytes(self.rover.sample()))
        self.names = [name for name, phase in self.rover.phases.items() if np.isfinite(phase.cycles).all()]

    def slip(self, name, epoch, cycles, missing=0, flag=0):
        phase = self.rover.phases[name]
        phase.cycles[epoch:] += cycles
        phase.cycles[epoch - missing : epoch], phase.flags[epoch] = np.nan, flag

    def repair(self, *words, orbits=True):
        (self.folder / "in.rnx").write_bytes(bytes(self.rover.sample()))
        return Repaired(self.folder / "in.rnx", self.folder, *words, *["--nav", self.folder / "nav"] * orbits)

    def is_restored(self, repaired):
        pairs = [pair for name, own in repaired.fields.items() for pair in zip(own, self.clean[name], strict=True)]
        return all(ours == clean for ours, clean in pairs if ours.thousandths)


@pytest.mark.parametrize("signals", [("1C",), ("1C", "5Q")])
@pytest.mark.parametrize(("interval_s", "speed_m_s"), [(0.05, 3), (1, 0), (1, 25), (30, 0), (30, 2)])
def test_slips_go_at_any_rate_and_speed(tmp_path, interval_s, speed_m_s, signals):
    trip = Trip(tmp_path, 120, interval_s=interval_s, signals=signals, speed_m_s=speed_m_s, systems="GE")
    trip.slip(trip.names[0], 40, 1)
    trip.slip(trip.names[3], 50, -4321, missing=1, flag=LOST)
    trip.slip(trip.names[5], 70, 0, flag=LOST)
    repaired = trip.repair()
    assert trip.is_restored(repaired)
    assert [repaired.summary[key] for key in ("sized", "flag_cleared", "flag_added", "phase_removed")] == [2, 2, 0, 0]
    assert "2 slips removed from the phase\n  2 flags cleared, 0 added\n  0 phases removed" in repaired.told


@pytest.fixture
def trip(tmp_path):
    return Trip(tmp_path)


def test_an_unresolved_half_cycle_is_resolved(trip):
    name = trip.names[2]
    trip.slip(name, 30, 6.5, missing=3)
    trip.slip(name, 35, 0.5)
    trip.rover.phases[name].flags[30:35] = LOST | HALF, *[HALF] * 4
    repaired = trip.repair()
    assert trip.is_restored(repaired)
    assert [one[3:] for one in repaired.listed() if one[0] == "sized"] == [(30, 6.5), (35, 0.5)]


def test_a_jump_of_no_whole_size_is_flagged_on_its_own_signal_only(trip):
    trip.slip(trip.names[2], 30, 2.5)
    assert trip.repair().listed() == [("flag-added", *trip.names[2], 30)]


def test_a_phase_that_fits_no_whole_cycle_is_removed(trip):
    trip.slip(trip.names[2], 30, 3.5, flag=LOST)
    trip.slip(trip.names[2], 31, 1.5)
    repaired = trip.repair()
    assert repaired.listed() == [("phase-removed", *trip.names[2], 30), ("sized", *trip.names[2], 31, 5)]
    assert trip.is_restored(repaired)


def test_a_gap_too_long_to_bridge_keeps_its_flag(tmp_path):
    trip = Trip(tmp_path, 130)
    trip.slip(trip.names[2], 100, 3, missing=80, flag=LOST)
    assert trip.repair().listed() == []


def test_keep_flags_sizes_the_slip_and_clears_nothing(trip):
    trip.slip(trip.names[2], 30, 3, flag=LOST)
    trip.slip(trip.names[4], 50, 0.5, flag=LOST)
    trip.slip(trip.names[4], 51, -0.5)
    assert trip.repair("--keep-flags").listed() == [
        ("sized", *trip.names[2], 30, 3),
        ("flag-added", *trip.names[4], 51),
    ]


def test_flag_only_changes_no_value(trip):
    trip.slip(trip.names[0], 20, 1)
    trip.slip(trip.names[2], 30, 3, flag=LOST)
    trip.slip(trip.names[4], 40, 0, flag=LOST)
    added = ("flag-added", *trip.names[0], 20)
    assert trip.repair("--flag-only").listed() == [added, ("flag-cleared", *trip.names[4], 40)]
    assert trip.repair("--flag-only", "--keep-flags").listed() == [added]


def test_a_flag_on_a_blank_field_is_cleared_with_its_gap(trip):
    trip.slip(trip.names[2], 30, 0, missing=2)
    trip.rover.phases[trip.names[2]].flags[28] = LOST
    assert {field.indicator for field in trip.repair().fields[trip.names[2]]} == {0}


@pytest.mark.parametrize(("codes", "phases"), [(1, 1), (1, 0), (0, 1)])
def test_a_clock_step_is_no_slip(trip, codes, phases):
    for (_, signal), phase in trip.rover.phases.items():
        phase.code_m[40:] += codes * 299_792.458
        phase.cycles[40:] += phases * {"1C": 1_575_420, "5Q": 1_176_450}[signal]
    trip.slip(trip.names[2], 42, 3, missing=3, flag=LOST)
    assert trip.repair().listed() == [("flag-cleared", *trip.names[2], 42), ("sized", *trip.names[2], 42, 3)]


def test_a_loss_of_all_signals_is_crossed(tmp_path):
    trip = Trip(tmp_path, systems="GE", speed_m_s=1)
    for index, name in enumerate(trip.rover.phases):
        trip.slip(name, 40, 7 * index % 23 - 11, missing=2, flag=LOST)
    assert trip.is_restored(trip.repair())


def test_a_bridge_over_the_end_of_a_block_is_made_once(tmp_path, monkeypatch):
    monkeypatch.setattr(block, "_LEAST_EPOCHS", 100)
    monkeypatch.setattr(block, "_MARGIN_EPOCHS", (25, 25))
    trip = Trip(tmp_path, 260)
    for name, epoch in zip(trip.names, [98, 99, 100, 101, 102, 199, 200, 201], strict=False):
        trip.slip(name, epoch, 3, missing=2, flag=LOST | HALF)
        trip.slip(name, epoch + 1, 2)
    repaired = trip.repair()
    assert trip.is_restored(repaired)
    assert (repaired.summary["sized"], repaired.summary["phases"]) == (16, 260 * len(trip.rover.phases) - 16)


def test_without_orbits_flags_stay_and_the_command_says_what_orbits_add(tmp_path):
    trip = Trip(tmp_path, systems="GE")
    trip.slip(trip.names[0], 30, 1)
    trip.slip(trip.names[2], 50, 0, missing=2, flag=LOST)
    repaired = trip.repair(orbits=False)
    assert [one[1:4] for one in repaired.listed()] == [(*trip.names[0], 30)]
    assert "with --nav, most slips get a size" in repaired.told


def test_a_satellite_without_an_orbit_is_named_and_still_checked(trip):
    sat, lines = trip.names[0][0], (trip.folder / "nav").read_text().splitlines(keepends=True)
    dropped = {at + line for at, text in enumerate(lines) if text.startswith(sat) for line in range(8)}
    (trip.folder / "nav").write_text("".join(text for at, text in enumerate(lines) if at not in dropped))
    trip.slip(trip.names[0], 30, 9)
    repaired = trip.repair()
    assert [one[1:4] for one in repaired.listed()] == [(*trip.names[0], 30)]
    assert (repaired.summary["without_orbit"], f"Orbits for {sat} would" in repaired.told) == ([sat], True)


def test_orbits_of_another_day_are_named_as_the_cause(trip):
    nav = trip.folder / "nav"
    nav.write_text(re.sub(r"(?m)^(G\d\d )(\d{4})", lambda match: f"{match[1]}{int(match[2]) - 1}", nav.read_text()))
    assert "The orbits gave no position" in trip.repair().told


@pytest.mark.parametrize("epochs", [1, 2, 5])
@pytest.mark.parametrize("words", [(), ("--elevation-mask", "60")])
def test_too_little_data_changes_nothing(tmp_path, epochs, words):
    assert Trip(tmp_path, epochs).repair(*words).listed() == []
