"""A row from a recording. It runs in this process, in a worker process or on a cluster."""

from slipwatch import Monitor, Settings
from slipwatch.gpstime import UNKNOWN_WEEK
from slipwatch_host.errors import InputError, out_of_memory
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.judging.examiner import Examiner, Standard
from slipwatch_host.overview.rows import MEASURES, Row, station_of, unusable
from slipwatch_host.recording.recorder import Recorder
from slipwatch_host.study.multipath import mp1_and_mp2


def recording_row(settings: Settings, standard: Standard, stream: Stream) -> Row:
    try:
        return _row(settings, standard, stream)
    except InputError as error:
        return unusable(stream.name, str(error))
    except MemoryError:
        return unusable(stream.name, str(out_of_memory(stream.name)))


def _row(settings: Settings, standard: Standard, stream: Stream) -> Row:
    monitor = Monitor(lambda event: recorder.keep_event(event), settings)
    recorder: Recorder = Recorder(monitor, may_store=True)
    monitor.on_epoch = recorder.keep_epoch
    examiner = Examiner(monitor, stream, standard)
    stream.replay(monitor)
    judgement, recording, summary = examiner.judgement(), recorder.recording(), monitor.summary
    mp1, mp2 = (rms_m and round(rms_m, 3) for rms_m in mp1_and_mp2(recording, settings.elevation_mask))
    start_ms, last_ms = int(recording.times_ms.min()), int(recording.times_ms.max())
    return Row(
        stream.name,
        station_of(stream.name, stream.header.marker if stream.header else ""),
        judgement.verdict,
        judgement.reasons,
        None if summary.last_week == UNKNOWN_WEEK else start_ms,
        (last_ms - start_ms + summary.interval_ms) / 1000,
        {name: judgement.measures[name] for name in MEASURES} | {"slips": summary.slips, "mp1": mp1, "mp2": mp2},
    )
