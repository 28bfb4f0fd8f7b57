"""Chooses slips for the quiet stretches of a recording, and adds them to its phases."""

from random import Random
from typing import NamedTuple

from slipwatch_host.recording.alteration import Steps
from slipwatch_host.recording.signals import Signal
from slipwatch_host.study.quiet import holds_around
from slipwatch_host.study.subjects import Subject

# (1,1) hides from the wide-lane; (4,3) and (5,4) nearly, and (9,7) and (77,60) fully, from the geometry-free test.
_PAIRS = {f"{n1},{n2}": (n1, n2) for n1, n2 in ((1, 0), (0, 1), (1, 1), (4, 3), (5, 4), (9, 7), (77, 60))}
LARGE, OTHER, EVERY = "large", "1 on another", "1 on every"
_SINGLES = {str(n1): (n1,) for n1, _ in _PAIRS.values() if n1}
KINDS = (*_PAIRS, *_SINGLES, OTHER, EVERY, LARGE)
ONE_CYCLE_KINDS = ("1,0", "0,1", "1,1", "1", OTHER, EVERY)

QUIET_BEFORE, QUIET_AFTER = 15, 7  # epochs
_SPACING = range(40, 60)
_LARGE_EXPONENTS = (1, 6.5)


class Slip(NamedTuple):
    satellite: int
    epoch: int
    kind: str
    cycles: dict[Signal, int]  # without zeros


def choose_slips(subjects: list[Subject], seed: int) -> list[Slip]:
    slips = []
    for subject in subjects:
        # A generator for each satellite: leaving one out, or a system, moves no other's slips.
        random = Random(f"{seed} {subject.satellite}")
        room = holds_around(subject.quiet, QUIET_BEFORE, QUIET_AFTER)
        epoch = QUIET_BEFORE + random.randrange(_SPACING.start)
        phased = {signal: signal.by_epoch(signal.has_phase, False) for signal in subject.others}
        while epoch < len(room):
            if room[epoch]:
                slips.append(_draw(subject, [signal for signal in phased if phased[signal][epoch]], epoch, random))
            epoch += random.choice(_SPACING)
    return slips


def steps_of(slips: list[Slip]) -> Steps:
    """Each slip lasts to the end, and no flag tells of it."""
    steps: dict[Signal, dict[int, int]] = {}
    for slip in slips:
        for signal, size in slip.cycles.items():
            steps.setdefault(signal, {})[slip.epoch] = size
    return steps


def _draw(subject: Subject, others: list[Signal], epoch: int, random: Random) -> Slip:
    main = subject.main
    # One signal gets the first halves of the pairs, so that one cycle is twice as likely as another size.
    named = [sizes[: len(main)] for sizes in _PAIRS.values() if any(sizes[: len(main)])]
    choices = [(",".join(map(str, sizes)), dict(zip(main, sizes, strict=True))) for sizes in named]
    choices.append((LARGE, {signal: _large(random) for signal in main}))
    if others:
        choices += [(OTHER, {random.choice(others): 1}), (EVERY, dict.fromkeys(main + others, 1))]
    kind, cycles = random.choice(choices)
    sign = random.choice((1, -1))
    return Slip(subject.satellite, epoch, kind, {signal: sign * size for signal, size in cycles.items() if size})


def _large(random: Random) -> int:
    return round(10 ** random.uniform(*_LARGE_EXPONENTS)) * random.choice((1, -1))
