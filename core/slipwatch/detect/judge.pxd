from slipwatch.detect.arithmetic cimport signed_level
from slipwatch.detect.combinations cimport Combinations
from slipwatch.detect.lanes cimport Lanes
from slipwatch.detect.roles cimport Roles
from slipwatch.detect.sizing cimport Sizing
from slipwatch.detect.window cimport Window
from slipwatch.table cimport Table

cdef class Judge:
    cdef object _detector
    cdef Combinations _combinations
    cdef Roles _roles
    cdef Lanes _lanes
    cdef Window _window
    cdef Table _table
    cdef public Sizing sizing
    cdef public unsigned char[::1] strikes
    cdef int[::1] _halves
    cdef bint _sure, _pair_sure
    cpdef look_again(self, long track)
    cpdef judge(self, long track, bint watched)
    cdef long _is_spike(self, long track) except -1
    cdef bint _leaps(self, long track) except -1
    cdef bint _find_slips(self, long track, bint expected) except -1
    cdef _take_slips_out(self, object event, long track, bint leapt)
    cdef bint _is_glaring(self, long lane) except -1
    cdef _break_arc(self, long track, bint jumped)
    cdef bint _is_uncountable(self, long slot) except -1
    cdef _event(self, str kind, long track)
    cdef _observe_again(self, long track)
