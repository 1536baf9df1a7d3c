cimport cython
from libc.stdint cimport int64_t

from limbload.compile.dsp.resampler cimport Resampler


@cython.final
cdef class Sensor:
    cdef Resampler resampler
    cdef int channels
    cdef readonly int flags
    cdef readonly int64_t samples, gaps, clipped_samples
    cdef double interval  # in ticks, as are all times below
    cdef double clipped_at, too_fast_at
    cdef double extreme[6]
    cdef bint extreme_is_rail[6]
    cdef double changed_at[6]
    cdef int64_t ticks_seen
    cdef double mean_acc[3]
    cdef double mean_acc_norm, acc_variance, mean_square_rate

    cdef void push(self, double time, const double* values) noexcept nogil
    cdef const double* read(self, int64_t tick) noexcept nogil
    cdef void _watch_rails(self, double time, const double* values) noexcept nogil
    cdef int _judge_imu(self, int64_t tick, const double* values) noexcept nogil
