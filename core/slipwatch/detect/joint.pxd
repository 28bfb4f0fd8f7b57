from slipwatch.detect.arithmetic cimport shared
from slipwatch.detect.clock cimport Clock
from slipwatch.detect.combinations cimport Combinations
from slipwatch.detect.detector cimport Detector
from slipwatch.detect.judge cimport Judge
from slipwatch.detect.lanes cimport Lanes

cdef class Joint(Detector):
    cdef public Lanes lanes
    cdef public Combinations combinations
    cdef Clock _clock
    cdef Judge _judge
    cdef int[::1] _tracked, _watched
    cdef unsigned char[::1] _screening, _strikes, _notable
    cdef long _epochs
    cpdef decide(self)
    cdef bint _sees_returning(self, long track) except -1
    cdef _observe_again(self)
    cdef _rescue_clock(self)
    cdef long _catch_up(self) except? -1
    cdef _count_frames(self, long delay_ms)
    cdef long _screen(self) except -1
    cdef long _next_suspect(self, long after) except -1
