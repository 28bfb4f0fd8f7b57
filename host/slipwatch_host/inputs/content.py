"""Tells from its first bytes what an input is, and why one gave no carrier phase."""

import re

from slipwatch import Monitor
from slipwatch_host.inputs.chunks import HEAD_BYTES

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
CRINEX_LABEL = b"CRINEX VERS"

_RINEX_LABEL = b"RINEX VERSION / TYPE"
_READABLE = "give RINEX observations, or a UBX, RTCM 3, SBF or NovAtel binary log"

# Files that people mistake for observations: a pattern for the start, and the cause with its remedy.
_FOREIGN = (
    (rb"(?s).{257}ustar", "a tar archive: unpack it, and scan the folder"),
    (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "a 7z, RAR or Zstandard archive: unpack it first"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page, perhaps of a failed download: get the file again"),
    (rb"version https://git-lfs", "a Git LFS pointer: run `git lfs pull`"),
    (rb"\s*#[a-d][PV]\d{4}", f"SP3 orbits, with no observations: {_READABLE}"),
    (rb"%PDF|\x89PNG|\xff\xd8\xff", f"a document or picture: {_READABLE}"),
    (rb"(?s).{0,1000}#RANGE\w*A,", "NovAtel ASCII, which is not decoded: log RANGEB or RANGECMPB"),
    (rb"[^\0]{0,1000}RINEX VERSION / TYPE", "text before the line RINEX VERSION / TYPE: remove it"),
    (rb"[^\0]{0,1000}(END OF HEADER|OBS TYPES)", "RINEX that lacks its first line: get the whole file"),
    (rb"(?m)[^\0]{0,1000}^> \d{4} [ \d]\d [ \d]\d ", "RINEX that lacks its header: get the whole file"),
)
# By decoder, in the order in which their advice is preferred.
_WITHOUT_PHASE = {
    "ubx": "UBX without carrier phase: enable RXM-RAWX",
    "sbf": "SBF without carrier phase: enable MeasEpoch",
    "novatel": "NovAtel without carrier phase: log RANGEB or RANGECMPB",
    "rtcm": "RTCM 3 without carrier phase: enable MSM4 or MSM7, such as 1074 or 1077",
    "nmea": "NMEA only, which has no carrier phase: enable RXM-RAWX (u-blox), MeasEpoch, RANGEB or RTCM MSM",
}


def is_rinex(head: bytes) -> bool:
    return _rinex_start(head) is not None


def is_bystander(head: bytes) -> bool:
    """Whether this is what lies beside recordings in a folder: orbits, notes, results, pictures."""
    if rinex := _rinex_start(head):
        return rinex[1][20:21].isalpha() and rinex[1][20:21] not in b"Oo"
    if re.match(rb"%PDF|\x89PNG|\xff\xd8\xff", head):
        return True
    return bool(head) and not re.search(rb"[\0-\x08]|(?m:^\$[A-Z]{4,5},)|END OF HEADER|#RANGE", head)


def _rinex_start(head: bytes) -> re.Match[bytes] | None:
    """Group 1 is the first line up to its label. A receiver's log is told without compiling the pattern."""
    head = head[:HEAD_BYTES]
    return re.match(rb"(?:[ \t\r\n]*[\r\n])?([^\r\n]{0,80})" + _RINEX_LABEL, head) if _RINEX_LABEL in head else None


def heard(monitor: Monitor) -> set[str]:
    return {decoder.name for decoder in monitor.framer.decoders if decoder.heard}


def why_no_phase(head: bytes, monitor: Monitor) -> str:
    """For a receiver's stream, or what was taken for one."""
    for notice in monitor.summary.notices:
        if "not decoded" in notice or "scrambled" in notice:
            return notice
    if monitor.summary.epochs:
        return "pseudoranges but no valid carrier phase: record with a clear view of the sky, and phase output on"
    protocols = heard(monitor)
    if not protocols:
        for pattern, cause in _FOREIGN:
            if re.match(pattern, head):
                return cause
    for protocol, cause in _WITHOUT_PHASE.items():
        if protocol in protocols:
            return cause
    return f"no GNSS data were recognised: {_READABLE}"
