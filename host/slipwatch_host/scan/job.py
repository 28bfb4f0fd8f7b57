"""The scan of one input, as it runs in this process, in a worker process or on a cluster."""

import io
from collections.abc import Callable

from slipwatch import Settings
from slipwatch_host.console.terminal import Terminal
from slipwatch_host.errors import BEYOND_LIMIT, DONE, UNUSABLE, InputError
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.judging.examiner import Examiner, Standard
from slipwatch_host.scan.formats import JsonLines, Printer, labelling
from slipwatch_host.scan.limits import Quality, breaches


class Result:
    """`complaints` are lines for standard error. An unusable input has no `quality`."""

    def __init__(self, name: str, status: int, complaints: list[str], quality: Quality | None = None) -> None:
        self.name = name
        self.status = status
        self.complaints = complaints
        self.quality = quality


class Job:
    """What is the same for all inputs. It can be pickled."""

    def __init__(
        self, settings: Settings, output_format: str, limits: dict[str, float], terminal: Terminal, standard: Standard
    ) -> None:
        self._settings = settings
        self.format = output_format
        self._limits = limits
        self.terminal = terminal
        self._standard = standard
        self.several = standard.several

    def scan(
        self, stream: Stream, write: Callable[[str], object], progress: Callable[[int], None] | None = None
    ) -> Result:
        printer = self._printer(stream, write)
        examiner = Examiner(printer.monitor, stream, self._standard)
        try:
            stream.replay(printer.monitor, progress)
        except InputError as error:
            return Result(stream.name, UNUSABLE, [str(error)])
        judgement = examiner.judgement()
        printer.print_summary(judgement)
        quality = Quality(printer.monitor.summary, judgement.verdict)
        beyond = self._standard.breach(judgement.verdict, judgement.reasons) + breaches(quality, self._limits)
        complaints = [f"{stream.name}: {line}" for line in printer.unprinted() + beyond]
        return Result(stream.name, BEYOND_LIMIT if beyond else DONE, complaints, quality)

    def scan_apart(self, stream: Stream) -> tuple[str, Result]:
        """For a worker: the output is returned, to be printed in its turn."""
        output = io.StringIO()
        result = self.scan(stream, output.write)
        return output.getvalue(), result

    def _printer(self, stream: Stream, write: Callable[[str], object]) -> Printer:
        if self.format == "jsonl":
            return JsonLines(stream.name, self._settings, labelling(stream.name, write) if self.several else write)
        if self.format == "csv":
            from slipwatch_host.scan.sheet import Csv

            return Csv(stream.name, self._settings, write)
        from slipwatch_host.scan.text import Text

        return Text(stream.name, self._settings, write, self.terminal, stream.live)
