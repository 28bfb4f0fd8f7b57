from slipwatch.detect.arithmetic cimport signed_level
from slipwatch.detect.window cimport Window

cpdef long first_phase_jump_mm(Window window, long track) except? -1
cdef long _apart_mm(Window window, long first, long second, long frame) except? -1
