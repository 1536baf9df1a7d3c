"""Both legs from the waist alone.

Two networks share the work. One finds the footfalls, and so counts the steps and gives their sides.
The other estimates force between the trunk's step boundaries. It knows only a landing and a leaving
leg, so foot 0 and foot 1 take those parts in turn, and a doubt about sides never bends a curve.
A step gets a load only where the two agree on it and on its neighbours.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isnan, lround
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from limbload.compile.channels cimport GRF_VERTICAL_BW, LEFT, WAIST
from limbload.compile.dsp.sensor cimport AXES, Sensor
from limbload.compile.flags cimport (
    CAUTIONS,
    CUT_SHORT,
    IMPLAUSIBLE_LOAD,
    IRREGULAR_STEP,
    NOT_ORIENTED,
    SIDE_UNKNOWN,
    STAIRS,
    UNFAMILIAR_MOVEMENT,
    WRONG_SEGMENT,
)
from limbload.compile.gait.bout cimport CONFIRMED, UNKNOWN_SIDE, Bout, BoutStep
from limbload.compile.gait.contacts cimport ContactDetector
from limbload.compile.gait.features cimport (
    PREDICTED_LEAVING_GRF_VERTICAL_BW,
    PREDICTED_LEAVING_STANCE,
    PREDICTED_STANCE,
    WAIST_ACC_FORWARD_MPS2,
    WAIST_ACC_UP_MPS2,
    WAIST_HEIGHT_M,
    WAIST_SLOT_COUNT,
)
from limbload.compile.gait.footfalls cimport FOOTFALL_DELAY_TICKS, FootfallFinder
from limbload.compile.gait.motion cimport BLOCK_TICKS, KEPT_BLOCKS
from limbload.compile.gait.steps cimport (
    LEVEL_STEP,
    RUNNING_STEP,
    STEP_DOWN,
    STEP_UP,
    TOO_DEEP_STEP,
    TOO_QUICK_STEP,
    StepFeatures,
    blend_features,
    kind_of_step,
    measure_stride,
)
from limbload.compile.gait.trunk cimport LONGEST_STEP_TICKS, NO_RHYTHM, TrunkFrontEnd
from limbload.compile.inference.engine cimport Engine
from limbload.compile.metrics cimport LOADING_PEAK_BW, OTHER, RUN, STAIRS_DOWN, STAIRS_UP, WALK
from limbload.compile.pipeline.faults cimport begin, hold
from limbload.compile.pipeline.outbox cimport Outbox
from limbload.compile.pipeline.predictor cimport Predictor, shared_lead_ticks
from limbload.compile.pipeline.track cimport Instant, Stance, StepRecord, Track, withhold
from limbload.compile.pipeline.window cimport WINDOW_TICKS

from limbload.compile.channels import GRAVITY_MPS2

cdef double GRAVITY = GRAVITY_MPS2


@cython.final
cdef class Foot:
    def __cinit__(self, double stance_confirm_level):
        self.track = Track()
        self.estimated = ContactDetector(0, stance_confirm_level)


@cython.final
cdef class Waist:
    """Its estimates lag by `lead_ticks`: its model's lead, or else the one given."""

    def __cinit__(
        self,
        double height_m,
        Predictor predictor,
        Engine step_engine,
        int lead_ticks,
        Outbox outbox not None,
        parameters,
    ):
        self.limits, self.step_limits = vars(parameters.waist), vars(parameters.step)
        self.predictor, self.outbox = predictor, outbox
        self.sensor = Sensor(AXES, True, parameters)
        self.trunk = TrunkFrontEnd(parameters)
        self.finder, self.bout = FootfallFinder(step_engine, parameters), Bout(parameters)
        self.foot_0 = Foot(self.limits.stance_confirm_level)
        self.foot_1 = Foot(self.limits.stance_confirm_level)
        self.frame[WAIST_HEIGHT_M] = height_m
        self.lead_ticks = shared_lead_ticks((predictor,), lead_ticks, WAIST_SLOT_COUNT)
        self.span_ticks = 1 if predictor is None else predictor.span_ticks(self.lead_ticks)

    cdef void restart(self, int64_t tick) noexcept nogil:
        """Begin at a tick that does not follow the last."""
        self.foot_0.track.forget()
        self.foot_1.track.forget()
        self.trunk.boundary_at = tick - 2 * LONGEST_STEP_TICKS
        self.finder.restart()
        self.in_use = self.finishing = False
        begin(&self.faults, tick)

    cdef void advance(self, int64_t tick, bint in_use) noexcept nogil:
        """Take in a tick. If in use, estimate the instant `lead_ticks` before it."""
        cdef const double* acc = self.sensor.read(tick)
        cdef bint at_boundary = self.trunk.update(tick, acc, self.frame)
        cdef int64_t described = tick - self.lead_ticks
        cdef int flags = self.sensor.flags
        cdef const float* values
        if acc != NULL and not self.trunk.upright:
            flags |= NOT_ORIENTED
        flags = hold(&self.faults, tick, flags, self.span_ticks)
        memcpy(self.frames[tick & (WINDOW_TICKS - 1)], self.frame, sizeof(self.frame))
        if in_use and not self.in_use:
            self.in_use_from, self.landing_count = tick, 0
        elif self.in_use and not in_use:
            self._end_bout(tick)
        self.in_use = in_use
        if in_use and at_boundary:
            self._end_landing(
                tick, <Foot>self._foot(self.landing_foot), <Foot>self._foot(not self.landing_foot)
            )
        if self.finder.update(tick, acc if acc != NULL else &self.trunk.recent_acc[0], in_use):
            self._take_footfall(tick, tick)
        elif self.bout.has_lapsed(tick - FOOTFALL_DELAY_TICKS):
            self._end_bout(tick)
        self.trunk.running_odds = INFINITY if self.is_running else self.finder.newest.running

        if in_use and not flags and self.predictor is not None:
            self.predictor.run(&self.frames[0][0], described, 1)
            values = self.predictor.outputs(0, 1)
            self._note(
                self.landing_foot, described, 0, values[GRF_VERTICAL_BW], values[PREDICTED_STANCE]
            )
            self._note(
                not self.landing_foot,
                described,
                0,
                values[PREDICTED_LEAVING_GRF_VERTICAL_BW],
                values[PREDICTED_LEAVING_STANCE],
            )
        else:
            self._note(0, described, flags, NAN, NAN)
            self._note(1, described, flags, NAN, NAN)

    cdef int fill_row(self, int side, int64_t described, float* row) noexcept nogil:
        """Give one side's outputs at `described`, if they can be relied on. Returns their flags."""
        cdef int foot = self.left_foot if side == LEFT else not self.left_foot
        cdef const Instant* instant = (<Foot>self._foot(foot)).track.at(described)
        if self.bout.state != CONFIRMED or self.trunk.rhythm == NO_RHYTHM:
            return instant.flags
        if not self.movement_flags | self.side_flags:
            memcpy(row, instant.values, sizeof(instant.values))
        return instant.flags | (self.movement_flags or self.side_flags)

    cdef double earliest_open_contact(self, int64_t tick) noexcept nogil:
        """No step that is yet to be reported will have an earlier contact, in ticks."""
        if not self.in_use:
            return INFINITY
        if self.bout.released == self.bout.end:
            return tick - FOOTFALL_DELAY_TICKS - self.limits.same_contact_ticks
        cdef double footfall = self.bout.at(self.bout.released).footfall.tick
        cdef int64_t landing = self._landing_of(self.bout.released)
        return footfall if landing < 0 else min(footfall, self._landing(landing).contact)

    cdef int status_flags(self) noexcept nogil:
        """What the movement adds to the sensor's own flags."""
        cdef int flags = self.movement_flags & ~STAIRS
        return flags or (0 if self.trunk.mounting.known else NOT_ORIENTED)

    cdef void _note(
        self, int foot, int64_t tick, int flags, float force_bw, float stance
    ) noexcept nogil:
        cdef Instant* instant = (<Foot>self._foot(foot)).track.open(tick, WAIST)
        cdef bint unloaded = stance < self.limits.swing_level or force_bw < 0
        instant.flags = flags
        instant.signals[0] = self.frame[WAIST_ACC_UP_MPS2] - GRAVITY
        instant.signals[1] = self.frame[WAIST_ACC_FORWARD_MPS2]
        instant.values[GRF_VERTICAL_BW] = 0 if unloaded else force_bw
        (<Foot>self._foot(foot)).estimated.update(tick, stance)

    cdef void _end_landing(self, int64_t tick, Foot landed, Foot lifted) noexcept nogil:
        """By a step boundary, one foot has landed and the other has left the ground."""
        cdef Landing* before = self._landing(self.landing_count - 1)
        cdef Landing* landing = self._landing(self.landing_count)
        cdef int64_t earliest = tick - min(
            self.limits.earliest_contact_ticks, self.trunk.step.duration_ticks + self.lead_ticks
        )
        landing.contact, landing.toe_off = landed.estimated.rose_at, NAN
        landing.has_contact = earliest < landing.contact < tick - self.limits.latest_contact_ticks
        if not landing.has_contact:
            landing.contact = tick - self.limits.usual_contact_ticks
        landing.follows = self.landing_count > 0 and self.trunk.rhythm != NO_RHYTHM
        if landing.follows:
            before.toe_off = lifted.estimated.toe_off
        landing.foot, self.landing_foot = self.landing_foot, not self.landing_foot
        self.landing_count += 1

    cdef int64_t _landing_of(self, int64_t number) noexcept nogil:
        """The number of the landing that is nearest to this step of the bout, or -1 if none is."""
        cdef double footfall = self.bout.at(number).footfall.tick
        cdef double later, least = self.limits.same_contact_ticks
        cdef int64_t landing, nearest = -1
        for landing in range(self.landing_count - 1, max(self.landing_count - LANDINGS, -1), -1):
            later = self._landing(landing).contact - footfall
            if fabs(later) < least:
                nearest, least = landing, fabs(later)
            if later < 0:
                break
        return nearest

    cdef void _take_footfall(self, int64_t tick, int64_t window_tick) noexcept nogil:
        """The finder's newest block ends at `window_tick`, which passes `tick` only in `finish`."""
        cdef double footfall = self.finder.found.tick
        if self.bout.has_lapsed(footfall):
            self._end_bout(tick)
        if footfall < self.in_use_from or not self.bout.offer(&self.finder.found):
            return
        cdef int64_t number = self.bout.end - 1, landing = self._landing_of(number)
        cdef StepFeatures* mean = &self.bout.at(number).features
        cdef StepFeatures stride
        cdef double share, start = self.bout.at(number - 2).footfall.tick
        cdef long first = KEPT_BLOCKS - lround((window_tick - start) / <int>BLOCK_TICKS)
        if number - 2 >= self.bout.first and first >= 0:
            stride = measure_stride(
                self.finder.window.blocks + first, lround((footfall - start) / <int>BLOCK_TICKS)
            )
            stride.confidence = self.bout.at(number - 1).footfall.confidence
            share = max(1.0 / (number - self.bout.first - 1), self.step_limits.newest_stride_share)
            blend_features(mean, &stride, share if mean.step_s else 1)
        self.is_running = self._activity(number) == RUN
        cdef int side = self.bout.side_of(number)
        if landing < 0:
            self.side_flags = IRREGULAR_STEP
        elif side == UNKNOWN_SIDE:
            self.side_flags = SIDE_UNKNOWN
        else:
            self.side_flags, self.left_foot = 0, self._landing(landing).foot ^ (side != LEFT)
        self._report_released(tick)

    cdef void finish(self, int64_t tick) noexcept nogil:
        """The input has ended. Stillness stands in for what follows, to reveal the last steps."""
        cdef int64_t later, latest = tick - self.lead_ticks - self.limits.min_stance_ticks
        self.finishing = True
        for later in range(tick + 1, tick + FOOTFALL_DELAY_TICKS if self.in_use else tick):
            if self.finder.update(later, self.trunk.recent_acc, True):
                if self.finder.found.tick < latest:
                    self._take_footfall(tick, later)
        self._end_bout(tick)

    cdef void _end_bout(self, int64_t tick) noexcept nogil:
        self.bout.close()
        self._report_released(tick)
        self.movement_flags, self.is_running = 0, False

    cdef void _report_released(self, int64_t tick) noexcept nogil:
        cdef int64_t number = self.bout.release()
        while number >= 0:
            self._report(tick, number)
            number = self.bout.release()

    cdef void _report(self, int64_t tick, int64_t number) noexcept nogil:
        cdef int side = self.bout.at(number).side, activity = self._activity(number)
        cdef int64_t nearest = self._landing_of(number)
        cdef const Landing* landing = self._landing(nearest) if nearest >= 0 else NULL
        cdef StepRecord* step = self.outbox.new_step(
            side, SIDE_UNKNOWN if side == UNKNOWN_SIDE else 0
        )
        if self._judged(number).on_leg_odds > self.limits.max_on_leg_odds:
            step.flags, activity = WRONG_SEGMENT, OTHER
        elif activity == OTHER:
            step.flags |= UNFAMILIAR_MOVEMENT
        elif activity == STAIRS_UP or activity == STAIRS_DOWN:
            step.flags |= STAIRS
        if number == self.bout.end - 1:
            step.flags |= CUT_SHORT
        elif not self._has_force(number, nearest):
            if self.finishing:
                step.flags |= CUT_SHORT
            elif not step.flags & ~CAUTIONS:
                step.flags |= IRREGULAR_STEP
            landing = NULL
        cdef Stance stance = self._stance(tick, number, landing, activity)
        self.reported[number & (BOUT_STEPS - 1)] = stance
        (<Foot>self._foot(landing != NULL and landing.foot)).track.summarise(step, &stance)
        step.activity = activity
        if self.predictor is not None:
            self.predictor.judge(step)
        if activity == RUN and self._kind(number) == RUNNING_STEP:
            step.activity = RUN  # certain, even if the force model has not seen its like
        self._judge_peak(step)
        self.movement_flags = step.flags & (UNFAMILIAR_MOVEMENT | STAIRS | WRONG_SEGMENT)

    cdef const BoutStep* _judged(self, int64_t number) noexcept nogil:
        """The step that ends the stride round this one, or that confirmed the bout."""
        cdef int64_t earliest = self.bout.first + self.bout.limits.min_steps - 1
        return self.bout.at(min(max(number + 1, earliest), self.bout.end - 1))

    cdef int _kind(self, int64_t number) noexcept nogil:
        cdef const StepFeatures* features = &self._judged(number).features
        return kind_of_step(features, &self.step_limits) if features.step_s else LEVEL_STEP

    cdef int _activity(self, int64_t number) noexcept nogil:
        cdef int kind = self._kind(number)
        if kind == TOO_DEEP_STEP:
            return OTHER
        if kind == RUNNING_STEP or self._judged(number).running_odds > 0:
            return RUN
        if kind == TOO_QUICK_STEP:
            return OTHER
        return STAIRS_UP if kind == STEP_UP else STAIRS_DOWN if kind == STEP_DOWN else WALK

    cdef bint _has_force(self, int64_t number, int64_t landing) noexcept nogil:
        """Whether the force model saw this step and the next, and no other between them."""
        return (
            landing >= 0
            and self._landing_of(number + 1) == landing + 1
            and self._landing(landing + 1).follows
        )

    cdef Stance _stance(
        self, int64_t tick, int64_t number, const Landing* landing, int activity
    ) noexcept nogil:
        """The force model's events where it gave them, since its curve is cut at them."""
        cdef Stance stance = Stance(self.bout.at(number).footfall.tick, NAN, NAN, NAN)
        cdef const Stance* previous = &self.reported[(number - 2) & (BOUT_STEPS - 1)]
        cdef double next_contact = self.bout.at(number + 1).footfall.tick
        if landing != NULL:
            stance.contact = landing.contact if landing.has_contact else stance.contact
            stance.toe_off = landing.toe_off
        cdef double earliest = stance.contact + self.limits.min_stance_ticks
        if not stance.toe_off > earliest:
            if number == self.bout.end - 1:
                stance.toe_off = stance.contact + self.limits.last_stance_ticks
            elif activity == RUN:
                stance.toe_off = next_contact - self.limits.usual_flight_ticks
            else:
                stance.toe_off = next_contact + self.limits.usual_double_support_ticks
            stance.toe_off = min(max(stance.toe_off, earliest), tick - self.lead_ticks - 2)
        if self._ends_stride(number):
            stance.previous_contact, stance.previous_toe_off = previous.contact, previous.toe_off
        return stance

    cdef bint _ends_stride(self, int64_t number) noexcept nogil:
        """Whether two steps of alternate feet led up to this one, with no pause."""
        cdef const BoutStep* step
        cdef const BoutStep* before
        cdef int64_t later
        for later in range(number - 1, number + 1):
            step, before = self.bout.at(later), self.bout.at(later - 1)
            if (
                later <= self.bout.first
                or step.side == before.side != UNKNOWN_SIDE
                or step.footfall.tick - before.footfall.tick > self.limits.longest_timed_step_ticks
            ):
                return False
        return True

    cdef void _judge_peak(self, StepRecord* step) noexcept nogil:
        cdef double least_bw = self.limits.min_walking_peak_bw
        if step.activity == RUN:
            least_bw = self.limits.min_running_peak_bw
        if step.metrics[LOADING_PEAK_BW] < least_bw:
            step.flags |= IMPLAUSIBLE_LOAD
            withhold(step)
