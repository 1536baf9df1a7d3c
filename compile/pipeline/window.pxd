cimport cython
from libc.stdint cimport INT64_MIN, int8_t, int64_t


cdef enum:
    FRAME_SLOTS = 16
    MAX_LAG_TICKS = 127
    WINDOW_TICKS = 256  # a power of two that holds the longest lag, lead and batch together
    MAX_INPUTS = 1024
    GATHERED_AT_ONCE = 8


@cython.final
cdef class Window:
    cdef readonly int inputs, span_ticks
    cdef int features, frame_slots
    cdef int feature[FRAME_SLOTS]
    cdef float centre[FRAME_SLOTS]
    cdef float gain[FRAME_SLOTS]
    cdef int offset[MAX_INPUTS]
    cdef int8_t ring[2 * WINDOW_TICKS][FRAME_SLOTS]
    cdef int64_t newest

    cdef void fill_rows(
        self, const double* frames, int64_t first, int count, int8_t* rows
    ) noexcept nogil
    cdef inline void _add(self, int64_t tick, const double* frame) noexcept nogil
    cdef inline void _gather(self, int64_t tick, int8_t* row) noexcept nogil

    cdef inline void forget(self) noexcept nogil:
        self.newest = INT64_MIN
