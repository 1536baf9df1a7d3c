cimport cython
from libc.stdint cimport int64_t


@cython.final
cdef class ContactDetector:
    cdef double edge, firm
    cdef bint loaded
    cdef double previous, rose_at
    cdef double contact, toe_off  # in ticks; NaN until seen

    cdef void update(self, int64_t tick, double level) noexcept nogil
    cdef void start_stride(self) noexcept nogil
