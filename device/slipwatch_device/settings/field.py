"""The entries for a season in the field: their defaults, and their checks."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from slipwatch_device.settings import Config, Entry

PINS = ("battery", "button", "receiver_power")
_STATION_LETTERS = "abcdefghijklmnopqrstuvwxyz0123456789-_"
_LONGEST_STATION = 16  # with longer names, fifty logs would outgrow a folder's cluster
_WINDOWS = "like 06:00-08:00 18:00-20:00"


def field_entries(on_linux: bool, on_esp32: bool) -> "list[Entry]":
    part = "a file" if on_linux else "a GPIO"
    return [
        ("station", "", None, "a name for files, summaries and status: up to 16 letters, digits, - and _"),
        ("log_windows", "", None, "of GPS time, %s; it sleeps between them. Empty: all day" % _WINDOWS),
        ("log_every_days", 1, range(1, 367), "log on every so many days only"),
        ("wake_seconds", 120, range(10, 3601), "before a window, for the receiver to find its satellites"),
        # An ESP32 times its sleep by an RC oscillator, and the others by a crystal.
        ("clock_ppm", 20_000 if on_esp32 else 500, range(100_001), "the most that the clock drifts in its sleep"),
        ("receiver_power", "none", None, part + " that is 1 while the receiver is to have power, or none"),
        ("battery", "none", None, part + " that gives the battery's voltage, or none"),
        ("battery_factor", 0.000001 if on_linux else 1.0, None, "times that reading gives the battery's volts"),
        ("battery_low", 0.0, None, "volts below which it sleeps; 0: never"),
        ("battery_margin", 0.3, None, "volts above that at which it resumes"),
        ("temperature", "auto", None, "auto: the processor's; none; on Linux also a file in 1/1000 degree"),
        ("button", "none", None, part + " that is 0 while pressed, and frees the card; or none"),
        ("when_full", "stop", ("stop", "delete-uploaded", "delete-oldest"), "stop, delete-uploaded or delete-oldest"),
        ("upload_windows", "", None, "of GPS time, in which to upload. Empty: all day"),
        ("upload_status_minutes", 0, range(10_081), "between uploads of a small status file; 0: none"),
    ]


def checked_field(field: "Config", on_linux: bool, uploads: bool) -> "Config":
    """With the windows as (first minute, minutes). Raises ValueError."""
    station = field["station"]
    if len(station.encode()) > min(len(station), _LONGEST_STATION) or station.lower().strip(_STATION_LETTERS):
        raise ValueError("station must be up to 16 ASCII letters, digits, - and _, not %r" % station)
    for name in PINS:
        if not field[name] or not (on_linux or field[name] == "none" or field[name].isdigit()):
            raise ValueError("%s must be %s or none, not %r" % (name, "a file" if on_linux else "a GPIO", field[name]))
    if not (field["temperature"] in ("auto", "none") or (on_linux and field["temperature"])):
        raise ValueError("temperature must be auto or none, or on Linux a file, not %r" % field["temperature"])
    for name in ("battery_factor", "battery_low", "battery_margin"):
        if not 0 <= field[name] <= 1000 or (name == "battery_factor" and not field[name]):
            raise ValueError("%s must be a positive number up to 1000, not %g" % (name, field[name]))
    if field["battery_low"] and field["battery"] == "none":
        raise ValueError("battery is needed, since battery_low is set")
    for name in ("upload_windows", "upload_status_minutes", "when_full"):
        if not uploads and field[name] and field[name] not in ("stop", "delete-oldest"):
            raise ValueError("upload_url is needed, since %s is %s" % (name, field[name]))
    for name in ("log_windows", "upload_windows"):
        words = "-".join([part.strip() for part in field[name].replace("–", "-").split("-")]).replace(",", " ").split()
        field[name] = [_window(name, word) for word in words]
    return field


def _window(name: str, word: str) -> "tuple[int, int]":
    minutes = [_minute(clock) for clock in word.split("-")]
    if len(minutes) != 2 or min(minutes) < 0 or minutes[0] in (minutes[1], 1440):
        raise ValueError("%s must be %s, not %r" % (name, _WINDOWS, word))
    return minutes[0], (minutes[1] - minutes[0] - 1) % 1440 + 1


def _minute(clock: str) -> int:
    """Of the day; negative if that is no time."""
    hours, minutes = clock[:-3], clock[-2:]
    if not hours or clock[-3] != ":" or (hours + minutes).strip("0123456789") or int(minutes) > 59:
        return -1
    minute = 60 * int(hours) + int(minutes)
    return minute if minute <= 1440 else -1
