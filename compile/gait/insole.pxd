cimport cython
from libc.stdint cimport int64_t

from limbload.compile.gait.contacts cimport ContactDetector
from limbload.compile.gait.swings cimport SwingDetector


@cython.final
cdef class Insole:
    cdef ContactDetector contacts
    cdef double weight_n, zero_n, stride_load_bw
    cdef double loads_bw[8]
    cdef bint seen, trusted
    cdef int64_t missing_at, stride_ticks

    cdef double update(
        self, int64_t tick, const double* force_n, SwingDetector swings
    ) noexcept nogil
    cdef bint judge_stance(self, SwingDetector swings) noexcept nogil
    cdef int judge_load(self) noexcept nogil
    cdef void start_stride(self) noexcept nogil

    cdef inline double load_bw(self, int64_t tick) noexcept nogil:
        return self.loads_bw[tick & 7]
