"""The top of the page in words: the verdict, the key figures, and where the slips are."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pynmeagps import ecef2llh

from slipwatch_host.console.wording import (
    arcs_text,
    completeness,
    counted,
    day_and_clock,
    duration,
    other_events,
    percent,
    rate,
    watched_share,
)
from slipwatch_host.judging.examiner import Judgement
from slipwatch_host.recording.whereabouts import Position
from slipwatch_host.report.figures import Group, by_elevation, category, ranked, weak_counts
from slipwatch_host.report.material import Material

_FEW_SLIPS = 20  # show no pattern
_MOST_CULPRITS = 5
_LOW_DEG = 15
_WEAK_DBHZ = 35
_SLIP_WORDS = {"sized": "sized", "unsized": "unsized", "lock": "with lock lost"}  # as in the legend


class Card(NamedTuple):
    label: str
    value: str
    detail: str


def reasons(judgement: Judgement) -> list[str]:
    """Or else what speaks for the data."""
    return judgement.reasons or [arcs_text(judgement.measures) or "no limit is breached"]


def facts(material: Material) -> list[str]:
    summary, header = material.summary, material.stream.header
    first_day, first_clock = day_and_clock(summary.first_week, summary.first_tow_ms)
    last_day, last_clock = day_and_clock(summary.last_week, summary.last_tow_ms)
    return [
        fact
        for fact in (
            f"{first_day} {first_clock} to {'' if last_day == first_day else last_day + ' '}{last_clock} GPS time",
            "date unknown: give --date" if summary.first_week < 0 else "",
            duration(int(np.ptp(material.times_ms)) + summary.interval_ms) if summary.interval_ms else "",
            rate(summary.interval_ms) if summary.interval_ms else "",
            counted(len(material.satellites), "satellite"),
            *((header.marker, header.receiver, header.antenna) if header else ()),
        )
        if fact
    ]


def cards(material: Material, systems: dict[str, Group], judgement: Judgement) -> Iterator[Card]:
    summary = material.summary
    measures, phases = judgement.measures, completeness(summary)[1]
    yield Card("Completeness", f"{measures['completeness']} %", f"of epochs; {phases} of observations")
    unbroken, rate = measures["unbroken"], measures["breaks_per_hour"]
    breaks = "" if rate is None else f"; {rate} breaks per satellite-hour"
    yield Card("Unbroken", "–" if unbroken is None else f"{unbroken} %", "in arcs of 5 min" + breaks)
    per_slip = f"{summary.observations // summary.slips:,}" if summary.slips else "no slip"
    yield Card("Observations per slip", per_slip, f"in {counted(summary.observations, 'carrier phase')}")
    kinds = Counter(category(event) for _, event in material.findings)
    slips = ", ".join(f"{kinds[kind]:,} {words}" for kind, words in _SLIP_WORDS.items() if kinds[kind])
    yield Card("Slips", f"{summary.slips:,}", slips or other_events(summary) or "and no other event")
    yield Card("Watched", watched_share(summary), "of the time, one cycle would have shown")
    for label, upper in (("MP1", True), ("MP2", False)):
        found = [(group, signal) for group in systems.values() if (signal := group.main_signal(upper))]
        if found:
            group, signal = found[0]
            yield Card(label, f"{group.multipath_rms_m(signal):.2f} m", f"RMS of {group.name} {signal} code multipath")
        else:
            yield Card(label, "–", "needs arcs on two bands")
    yield _position_card(material)


def patterns(material: Material, systems: dict[str, Group]) -> Iterator[str]:
    """What the verdict does not tell: that the tests were mostly blind, what the slips are, and where they gather."""
    summary = material.summary
    if 2 * sum(summary.watched) <= sum(summary.tracked):
        yield "Most of the time, a small slip would have gone unseen."
    slips, phases = summary.slips, sum(group.phases for group in systems.values())
    if slips < _FEW_SLIPS:
        return
    if 2 * material.flags.alone > slips:
        share = percent(material.flags.alone, slips, 0)
        yield f"{share} of the slips are only the receiver's lock flag: {material.flags.breakdown(summary)}."
    worst = [one for one in ranked(systems)[:_MOST_CULPRITS] if one.slips >= slips * max(0.05, 3 * one.phases / phases)]
    theirs = sum(one.slips for one in worst)
    if 2 * theirs > slips:
        rest = phases - sum(one.phases for one in worst)
        others = f"one per {counted(rest // (slips - theirs), 'observation')}" if slips > theirs else "none"
        names = ", ".join(one.name for one in worst)
        yield f"{percent(theirs, slips, 0)} of the slips are on {names}; the other satellites have {others}."
    (low_phases, high_phases), (low, high) = by_elevation(material, [0, _LOW_DEG, 90])
    weak_phases, weak = weak_counts(material, _WEAK_DBHZ)
    if low > high and 2 * low_phases < high_phases and 2 * (low + high) > slips:
        yield (
            f"{percent(low, slips, 0)} of the slips are below {_LOW_DEG}° of elevation, "
            f"with {percent(low_phases, phases, 0)} of the observations."
        )
    elif 2 * weak > slips and 3 * weak_phases < phases:
        yield (
            f"{percent(weak, slips, 0)} of the slips are on signals below {_WEAK_DBHZ} dB-Hz, "
            f"with {percent(weak_phases, phases, 0)} of the observations."
        )


def _position_card(material: Material) -> Card:
    header, fix = material.stream.header, material.whereabouts.position()
    if fix:
        source, position = f"median of {fix[0]}", fix[1]
    elif header and header.position_m:
        source, position = "RINEX header", Position(*ecef2llh(*header.position_m))
    else:
        return Card("Position", "–", "no NMEA fix in the input")
    latitude = f"{abs(position.latitude_deg):.5f}° {'NS'[position.latitude_deg < 0]}"
    longitude = f"{abs(position.longitude_deg):.5f}° {'EW'[position.longitude_deg < 0]}"
    height = "" if position.height_m is None else f"{position.height_m:.0f} m ellipsoidal; "
    return Card("Position", f"{latitude}\n{longitude}", height + source)
