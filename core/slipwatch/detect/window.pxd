from slipwatch.detect.wavelength cimport length_mm
from slipwatch.epoch cimport Epoch
from slipwatch.table cimport Table

cdef class Window:
    cdef public Epoch epoch
    cdef public Table table
    cdef public int[::1] cells, wavelength, previous_ms
    cdef public unsigned char[::1] untuned, wants_doppler
    cdef public long phase_step_ms, code_step_ms, starts_arc
    cdef long _code_offset
    cdef public unsigned short[::1] wavelength_rest
    cdef unsigned char[::1] _state
    cdef int[::1] _offset, _phase_ms, _cycles, _code_m, _pace_m, _doppler_mhz
    cpdef advance(self, long oldest_ms)
    cpdef take(self)
    cpdef long millimetres(self, long slot, long cycles) except -1
    cpdef lower(self, long slot, long first_frame, long millimetres)
    cpdef long leap_cycles(self, long slot) except? -1
    cdef _flag(self, long now_ms, long interval_ms)
    cdef long _convert(self, long step_ms) except -1
    cdef _integrate_doppler(self, long slot, long step_ms)
