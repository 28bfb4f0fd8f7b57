from slipwatch.epoch cimport Epoch
from slipwatch.timeline cimport Timeline

cdef class TagClock:
    cdef Epoch _epoch
    cdef Timeline _timeline
    cdef object _dates, _on_date
    cdef long _orbit_week, _orbit_tow_ms, _doubted_week, _gps_before_ms, _utc_before_ms, _glonass_tow_ms
    cdef long _leap_candidate_s, _leap_votes
    cdef bint _orbit_has_era, _era_known, _dated_by_stream, _paired, _day_guessed
    cpdef bint gps(self, long tow_ms, long more) except -1
    cdef bint _begin(self, long tow_ms) except -1
    cdef _use_dates(self, long now_ms)
