"""Running counts of what the monitor saw, and the summary line made of them."""

from slipwatch.columns import int32s, uint16s
from slipwatch.event_record import A_GAP, A_SLIP, AN_OUTLIER
from slipwatch.gpstime import UNKNOWN_WEEK, iso_time, week_near
from slipwatch.signals import SATELLITES, SYSTEMS, satellite_name, signal_name

FORMAT = 1
_MAX_NOTICES = 12
_NUMBER_BITS = 8
_VERBATIM = len(SYSTEMS)  # in place of a system
_MOST_COUNTED = 999_999_999


class Summary:
    """Counts since the start, or since clear(). docs/formats.md lists the fields."""

    def __init__(self, method: str) -> None:
        self.method = method
        # By satellite number: epochs with phase, those in which a one-cycle slip would show, and slips.
        self.tracked = int32s(SATELLITES)
        self.watched = int32s(SATELLITES)
        self.slipped = int32s(SATELLITES)
        self._notices = [""] * _MAX_NOTICES
        self._subjects = uint16s(_MAX_NOTICES)  # by notice: its system and its number
        self._repeats = int32s(_MAX_NOTICES)
        self.interval_ms = 0
        self.clear()

    def clear(self) -> None:
        """Start the counts afresh, as a logger does with each file. Detection goes on, and notices stay."""
        self.epochs = self.observations = self.slips = self.sized = 0
        self.outliers = self.gaps = self.clock_jumps = 0
        self.bad_frames = self.skipped_bytes = self.surplus = self.time_reversals = 0
        self.missed_epochs = self.missed_observations = 0
        self.first_week = self.last_week = UNKNOWN_WEEK
        self.first_tow_ms = self.last_tow_ms = 0
        for satellite in range(SATELLITES):
            self.tracked[satellite] = self.watched[satellite] = self.slipped[satellite] = 0

    def count_epoch(self, week: int, tow_ms: int) -> None:
        if not self.epochs:
            self.first_tow_ms = tow_ms
        if self.first_week == UNKNOWN_WEEK:
            self.first_week = week_near(week, tow_ms, self.first_tow_ms)
        self.last_week = week
        self.last_tow_ms = tow_ms
        self.epochs += 1

    def count_event(self, kind: int, satellite: int, sized: bool) -> None:
        if kind == A_SLIP:
            self.slips += 1
            self.sized += sized
            self.slipped[satellite] += 1
        elif kind == AN_OUTLIER:
            self.outliers += 1
        elif kind == A_GAP:
            self.gaps += 1
        else:
            self.clock_jumps += 1

    def notice(self, text: str) -> None:
        """Tell the user something once. Give a constant without quotes in it: nothing is allocated or escaped."""
        self.notice_about(text, _VERBATIM, 0)

    def notice_about(self, text: str, system: int, number: int) -> None:
        """Once for each system and number below 256. The text names them as {0} and {1}, or the number as a
        signal as {2}; {3} is how often it was given.
        """
        subject = system << _NUMBER_BITS | number
        for index in range(_MAX_NOTICES):
            if not self._notices[index]:
                self._notices[index] = text if index < _MAX_NOTICES - 1 else "More notices did not fit"
                self._subjects[index] = subject
            if self._subjects[index] == subject and self._notices[index] == text:
                self._repeats[index] = min(self._repeats[index] + 1, _MOST_COUNTED)
                return

    @property
    def notices(self) -> "list[str]":
        return [self._worded(index) for index in range(_MAX_NOTICES) if self._notices[index]]

    def _worded(self, index: int) -> str:
        system, number = divmod(self._subjects[index], 1 << _NUMBER_BITS)
        text = self._notices[index]
        if system == _VERBATIM:
            return text
        return text.format(SYSTEMS[system], number, signal_name(number), self._repeats[index])

    def to_json(self) -> str:
        counts = (
            "epochs observations slips bad_frames skipped_bytes sized outliers gaps clock_jumps "
            "missed_epochs missed_observations surplus time_reversals interval_ms"
        )
        satellites = [
            '"%s":{"epochs":%d,"watched":%d,"slips":%d}'
            % (satellite_name(satellite), self.tracked[satellite], self.watched[satellite], self.slipped[satellite])
            for satellite in range(SATELLITES)
            if self.tracked[satellite]
        ]
        return (
            '{"event":"summary","format":%d,%s,"method":"%s","first":%s,"last":%s,"notices":%s,"satellites":{%s}}'
            % (
                FORMAT,
                ",".join(['"%s":%d' % (name, getattr(self, name)) for name in counts.split()]),
                self.method,
                _json_text(iso_time(self.first_week, self.first_tow_ms)),
                _json_text(iso_time(self.last_week, self.last_tow_ms)),
                _json_list(self.notices),
                ",".join(satellites),
            )
        )


def _json_text(text: "str | None") -> str:
    """For the core's own words only, which need no escaping."""
    return "null" if text is None else '"%s"' % text


def _json_list(texts: "list[str]") -> str:
    return '["%s"]' % '","'.join(texts) if texts else "[]"
