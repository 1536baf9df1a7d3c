cimport cython
from libc.stdint cimport int64_t

from limbload.compile.gait.contacts cimport ContactDetector
from limbload.compile.gait.features cimport SHIN_SLOT_COUNT
from limbload.compile.pipeline.predictor cimport MAX_BATCH_TICKS, Predictor
from limbload.compile.pipeline.track cimport Track
from limbload.compile.pipeline.window cimport WINDOW_TICKS


@cython.final
cdef class Backlog:
    cdef Predictor with_insole, shin_alone
    cdef Track track
    cdef ContactDetector estimated
    cdef double swing_level
    cdef double frames[WINDOW_TICKS][SHIN_SLOT_COUNT]

    # The waiting instants follow one another, and all need the model of one sensor set.
    cdef int64_t first
    cdef int count, sensor_set
    cdef float* rows[MAX_BATCH_TICKS]  # where each one's outputs are wanted too, or NULL

    cdef void add(self, int64_t described, int sensor_set) noexcept nogil
    cdef void skip(self, int64_t described) noexcept nogil
    cdef void deliver(self, int64_t described, float* row) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef void _estimate(self, Predictor predictor) noexcept nogil

    cdef inline double* frame_at(self, int64_t tick) noexcept nogil:
        return self.frames[tick & (WINDOW_TICKS - 1)]
