from slipwatch.detect.channels cimport Channels
from slipwatch.detect.first_phase cimport first_phase_jump_mm
from slipwatch.detect.window cimport Window
from slipwatch.epoch cimport Epoch
from slipwatch.table cimport Table

cdef class Detector:
    cdef public Epoch epoch
    cdef public Table table
    cdef public Window window
    cdef public int[::1] moments
    cdef public object report, on_decided
    cdef Channels _channels
    cdef long _regular_steps
    cpdef take_epoch(self)
    cdef _decide_oldest(self)
    cpdef decide(self)
    cpdef event(self, str kind, long satellite)
    cpdef name_receiver_flags(self, object event, long flags)
    cpdef report_gap(self, long track, bint checked)
    cdef _check_first_phases(self)
    cdef _fill_newest(self)
    cdef _advance(self)
