"""Gives RTCM's time tags what they lack: the week, and for GLONASS the leap seconds and perhaps the day."""

from slipwatch.epoch import ODD_DATE, Epoch
from slipwatch.gpstime import DAY_MS, UNKNOWN_WEEK, week_near
from slipwatch.marks import compiled
from slipwatch.measurements import RTCM_SENDER
from slipwatch.receivers.decoder import Dates
from slipwatch.receivers.rtcm.time_systems import MOSCOW_MS, TimeSystems, add_within_week, step_within_day
from slipwatch.signals import BEIDOU, GLONASS
from slipwatch.timeline import NEAR_MS, TAG_SLACK_MS

UNKNOWN_DAY = 7

_NONE = -1
_ORBIT_AGE_MS = 4 * 3_600_000  # receivers also send orbits that they stored weeks ago
_RUNS_ON_MS = 300_000
_MOST_LEAP_S = 40
_FEWEST_LEAP_S, _FEWEST_BEIDOU_LEAP_S = 10, 15  # since 1994, and since 2009
_MOST_LIKELY_LEAP_S = 30
_VOTES = 4  # in a row to change the leap seconds, since a lost message can pair two epochs
_WEEKS_PER_ERA = 1024
_WEEK_OF_18TH_LEAP = 1930  # 2017-01-01


@compiled
class TagClock:
    """gps() and glonass() stand in for Epoch.begin. `more` is a message's flag that its epoch has further ones."""

    def __init__(self, epoch: Epoch, dates: Dates) -> None:
        self._epoch = epoch
        self._timeline = epoch.timeline
        self._dates = dates
        self._on_date = self._use_dates_now  # bound once, as binding allocates
        self._orbit_week = UNKNOWN_WEEK  # of the newest ephemeris that has not been used
        self._orbit_tow_ms = 0
        self._orbit_has_era = False
        self._era_known = epoch.timeline.week != UNKNOWN_WEEK
        self._confirmed = False  # the date has had a second witness
        self._systems = TimeSystems(epoch)
        self._doubted_week = UNKNOWN_WEEK
        # The tag of the message before, if it said that more follow.
        self._gps_before_ms = self._utc_before_ms = _NONE
        self._paired = False
        self._fewest_leap_s = _FEWEST_LEAP_S
        self._leap_candidate_s = self._leap_votes = 0
        self._glonass_tow_ms = _NONE  # the newest time, while only GLONASS has given any
        self._day_guessed = False

    def gps(self, system: int, tow_ms: int, more: int) -> bool:
        self._fewest_leap_s = _FEWEST_BEIDOU_LEAP_S if system == BEIDOU else _FEWEST_LEAP_S
        if self._glonass_tow_ms != _NONE:  # its day and its leap seconds are still a guess
            self._pair_with_glonass(tow_ms)
            self._move_to_day_of(tow_ms)
            self._day_guessed = False
            self._systems.retime_glonass(self._timeline.tow_ms)
        tow_ms = self._aligned(system, tow_ms)
        self._pair_with_glonass(tow_ms)
        self._gps_before_ms = tow_ms if more else _NONE
        if not self._begin(system, tow_ms):
            return False
        self._glonass_tow_ms = _NONE
        return True

    def glonass(self, day: int, moscow_ms: int, more: int) -> bool:
        timeline = self._timeline
        utc_ms = moscow_ms - MOSCOW_MS  # negative early in Moscow's day
        if self._gps_before_ms != _NONE:
            self._pair(self._gps_before_ms, utc_ms)
        self._gps_before_ms = _NONE
        self._utc_before_ms = utc_ms % DAY_MS if more else _NONE
        tow_ms = utc_ms + 1000 * timeline.leap_seconds
        step_ms = step_within_day(tow_ms, timeline.tow_ms)
        # A time of day that runs on outweighs the stated day. RTKLIB ignores that, so a wrong one goes unnoticed.
        if day == UNKNOWN_DAY or (timeline.started and abs(step_ms) < _RUNS_ON_MS):
            tow_ms = add_within_week(timeline.tow_ms, step_ms)
        else:
            tow_ms = add_within_week(day * DAY_MS, tow_ms)
        if not timeline.started:
            self._day_guessed = day == UNKNOWN_DAY
            if self._day_guessed and self._take_day_from_dates():
                tow_ms = add_within_week(timeline.tow_ms, step_within_day(tow_ms, timeline.tow_ms))
        tow_ms = self._aligned(GLONASS, tow_ms)
        wanted = self._begin(GLONASS, tow_ms)
        if wanted and (not timeline.started or self._glonass_tow_ms != _NONE):
            self._glonass_tow_ms = tow_ms
        return wanted

    def orbit(self, week: int, tow_ms: int, has_era: bool) -> None:
        """An ephemeris's week and reference time. Without an era, the week is modulo 1024."""
        if has_era or not self._orbit_has_era or self._orbit_week == UNKNOWN_WEEK:
            self._orbit_week = week
            self._orbit_tow_ms = tow_ms
            self._orbit_has_era = has_era
            self._use_dates_now()

    def state_leap_seconds(self, leap_s: int) -> None:
        """Casters send 0 or 255 when they do not know, and the tags themselves know best."""
        if 0 < leap_s <= _MOST_LEAP_S and not self._paired:
            self._set_leap_seconds(leap_s)

    def _aligned(self, system: int, tow_ms: int) -> int:
        tow_ms, timeline = self._systems.align(system, tow_ms), self._timeline
        moved_ms = self._systems.moved_ms
        if moved_ms and timeline.started and abs(add_within_week(timeline.tow_ms, moved_ms) - tow_ms) < NEAR_MS:
            self._shift_open_epoch(tow_ms)
        return tow_ms

    def _shift_open_epoch(self, tow_ms: int) -> None:
        timeline = self._timeline
        timeline.week = week_near(timeline.week, timeline.tow_ms, tow_ms)
        timeline.tow_ms = tow_ms

    def _begin(self, system: int, tow_ms: int) -> bool:
        if not self._dates.wanted():  # what it holds dates from before the stream's first epoch
            self._dates.week = UNKNOWN_WEEK
        self._dates.listener = self._on_date
        self._use_dates(tow_ms)
        return self._epoch.begin_from(RTCM_SENDER << system, UNKNOWN_WEEK, tow_ms)

    def _use_dates_now(self) -> None:
        if self._timeline.started and self._dates.listener is not None:
            if self._day_guessed:
                self._take_day_from_dates()
            self._use_dates(self._timeline.tow_ms)

    def _use_dates(self, now_ms: int) -> None:
        dates = self._dates
        if dates.week != UNKNOWN_WEEK:
            self._propose(week_near(dates.week, dates.tow_ms, now_ms), now_ms, True)
            dates.week = UNKNOWN_WEEK
        if self._orbit_week != UNKNOWN_WEEK:
            # Not across the week's end: there, makers differ on which week an ephemeris names.
            if abs(self._orbit_tow_ms - now_ms) <= _ORBIT_AGE_MS:
                week = self._orbit_week if self._orbit_has_era else self._with_era(self._orbit_week)
                self._propose(week, now_ms, self._orbit_has_era)
            self._orbit_week = UNKNOWN_WEEK

    def _with_era(self, week: int) -> int:
        """Nearest to the known date. Failing that, the leap seconds tell which side of 2017 it is."""
        timeline = self._timeline
        if self._era_known:
            first = max(timeline.week - _WEEKS_PER_ERA // 2, 0)
        else:
            first = _WEEK_OF_18TH_LEAP - (_WEEKS_PER_ERA if 0 < timeline.leap_seconds < 18 else 0)
        return first + (week - first) % _WEEKS_PER_ERA

    def _propose(self, week: int, now_ms: int, has_era: bool) -> None:
        """To replace a date takes two in a row. Only an era that was guessed gives way at once."""
        timeline = self._timeline
        known = week_near(timeline.week, timeline.tow_ms, now_ms)
        if week == known:
            self._confirmed = True
        elif known == UNKNOWN_WEEK or week == self._doubted_week or self._mends_era(week - known, has_era):
            timeline.set_date(week, now_ms)
            if not self._confirmed or self._mends_era(week - known, has_era):
                self._epoch.summary.first_week = UNKNOWN_WEEK  # the next epoch works it out again
            self._confirmed = known != UNKNOWN_WEEK
        else:
            self._doubted_week = week
            self._epoch.summary.notice(ODD_DATE)
            return
        self._doubted_week = UNKNOWN_WEEK
        self._era_known = self._era_known or has_era

    def _mends_era(self, weeks: int, has_era: bool) -> bool:
        return has_era and not self._era_known and weeks % _WEEKS_PER_ERA == 0

    def _pair_with_glonass(self, tow_ms: int) -> None:
        if self._utc_before_ms != _NONE:
            self._pair(tow_ms, self._utc_before_ms)
        self._utc_before_ms = _NONE

    def _pair(self, gps_ms: int, utc_ms: int) -> None:
        """Two tags of one epoch differ by the leap seconds."""
        difference_ms = (gps_ms - utc_ms + TAG_SLACK_MS) % DAY_MS
        leap_s = difference_ms // 1000
        if leap_s > _MOST_LEAP_S or difference_ms % 1000 > 2 * TAG_SLACK_MS:
            return
        if not self._fewest_leap_s <= leap_s <= _MOST_LIKELY_LEAP_S:  # another time system, which TimeSystems corrects
            self._paired = True
            return
        self._leap_votes = min(self._leap_votes + 1, _VOTES) if leap_s == self._leap_candidate_s else 1
        self._leap_candidate_s = leap_s
        known_s = self._timeline.leap_seconds
        if leap_s != known_s and (self._leap_votes == _VOTES or (leap_s < known_s and not self._paired)):
            self._set_leap_seconds(leap_s)
        self._paired = True

    def _set_leap_seconds(self, leap_s: int) -> None:
        self._move(1000 * (leap_s - self._timeline.leap_seconds))
        self._timeline.leap_seconds = leap_s

    def _take_day_from_dates(self) -> bool:
        """True if the stream has a date at hand, and the timeline is now on its day."""
        stated = self._dates.week != UNKNOWN_WEEK
        if self._timeline.week != UNKNOWN_WEEK or not (stated or self._orbit_week != UNKNOWN_WEEK):
            return False
        tow_ms = self._dates.tow_ms if stated else self._orbit_tow_ms
        if self._timeline.started:
            self._move_to_day_of(tow_ms)
        else:
            self._timeline.tow_ms = tow_ms
        return True

    def _move_to_day_of(self, tow_ms: int) -> None:
        now_ms = self._timeline.tow_ms
        self._move(tow_ms - now_ms + step_within_day(now_ms, tow_ms))

    def _move(self, by_ms: int) -> None:
        """Correct the times so far, if they rest on GLONASS tags alone."""
        timeline, summary = self._timeline, self._epoch.summary
        if timeline.started and timeline.tow_ms == self._glonass_tow_ms:
            self._glonass_tow_ms = add_within_week(timeline.tow_ms, by_ms)
            self._shift_open_epoch(self._glonass_tow_ms)
            summary.first_week = UNKNOWN_WEEK
            summary.first_tow_ms = add_within_week(summary.first_tow_ms, by_ms)
