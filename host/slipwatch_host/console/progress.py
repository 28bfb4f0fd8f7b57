"""A progress bar on standard error: on terminals only, and only once the work has proved long."""

import sys
import time

from slipwatch_host.console.terminal import Terminal, printable

_DELAY_S = 0.5
_REDRAW_S = 0.1
_BAR_CELLS = 24
_ERASE_LINE = "\r\x1b[K"


class Progress:
    """`with Progress(name, total) as progress: progress(done)`. With no total, `done` is shown as bytes.

    Written here because importing tqdm or rich takes longer than scanning a small log.
    """

    def __init__(self, label: str, total: int | None) -> None:
        self._label = printable(label)
        self._total = total
        self._terminal = Terminal(sys.stderr)
        self._started_s = time.monotonic()
        self._due_s = self._started_s + _DELAY_S
        self._shown = False

    def __call__(self, done: int) -> None:
        if self._terminal.interactive and (now_s := time.monotonic()) >= self._due_s:
            self._due_s = now_s + _REDRAW_S
            self._shown = True
            state = self._state(done, now_s - self._started_s)
            room = max(self._terminal.width - 3, 1)  # an echoed "^C" must not wrap the line
            label = self._label[-max(room - len(state) - 1, 1) :]
            print(_ERASE_LINE + f"{label} {state}"[-room:], end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Make way for other output. The bar returns with a later update."""
        if self._shown:
            self._shown = False
            print(_ERASE_LINE, end="", file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        self.clear()

    def _state(self, done: int, elapsed_s: float) -> str:
        if not self._total:
            return f"{done / 1e6:.1f} MB"
        share = min(done / self._total, 1.0)
        full, empty = "█░" if self._terminal.unicode else "#-"
        bar = (full * int(share * _BAR_CELLS)).ljust(_BAR_CELLS, empty)
        left = f", {elapsed_s * (1 - share) / share:.0f} s left" if share else ""
        return f"{bar} {share:4.0%}{left}"
