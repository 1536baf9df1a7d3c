cimport cython
from libc.stdint cimport int8_t, int64_t

from limbload.compile.gait.features cimport PREDICTION_COUNT
from limbload.compile.inference.engine cimport Engine
from limbload.compile.pipeline.familiarity cimport Familiarity
from limbload.compile.pipeline.track cimport StepRecord
from limbload.compile.pipeline.window cimport MAX_INPUTS, Window


cdef enum:
    MAX_LEAD_TICKS = 15
    MAX_BATCH_TICKS = 60  # whole tiles for every kernel


@cython.final
cdef class Predictor:
    cdef Window window
    cdef Engine engine
    cdef Familiarity familiarity
    cdef int lead_ticks  # how far the window reaches past the instant that it describes
    cdef bint failed
    cdef int source[PREDICTION_COUNT]  # which of the network's outputs fills each slot
    cdef float offset[PREDICTION_COUNT]
    cdef float scale[PREDICTION_COUNT]
    cdef float load_share[PREDICTION_COUNT]
    cdef float values[PREDICTION_COUNT]
    cdef int8_t rows[MAX_BATCH_TICKS * MAX_INPUTS]
    cdef int8_t results[MAX_BATCH_TICKS * PREDICTION_COUNT]

    cdef void run(self, const double* frames, int64_t first, int count) noexcept nogil
    cdef const float* outputs(self, int row, float load_bw) noexcept nogil
    cdef void judge(self, StepRecord* step) noexcept nogil

    cdef inline int span_ticks(self, int limb_lead_ticks) noexcept nogil:
        """For how long a frame bears on estimates, on a limb that lags by that lead."""
        return self.window.span_ticks + limb_lead_ticks - self.lead_ticks


cdef int shared_lead_ticks(tuple predictors, int otherwise, int frame_slots) except -1
