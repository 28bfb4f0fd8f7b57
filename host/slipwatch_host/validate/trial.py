"""The validation of one input: each method on the recording as it is, and with slips planted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slipwatch import Event, Settings
from slipwatch.events import SLIP
from slipwatch.gpstime import iso_time
from slipwatch.signals import SATELLITES, satellite_name
from slipwatch_host.console.wording import warning_texts
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.parallel.each import Shown, reading
from slipwatch_host.recording.alteration import Alteration
from slipwatch_host.recording.player import Player
from slipwatch_host.recording.recorder import record
from slipwatch_host.recording.recording import Recording
from slipwatch_host.study.pairs import letter_of
from slipwatch_host.study.quiet import ELEVATION_BANDS, bands_of
from slipwatch_host.study.subjects import ALL, Subject, signals_of, subjects_of
from slipwatch_host.validate.planting import Slip, choose_slips, steps_of
from slipwatch_host.validate.tally import Tally

_COUNTED_AFTER = 3  # when an epoch is complete, the summary has counted the one that many before it


class Findings:
    """What one method makes of a recording."""

    def __init__(self, recording: Recording, settings: Settings, alteration: Alteration) -> None:
        self.slips: dict[tuple[int, int], dict[str, int] | None] = {}  # by satellite and epoch; sizes without zeros
        self.watched = np.zeros((recording.epochs, SATELLITES), bool)
        self._player = Player(recording, settings, self._note)
        self.summary = self._player.monitor.summary
        self._watched_now = np.asarray(self.summary.watched)
        self._watched_before = self._watched_now.copy()
        self._player.monitor.on_epoch = self._note_watched
        self._player.play(alteration)

    def _note(self, event: Event, epoch: int) -> None:
        if event.kind == SLIP:
            cycles = event.cycles or {}
            sized = cycles and all(name in cycles for name in event.signals)
            sizes = {name: size for name, size in cycles.items() if size} if sized else None
            self.slips[event.satellite, epoch] = sizes

    def _note_watched(self) -> None:
        played = self._player.played
        if len(played) > _COUNTED_AFTER:
            self.watched[played[-1 - _COUNTED_AFTER]] = self._watched_now != self._watched_before
            self._watched_before[:] = self._watched_now


@dataclass
class Outcome:
    name: str
    signals: dict[str, list[str]]  # by system: those that the detector saw
    notices: list[str]
    tallies: dict[str, Tally]  # by method


@dataclass
class Trial:
    """What is the same for all inputs. It can be pickled."""

    methods: Sequence[Settings]
    signals: str
    seeds: range

    def __call__(self, stream: Stream, shown: Shown) -> Outcome:
        passes = 1 + len(self.methods) * (1 + len(self.seeds))
        recording = record(stream, self.methods[0], reading(stream, shown, 1 / passes), may_store=True)
        subjects = subjects_of(recording, self.signals, self.methods[0].elevation_mask)
        plans = [choose_slips(subjects, seed) for seed in self.seeds]
        if not any(plans):
            raise InputError(f"{stream.name}: no room for a slip: give some 60 epochs of unbroken phase and code")
        seen = None if self.signals == ALL else signals_of(subjects)  # by the detector
        tallies = {}
        done = 1
        for settings in self.methods:
            tallies[settings.method] = tally = Tally()
            untouched = Findings(recording, settings, Alteration(seen))
            _count_alarms(tally, recording, subjects, untouched)
            shown((done := done + 1) / passes)
            for slips in plans:
                findings = Findings(recording, settings, Alteration(seen, steps_of(slips)))
                _count_slips(tally, recording, slips, findings, untouched)
                shown((done := done + 1) / passes)
        return Outcome(stream.name, _signals_seen(subjects), warning_texts(recording.summary), tallies)


def _count_alarms(tally: Tally, recording: Recording, subjects: list[Subject], untouched: Findings) -> None:
    for subject in subjects:
        satellite, name = subject.satellite, satellite_name(subject.satellite)
        alarmed = np.zeros(recording.epochs, bool)
        alarmed[[epoch for slipped, epoch in untouched.slips if slipped == satellite]] = True
        bands = bands_of(recording.elevations(satellite))
        for index, band in enumerate(ELEVATION_BANDS):
            quiet = subject.quiet & (bands == index)
            tally.add(name, band, "", quiet_epochs=int(quiet.sum()), alarms=int(alarmed[quiet].sum()))
        summary = untouched.summary
        tally.add(name, "", "", epochs=summary.tracked[satellite], watched_epochs=summary.watched[satellite])


def _count_slips(tally: Tally, recording: Recording, slips: list[Slip], findings: Findings, clean: Findings) -> None:
    bands = {satellite: bands_of(recording.elevations(satellite)) for satellite in {slip.satellite for slip in slips}}
    for satellite, epoch, kind, cycles in slips:
        found = (satellite, epoch) in findings.slips
        claimed = findings.slips.get((satellite, epoch))
        sizes = {signal.name: size for signal, size in cycles.items()}
        wrong = claimed not in (None, sizes)
        if wrong or not found:
            tow_ms = int(recording.tow_ms[epoch])
            place = {"time": iso_time(int(recording.week[epoch]), tow_ms), "tow_ms": tow_ms}
            tally.misjudged.append(place | {"sat": satellite_name(satellite), "planted": sizes, "claimed": claimed})
        watched = bool(clean.watched[epoch, satellite])
        tally.add(
            satellite_name(satellite),
            ELEVATION_BANDS[bands[satellite][epoch]],
            kind,
            planted=1,
            found=found,
            sized=claimed == sizes,
            wrong=wrong,
            planted_watched=watched,
            found_watched=found and watched,
        )


def _signals_seen(subjects: list[Subject]) -> dict[str, list[str]]:
    seen: dict[str, set[str]] = {}
    for subject in subjects:
        seen.setdefault(letter_of(subject.satellite), set()).update(s.name for s in subject.main + subject.others)
    return {system: sorted(names) for system, names in seen.items()}
