"""Little-endian records by name."""

import struct
from functools import cache


def numbers_of(layout: str, data: bytes) -> dict[str, float]:
    """`layout` is like "prn:B -:3x x,y,z:d", with the codes of `struct`. Raises struct.error if cut short."""
    names, record = _compiled(layout)
    return dict(zip(names, record.unpack_from(data), strict=True))


@cache
def _compiled(layout: str) -> tuple[list[str], struct.Struct]:
    fields = [
        (name, code) for names, code in (field.split(":") for field in layout.split()) for name in names.split(",")
    ]
    return [name for name, _ in fields if name != "-"], struct.Struct("<" + "".join(code for _, code in fields))
