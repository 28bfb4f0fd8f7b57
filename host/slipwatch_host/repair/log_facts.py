"""What a raw log's RINEX gets beside the measurements: the station and the camera marks."""

from typing import NamedTuple

from pynmeagps import llh2ecef

from slipwatch_host.console.wording import counted
from slipwatch_host.inputs.log_names import station_in
from slipwatch_host.inputs.logs.notes import Mark, Notes
from slipwatch_host.recording.whereabouts import Position
from slipwatch_host.repair.delivery import Delivery
from slipwatch_host.repair.header import Station, marker_below, position_entries, with_radome


class LogFacts(NamedTuple):
    station: Station
    marks: list[Mark]  # in the order of time
    remarks: list[str]


def log_facts(notes: Notes, fix: Position | None, delivery: Delivery, path: str) -> LogFacts:
    """The options go before a logger's name for the station, and that before what the log says.

    A base's stated position goes before the receiver's fixes.
    """
    named = {"marker": marker} if (marker := station_in(path)) else {}
    station, remarks = {**notes.station, **named, **delivery.station}, []
    station["antenna"] = with_radome(str(station.get("antenna", "")))
    if notes.antenna_m:
        station = marker_below(notes.antenna_m, float(station.get("height_m", 0))) | station
        if notes.antenna_moved and "x_m" not in delivery.station:
            remarks.append("The position in RTCM 1005 or 1006 changes, and the header has the first: give --position")
    elif fix:
        station = position_entries(llh2ecef(fix.latitude_deg, fix.longitude_deg, fix.height_m or 0)) | station
    marks = [mark for mark in sorted(notes.marks) if delivery.marks == ("rising" if mark.rising else "falling")]
    if notes.marks and not marks and delivery.marks != "none":
        remarks.append(f"No camera mark has a {delivery.marks} edge: choose the other with --marks")
    # As in RTKLIB, a mark goes with the next epoch of the log, so that both give the same count.
    trailing = {mark for mark in marks if 0 < notes.marks[mark] == notes.subframes.now_s}
    if trailing:
        remarks.append(f"Left out, as no epoch follows in the log: {counted(len(trailing), 'camera mark')}")
    return LogFacts(station, [mark for mark in marks if mark not in trailing], remarks)
