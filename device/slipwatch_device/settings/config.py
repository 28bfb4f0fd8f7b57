"""The settings file: written with defaults when absent, read, and checked. docs/logger.md describes it."""

import os

from slipwatch import Settings
from slipwatch_device.platforms import describe
from slipwatch_device.settings.entries import (
    AUTO,
    BOARD,
    DETECTION,
    FIELD,
    FORMAT,
    IN_NEW_FILES,
    LINUX,
    RETIRED,
    SECRETS,
    sections,
)
from slipwatch_device.settings.field import PINS, checked_field
from slipwatch_device.settings.limits import check_limits
from slipwatch_device.settings.text import read_lines
from slipwatch_device.storage.store import size_of
from slipwatch_device.upload import split_url

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from slipwatch_device.settings import Config, Entry

_YES, _NO = ("yes", "true", "on", "1"), ("no", "false", "off", "0")
_QUOTES = ('""', "''", "“”")
# These may be followed by a comment. Other texts run to the end of the line.
_PLAIN = ("method", "systems", "exclude", "light", "station", "log_windows", "upload_windows", "temperature") + PINS
_FIRST_BAUD = 38400  # of a new ZED-F9P
_LONGEST_COMMAND = 500  # a board's UART takes so many bytes without waiting


def load(path: str, kind: str, overriding: str = "") -> "Config":
    """All entries by name, those of the detector together as "detector", and the command file as "commands".

    Those for a season are together as "field", which is None if all have their defaults.
    Entries in the file `overriding` win, and so do files beside it. Raises ValueError, naming the entry, and OSError.
    """
    if size_of(path) < 0:
        with open(path + ".tmp", "wb") as file:
            for line in default_lines(kind):
                file.write((line + "\n").encode())
        os.rename(path + ".tmp", path)
    config = parse(read_lines(path), kind, read_lines(overriding) if overriding else ())
    folders = [name[: name.rfind("/") + 1] for name in (overriding, path) if name]
    config["commands"] = []
    if config["receiver"] == "commands":
        config["commands"] = _read_commands(_beside(folders, "command_file", config))
    if config["field"] and kind == LINUX:
        for name in PINS + ("temperature",):
            if config["field"][name] not in ("none", AUTO):
                config["field"][name] = _beside(folders, name, config["field"])
    if config["upload_ca"]:
        config["upload_ca"] = _beside(folders, "upload_ca", config)
    return config


def default_lines(kind: str) -> "Iterable[str]":
    yield "# Settings of the slipwatch logger, read when it starts. An entry that is left out has its default."
    yield "format = %d" % FORMAT
    for title, entries in sections(kind):
        if title != BOARD or kind != LINUX:
            yield "\n## " + title
            for name, default, _, comment in entries:
                yield ("\n# %s\n%s = %s" % (comment, name, _spell(IN_NEW_FILES.get(name, default)))).rstrip()


def parse(lines: "list[str]", kind: str, overriding: "Iterable[str]" = ()) -> "Config":
    """Reads no other file."""
    grouped = sections(kind)
    entries = {entry[0]: entry for _, section in grouped for entry in section}
    entries["format"] = ("format", FORMAT, None, "")
    config = {name: entry[1] for name, entry in entries.items()}
    _enter(lines, entries, config)
    fixed = {name: value for name, value in config.items() if name.startswith("card")}
    _enter(overriding, entries, config)
    for name, value in fixed.items():
        if config[name] != value:
            raise ValueError("%s can be changed on the board only, since it is needed to read the card" % name)
    config["auto_baud"] = config["baud"] == AUTO
    if config["auto_baud"]:
        config["baud"] = _FIRST_BAUD
    for name, untouched in RETIRED.items():
        if config[name] == untouched:
            config[name] = 0
    config["systems"] = config["systems"].upper()
    config["method"] = config["method"].lower()
    config["detector"] = {entry[0]: config.pop(entry[0]) for entry in dict(grouped)[DETECTION]}
    Settings(**config["detector"])
    field = {entry[0]: config.pop(entry[0]) for entry in dict(grouped)[FIELD]}
    changed = any(_spell(value) != _spell(entries[name][1]) for name, value in field.items())
    config["field"] = checked_field(field, kind == LINUX, bool(config["upload_url"])) if changed else None
    _check_together(config, kind)
    return config


def _enter(lines: "Iterable[str]", entries: "dict[str, Entry]", config: "Config") -> None:
    seen: dict[str, int] = {}
    for number, line in enumerate(lines, 1):
        if line:
            try:
                name, text = _split(line, entries)
                if name in seen:
                    raise ValueError("%s is already set in line %d" % (name, seen[name]))
                seen[name] = number
                config[name] = _convert(entries[name], text)
            except ValueError as error:
                raise ValueError("line %d: %s" % (number, error)) from None
            if config["format"] != FORMAT:
                raise ValueError("format is %d, but this version of slipwatch reads %d" % (config["format"], FORMAT))


def _split(line: str, entries: "dict[str, Entry]") -> "tuple[str, str]":
    parts = line.split("=", 1)
    name = parts[0].strip().lower().replace("-", "_")
    if len(parts) == 2 and name in entries:
        return name, parts[1].strip()
    word = (name.replace(":", " ").split() or [""])[0]
    if word in entries:
        raise ValueError("write it as %s = VALUE" % word)
    # A stray line may be a secret that slid off its entry, so only what looks like an entry is quoted.
    if len(parts) == 2 and parts[1].strip("= ") and name.replace("_", "").isalpha():
        raise ValueError("there is no entry called %s" % name)
    raise ValueError("expected NAME = VALUE, or a comment that starts with #")


def _convert(entry: "Entry", text: str) -> "Any":
    name, default, accepted, _ = entry
    if isinstance(default, str) and not accepted and name not in _PLAIN:
        return _unquote(text)  # a password may hold a #
    text = _unquote(text.split("#")[0].strip())
    word = text.lower()
    if isinstance(default, bool):
        _require(word in _YES + _NO, name, text, "yes or no")
        return word in _YES
    if name == "baud" and word == AUTO:
        return AUTO
    if isinstance(default, int):
        whole = 0 < len(text) < 12 and not text.strip("0123456789")
        span = " from %d to %d" % (accepted[0], accepted[-1]) if isinstance(accepted, range) else ""
        span += " or auto" if name == "baud" else ""
        _require(whole and (not accepted or int(text) in accepted), name, text, "a whole number" + span)
        return int(text)
    if isinstance(default, float):
        try:
            return float(text)
        except ValueError:
            _require(False, name, text, "a number with a decimal point")
    words = word.replace(",", " ").split() if isinstance(default, list) else [word]
    if isinstance(accepted, tuple):
        amount = "any of " if isinstance(default, list) else "one of "
        _require(bool(words) and all(word in accepted for word in words), name, text, amount + ", ".join(accepted))
    return words if isinstance(default, list) else word if accepted or word in ("none", AUTO) else text


def _check_together(config: "Config", kind: str) -> None:
    _require(1440 % config["rotate_minutes"] == 0, "rotate_minutes", config["rotate_minutes"], "a divisor of 1440")
    _require(not 0 < config["interval_ms"] < 25, "interval_ms", config["interval_ms"], "0, or 25 and more")
    ports = config["receiver_ports"]
    _require(AUTO not in ports or len(ports) == 1, "receiver_ports", " ".join(ports), "either auto or ports")
    if config["tune_minutes"] and config["detector"]["method"] != "blewitt":
        raise ValueError("tune_minutes needs method = blewitt, since joint learns the noise by itself")
    check_limits(config)
    _require(all("!" <= letter <= "~" for letter in config["upload_token"]), "upload_token", "", "ASCII without spaces")
    _require(":" not in config["upload_user"], "upload_user", "", "a name without a colon")
    if config["upload_password"] and not config["upload_user"]:
        raise ValueError("upload_user is needed, since upload_password is set")
    if config["upload_user"] and config["upload_token"]:
        raise ValueError("upload_token and upload_user cannot both be set")
    if config["upload_url"]:
        secure = split_url(config["upload_url"])[0]
        if kind != LINUX and not config["wifi_name"]:
            raise ValueError("wifi_name is needed, since upload_url is set")
        if kind != LINUX and secure and not config["upload_ca"]:
            raise ValueError("upload_ca is needed for https, since a board knows no certificate authorities")


def _beside(folders: "list[str]", name: str, config: "Config") -> str:
    """A file that an entry names; a relative path starts at the first of the folders that has it."""
    path: str = config[name]
    try:
        if not path.startswith("/") and path[1:2] != ":":
            path = ([folder for folder in folders[:-1] if size_of(folder + path) >= 0] + folders[-1:])[0] + path
        with open(path, "rb") as file:
            file.read(1)
    except OSError as error:
        raise ValueError("%s: cannot read %s: %s" % (name, path, describe(error))) from None
    return path


def _read_commands(path: str) -> "list[bytes]":
    commands = []
    try:
        for number, line in enumerate(read_lines(path), 1):
            if line:
                commands.append(_command(line, number))
    except ValueError as error:
        raise ValueError("command_file %s: %s" % (path, error)) from None
    return commands


def _command(line: str, number: int) -> bytes:
    if line.lower().startswith("hex:"):
        try:
            command = bytes.fromhex("".join(line[4:].split()))
        except ValueError:
            raise ValueError("line %d: expected pairs of hexadecimal digits after hex:" % number) from None
    else:
        command = line.encode() + b"\r\n"
    if len(command) > _LONGEST_COMMAND:
        raise ValueError("line %d has more than %d bytes" % (number, _LONGEST_COMMAND))
    return command


def _unquote(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] + text[-1] in _QUOTES else text


def _spell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "%g" % value
    return " ".join(value) if isinstance(value, list) else str(value)


def _require(holds: bool, name: str, value: object, wanted: str) -> None:
    if not holds:
        raise ValueError("%s must be %s%s" % (name, wanted, "" if name in SECRETS else ", not %r" % value))
