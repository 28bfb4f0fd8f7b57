from slipwatch.detect.arithmetic cimport shared, signed_level
from slipwatch.detect.lanes cimport Lanes
from slipwatch.detect.roles cimport Roles
from slipwatch.detect.search cimport Search
from slipwatch.detect.wavelength cimport length_mm
from slipwatch.detect.window cimport Window

cdef class Sizing:
    cdef Roles _roles
    cdef Lanes _lanes
    cdef Window _window
    cdef public Search search
    cdef public long first, second, gain
    cdef public bint sure, sure_of_none
    cpdef pair(self, long track, long half_penalty)
    cpdef other(self, long slot, long anchor_mm, long apart_mm, long half_penalty)
    cpdef bint comes_later(self, long track) except -1
    cpdef long millimetres(self, long slot, long halves) except? -1
    cdef _conclude(self, long first, long second, long none, long blur, bint searched_all)
    cdef long _nearest_halves(self, long slot, long millimetres) except? -1
