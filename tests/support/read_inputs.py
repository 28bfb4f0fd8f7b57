"""Reads inputs as a command would, and keeps every measurement that reaches the core."""

import argparse

import pytest

from slipwatch import Monitor, Settings
from slipwatch.gpstime import iso_time
from slipwatch.signals import SYSTEMS, satellite_number
from slipwatch_host.cli.options import add_input_arguments, selection_from
from slipwatch_host.errors import InputError
from slipwatch_host.recording.recorder import record
from support.decoded_rows import rows_of


def streams_of(*words):
    parser = argparse.ArgumentParser()
    add_input_arguments(parser)
    return selection_from(parser.parse_args([str(word) for word in words])).streams()


def recording_of(*words):
    return record(*streams_of(*words), Settings())


class Reading:
    """Of one stream. `rows` is by time, satellite and signal; `elevations` by time and satellite."""

    def __init__(self, *words, **settings):
        (self.stream,) = streams_of(*words)
        self.rows, self.elevations, self.events = {}, {}, []
        self.monitor = Monitor(lambda event: self.events.append(event.to_json()), Settings(**settings))
        self.monitor.on_epoch = self._keep
        self.stream.replay(self.monitor)
        self.summary = self.monitor.summary
        self.times = list(dict.fromkeys(time for time, _, _ in self.rows))
        self.damage = [notice for notice in self.summary.notices if notice.startswith("Damage")]

    def _keep(self):
        epoch = self.monitor.epoch
        time = iso_time(epoch.timeline.week, epoch.timeline.tow_ms)
        for (satellite, signal), row in rows_of(epoch.table).items():
            number = satellite_number(SYSTEMS.index(satellite[0]), int(satellite[1:]))
            self.elevations[time, satellite] = epoch.sky.elevation(number)
            # These two depend on the epochs before, and readings are compared where some of those are lost.
            self.rows[time, satellite, signal] = row._replace(new_arc=None, lock_ms=None)

    def series(self, satellite, signal):
        return [row for (_, *names), row in self.rows.items() if names == [satellite, signal]]


def refusal(*words, **settings):
    """The one line that an unusable input gets."""
    with pytest.raises(InputError) as caught:
        Reading(*words, **settings)
    assert "\n" not in str(caught.value)
    return str(caught.value)
