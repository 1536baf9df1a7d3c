cimport cython
from libc.stdint cimport int64_t

from limbload.compile.pipeline.track cimport StepRecord


cdef enum:
    # More than one input row can bring about, even with a gap before it.
    SPARE_ROWS = 512
    SPARE_STEPS = 32


@cython.final
cdef class Outbox:
    cdef object ticks_array, rows_array, steps_array
    cdef int width
    cdef int64_t* ticks
    cdef float* rows
    cdef StepRecord* steps
    cdef Py_ssize_t row_count, row_capacity, step_count, step_capacity

    cdef int grow(self) except -1
    cdef float* new_row(self, int64_t tick) noexcept nogil
    cdef StepRecord* new_step(
        self, int side, double contact, double toe_off, int flags
    ) noexcept nogil
    cdef tuple take(self)
    cdef tuple take_estimates(self)

    cdef inline bint has_room(self) noexcept nogil:
        return (
            self.row_count + SPARE_ROWS <= self.row_capacity
            and self.step_count + SPARE_STEPS <= self.step_capacity
        )
