"""Closes the logs that a power cut or a card failure left open."""

import os

from slipwatch_device.storage.logfile import DRAFT, add_unchecked, blank_record, drop_draft, end_last_line, publish
from slipwatch_device.storage.store import EVENTS, SUMMARY, is_raw, number_of, size_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping

    from slipwatch_device.storage.store import Store


def recover(store: "Store", limits: "Mapping[str, float]", still_open: int) -> None:
    """Safe to cut short at any point: it is then done again."""
    # FAT replaces a draft in two steps, so the newest logs may have none.
    numbers = {store.last_number - 1, store.last_number}
    for name in list(store.platform.names(store.state)):
        numbers.add(number_of(name))
        if name.endswith(".tmp") and not size_of(store.state + "/" + name):
            os.remove(store.state + "/" + name)
    for number in sorted(numbers):
        store.platform.feed_watchdog()
        if number > 0 and number != still_open:
            try:
                _close(store, number, limits)
            except (OSError, ValueError, TypeError, KeyError):
                # One damaged log must not keep all later ones from being written.
                store.platform.say("log %d could not be closed; the next start tries again" % number)


def _close(store: "Store", number: int, limits: "Mapping[str, float]") -> None:
    folder = store.folder(number) + "/"
    names = store.names(number)
    raw = [name for name in names if is_raw(name)]
    if not raw or any(name.endswith(SUMMARY) for name in names):
        drop_draft(store, number)
        return
    events = folder + raw[0].split(".")[0] + EVENTS
    for name in names:
        if name.endswith(EVENTS) and size_of(events) < 0:  # the cut fell between two renames
            store.platform.rename(folder + name, events)
    end_last_line(events)
    record = blank_record(number)
    record.update(store.load(DRAFT % number))
    size = size_of(folder + raw[0])
    if size > record["bytes"]:  # the counts end at the last draft
        add_unchecked(record, record["bytes"], size - record["bytes"])
    record.update(file=raw[0], bytes=size, ended="cut")
    publish(store, number, record, limits)
    store.platform.say("%s was cut off, and now has its summary" % raw[0])
