"""A log that has its measurements twice, as RTCM and in the receiver's own protocol, and lost many frames."""

import copy

import numpy as np

from slipwatch import Settings
from slipwatch.measurements import FROM_LEGACY_RTCM, FROM_MSM, SOURCE_KIND
from slipwatch_host.console.progress import Progress
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.recording.recorder import record
from slipwatch_host.recording.recording import Recording
from slipwatch_host.recording.rows import Column, Flags

WITHOUT_RTCM = "Notice: lost frames make RTCM and the receiver's own measurements alternate: RTCM is left out"
_RTCM_KINDS = (0, FROM_MSM, FROM_LEGACY_RTCM)
_MOST_CHANGES = 4  # for each signal: two outages
_MOST_SHARE = 0.002  # of the measurements: once in eight minutes at 1 Hz


def alternates(recording: Recording) -> bool:
    """Each protocol counts phase from its own origin, so every change between them costs RTK an ambiguity."""
    rtcm = sum(np.count_nonzero(_is_rtcm(rows.columns["source"])) for _, rows in recording.blocks())
    measurements = recording.rows.starts[-1]
    if rtcm in (0, measurements):
        return False
    signals = [signal for by_name in recording.satellites().values() for signal in by_name.values()]
    changes = sum(np.count_nonzero(np.diff(_is_rtcm(signal.sources))) for signal in signals)
    return bool(changes > max(_MOST_CHANGES * len(signals), _MOST_SHARE * measurements))


def _is_rtcm(sources: Column) -> Flags:
    return np.isin(sources & SOURCE_KIND, _RTCM_KINDS)


def without_rtcm(stream: Stream, settings: Settings) -> Recording:
    settings = copy.copy(settings)
    settings.protocols = tuple(name for name in settings.protocols if name != "rtcm")
    with Progress(f"{stream.name} without RTCM", stream.size) as progress:
        return record(stream, settings, progress, detect=True, may_store=True)
