"""Everything that a command can read: files, folders, archives, RINEX, pipes and live streams."""

import argparse
from collections.abc import Iterator

from slipwatch_host.errors import InputError
from slipwatch_host.inputs.addresses import is_serial_port, is_url
from slipwatch_host.inputs.finding import sources_of
from slipwatch_host.inputs.sources import Source
from slipwatch_host.inputs.stream import Stream
from slipwatch_host.inputs.window import Window

__all__ = ["Stream", "add_input_arguments", "streams"]

_DEFAULT_BAUD = 115_200


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="RINEX or a receiver's log, packed or not; a folder or pattern; - for standard input; "
        "a serial port; tcp://HOST:PORT; ntrip://USER:PASSWORD@HOST:PORT/MOUNTPOINT",
    )
    group = parser.add_argument_group("input")
    group.add_argument("--join", action="store_true", help="read the files as one stream, in the order given")
    group.add_argument("--start", metavar="TIME", help="first GPS time to read, as 2024-05-03T12:00:00 or 12:00")
    group.add_argument("--end", metavar="TIME", help="last GPS time to read")
    group.add_argument("--nav", action="append", metavar="FILE", help="RINEX orbits, for elevations; may be repeated")
    group.add_argument(
        "--baud", type=int, default=_DEFAULT_BAUD, metavar="N", help="speed of a serial port (default: %(default)s)"
    )


def streams(args: argparse.Namespace) -> Iterator[Stream]:
    """Raises InputError for bad options. A bad file raises it only when its own stream is replayed."""
    window = None if args.start is None and args.end is None else Window(args.start, args.end)
    ephemerides = None
    if args.nav:
        from slipwatch_host.inputs.orbits.ephemerides import Ephemerides

        ephemerides = Ephemerides(*(sources_of(word, orbits=True) for word in args.nav))
    if any(is_url(word) or is_serial_port(word) for word in args.inputs):
        yield Stream([_live_source(args)], window, ephemerides)
    elif args.join:
        yield Stream([source for word in args.inputs for source in sources_of(word)], window, ephemerides)
    else:
        for word in args.inputs:
            for source in sources_of(word):
                yield Stream([source], window, ephemerides)


def _live_source(args: argparse.Namespace) -> Source:
    from slipwatch_host.inputs.live.links import SerialPort, link_to
    from slipwatch_host.inputs.live.source import LiveSource

    word, *others = args.inputs
    if others:
        raise InputError("a serial port or an address never ends: give it as the only input")
    if args.baud <= 0:
        raise InputError(f"--baud must be a speed such as {_DEFAULT_BAUD}, not {args.baud}")
    return LiveSource(link_to(word) if is_url(word) else SerialPort(word, args.baud))
