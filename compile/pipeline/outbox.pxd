cimport cython
from libc.stdint cimport int64_t

from limbload.compile.channels cimport SIDE_COUNT
from limbload.compile.pipeline.track cimport StepRecord


cdef enum:
    # More than one input row can bring about, even with a gap before it.
    SPARE_ROWS = 512
    SPARE_STEPS = 32


@cython.final
cdef class Outbox:
    cdef object ticks_array, rows_array, flags_array, steps_array
    cdef list spare_times, spare_flags, spare_values  # making arrays costs as much as a sample
    cdef int width
    cdef int64_t* ticks
    cdef float* rows
    cdef int* flags  # for each row, each side's
    cdef StepRecord* steps
    cdef Py_ssize_t row_count, row_capacity, step_count, step_capacity

    cdef int grow(self) except -1
    cdef float* new_row(self, int64_t tick) noexcept nogil
    cdef StepRecord* new_step(self, int side, int flags) noexcept nogil
    cdef tuple take(self)
    cdef tuple take_estimates(self, double settled_s)

    cdef inline int* newest_flags(self) noexcept nogil:
        return self.flags + (self.row_count - 1) * SIDE_COUNT

    cdef inline bint has_room(self) noexcept nogil:
        return (
            self.row_count + SPARE_ROWS <= self.row_capacity
            and self.step_count + SPARE_STEPS <= self.step_capacity
        )
