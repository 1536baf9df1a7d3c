cimport cython
from libc.stdint cimport int64_t

from limbload.compile.dsp.sensor cimport Sensor
from limbload.compile.gait.bout cimport BOUT_STEPS, Bout, BoutStep
from limbload.compile.gait.contacts cimport ContactDetector
from limbload.compile.gait.features cimport WAIST_SLOT_COUNT
from limbload.compile.gait.footfalls cimport FootfallFinder
from limbload.compile.gait.trunk cimport TrunkFrontEnd
from limbload.compile.parameters.groups cimport StepParameters, WaistParameters
from limbload.compile.pipeline.faults cimport Faults
from limbload.compile.pipeline.outbox cimport Outbox
from limbload.compile.pipeline.predictor cimport Predictor
from limbload.compile.pipeline.track cimport Stance, StepRecord, Track
from limbload.compile.pipeline.window cimport WINDOW_TICKS


cdef enum:
    LANDINGS = 32  # a power of two, and more than a bout's held steps can span


# A stance as the force model saw it, between two of the trunk's step boundaries.
cdef struct Landing:
    double contact, toe_off  # toe-off is NaN until the next boundary, or if the model gave none
    bint has_contact  # whether the model gave the contact, which is otherwise only assumed
    bint follows  # whether it went on from the landing before it
    int foot


@cython.final
cdef class Foot:
    cdef Track track
    cdef ContactDetector estimated


@cython.final
cdef class Waist:
    cdef WaistParameters limits
    cdef StepParameters step_limits
    cdef int lead_ticks, span_ticks
    cdef Sensor sensor
    cdef TrunkFrontEnd trunk
    cdef FootfallFinder finder
    cdef Bout bout
    cdef Predictor predictor
    cdef Outbox outbox
    cdef Faults faults
    cdef double frame[WAIST_SLOT_COUNT]
    cdef double frames[WINDOW_TICKS][WAIST_SLOT_COUNT]

    cdef bint in_use, finishing, is_running
    cdef int64_t in_use_from
    cdef Foot foot_0, foot_1
    cdef int landing_foot, left_foot  # each 0 or 1
    cdef Landing landings[LANDINGS]
    cdef int64_t landing_count
    cdef Stance reported[BOUT_STEPS]  # by each step's number in the bout
    cdef int side_flags  # why `left_foot` cannot be relied on
    cdef int movement_flags  # the last step's, which hold until the next is reported

    cdef void restart(self, int64_t tick) noexcept nogil
    cdef void advance(self, int64_t tick, bint in_use) noexcept nogil
    cdef int fill_row(self, int side, int64_t described, float* row) noexcept nogil
    cdef double earliest_open_contact(self, int64_t tick) noexcept nogil
    cdef int status_flags(self) noexcept nogil
    cdef void _note(
        self, int foot, int64_t tick, int flags, float force_bw, float stance
    ) noexcept nogil
    cdef void _end_landing(self, int64_t tick, Foot landed, Foot lifted) noexcept nogil
    cdef int64_t _landing_of(self, int64_t number) noexcept nogil
    cdef void _take_footfall(self, int64_t tick, int64_t window_tick) noexcept nogil
    cdef void finish(self, int64_t tick) noexcept nogil
    cdef void _end_bout(self, int64_t tick) noexcept nogil
    cdef void _report_released(self, int64_t tick) noexcept nogil
    cdef void _report(self, int64_t tick, int64_t number) noexcept nogil
    cdef const BoutStep* _judged(self, int64_t number) noexcept nogil
    cdef int _kind(self, int64_t number) noexcept nogil
    cdef int _activity(self, int64_t number) noexcept nogil
    cdef bint _has_force(self, int64_t number, int64_t landing) noexcept nogil
    cdef Stance _stance(
        self, int64_t tick, int64_t number, const Landing* landing, int activity
    ) noexcept nogil
    cdef bint _ends_stride(self, int64_t number) noexcept nogil
    cdef void _judge_peak(self, StepRecord* step) noexcept nogil

    cdef inline Landing* _landing(self, int64_t number) noexcept nogil:
        return &self.landings[number & (LANDINGS - 1)]

    cdef inline void* _foot(self, int foot) noexcept nogil:
        """For a cast to `Foot`: a function cannot return an object without the GIL."""
        return <void*>self.foot_1 if foot else <void*>self.foot_0
