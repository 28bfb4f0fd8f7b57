"""A link as a source without end: it reconnects after every drop."""

import time
from collections.abc import Callable
from contextlib import closing

from slipwatch_device.platforms.linux_links import Link, LinkError
from slipwatch_host.console.terminal import complain
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.chunks import Chunks, OnDamage
from slipwatch_host.inputs.sources import Source

FIRST_PAUSE_S = 0.5
LONGEST_PAUSE_S = 30


class LiveSource(Source):
    """Only the first attempt may fail: then the address is more likely wrong than the network down."""

    endless = True

    def __init__(self, link: Link) -> None:
        super().__init__(link.name, "", None)
        self._link = link

    def chunks(self, on_damage: OnDamage, on_progress: Callable[[int], object] | None = None) -> Chunks:
        opened = False
        told = ""
        pause_s = FIRST_PAUSE_S
        while True:
            cause = "the connection was closed"
            try:
                with closing(self._link.chunks()) as chunks:
                    for chunk in chunks:
                        opened = True
                        if chunk:
                            if told:
                                complain(f"{self.name}: data are coming again")
                            told, pause_s = "", FIRST_PAUSE_S
                        yield chunk
            except LinkError as error:
                if not opened:
                    raise InputError(str(error)) from None
                cause = str(error)
            if cause != told:
                complain(f"{self.name}: {cause}; reconnecting")
                told = cause
            time.sleep(pause_s)
            pause_s = min(2 * pause_s, LONGEST_PAUSE_S)
