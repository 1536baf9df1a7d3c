cimport cython
from libc.stdint cimport int64_t


cdef enum:
    LONGEST_STRIDE_TICKS = 350
    RATE_TICKS = 512

cdef enum:
    NOT_GAIT, SHIN_GAIT, FEEBLE_GAIT, OTHER_SEGMENT_GAIT


@cython.final
cdef class SwingDetector:
    cdef double rates[RATE_TICKS]
    cdef double angle, peak, last_peak
    cdef bint swinging
    cdef int64_t began, ended, last_duration, stride_ticks

    cdef bint update(self, int64_t tick, double rate) noexcept nogil
    cdef int judge(
        self, int64_t start, int64_t end, double twist_share, bint walking
    ) noexcept nogil
    cdef int64_t dip_after_swing(self, int64_t now) noexcept nogil
    cdef int64_t dip_before_swing(self) noexcept nogil

    cdef inline double phase(self, int64_t tick) noexcept nogil:
        """The time since the last swing ended, in strides."""
        return min(<double>(tick - self.ended) / self.stride_ticks, 1.2)

    cdef inline double at(self, int64_t tick) noexcept nogil:
        return self.rates[tick & (RATE_TICKS - 1)]
