from slipwatch.detect.arithmetic cimport clipped_level, shared, square_root
from slipwatch.detect.detector cimport Detector
from slipwatch.detect.polynomial cimport Extrapolation

cdef class Blewitt(Detector):
    cdef long _length, _sigmas, _free_limit
    cdef Extrapolation _extrapolation
    cdef public int[::1] readings, mean, variance
    cdef public unsigned short[::1] anchor, epochs
    cdef unsigned char[::1] _verdict, _points
    cdef int[::1] _history, _first_apart, _first_wide
    cpdef decide(self)
    cdef _check_satellites(self)
    cdef _check(self, long track)
    cdef long _check_pair(self, long anchor, long slot) except -1
    cdef long _free_residual(self, long anchor, long slot, long frame) except? -1
    cdef long _wide_deviation(self, long anchor, long slot, long frame) except? -1
    cdef _learn(self, long anchor, long slot, long deviation)
    cdef _remember(self, long start, long count, long level)
    cdef long _usable(self, long anchor, long slot, long frame, long needs) except -1
    cdef bint _has_wide_lane(self, long anchor, long slot) except -1
    cdef long _apart(self, long anchor, long slot, long frame) except -1
    cdef long _near(self, long anchor, long slot, long frame) except -1
