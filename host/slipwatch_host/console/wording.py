"""Numbers, times and events in the words of the text output."""

from slipwatch import Event
from slipwatch.events import CLOCK_JUMP, GAP, SLIP
from slipwatch.gpstime import DAY_MS, iso_time
from slipwatch.summary import Summary
from slipwatch_host.console.terminal import printable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.checking.measures import Measures

SYSTEM_NAMES = {"G": "GPS", "R": "GLONASS", "E": "Galileo", "C": "BeiDou", "J": "QZSS", "I": "NavIC", "S": "SBAS"}
_WEEKDAYS = ("Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat")
_UNITS_MS = (("d", DAY_MS), ("h", 3_600_000), ("min", 60_000), ("s", 1000))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def nonzero(*counts: tuple[int, str]) -> str:
    return ", ".join(counted(count, noun) for count, noun in counts if count)


def warnings(summary: Summary) -> list[tuple[str, str]]:
    """What the user must learn whatever the format, each with its label."""
    damage = nonzero(
        (summary.bad_frames, "bad frame"),
        (summary.skipped_bytes, "skipped byte"),
        (summary.time_reversals, "time reversal"),
    )
    return [("Damage", damage)] * bool(damage) + [("Notice", printable(notice)) for notice in summary.notices]


def warning_texts(summary: Summary) -> list[str]:
    return [text for _, text in warnings(summary)]


def percent(part: int, whole: int, decimals: int = 1) -> str:
    """Rounded down, so that 100 % means all."""
    scale = 10**decimals
    return f"{100 * scale * part // whole / scale:.{decimals}f} %" if whole else "-"


def completeness(summary: Summary) -> tuple[str, str]:
    """Of the epochs, and of the observations."""
    return (
        percent(summary.epochs, summary.epochs + summary.missed_epochs),
        percent(summary.observations, summary.observations + summary.missed_observations),
    )


def watched_share(summary: Summary) -> str:
    return percent(sum(summary.watched), sum(summary.tracked))


def arcs_text(measures: "Measures") -> str:
    wordings = {"unbroken": "{} % of the time unbroken for 5 min", "breaks_per_hour": "{} breaks per satellite-hour"}
    return ", ".join(text.format(measures[name]) for name, text in wordings.items() if measures[name] is not None)


def other_events(summary: Summary) -> str:
    """All but slips; empty if there are none."""
    return nonzero((summary.outliers, "outlier"), (summary.gaps, "gap"), (summary.clock_jumps, "clock jump"))


def duration(span_ms: int) -> str:
    """In its two largest units."""
    if span_ms < 60_000:
        return f"{span_ms / 1000:g} s"
    parts: list[tuple[int, str]] = []
    for unit, unit_ms in _UNITS_MS:
        count, span_ms = divmod(span_ms, unit_ms)
        if count or parts:
            parts.append((count, unit))
    return " ".join(f"{count} {unit}" for count, unit in parts[:2] if count)


def rate(interval_ms: int) -> str:
    return f"{1000 / interval_ms:.3g} Hz" if interval_ms <= 1000 else f"every {interval_ms / 1000:g} s"


def day_and_clock(week: int, tow_ms: int) -> tuple[str, str]:
    """The day is a weekday while the date is unknown. Milliseconds are left out where there are none."""
    date, _, clock = str(iso_time(max(week, 0), tow_ms)).partition("T")
    return date if week >= 0 else _WEEKDAYS[tow_ms // DAY_MS], clock.removesuffix(".000")


def signed_cycles(cycles: dict[str, int]) -> str:
    return ", ".join(f"{signal} {size:+d}" for signal, size in sorted(cycles.items()) if size) or "no jump"


def is_steady(event: Event) -> bool:
    """Whether the phase is known to go on unchanged, on every signal that the event names."""
    cycles = event.cycles or {}
    return bool(cycles) and not any(cycles.values()) and all(signal in cycles for signal in event.signals)


def slip_sizes(event: Event) -> str:
    """The signals that jumped, or else those that were flagged and did not; then those without a size."""
    cycles = event.cycles or {}
    unsized = " ".join(signal for signal in event.signals if signal not in cycles)
    parts = [f"{unsized}, size unknown"] if unsized else []
    if any(cycles.values()):
        parts.insert(0, signed_cycles(cycles))
    elif steady := " ".join(signal for signal in event.signals if signal in cycles):
        parts.insert(0, f"{steady}, no jump")
    return "; ".join(parts)


def moment(week: int, tow_ms: int) -> str:
    return " ".join(day_and_clock(week, tow_ms))


def event_text(event: Event) -> str:
    tests = f"  ({', '.join(event.tests)})" if event.tests else ""
    return f"{event.sat or '':<3}  {event.kind:<10}  {_detail(event)}{tests}"


def _detail(event: Event) -> str:
    signals = " ".join(event.signals)
    if event.kind == SLIP:
        return slip_sizes(event)
    if event.kind == GAP:
        return f"{signals} for {duration(event.gap_ms)}{'' if event.checked else ', not checked for a slip'}".strip()
    return f"{event.jump_ms:+d} ms" if event.kind == CLOCK_JUMP else signals
