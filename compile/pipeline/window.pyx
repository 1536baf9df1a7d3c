# distutils: depends = compile/pipeline/compand.h
"""The model's input: chosen past values of each feature, companded to int8."""

cimport cython
from libc.stdint cimport int8_t, int64_t
from libc.string cimport memcpy

import numpy as np

from limbload.compile.errors import LimbloadError

INPUT_SCALE = 1.0 / 32


cdef extern from "compand.h" nogil:
    enum:
        COMPANDED_AT_ONCE

    void compand(const double*, const int*, const float*, const float*, int8_t*, int8_t*)


@cython.final
cdef class Window:
    """`taps` lists (feature index, centre, scale, lags), with lags in ticks before the newest.

    With u = (value - centre) / scale, an input is u / sqrt(1 + |u|) in steps of `INPUT_SCALE`:
    fine for a quiet stance, yet with room for a runner's impact.
    """

    def __cinit__(self, taps, int frame_slots):
        self.frame_slots = frame_slots
        self.forget()
        for feature, centre, scale, lags in taps:
            if self.features == FRAME_SLOTS or not 0 <= feature < frame_slots or not scale > 0:
                raise LimbloadError(f"A window takes up to {FRAME_SLOTS} features, scaled above 0.")
            self.feature[self.features] = feature
            self.centre[self.features], self.gain[self.features] = centre, 1 / scale
            for lag in lags:
                if self.inputs == MAX_INPUTS or not 0 <= lag <= MAX_LAG_TICKS:
                    raise LimbloadError(
                        f"A window takes up to {MAX_INPUTS} values, "
                        f"from 0 to {MAX_LAG_TICKS} ticks old."
                    )
                self.offset[self.inputs] = self.features - lag * FRAME_SLOTS
                self.span_ticks = max(self.span_ticks, lag + 1)
                self.inputs += 1
            self.features += 1

    cdef void fill_rows(
        self, const double* frames, int64_t first, int count, int8_t* rows
    ) noexcept nogil:
        """The inputs at `count` ticks from `first` on. `GATHERED_AT_ONCE` more may be written.

        `frames` is a ring of the last `WINDOW_TICKS`. Only those that a row needs are companded, so
        a model that stands by costs nothing.
        """
        cdef int64_t tick
        for tick in range(max(self.newest + 1, first - self.span_ticks + 1), first + count):
            self._add(tick, frames + (tick & (WINDOW_TICKS - 1)) * self.frame_slots)
        self.newest = first + count - 1
        for tick in range(first, first + count):
            self._gather(tick, rows + (tick - first) * self.inputs)

    cdef inline void _add(self, int64_t tick, const double* frame) noexcept nogil:
        cdef int8_t* newest = self.ring[tick & (WINDOW_TICKS - 1)]
        cdef int8_t* copy = newest + WINDOW_TICKS * FRAME_SLOTS  # so that gathering never wraps
        cdef Py_ssize_t i = 0
        while i < self.features:
            compand(frame, self.feature + i, self.centre + i, self.gain + i, newest + i, copy + i)
            i += COMPANDED_AT_ONCE

    cdef inline void _gather(self, int64_t tick, int8_t* row) noexcept nogil:
        cdef const int8_t* newest = self.ring[(tick & (WINDOW_TICKS - 1)) + WINDOW_TICKS]
        cdef const int* offset = self.offset
        cdef const int8_t* end = row + self.inputs
        cdef int8_t[<int>GATHERED_AT_ONCE] values
        cdef Py_ssize_t i
        while row < end:
            for i in range(GATHERED_AT_ONCE):
                values[i] = newest[offset[i]]
            for i in range(GATHERED_AT_ONCE):
                row[i] = values[i]
            row, offset = row + GATHERED_AT_ONCE, offset + GATHERED_AT_ONCE

    @cython.boundscheck(False)
    def slide(self, const double[:, ::1] frames not None):
        """The int8 row after each frame, shape (n, inputs). The first `span_ticks` are partial."""
        if any([self.feature[i] >= frames.shape[1] for i in range(self.features)]):
            raise LimbloadError("The frames lack a feature of this window.")
        result = np.empty((frames.shape[0], self.inputs), dtype=np.int8)
        cdef int8_t[:, ::1] rows = result
        cdef int8_t[<int>MAX_INPUTS] row
        cdef Py_ssize_t tick
        with nogil:
            for tick in range(frames.shape[0]):
                self._add(tick, &frames[tick, 0])
                self._gather(tick, row)
                memcpy(&rows[tick, 0], row, self.inputs)
        return result
