"""The settings file: its entries, and how it is read. A board unloads all of this once it has the values."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Config = dict[str, Any]
    # Name, default, what it accepts, comment. The default's type is the entry's: a range bounds a number,
    # and a tuple lists the words to choose from.
    Entry = tuple[str, Any, "range | tuple[str, ...] | None", str]
