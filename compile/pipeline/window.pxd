cimport cython
from libc.stdint cimport int8_t, int64_t


cdef enum:
    LEAD_TICKS = 6  # how far the window reaches past the instant that it describes
    FRAME_SLOTS = 16
    WINDOW_TICKS = 128
    MAX_INPUTS = 1024


@cython.final
cdef class Window:
    cdef readonly int inputs, span_ticks
    cdef int features
    cdef int feature[FRAME_SLOTS]
    cdef float centre[FRAME_SLOTS]
    cdef float gain[FRAME_SLOTS]
    cdef int offset[MAX_INPUTS]
    cdef int8_t ring[2 * WINDOW_TICKS][FRAME_SLOTS]

    cdef void add(self, int64_t tick, const double* frame) noexcept nogil
    cdef void gather(self, int64_t tick, int8_t* row) noexcept nogil
