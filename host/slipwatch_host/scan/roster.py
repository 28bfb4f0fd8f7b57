"""The table that ends the text output of several inputs: a row for each."""

import math

from slipwatch_host.console.terminal import BOLD, RED, Terminal, aligned, printable
from slipwatch_host.errors import BEYOND_LIMIT, UNUSABLE
from slipwatch_host.scan.job import Result
from slipwatch_host.scan.limits import Quality

_HEADINGS = ("Verdict", "Epochs", "Complete", "Slips", "Obs/slip", "Watched")
_REMARKS = {BEYOND_LIMIT: "beyond a limit", UNUSABLE: "unusable"}


def roster(results: list[Result], terminal: Terminal) -> str:
    """Names come last, since they may be of any length."""
    headings, *rows = aligned([_HEADINGS, *(_figures(result.quality) for result in results)], ">" * len(_HEADINGS))
    lines = [terminal.paint("  ".join([*headings, "Input"]), BOLD)]
    for cells, result in zip(rows, results, strict=True):
        remark = [terminal.paint(f"({_REMARKS[result.status]})", RED)] if result.status else []
        lines.append("  ".join([*cells, printable(result.name), *remark]))
    return "\n".join(lines) + "\n"


def _figures(quality: Quality | None) -> tuple[str, ...]:
    if quality is None:
        return ("-",) * len(_HEADINGS)
    return (
        quality.verdict,
        f"{quality.epochs:,}",
        _rounded_down(quality.complete_percent),
        f"{quality.slips:,}",
        f"{int(quality.observations_per_slip):,}" if quality.slips else "-",
        _rounded_down(quality.watched_percent),
    )


def _rounded_down(percent: float) -> str:
    return f"{math.floor(10 * percent) / 10:.1f} %"
