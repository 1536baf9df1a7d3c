"""One leg with a shin IMU, and perhaps an insole. A stride runs from one swing to the next.

RESTING becomes MOVING at the first swing. Each later swing ends a cycle, which is judged: a stride
makes the leg WALKING and gives a step, and anything else makes it MOVING. Small strides give steps
only once several have come in a row. Without a swing, either state falls back to RESTING.
"""

cimport cython
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from limbload.compile.channels cimport GRF_VERTICAL_BW, LEFT, SHIN, SHIN_INSOLE
from limbload.compile.dsp.sensor cimport IMU_WIDTH, Sensor
from limbload.compile.flags cimport (
    ATYPICAL_GAIT,
    CAUTIONS,
    CLIPPED,
    CUT_SHORT,
    FEEBLE_SWING,
    GAP,
    IMPLAUSIBLE_LOAD,
    INSOLE_DROPOUT,
    NOT_ORIENTED,
    SILENT,
    STAIRS,
    STUCK_CHANNEL,
    UNFAMILIAR_MOVEMENT,
    WRONG_SEGMENT,
)
from limbload.compile.gait.contacts cimport ContactDetector
from limbload.compile.gait.features cimport (
    SHIN_ACC_X_MPS2,
    SHIN_GYR_Z_RADPS,
    SHIN_HEIGHT_M,
    SHIN_SIDE,
    SHIN_SLOT_COUNT,
)
from limbload.compile.gait.insole cimport Insole
from limbload.compile.gait.shin cimport ShinFrontEnd
from limbload.compile.gait.strides cimport (
    DOWNSTAIRS_STRIDE,
    FULL_STRIDE,
    NOT_GAIT,
    OTHER_SEGMENT_STRIDE,
    SMALL_STRIDE,
    UPSTAIRS_STRIDE,
    could_be_running,
    is_unusual,
    trusted_length_m,
)
from limbload.compile.gait.swings cimport LONGEST_STRIDE_TICKS
from limbload.compile.metrics cimport OTHER, RUN, STAIRS_DOWN, STAIRS_UP, WALK
from limbload.compile.pipeline.backlog cimport Backlog
from limbload.compile.pipeline.faults cimport begin, hold
from limbload.compile.pipeline.outbox cimport Outbox
from limbload.compile.pipeline.plausibility cimport Plausibility
from limbload.compile.pipeline.predictor cimport Predictor, shared_lead_ticks
from limbload.compile.pipeline.track cimport Instant, Stance, StepRecord, Track

from limbload.compile.channels import GRAVITY_MPS2

cdef int NO_STEP = -1
cdef int MOVEMENT_FLAGS = (
    WRONG_SEGMENT | UNFAMILIAR_MOVEMENT | FEEBLE_SWING | STAIRS | IMPLAUSIBLE_LOAD
)
cdef int SHORTEST_REPORTED_STANCE_TICKS = 2  # so that each half of stance holds a tick


@cython.final
cdef class Leg:
    """Its estimates lag by `lead_ticks`: the longest lead of its models, or else the one given."""

    def __cinit__(
        self,
        int side,
        double mass_kg,
        double height_m,
        Predictor with_insole,
        Predictor shin_alone,
        int lead_ticks,
        Outbox outbox not None,
        Plausibility plausibility not None,
        parameters,
    ):
        cdef Predictor predictor
        self.limits = vars(parameters.leg)
        self.side, self.outbox, self.plausibility = side, outbox, plausibility
        self.with_insole, self.shin_alone = with_insole, shin_alone
        self.shin_sensor = Sensor(IMU_WIDTH, True, parameters)
        self.shin = ShinFrontEnd(side == LEFT, height_m, parameters)
        self.insole = Insole(mass_kg * GRAVITY_MPS2, parameters)
        self.estimated = ContactDetector(0, self.limits.stance_confirm_level)
        self.track = Track()
        self.backlog = Backlog(
            with_insole, shin_alone, self.track, self.estimated, self.limits.swing_level
        )
        self.frame[SHIN_HEIGHT_M] = height_m
        self.frame[SHIN_SIDE] = -1 if side == LEFT else 1
        self.lead_ticks = shared_lead_ticks((with_insole, shin_alone), lead_ticks, SHIN_SLOT_COUNT)
        self.span_ticks = 1
        for predictor in with_insole, shin_alone:
            if predictor is not None:
                self.span_ticks = max(self.span_ticks, predictor.span_ticks(self.lead_ticks))

    cdef void restart(self, int64_t tick) noexcept nogil:
        """Begin at a tick that does not follow the last."""
        self.track.forget()
        self.shin.swings.ended = tick - LONGEST_STRIDE_TICKS
        begin(&self.faults, tick)
        self.insole.missing_at = tick - self.span_ticks
        self.last_contact = self.last_toe_off = NAN

    cdef void idle(self, int64_t tick) noexcept nogil:
        """Keep the status of sensors that send but are not used."""
        if self.shin_sensor.samples:
            self.shin_sensor.read(tick)
        if self.insole.sensor.samples:
            self.insole.sensor.read(tick)

    cdef void advance(self, int64_t tick) noexcept nogil:
        """Take in a tick, and estimate the instant `lead_ticks` before it."""
        cdef const double* imu = self.shin_sensor.read(tick)
        cdef bint swung = self.shin.update(tick, imu, self.frame)
        cdef int flags = self.shin_sensor.flags
        cdef Instant* instant = self.track.open(tick - self.lead_ticks, SHIN)
        self.insole.update(tick, self.shin.swings)
        self.insole.fill(self.frame)
        memcpy(self.backlog.frame_at(tick), self.frame, sizeof(self.frame))
        self.stride_faults |= flags
        if imu != NULL and not self.shin.oriented:
            flags |= NOT_ORIENTED
        instant.flags = hold(&self.faults, tick, flags, self.span_ticks)
        instant.signals[0] = self.frame[SHIN_GYR_Z_RADPS]
        instant.signals[1] = self.frame[SHIN_ACC_X_MPS2]
        self._choose_model(tick, instant)

        if swung:
            self.backlog.clear()
            self.shin.close_stance(self.state == RESTING)
            if self.state == RESTING:
                self.state, self.timeout_ticks = MOVING, self.limits.first_stride_timeout_ticks
            else:
                self._end_stride(tick)
            self.stride_start, self.stride_faults = tick, 0
            self.shin.start_stride()
            self.insole.start_stride()
            self.estimated.start_stride()
        elif self.state != RESTING and tick - self.stride_start >= LONGEST_STRIDE_TICKS:
            self.end_bout(tick)

    cdef int fill_row(self, int64_t tick, int64_t described, float* row) noexcept nogil:
        """Give the outputs at `described`, if they are reliable at `tick`. Returns its flags."""
        cdef const Instant* instant = self.track.at(described)
        cdef int withholding = (self.movement_flags | self.insole_flags) & ~CAUTIONS
        withholding |= self.shin.physics.flags
        if tick - self.stride_start >= self.timeout_ticks:
            return instant.flags
        if not withholding:
            self.backlog.deliver(described, row)
        elif withholding == STAIRS and instant.sensor_set == SHIN_INSOLE:
            self.backlog.clear()
            row[GRF_VERTICAL_BW] = instant.values[GRF_VERTICAL_BW]
        return instant.flags | withholding

    cdef double earliest_open_contact(self) noexcept nogil:
        """No step that is yet to be reported will have an earlier contact, in ticks."""
        if self.unconfirmed_count:
            return self.unconfirmed[0].contact
        if self.state == RESTING:
            return INFINITY
        return self.stride_start - max(
            self.limits.early_contact_ticks, self.insole.limits.early_contact_ticks
        )

    cdef int status_flags(self) noexcept nogil:
        """What the leg's movement adds to the shin sensor's own flags."""
        if self.shin.physics.flags:
            return self.shin.physics.flags
        if self.movement_flags & WRONG_SEGMENT:
            return WRONG_SEGMENT
        if not self.shin.mounting.known or (self.state == WALKING and not self.shin.oriented):
            return NOT_ORIENTED
        return self.movement_flags & ~(STAIRS | IMPLAUSIBLE_LOAD)  # no faults of the sensor

    cdef int insole_status_flags(self) noexcept nogil:
        return self.insole_flags | (CLIPPED if self.insole.saturation.saturated else 0)

    cdef void _choose_model(self, int64_t tick, Instant* instant) noexcept nogil:
        cdef bint usable = self.state != RESTING and not instant.flags
        if self.with_insole is not None:
            if self.insole.trusted and tick - self.insole.missing_at >= self.span_ticks:
                instant.sensor_set = SHIN_INSOLE
            elif self.insole.seen and not instant.flags & CUT_SHORT:
                instant.flags |= INSOLE_DROPOUT
        if usable and (instant.sensor_set == SHIN_INSOLE or self.shin_alone is not None):
            self.backlog.add(tick - self.lead_ticks, instant.sensor_set)
        else:
            self.backlog.skip(tick - self.lead_ticks)

    cdef void _end_stride(self, int64_t tick) noexcept nogil:
        cdef int flags = self._judge_stride(tick)
        cdef double contact = self._contact(tick), toe_off = self.estimated.toe_off
        cdef double latest_toe_off = tick - self.lead_ticks - 1
        cdef int64_t stride_ticks = tick - self.stride_start
        self.timeout_ticks = <int64_t>(self.limits.timeout_strides * stride_ticks)
        if flags != FEEBLE_SWING:
            self.unconfirmed_count = 0
        if flags == NO_STEP:
            self.state = MOVING
            self.last_contact = self.last_toe_off = NAN
            self.movement_flags = self.movement_flags & WRONG_SEGMENT or UNFAMILIAR_MOVEMENT
            return
        if not self._toe_off_fits(contact, toe_off):
            toe_off = max(self.shin.swings.toe_off(), contact + self.limits.min_stance_ticks)
        if flags == FEEBLE_SWING and self.state != WALKING:
            self._hold_small_stride(contact, min(toe_off, latest_toe_off))
            return
        self.state = MOVING if flags & WRONG_SEGMENT else WALKING
        flags |= self._consult_insole(&contact, &toe_off)
        toe_off = min(toe_off, latest_toe_off)
        self.activity = self._activity(toe_off - contact, stride_ticks)
        if (
            self.activity == WALK
            and not flags & (ATYPICAL_GAIT | ~(CAUTIONS | NOT_ORIENTED))
            and not self.shin.physics.flags
        ):
            self.insole.learn_lag(self.shin.swings)
        if toe_off > contact + SHORTEST_REPORTED_STANCE_TICKS:
            flags = self._report(contact, toe_off, self._length_m(), flags)
            self.movement_flags = flags & MOVEMENT_FLAGS
        else:
            self.last_contact = NAN

    cdef int _activity(self, double stance_ticks, int64_t stride_ticks) noexcept nogil:
        if self.kind == UPSTAIRS_STRIDE:
            return STAIRS_UP
        if self.kind == DOWNSTAIRS_STRIDE:
            return STAIRS_DOWN
        cdef bint running = (
            stride_ticks < self.limits.max_running_stride_ticks
            and stance_ticks < self.limits.max_running_stance_share * stride_ticks
            and self.kind != SMALL_STRIDE
            and could_be_running(&self.shin.stride, &self.shin.stride_limits)
        )
        return RUN if running else WALK

    cdef int _judge_stride(self, int64_t tick) noexcept nogil:
        """The flags that the stride's own movement earns, or NO_STEP."""
        cdef bint walking = self.state == WALKING, fitted
        if self.stride_faults & (GAP | SILENT):
            self.kind = NOT_GAIT
            return GAP if walking else NO_STEP
        self.kind = self.shin.judge_stride(self.stride_start, tick, walking, self.stride_faults)
        if self.kind == OTHER_SEGMENT_STRIDE and self.stride_faults & (CLIPPED | STUCK_CHANNEL):
            return self.stride_faults  # they, not the placement, bent its shape
        self._count_misplaced()
        if self.kind == NOT_GAIT:
            return NO_STEP
        if self.misplaced_strides >= self.limits.misplaced_strides:
            return WRONG_SEGMENT
        if self.kind == OTHER_SEGMENT_STRIDE:
            return UNFAMILIAR_MOVEMENT if walking else NO_STEP
        if self.kind == UPSTAIRS_STRIDE or self.kind == DOWNSTAIRS_STRIDE:
            if not self.shin.oriented:  # otherwise stairs would tilt the axes of level walking
                self.shin.learn_from_stride()
            return STAIRS
        fitted = self.shin.learn_from_stride()
        if self.kind == SMALL_STRIDE:
            return FEEBLE_SWING
        if not fitted:
            if self.shin.oriented:  # the window was filled with rough axes, which were near enough
                self.faults.flags &= ~NOT_ORIENTED
            return NOT_ORIENTED
        if self.misplaced_strides:
            return UNFAMILIAR_MOVEMENT
        if is_unusual(&self.shin.stride, walking, &self.shin.stride_limits):
            return ATYPICAL_GAIT
        return 0

    cdef void _count_misplaced(self) noexcept nogil:
        """One odd stride is a stumble, and so is any number in a turn. Many mean a wrong place."""
        if self.kind != OTHER_SEGMENT_STRIDE:
            self.misplaced_strides = max(self.misplaced_strides - 1, 0)
        elif not self.shin.stride.motion.turn_rad > self.shin.stride_limits.spot_min_turn_rad:
            self.misplaced_strides = min(
                self.misplaced_strides + 1, 2 * self.limits.misplaced_strides
            )

    cdef double _length_m(self) noexcept nogil:
        if self.kind == NOT_GAIT or self.kind == OTHER_SEGMENT_STRIDE:
            return NAN
        return trusted_length_m(&self.shin.stride, &self.shin.stride_limits)

    cdef int _consult_insole(self, double* contact, double* toe_off) noexcept nogil:
        """Take the insole's events if it felt the stance that the shin saw. Returns its flags."""
        self.insole_flags = 0
        if self.with_insole is None or self.insole.missing_at >= self.stride_start:
            return 0
        self.insole.trusted = self.insole.contact_fits(self.shin.swings) and self._toe_off_fits(
            self.insole.contacts.contact, self.insole.contacts.toe_off
        )
        cdef bint fed_model = self.track.at(<int64_t>contact[0] + 1).sensor_set == SHIN_INSOLE
        if not self.insole.trusted:
            return INSOLE_DROPOUT | GAP if fed_model else 0  # it failed unnoticed
        contact[0], toe_off[0] = self.insole.contacts.contact, self.insole.contacts.toe_off
        self.insole.saturation.judge_stride()
        if self.insole.saturation.saturated:
            self.insole.trusted = False  # the shin carries on alone
            return CLIPPED if fed_model else 0
        self.insole_flags = self.insole.judge_load()
        return self.insole_flags

    cdef bint _toe_off_fits(self, double contact, double toe_off) noexcept nogil:
        return (
            toe_off > self.shin.swings.began - self.limits.early_toe_off_ticks
            and toe_off > contact + self.limits.min_stance_ticks
        )

    cdef void _hold_small_stride(self, double contact, double toe_off) noexcept nogil:
        """Small strides might be fidgeting. Report them once enough have come in a row."""
        cdef SmallStride held
        cdef int i
        self.movement_flags = FEEBLE_SWING
        self.unconfirmed[self.unconfirmed_count] = SmallStride(contact, toe_off, self._length_m())
        self.unconfirmed_count += 1
        if self.unconfirmed_count >= min(self.limits.small_strides_for_walking, MAX_UNCONFIRMED):
            self.state, self.activity = WALKING, WALK
            for i in range(self.unconfirmed_count):
                held = self.unconfirmed[i]
                self._report(held.contact, held.toe_off, held.length_m, FEEBLE_SWING)
            self.unconfirmed_count = 0

    cdef void end_bout(self, int64_t tick) noexcept nogil:
        """No further swing came. Report the foot's last landing, if it was part of a walk."""
        self.backlog.clear()
        cdef double contact = self._contact(tick)
        cdef double toe_off = contact + self.timeout_ticks * self.limits.last_stance_timeout_share
        if (
            self.state == WALKING
            and self.stride_start < self.shin.swings.ended
            and contact < tick - self.limits.last_landing_min_ticks
        ):
            self._report(contact, min(toe_off, tick - self.lead_ticks - 1), NAN, CUT_SHORT)
        self.state = RESTING
        self.misplaced_strides = self.unconfirmed_count = 0
        self.movement_flags &= WRONG_SEGMENT  # that outlasts a rest
        self.last_contact = self.last_toe_off = NAN

    cdef double _contact(self, int64_t tick) noexcept nogil:
        """The model's contact if it lies near the end of the swing, else the gyroscope's."""
        cdef double after_swing = self.estimated.contact - self.shin.swings.ended
        if -self.limits.early_contact_ticks < after_swing < self.limits.late_contact_ticks:
            return self.estimated.contact
        return self.shin.swings.contact(tick)

    cdef int _report(self, double contact, double toe_off, double length_m, int flags) noexcept nogil:
        """Put out a step, and return its flags."""
        cdef Stance stance = Stance(contact, toe_off, self.last_contact, self.last_toe_off)
        cdef StepRecord* step = self.outbox.new_step(self.side, flags | self.shin.physics.flags)
        self.track.summarise(step, &stance)
        self.track.add_length(step, length_m)
        self.last_contact, self.last_toe_off = contact, toe_off
        step.activity = self.activity
        if flags & (WRONG_SEGMENT | UNFAMILIAR_MOVEMENT):
            step.activity, step.flags = OTHER, step.flags & ~NOT_ORIENTED
        elif step.sensor_set == SHIN_INSOLE:
            if self.with_insole is not None:
                self.with_insole.judge(step)
        elif self.shin_alone is not None:
            self.shin_alone.judge(step)
            self.plausibility.judge(step)
        return step.flags
