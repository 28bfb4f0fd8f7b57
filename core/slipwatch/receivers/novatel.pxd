from slipwatch.receivers.carriers cimport Carriers, Ruler
from slipwatch.receivers.decoder cimport Decoder
from slipwatch.receivers.ieee cimport read_doubles, read_floats

cdef const unsigned char[::1] _PRN_OFFSETS

cdef class Novatel(Decoder):
    cdef Carriers _carriers
    cdef Ruler _ruler
    cdef unsigned char[::1] _signals, _satellites
    cpdef int decode(self, int start, int length) except -1
    cdef int _measurements(self, int start, int length, int size) except -1
    cdef _read_range(self, int at, int count)
    cdef _read_packed(self, int at, int count)
    cdef _status(self, int at, int prn_at, int size, int count)
    cdef _range_tracking(self, int at, int count)
    cdef _packed_code(self, int at, int count)
    cdef _packed_phase(self, int at, int count)
