"""Feeds an observation file to the core, as a decoder would."""

from collections.abc import Callable, Collection, Iterable

from slipwatch.columns import Int64s
from slipwatch.epoch import STALE_EPOCHS, Epoch
from slipwatch.signals import SYSTEMS
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.rinex import fields
from slipwatch_host.inputs.rinex.channels import Channels
from slipwatch_host.inputs.rinex.header import Header
from slipwatch_host.inputs.rinex.lines import Lines
from slipwatch_host.inputs.rinex.records import OBSERVATIONS, POWER_FAILURE, Record, records

_FAULTS = {
    fields.BAD_NAME: "a satellite has no valid name",
    fields.NO_TYPES: "the header lists no observation types for this system",
    fields.BAD_NUMBER: "a value is cut, damaged or out of its columns",
    fields.TOO_MANY_FIELDS: "more values than the header has types",
}
_LEFT_OUT = {
    fields.UNKNOWN_SATELLITE: "Satellites of unknown systems, or with numbers out of range, were left out",
    fields.UNKNOWN_SIGNAL: "Phases in a band that their system does not have were left out",
    fields.UNREADABLE: "Values that are no numbers were left out",
    fields.REPEATED: "Satellites came again within an epoch, and of each signal only the first was used",
}
_NAMES_SHOWN = 5


def feed_rinex(
    chunks: Iterable[bytes],
    epoch: Epoch,
    on_header: Callable[[Header], object],
    on_damage: Callable[[str], object],
    verbatim: "Int64s | None" = None,
) -> None:
    """`verbatim` gets fields.VERBATIM_CELLS for each slot. Its owner clears it after each epoch."""
    reader = fields.FieldReader(epoch, verbatim)
    channels, revision = Channels(epoch), 0
    for record in records(Lines(chunks)):
        if record.header.revision != revision:
            if not revision:
                _require_phase(record.header)
                on_header(record.header)
            revision = record.header.revision
            reader.follow(record.header)
            for slip in record.header.slips:
                epoch.summary.notice(slip)
            channels.state(record.header.channels)
        damage, epoch.tag_rest_us = record.damage, record.rest_us
        if record.kind == OBSERVATIONS and epoch.begin(record.week, record.tow_ms):
            reader.read(record.lines, list(record.rows), record.names, record.flag == POWER_FAILURE, record.tow_ms)
            if reader.is_repeat:
                epoch.summary.notice_about(STALE_EPOCHS, 0, 0)
            if channels.unproven:
                channels.check()
            if reader.faults and not damage:
                comma = reader.fault == fields.BAD_NUMBER and b"," in record.lines[reader.fault_row]
                cause = "a value has a decimal comma" if comma else _FAULTS[reader.fault]
                damage = f"line {record.number + reader.fault_row}: {cause}"
        if damage:
            on_damage(damage)
            epoch.summary.skipped_bytes += _unused_bytes(record)
    for reason, text in _LEFT_OUT.items():
        if counts := {name: count for (own, name), count in reader.left_out.items() if own == reason}:
            epoch.summary.notice(f"{text}: {sum(counts.values())} of {_listed(counts)}")
    if channels.wrong:
        epoch.summary.notice(
            f"The data belie the GLONASS channels in the header, and were followed: {_listed(channels.wrong)}"
        )


def _listed(names: Collection[str]) -> str:
    return ", ".join(sorted(names)[:_NAMES_SHOWN]) + " and more" * (len(names) > _NAMES_SHOWN)


def _require_phase(header: Header) -> None:
    if not any(header.columns(system) for system in SYSTEMS):
        raise InputError("RINEX without carrier phase (no L types in the header): export it again with the phase")


def _unused_bytes(record: Record) -> int:
    used = {0, *record.rows} if record.rows else set()
    return sum(len(line) + 1 for index, line in enumerate(record.lines) if index not in used)
