"""The wait that a server asks for in the head of its answer."""

from slipwatch.gpstime import gps_day

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from slipwatch_device.upload.network import Connection

_MOST_READS = 100
_LONGEST_LINE = 64  # of those that matter
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def read_wait_s(connection: "Connection", begun: bytes) -> "Generator[bool, None, int]":
    """0 if there is none. A date counts from the server's own, since the logger may know none."""
    found = {b"retry-after": b"", b"date": b""}
    for _ in range(_MOST_READS):
        lines = begun.split(b"\n")
        begun = lines.pop()[:_LONGEST_LINE]
        lines = [line.strip().lower() for line in lines]
        for line in lines[: lines.index(b"")] if b"" in lines else lines:
            parts = line.split(b":", 1)
            if parts[0] in found:
                found[parts[0]] = parts[-1].strip()
        try:
            more = b"" if b"" in lines else connection.read(256)
        except OSError:
            break
        if more == b"":
            break
        begun += more or b""
        yield False
    try:
        asked = found[b"retry-after"].decode()
        return int(asked) if asked.isdigit() else _seconds(asked) - _seconds(found[b"date"].decode())
    except ValueError:
        return 0


def _seconds(date: str) -> int:
    """Of one like "sun, 06 nov 1994 08:49:37 gmt"."""
    _, day, month, year, hours, minutes, seconds, _ = date.replace(":", " ").split()
    days = gps_day(min(abs(int(year)), 9999), _MONTHS.index(month) + 1, int(day) % 32)
    return 86_400 * days + 3600 * int(hours) + 60 * int(minutes) + int(seconds)
