"""Tells a live input from a file's name, and keeps passwords out of what is shown."""

import os
import re


def is_url(word: str) -> bool:
    return "://" in word and re.match(r"[A-Za-z][A-Za-z0-9+]+://", word) is not None


def is_serial_port(word: str) -> bool:
    """By name, since opening a port to ask may reset the receiver."""
    if os.name == "nt":
        return re.fullmatch(r"(?i)(\\\\\.\\)?COM\d+", word) is not None
    path = os.path.realpath(word)
    if not path.startswith("/dev/") or word == "/dev/stdin":  # which may resolve to the user's own terminal
        return False
    return re.match(r"/dev/(tty.|cu[.a]|pts/|rfcomm|serial|gnss\d)", path) is not None


def without_password(word: str) -> str:
    """Drops all from the scheme to the last @. A mistyped address, which is taken for a file's name, is covered too."""
    return re.sub(r"(?s)^([A-Za-z0-9+]{2,}(?::/+|//))?(?(1).*|[^/\\]{2,}:.*)@", r"\1", word)
