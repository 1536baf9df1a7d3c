"""A model at work: window, int8 engine, and outputs back in their units."""

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int8_t, int64_t

from limbload.compile.channels cimport TICKS_PER_S
from limbload.compile.gait.features cimport PREDICTION_COUNT
from limbload.compile.inference.engine cimport Engine
from limbload.compile.pipeline.familiarity cimport Familiarity
from limbload.compile.pipeline.track cimport StepRecord
from limbload.compile.pipeline.window cimport Window

import math

from limbload.compile.errors import LimbloadError
from limbload.compile.pipeline.window import INPUT_SCALE


def lead_ticks_of(int lead_ms):
    cdef int tick_ms = 1000 // TICKS_PER_S
    if lead_ms % tick_ms or not 0 <= lead_ms <= MAX_LEAD_TICKS * tick_ms:
        raise LimbloadError(
            f"A window's lead is 0 to {MAX_LEAD_TICKS * tick_ms} ms, in steps of {tick_ms} ms."
        )
    return lead_ms // tick_ms


cdef int shared_lead_ticks(tuple predictors, int otherwise, int frame_slots) except -1:
    """The longest lead of one limb's predictors, each of which must fit its frame or be None."""
    cdef Predictor predictor
    leads = []
    for predictor in predictors:
        if predictor is not None:
            if predictor.window.frame_slots != frame_slots:
                raise LimbloadError("The model was made for another kind of sensor.")
            leads.append(predictor.lead_ticks)
    return max(leads, default=max(otherwise, 0))


@cython.final
cdef class Predictor:
    """`outputs` lists (slot, offset, scale, load share) for each of the network's outputs y.

    The value is (offset + scale * y) * (1 + load share * (measured load - 1)). With a share near
    1 the network gives a lever arm, and the moment follows the insole by construction.
    """

    def __cinit__(
        self,
        Window window not None,
        int lead_ms,
        Engine engine not None,
        outputs,
        Familiarity familiarity,
    ):
        outputs = tuple(outputs)
        self.lead_ticks = lead_ticks_of(lead_ms)
        if (engine.inputs, engine.outputs) != (window.inputs, len(outputs)):
            raise LimbloadError(
                f"The card describes {window.inputs} inputs and {len(outputs)} outputs, "
                f"but the network has {engine.inputs} and {engine.outputs}."
            )
        if engine.input_zero_point or not math.isclose(engine.input_scale, INPUT_SCALE):
            raise LimbloadError(f"The network's input must have scale {INPUT_SCALE} and zero 0.")
        slots = [output[0] for output in outputs]
        if len(set(slots)) < len(slots) or not set(slots) <= set(range(PREDICTION_COUNT)):
            raise LimbloadError("The card names an output twice, or one that does not exist.")
        self.window, self.engine, self.familiarity = window, engine, familiarity
        for slot in range(PREDICTION_COUNT):
            self.offset[slot] = NAN
        for source, (slot, offset, scale, load_share) in enumerate(outputs):
            self.source[slot], self.load_share[slot] = source, load_share
            self.scale[slot] = scale * engine.output_scale
            self.offset[slot] = offset - scale * engine.output_scale * engine.output_zero_point

    cdef void run(self, const double* frames, int64_t first, int count) noexcept nogil:
        """Run the network for `count` instants from `first` on. `frames` holds their lead too."""
        cdef int slot
        self.window.fill_rows(frames, first + self.lead_ticks, count, self.rows)
        if self.engine.infer_rows(self.rows, self.results, count):
            self.failed = True
            for slot in range(PREDICTION_COUNT):
                self.offset[slot] = NAN

    cdef const float* outputs(self, int row, float load_bw) noexcept nogil:
        """All slots for one instant of the last run, NaN where the model has none."""
        cdef const int8_t* result = self.results + row * self.engine.outputs
        cdef int[<int>PREDICTION_COUNT] steps
        cdef Py_ssize_t slot
        for slot in range(PREDICTION_COUNT):  # even those it lacks: a constant count gives vectors
            steps[slot] = result[self.source[slot]]
        for slot in range(PREDICTION_COUNT):
            self.values[slot] = (self.offset[slot] + self.scale[slot] * steps[slot]) * (
                1 + self.load_share[slot] * (load_bw - 1)
            )
        return self.values

    cdef void judge(self, StepRecord* step) noexcept nogil:
        """Flag a step that is unlike those that the model was trained on."""
        if self.familiarity is not None:
            self.familiarity.judge(step)
