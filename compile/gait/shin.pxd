cimport cython
from libc.stdint cimport int64_t

from limbload.compile.dsp.filters cimport Sections
from limbload.compile.gait.mounting cimport Mounting
from limbload.compile.gait.swings cimport SwingDetector


# These mirror SHIN_FEATURES in features.py.
cdef enum:
    SHIN_ACC = 0
    SHIN_GYR = 3
    SHIN_FORCE = 6
    SHIN_HEIGHT = 7
    SHIN_FEATURE_COUNT = 8


@cython.final
cdef class ShinFrontEnd:
    cdef Sections lowpass
    cdef Mounting mounting
    cdef SwingDetector swings
    cdef double mirror
    cdef bint streaming, oriented, axis_doubted
    cdef int64_t ticks_seen, disagreeing_ticks
    cdef double recent_acc[3]
    cdef double recent_spin[3][3]
    cdef double skew_ripple, recent_skew
    cdef double loose_axis[3]
    cdef double stride_acc[3]
    cdef double stride_spin[3][3]

    cdef bint update(self, int64_t tick, const double* imu, double* frame) noexcept nogil
    cdef void _follow_axis(self, int64_t tick, const double* acc, const double* gyr) noexcept nogil
    cdef int judge_stride(self, int64_t start, int64_t end) noexcept nogil
    cdef bint learn_from_stride(self) noexcept nogil
    cdef void start_stride(self) noexcept nogil
