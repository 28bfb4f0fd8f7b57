"""Sets the slips planted in a simulation beside those that were found."""

from slipwatch import Event
from slipwatch.events import SLIP
from slipwatch_host.console.terminal import BOLD, GREEN, RED, YELLOW, Terminal, aligned
from slipwatch_host.console.wording import counted, day_and_clock, signed_cycles
from slipwatch_host.simulator.planting import PlantedSlip

_NO_SIZE, _MISSED = "found, no size", "missed"

Place = tuple[int, int, str]  # week, tow_ms, satellite


class Findings:
    """The slips of one scan, with their sizes in words. Give `add` to a Monitor."""

    def __init__(self) -> None:
        self.sizes: dict[Place, str] = {}

    def add(self, event: Event) -> None:
        if event.kind == SLIP:
            size = _NO_SIZE if event.cycles is None else signed_cycles(event.cycles)
            self.sizes[event.week, event.tow_ms, event.sat or ""] = size


def scorecard(slips: list[PlantedSlip], methods: dict[str, Findings], terminal: Terminal) -> list[str]:
    """A row for each planted slip, which counts as found only on its satellite at its epoch; then the totals."""
    planted = {(slip.week, slip.tow_ms, slip.sat): signed_cycles(slip.cycles) for slip in slips}
    table = [["Time", "Sat", "Planted", *methods]]
    styles = [[BOLD] * len(table[0])]
    for place, size in planted.items():
        found = [findings.sizes.get(place, _MISSED) for findings in methods.values()]
        table.append([day_and_clock(*place[:2])[1], place[2], size, *found])
        styles.append(["", "", "", *({size: GREEN, _NO_SIZE: YELLOW}.get(text, RED) for text in found)])
    rows = zip(aligned(table, "<" * len(table[0])), styles, strict=True)
    lines = ["  ".join(map(terminal.paint, cells, style)).rstrip() for cells, style in rows]
    return [*lines, "", *(f"{method}: {_totals(planted, findings.sizes)}" for method, findings in methods.items())]


def _totals(planted: dict[Place, str], found: dict[Place, str]) -> str:
    hits = len(planted.keys() & found.keys())
    exact = len(planted.items() & found.items())
    return f"{hits} of {len(planted)} found, {exact} sized exactly, {counted(len(found) - hits, 'false alarm')}"
