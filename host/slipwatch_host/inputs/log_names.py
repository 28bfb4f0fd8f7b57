"""What the name of a logger's file tells."""

import os
import re

_NAME = re.compile(r"(?a)\d{6,7}_(?:\d{8}T\d{6}|undated-[0-9a-f]{4})_([\w-]{1,16})\.")


def station_in(path: str) -> str:
    """Empty unless a logger with a `station` named it."""
    named = _NAME.match(os.path.basename(path))
    return named[1] if named else ""
