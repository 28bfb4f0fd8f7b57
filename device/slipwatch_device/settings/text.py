"""Reads a text file as editors save it, with no codec but UTF-8, which is all that MicroPython has."""

_LONGEST_BYTES = 32768


def read_lines(path: str) -> "list[str]":
    """Trimmed lines, with comments blanked. Raises OSError, or ValueError if it is no text."""
    content = b""
    with open(path, "rb") as file:
        while piece := file.read(1024):
            content += piece
            if len(content) > _LONGEST_BYTES:
                raise ValueError("the file is larger than %d bytes" % _LONGEST_BYTES)
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        content = _from_utf16(content)
    if b"\0" in content:
        raise ValueError("the file is not plain text: save it as UTF-8")
    lines: list[str] = []
    for line in content.replace(b"\r\n", b"\n").replace(b"\r", b"\n").split(b"\n"):
        for odd, plain in ((b"\xef\xbb\xbf", b""), (b"\xc2\xa0", b" "), (b"\x1a", b"")):  # BOM, hard space, DOS's end
            line = line.replace(odd, plain)
        line = line.strip()
        try:
            lines.append("" if line.startswith(b"#") else line.decode())
        except UnicodeError:
            raise ValueError("line %d is not UTF-8: save the file as UTF-8" % (len(lines) + 1)) from None
    return lines


def _from_utf16(content: bytes) -> bytes:
    high = content[0] == 0xFF  # where the high byte is in each pair
    utf8 = bytearray()
    for at in range(2, len(content) - 1, 2):
        unit = content[at + high] << 8 | content[at + 1 - high]
        utf8.extend(b"\xff" if 0xD800 <= unit < 0xE000 else chr(unit).encode())  # half a pair spoils its line only
    return bytes(utf8)
