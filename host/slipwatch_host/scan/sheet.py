"""The CSV output: a row per event."""

from collections.abc import Callable

from slipwatch import Event, Settings
from slipwatch_host.console.event_csv import event_row, file_cell
from slipwatch_host.console.wording import warning_texts
from slipwatch_host.judging.examiner import Judgement
from slipwatch_host.scan.formats import Printer


class Csv(Printer):
    def __init__(self, name: str, settings: Settings, write: Callable[[str], object]) -> None:
        super().__init__(file_cell(name), settings, write)

    def print_event(self, event: Event) -> None:
        self._write(event_row(self._name, event))

    def print_summary(self, judgement: Judgement) -> None:
        """A table has no place for one. Writing nothing still brings out the header of a table without rows."""
        self._write("")

    def unprinted(self) -> list[str]:
        return warning_texts(self.monitor.summary)
