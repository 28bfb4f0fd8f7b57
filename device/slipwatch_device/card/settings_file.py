"""The settings on the card, which override the board's, and the file beside them that says what is wrong."""

import os

from slipwatch_device.card.slot import CARD

PATH = CARD + "/slipwatch.conf"
_COMPLAINT_PATH = CARD + "/slipwatch-error.txt"


def stamp() -> "tuple[int, int] | None":
    """The file's size and time, if a mounted card has one."""
    try:
        status = os.stat(PATH)
    except OSError as error:
        if error.errno not in (2, 19):  # ENOENT, ENODEV
            raise
        return None
    return status[6], int(status[8])


def leave_complaint(text: str) -> None:
    """With no text, an earlier one is removed. A card that fails here is reported by the logger."""
    try:
        if text:
            with open(_COMPLAINT_PATH, "wb") as file:
                file.write((text + "\r\n").encode())
        else:
            os.remove(_COMPLAINT_PATH)
    except OSError:
        pass
