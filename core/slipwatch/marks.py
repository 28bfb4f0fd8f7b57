"""Marks that tell the build what to make fast. They change nothing in what the code does.

docs/internals.md says which part of Python the marked code may use.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    Definition = TypeVar("Definition")


def compiled(definition: "Definition") -> "Definition":
    """Machine code on the host and on a Pico. Of a class: all methods but the constructor and the properties."""
    return definition


def hot(function: "Definition") -> "Definition":
    """Compiled, and machine code on every other board too, where that takes much memory."""
    return function


def inline(function: "Definition") -> "Definition":
    """Written out wherever compiled code calls it."""
    return function


def interpreted(method: "Definition") -> "Definition":
    """Left out when its class is compiled, so that it may use all of Python."""
    return method
