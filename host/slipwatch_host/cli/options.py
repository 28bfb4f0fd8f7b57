"""The options that several commands share, and the typed values that they become."""

import argparse
from collections.abc import Callable, Sequence

from slipwatch import Settings
from slipwatch.settings import METHODS
from slipwatch_device.checking.verdict import LIMITS
from slipwatch_host.console.terminal import complain
from slipwatch_host.errors import InputError
from slipwatch_host.inputs.selection import DEFAULT_BAUD, Selection

# Entry of Settings: how its text is read, its placeholder, its help.
_OPTIONS: dict[str, tuple[Callable[[str], object], str, str]] = {
    "method": (str, "{" + ",".join(METHODS) + "}", "three tests in one decision, or Blewitt's two"),
    "order": (int, "N", "blewitt: degree of the geometry-free extrapolation, 1 to 3"),
    "window": (int, "EPOCHS", "blewitt: epochs that the extrapolation is fitted to"),
    "wide_lane_sigmas": (float, "N", "blewitt: wide-lane limit, in standard deviations"),
    "geometry_free_limit": (float, "CYCLES", "blewitt: geometry-free limit"),
    "elevation_mask": (int, "DEGREES", "leave out satellites known to be lower than this"),
    "systems": (
        lambda text: text.upper().replace(",", ""),
        "LETTERS",
        "G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS, I NavIC, S SBAS",
    ),
    "exclude": (str, "LIST", "leave out satellites and signals, as in G05,2W,R:L3,C08:6I; may be repeated"),
    "min_cn0": (int, "DBHZ", "leave out signals while they are weaker than this"),
    "date": (str, "YYYY-MM-DD", "day of the recording, for RTCM that carries none"),
}
ENTRIES = tuple(_OPTIONS)
_BLEWITT_ENTRIES = [entry for entry, (_, _, purpose) in _OPTIONS.items() if purpose.startswith("blewitt")]


class _Extend(argparse.Action):
    """Adds to a list that is kept as text."""

    def __call__(self, parser: object, namespace: object, values: object, option_string: object = None) -> None:
        setattr(namespace, self.dest, f"{getattr(namespace, self.dest)} {values}".strip())


def add_input_arguments(parser: argparse.ArgumentParser, what: str = "") -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help=what
        or "RINEX or a receiver's log, packed or not; a folder or pattern; - for standard input; "
        "a serial port; tcp://HOST:PORT; ntrip://USER:PASSWORD@HOST:PORT/MOUNTPOINT, or ntrips for TLS",
    )
    group = parser.add_argument_group("input")
    group.add_argument("--join", action="store_true", help="read the files as one stream, in the order given")
    group.add_argument("--start", metavar="TIME", help="first GPS time to read, as 2024-05-03T12:00:00 or 12:00")
    group.add_argument("--end", metavar="TIME", help="last GPS time to read")
    group.add_argument("--nav", action="append", metavar="FILE", help="orbits: RINEX, SP3 or a log; may be repeated")
    group.add_argument(
        "--baud", type=int, default=DEFAULT_BAUD, metavar="N", help="speed of a serial port (default: %(default)s)"
    )
    group.add_argument("--gga", metavar="LAT,LON", help="your position in degrees, for a caster that asks for it")


def selection_from(args: argparse.Namespace, join: bool = False) -> Selection:
    window = None
    if args.start is not None or args.end is not None:
        from slipwatch_host.inputs.window import Window

        window = Window(args.start, args.end)
    date = getattr(args, "date", None)
    return Selection(
        args.inputs, join=join or args.join, window=window, gga=args.gga, nav=args.nav or (), baud=args.baud, date=date
    )


def add_settings_arguments(parser: argparse.ArgumentParser, entries: Sequence[str] = ENTRIES) -> None:
    group = parser.add_argument_group("detection")
    defaults = Settings()
    for entry in entries:
        read, placeholder, purpose = _OPTIONS[entry]
        default = getattr(defaults, entry)
        shown = purpose if default in (None, "") else f"{purpose} (default: {default})"
        action = _Extend if entry == "exclude" else "store"
        group.add_argument(flag(entry), action=action, type=read, default=default, metavar=placeholder, help=shown)


def settings_from(args: argparse.Namespace, **overriding: str) -> Settings:
    chosen = {entry: getattr(args, entry) for entry in ENTRIES if entry in args}
    chosen.update(overriding)
    try:
        settings = Settings(**chosen)
    except ValueError as error:
        entry, _, complaint = str(error).partition(" ")
        raise InputError(f"{flag(entry)} {complaint}") from None
    if getattr(args, "method", None) == "joint":
        idle = [flag(entry) for entry in _BLEWITT_ENTRIES if getattr(settings, entry) != getattr(Settings(), entry)]
        if idle:
            complain(f"without --method blewitt, these change nothing: {', '.join(idle)}")
    return settings


def add_verdict_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("verdict")
    group.add_argument("--require", choices=("good", "not-bad"), help="exit status 1 if any input's verdict is worse")
    names = ", ".join(f"{name}={value}" for name, value in LIMITS.items())
    group.add_argument("--limit", action="append", default=[], metavar="NAME=N", help=f"changes one of: {names}")


def limits_from(args: argparse.Namespace) -> dict[str, float]:
    """Those of the verdict that were set."""
    limits = {}
    for text in args.limit:
        name, _, value = text.partition("=")
        name = name.strip().lower().replace("-", "_")
        if name not in LIMITS:
            raise InputError(f"--limit needs NAME=N with one of {', '.join(LIMITS)}, not {text!r}")
        try:
            limits[name] = float(value)
        except ValueError:
            raise InputError(f"--limit {name} must be a number, not {value!r}") from None
    if limits:
        from slipwatch_device.settings.limits import check_limits

        try:
            check_limits({**LIMITS, **limits})
        except ValueError as error:
            raise InputError(f"--limit {error}") from None
    return limits


def add_workers_arguments(parser: argparse.ArgumentParser) -> None:
    workers = parser.add_argument_group("many files").add_mutually_exclusive_group()
    add_jobs_argument(workers)
    workers.add_argument("--scheduler", metavar="ADDRESS", help="scan on a Dask cluster that sees the same paths")


def add_jobs_argument(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument("-j", "--jobs", type=int, metavar="N", help="N files at a time; 0 for one per processor")


def add_force_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="let the output replace a recording that is no input")


def add_port_argument(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    parser.add_argument(
        "port",
        metavar="PORT",
        nargs="?" if optional else None,
        help="the board, as mpremote names it: /dev/ttyACM0, COM3, auto, socket://HOST:PORT",
    )


def flag(entry: str) -> str:
    return "--" + entry.replace("_", "-")


def add_board_settings_argument(parser: argparse.ArgumentParser) -> None:
    from pathlib import Path

    parser.add_argument("--settings", type=Path, metavar="FILE", help="for the board, with the files that they name")
