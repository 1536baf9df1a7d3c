cimport cython
from libc.stdint cimport int64_t

from limbload.compile.dsp.sensor cimport Sensor
from limbload.compile.gait.contacts cimport ContactDetector
from limbload.compile.gait.features cimport SHIN_SLOT_COUNT
from limbload.compile.gait.insole cimport Insole
from limbload.compile.gait.shin cimport ShinFrontEnd
from limbload.compile.gait.strides cimport StrideKind
from limbload.compile.parameters.groups cimport LegParameters
from limbload.compile.pipeline.backlog cimport Backlog
from limbload.compile.pipeline.faults cimport Faults
from limbload.compile.pipeline.outbox cimport Outbox
from limbload.compile.pipeline.plausibility cimport Plausibility
from limbload.compile.pipeline.predictor cimport Predictor
from limbload.compile.pipeline.track cimport Instant, Track


cdef enum:
    MAX_UNCONFIRMED = 5  # even the longest strides still lie within a track

cdef struct SmallStride:
    double contact, toe_off, length_m

cdef enum LegState:
    RESTING  # no swing for longer than the longest stride
    MOVING  # the leg swings, but its last cycle was not accepted as a stride
    WALKING  # its last cycle was a stride of walking, running or stairs


@cython.final
cdef class Leg:
    cdef LegParameters limits
    cdef int side, lead_ticks, span_ticks
    cdef Sensor shin_sensor
    cdef ShinFrontEnd shin
    cdef Insole insole
    cdef Predictor with_insole, shin_alone
    cdef ContactDetector estimated
    cdef Track track
    cdef Backlog backlog
    cdef Outbox outbox
    cdef Plausibility plausibility
    cdef Faults faults
    cdef double frame[SHIN_SLOT_COUNT]

    cdef LegState state
    cdef StrideKind kind  # of the last cycle
    cdef int activity
    cdef int64_t stride_start, timeout_ticks
    cdef int stride_faults  # the sensor's flags since the stride began
    cdef int movement_flags, insole_flags  # the last stride's, which hold until the next ends
    cdef int misplaced_strides
    cdef double last_contact, last_toe_off
    cdef SmallStride unconfirmed[MAX_UNCONFIRMED]  # they may yet prove to be walking
    cdef int unconfirmed_count

    cdef void restart(self, int64_t tick) noexcept nogil
    cdef void idle(self, int64_t tick) noexcept nogil
    cdef void advance(self, int64_t tick) noexcept nogil
    cdef int fill_row(self, int64_t tick, int64_t described, float* row) noexcept nogil
    cdef double earliest_open_contact(self) noexcept nogil
    cdef int status_flags(self) noexcept nogil
    cdef void _choose_model(self, int64_t tick, Instant* instant) noexcept nogil
    cdef void _end_stride(self, int64_t tick) noexcept nogil
    cdef int _judge_stride(self, int64_t tick) noexcept nogil
    cdef void _count_misplaced(self) noexcept nogil
    cdef int _activity(self, double stance_ticks, int64_t stride_ticks) noexcept nogil
    cdef int insole_status_flags(self) noexcept nogil
    cdef int _consult_insole(self, double* contact, double* toe_off) noexcept nogil
    cdef bint _toe_off_fits(self, double contact, double toe_off) noexcept nogil
    cdef void _hold_small_stride(self, double contact, double toe_off) noexcept nogil
    cdef double _length_m(self) noexcept nogil
    cdef void end_bout(self, int64_t tick) noexcept nogil
    cdef double _contact(self, int64_t tick) noexcept nogil
    cdef int _report(self, double contact, double toe_off, double length_m, int flags) noexcept nogil
