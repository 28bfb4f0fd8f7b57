from slipwatch.measurements cimport Batch
from slipwatch.sky cimport Sky
from slipwatch.table cimport Table
from slipwatch.timeline cimport Timeline

cdef class Epoch:
    cdef public Batch batch
    cdef public Table table
    cdef public Sky sky
    cdef public Timeline timeline
    cdef public long elevation_mask
    cdef public object summary, wanted_time
    cdef object _on_close
    cdef unsigned char[::1] _wanted
    cdef bint _open, _announced
    cdef long _announced_week, _announced_tow_ms, _swept_ms, _full
    cpdef close(self)
    cpdef take(self, int count)
    cdef int _clear_rows(self) except -1
    cpdef bint begin(self, long week, long tow_ms) except -1
    cdef long _enter(self) except -1
