from slipwatch.receivers.decoder cimport Decoder
from slipwatch.receivers.rtcm.bits cimport read_column
from slipwatch.receivers.rtcm.clock cimport TagClock
from slipwatch.receivers.rtcm.legacy cimport Legacy
from slipwatch.receivers.rtcm.msm cimport Msm

cdef class Rtcm(Decoder):
    cdef Msm _msm
    cdef Legacy _legacy
    cdef TagClock _clock
    cdef object _dates
    cdef list _stations, _msm_tag, _legacy_tag, _choice
    cdef int _first_bit, _next_station
    cdef int[::1] _value
    cpdef int decode(self, int start, int length) except -1
    cdef int _multiple_signals(self, int system, int kind, int bits) except -1
    cdef int _legacy_observations(self, int message, int bits) except -1
    cdef int _begin_gps(self, int behind_ms, int more) except -2
    cdef int _begin_glonass(self, int day, int moscow_ms, int more) except -2
    cdef _set_source(self, int source)
    cdef int _field(self, int offset, int width) except -1
