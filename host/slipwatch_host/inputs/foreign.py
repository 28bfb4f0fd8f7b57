"""Names what people mistake for a readable recording, and the way from there to one."""

import binascii
import re

READABLE = "give RINEX observations, or a UBX, RTCM 3, SBF, NovAtel or Unicore binary log"
_TO_RINEX = "which is not decoded: convert it to RINEX with"

# A pattern for the start, and the cause with its remedy.
_OTHER_FILES = (
    (rb"(?s).{257}ustar", "a tar archive: unpack it, and scan the folder"),
    (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "a 7z, RAR or Zstandard archive: unpack it first"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page, perhaps of a failed download: get the file again"),
    (rb"version https://git-lfs", "a Git LFS pointer: run `git lfs pull`"),
    (rb"\s*#[a-d][PV]\d{4}", f"SP3 orbits, with no observations: {READABLE}"),
    (rb"%PDF|\x89PNG|\xff\xd8\xff", f"a document or picture: {READABLE}"),
    (rb"TIMETAG RTKLIB", "the time tags of RTKLIB's logger: give the log beside it, whose name lacks .tag"),
    (
        rb"[^\0]{0,1000}RINEX\xc2?\xa0VERSION",
        "RINEX with no-break spaces, as from a web page: download the file itself",
    ),
    (rb"[^\0]{0,1000}RINEX VERSION / TYPE", "text before the line RINEX VERSION / TYPE: remove it"),
    (rb"[^\0]{0,1000}(END OF HEADER|OBS TYPES)", "RINEX that lacks its first line: get the whole file"),
    (rb"(?m)[^\0]{0,1000}^> \d{4} [ \d]\d [ \d]\d ", "RINEX that lacks its header: get the whole file"),
)
# A log may start anywhere, so these are searched for. Short marks must come in a row, or noise would have them.
_OTHER_LOGS = (
    (rb"#RANGE\w*A,", "NovAtel ASCII, which is not decoded: log RANGEB or RANGECMPB"),
    (rb"#OBSV\w*A,", "Unicore ASCII, which is not decoded: log OBSVMB or RANGECMPB"),
    (
        rb"(?m)^# ?Raw,\w+,TimeNanos|^Raw(,-?\d+){2},",
        f"a log of Android's GnssLogger, {_TO_RINEX} android_rinex, or turn on the app's own RINEX log",
    ),
    (
        rb"(?s)JP055RLOGF|[\r\n]~~005.{5}\r?\n",
        f"a Javad or Topcon log (JPS, TPS), {_TO_RINEX} RTKLIB's `convbin -r javad`",
    ),
    (
        rb"(?s)(\$BIN[\x01-\xff][\0-\x01].{8,1000}?\r\n){2}",
        f"a Hemisphere log, {_TO_RINEX} RTKLIB's `convbin -r hemis`",
    ),
    (rb"(?s)(\xa0\xa1[\0-\x07].{3,2000}?\r\n){3}", f"a SkyTraq log, {_TO_RINEX} RTKLIB's `convbin -r stq`"),
    (rb"(?s)(\x02.\x57.{2,256}?\x03){3}", f"Trimble RT17 or RT27, {_TO_RINEX} Trimble's Convert to RINEX"),
    (rb"(?s)\x10\x03\x10\xf5.{27,4000}?\x10\x03\x10", f"an NVS BINR log, {_TO_RINEX} RTKLIB's `convbin -r nvs`"),
    (
        rb"(?s)\A\xe2[\x00\x01\x7d-\x7f].{4,2000}?\xe2[\x01\x7f].{4,2000}?\xe2[\x01\x7f]",
        f"BINEX, {_TO_RINEX} RTKLIB's `convbin -r binex`",
    ),
)
# Closed formats, which only their names give away.
_BY_NAME = (
    (r"\.t0[0-4]", f"a Trimble log, {_TO_RINEX} Trimble's Convert to RINEX"),
    (r"\.(m\d\d|mdb)", f"a Leica log, {_TO_RINEX} Leica Infinity"),
)


def foreign_file(head: bytes) -> str:
    """For an input without any intact frame; "" if it is nothing known."""
    return next((cause for pattern, cause in _OTHER_FILES if re.match(pattern, head)), "")


def foreign_log(head: bytes, name: str) -> str:
    """For a receiver's log, which may have NMEA in it too; "" if it is none known."""
    if _has_sbp_frames(head):
        return f"a Swift Navigation log (SBP), {_TO_RINEX} sbp2rinex, or RTKLIB-EX's `convbin -r sbp`"
    causes = [cause for pattern, cause in _OTHER_LOGS if re.search(pattern, head)]
    causes += [cause for pattern, cause in _BY_NAME if re.search(rf"(?i){pattern}(\.\w+)?$", name)]
    return causes[0] if causes else ""


def _has_sbp_frames(head: bytes) -> bool:
    """A frame is "U", type, sender, length, payload, and a CRC of all but the first."""
    intact = 0
    for start in (match.start() for match in re.finditer(rb"(?s)U(?=.{4}[^\0])", head)):
        end = start + 6 + head[start + 5]
        intact += binascii.crc_hqx(head[start + 1 : end], 0).to_bytes(2, "little") == head[end : end + 2]
    return intact >= 2
