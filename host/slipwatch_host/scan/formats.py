"""What all output formats have in common, and the plainest of them."""

from collections.abc import Callable

from slipwatch import Event, Monitor, Settings
from slipwatch_host.judging.examiner import Judgement


class Printer:
    """Owns the monitor of one input, and writes what it finds."""

    def __init__(self, name: str, settings: Settings, write: Callable[[str], object]) -> None:
        self.monitor = Monitor(self.print_event, settings)
        self._name = name
        self._write = write

    def print_event(self, event: Event) -> None:
        raise NotImplementedError

    def print_summary(self, judgement: Judgement) -> None:
        raise NotImplementedError

    def unprinted(self) -> list[str]:
        """What the user must learn, and this format has no place for."""
        return []


class JsonLines(Printer):
    """The core's own lines, with the verdict in the last."""

    def print_event(self, event: Event) -> None:
        self._write(event.to_json() + "\n")

    def print_summary(self, judgement: Judgement) -> None:
        self._write(f"{self.monitor.summary.to_json()[:-1]},{judgement.json_fields()}}}\n")


def labelling(name: str, write: Callable[[str], object]) -> Callable[[str], object]:
    """A `write` for JsonLines that names the input in each line."""
    import json

    ending = f',"file":{json.dumps(name)}}}\n'
    return lambda line: write(line[:-2] + ending)
