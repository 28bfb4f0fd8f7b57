"""Tells from its first bytes what an input is, and why one gave no carrier phase."""

import re

from slipwatch import Monitor
from slipwatch_host.inputs.chunks import HEAD_BYTES

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
CRINEX_LABEL = b"CRINEX VERS"

_RINEX_LABEL = b"RINEX VERSION / TYPE"
# Documents, pictures, films, databases, Windows's thumbnails, and the time tags of RTKLIB's logger.
_SIDE_FILE = (
    rb"(?s)%PDF|\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}(WEBP|AVI |WAVE)|\0\0\0.ftyp"
    rb"|SQLite format|\xd0\xcf\x11\xe0|TIMETAG RTKLIB"
)
# By decoder, in the order in which their advice is preferred.
_WITHOUT_PHASE = {
    "ubx": "UBX without carrier phase: enable RXM-RAWX",
    "sbf": "SBF without carrier phase: enable MeasEpoch",
    "novatel": "NovAtel without carrier phase: log RANGEB or RANGECMPB; for Unicore, OBSVMB",
    "rtcm": "RTCM 3 without carrier phase: enable MSM4 or MSM7, such as 1074 or 1077",
    "nmea": "NMEA only, which has no carrier phase: enable RXM-RAWX (u-blox), MeasEpoch, RANGEB, OBSVMB or RTCM MSM",
}


def is_rinex(head: bytes) -> bool:
    return _rinex_start(head) is not None


def is_bystander(head: bytes) -> bool:
    """Whether this is what lies beside recordings in a folder: orbits, notes, results, pictures."""
    if rinex := _rinex_start(head):
        return rinex[1][20:21].isalpha() and rinex[1][20:21] not in b"Oo"
    if re.match(_SIDE_FILE, head):
        return True
    return bool(head) and not re.search(rb"[\0-\x08]|(?m:^\$[A-Z]{4,5},)|END OF HEADER|#RANGE|#OBSV", head)


def _rinex_start(head: bytes) -> re.Match[bytes] | None:
    """Group 1 is the first line up to its label. A receiver's log is told without compiling the pattern."""
    head = head[:HEAD_BYTES]
    return re.match(rb"(?:[ \t\r\n]*[\r\n])?([^\r\n]{0,80})" + _RINEX_LABEL, head) if _RINEX_LABEL in head else None


def heard(monitor: Monitor) -> set[str]:
    return {decoder.name for decoder in monitor.framer.decoders if decoder.heard}


def why_no_phase(head: bytes, name: str, monitor: Monitor) -> str:
    """For a receiver's stream, or what was taken for one."""
    from slipwatch_host.inputs.foreign import READABLE, foreign_file, foreign_log

    for notice in monitor.summary.notices:
        if "not decoded" in notice or "scrambled" in notice or "left out" in notice:
            return notice
    if monitor.summary.epochs:
        return "pseudoranges but no valid carrier phase: record with a clear view of the sky, and phase output on"
    protocols = heard(monitor)
    if foreign := ("" if protocols else foreign_file(head)) or (
        "" if protocols - {"nmea"} else foreign_log(head, name)
    ):
        return foreign
    for protocol, cause in _WITHOUT_PHASE.items():
        if protocol in protocols:
            return cause
    return f"no GNSS data were recognised: {READABLE}"
