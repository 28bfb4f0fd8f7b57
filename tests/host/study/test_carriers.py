from support.read_inputs import recording_of

from slipwatch_host.simulator import Scenario, Simulation
from slipwatch_host.study.carriers import carrier_of


def test_glonass_channels_come_from_the_data_where_the_input_names_none(tmp_path):
    (tmp_path / "log").write_bytes(bytes(Simulation(Scenario(duration_s=1800, interval_s=30, systems="R", slips=0))))
    recording = recording_of(tmp_path / "log")
    signals = [signals["1C"] for signals in recording.satellites().values() if signals["1C"].complete > 20]
    named = [carrier_of(recording, signal).hz[-1] for signal in signals]
    recording.channels.clear()
    assert [carrier_of(recording, signal).hz[-1] for signal in signals] == named
    assert len(set(named)) > 3
