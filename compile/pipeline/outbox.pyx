"""Where the loop leaves its results. It grows between runs of the loop, never inside."""

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from limbload.compile.channels cimport OUTPUT_COUNT, SIDE_COUNT, TICKS_PER_S
from limbload.compile.ndarray cimport ndarray_data, ndarray_empty, ndarray_import, ndarray_reused
from limbload.compile.pipeline.track cimport StepRecord

import numpy as np

from limbload.compile.pipeline.track import STEP_RECORD

cdef object FLOAT32 = np.dtype(np.float32), FLOAT64 = np.dtype(np.float64), INTC = np.dtype(np.intc)
ndarray_import()


cdef object enlarged(array, Py_ssize_t used, Py_ssize_t spare):
    if used + spare <= len(array):
        return array
    larger = np.empty((2 * (used + spare), *array.shape[1:]), dtype=array.dtype)
    larger[:used] = array[:used]
    return larger


@cython.final
cdef class Outbox:
    def __cinit__(self, int width):
        self.width = max(width, SIDE_COUNT * OUTPUT_COUNT)
        self.ticks_array = np.empty(0, dtype=np.int64)
        self.rows_array = np.empty((0, self.width), dtype=np.float32)
        self.flags_array = np.empty((0, SIDE_COUNT), dtype=INTC)
        self.steps_array = np.empty(0, dtype=STEP_RECORD)
        self.spare_times, self.spare_flags, self.spare_values = [[None, None] for _ in range(3)]
        self.grow()

    cdef int grow(self) except -1:
        self.ticks_array = enlarged(self.ticks_array, self.row_count, SPARE_ROWS)
        self.ticks = <int64_t*>ndarray_data(self.ticks_array)
        self.rows_array = enlarged(self.rows_array, self.row_count, SPARE_ROWS)
        self.rows = <float*>ndarray_data(self.rows_array)
        self.flags_array = enlarged(self.flags_array, self.row_count, SPARE_ROWS)
        self.flags = <int*>ndarray_data(self.flags_array)
        self.steps_array = enlarged(self.steps_array, self.step_count, SPARE_STEPS)
        self.steps = <StepRecord*>ndarray_data(self.steps_array)
        self.row_capacity, self.step_capacity = len(self.rows_array), len(self.steps_array)
        return 0

    cdef float* new_row(self, int64_t tick) noexcept nogil:
        cdef float* row = self.rows + self.row_count * self.width
        cdef int i
        self.ticks[self.row_count] = tick
        self.row_count += 1
        for i in range(SIDE_COUNT * OUTPUT_COUNT):  # a constant count is far quicker
            row[i] = NAN
        for i in range(SIDE_COUNT * OUTPUT_COUNT, self.width):
            row[i] = NAN
        for i in range(SIDE_COUNT):
            self.newest_flags()[i] = 0
        return row

    cdef StepRecord* new_step(self, int side, int flags) noexcept nogil:
        cdef StepRecord* step = &self.steps[self.step_count]
        self.step_count += 1
        step.side, step.flags = side, flags
        return step

    cdef tuple take(self):
        rows, steps = self.row_count, self.step_count
        self.row_count = self.step_count = 0
        return (
            self.ticks_array[:rows].copy(),
            self.rows_array[:rows].copy(),
            self.steps_array[:steps].copy(),
        )

    cdef tuple take_estimates(self, double settled_s):
        """This may follow every sample, so it makes as few calls into NumPy as it can."""
        cdef Py_ssize_t[3] shape = [self.row_count, SIDE_COUNT, OUTPUT_COUNT]
        if self.row_count == 1:
            times_array = ndarray_reused(self.spare_times, 1, shape, FLOAT64)
            flags_array = ndarray_reused(self.spare_flags, 2, shape, INTC)
            values_array = ndarray_reused(self.spare_values, 3, shape, FLOAT32)
        else:
            times_array = ndarray_empty(1, shape, FLOAT64)
            flags_array = ndarray_empty(2, shape, INTC)
            values_array = ndarray_empty(3, shape, FLOAT32)
        memcpy(ndarray_data(flags_array), self.flags, self.row_count * SIDE_COUNT * sizeof(int))
        cdef double* times_s = <double*>ndarray_data(times_array)
        cdef float* values = <float*>ndarray_data(values_array)
        cdef Py_ssize_t row, count = SIDE_COUNT * OUTPUT_COUNT
        for row in range(self.row_count):
            times_s[row] = self.ticks[row] / <double>TICKS_PER_S
            memcpy(values + row * count, self.rows + row * self.width, count * sizeof(float))
        records = None
        if self.step_count:
            records = ndarray_empty(1, &self.step_count, STEP_RECORD)
            memcpy(ndarray_data(records), self.steps, self.step_count * sizeof(StepRecord))
        self.row_count = self.step_count = 0
        return times_array, values_array, flags_array, records, settled_s
