cdef int[::1] _CRC24Q, _CRC16_CCITT
cdef unsigned short[::1] _CRC32

cpdef bint crc_holds(int protocol, const unsigned char[::1] buffer, int start, int end) except -1
cdef int _crc(const unsigned char[::1] buffer, int at, int end, int[::1] table) except -1
cdef int _crc32(const unsigned char[::1] buffer, int at, int end) except -1
