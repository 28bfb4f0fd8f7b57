"""Each signal is judged on its own, and those that stayed locked size the one that returns."""

import numpy as np
import pytest
from support.editable_recordings import simulated

RETURN = 40


@pytest.fixture
def scene():
    return simulated(60, 1, bands=3)


def lose(scene, index, cycles, epochs=3):
    """One signal of the first satellite is away for some epochs, and comes back flagged and with a jump."""
    sat = scene.steady()[0]
    name = sorted(scene.satellites[sat])[index]
    scene.blank(sat, RETURN - epochs, RETURN, [name])
    signal = scene.satellites[sat][name]
    signal.phase[RETURN:] += cycles
    signal.lock_lost[RETURN] = True
    return name


@pytest.mark.parametrize("epochs", [0, 3, 12])
@pytest.mark.parametrize("index", range(3))
def test_a_signal_that_returns_is_sized_and_its_siblings_are_not_named(scene, index, epochs):
    name = lose(scene, index, -37, epochs)
    (slip,) = scene.play().of("slip")
    assert (slip["epoch"], slip["signals"]) == (RETURN, [name])
    assert {signal: size for signal, size in slip["cycles"].items() if size} == {name: -37}


@pytest.mark.parametrize("cycles", [4.5, -0.5, 7.3])
@pytest.mark.parametrize("index", range(3))
def test_a_return_to_no_whole_cycle_gets_no_size_and_spares_the_siblings(scene, index, cycles):
    name = lose(scene, index, cycles)
    (slip,) = scene.play().of("slip")
    assert (slip["epoch"], slip["signals"], slip["cycles"]) == (RETURN, [name], None)


def test_a_siblings_loss_of_lock_hides_no_slip_on_the_others(scene):
    name = lose(scene, 2, 5)
    sizes = scene.slip(scene.steady(0, 30)[0], RETURN, 9, 7) | {name: 5}
    assert [slip["cycles"] for slip in scene.play().of("slip")] == [sizes]


def test_phases_too_noisy_to_watch_are_named_once_and_quiet_ones_never():
    scene = simulated(110, 1)
    assert scene.play().monitor.summary.notices == []
    chance = np.random.default_rng(1)
    for signal in scene.signals():
        signal.phase += chance.normal(0, 2, len(signal.phase))
    (notice,) = scene.play().monitor.summary.notices
    assert "too noisy" in notice
