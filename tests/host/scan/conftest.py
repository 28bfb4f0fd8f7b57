import pytest

from slipwatch_host.simulator import Scenario, Simulation


@pytest.fixture(scope="session")
def simulation():
    """One minute with four slips and a clock step."""
    return Simulation(Scenario(duration_s=60, systems="GE", slips=4, clock_steps=True))


@pytest.fixture(scope="session")
def chunks(simulation):
    return list(simulation.chunks())


@pytest.fixture
def log(chunks, tmp_path):
    path = tmp_path / "slipped.ubx"
    path.write_bytes(b"".join(chunks))
    return path


@pytest.fixture
def calm_log(chunks, tmp_path):
    """Ends before the first slip."""
    path = tmp_path / "calm.ubx"
    path.write_bytes(b"".join(chunks[:15]))
    return path


@pytest.fixture
def holed_log(chunks, tmp_path):
    """Of its twelve epochs one is damaged and two are missing."""
    path = tmp_path / "holed.ubx"
    path.write_bytes(b"".join([*chunks[:6], chunks[6][:99] + b"?" + chunks[6][100:], *chunks[9:12]]))
    return path
