"""The files of a closed log."""

import os

from slipwatch_device.storage.store import EVENTS, SUMMARY, is_raw

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.storage.store import Store

RAW = "raw"


def files_of(store: "Store", number: int) -> "dict[str, str]":
    """Their paths, by kind; none if the log is gone, or has no summary."""
    folder, names = store.folder(number) + "/", store.names(number)
    for summary in names:
        if summary.endswith(SUMMARY):
            stem = summary[: -len(SUMMARY)]
            kinds = {name: RAW if is_raw(name) else name[len(stem) :] for name in names}
            return {kind: folder + name for name, kind in kinds.items() if name.startswith(stem + ".")}
    return {}


def delete(files: "dict[str, str]") -> None:
    for kind in (RAW, EVENTS, SUMMARY):  # a raw file left without its summary would look cut off
        if kind in files:
            os.remove(files[kind])
