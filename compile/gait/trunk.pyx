"""A waist accelerometer in any orientation: its axes and its rhythm, for the force model.

The trunk is pushed up once a step. Where that push has faded lies a step boundary, at which the
other leg becomes the landing leg. The axes come from the signal, and every filter is causal.
"""

cimport cython
from libc.math cimport NAN, cos, isnan, pi, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from limbload.compile.channels cimport TICKS_PER_S
from limbload.compile.dsp.filters cimport sections_init, sections_settle, sections_step
from limbload.compile.dsp.sensor cimport AXES
from limbload.compile.dsp.vectors cimport assign, blend, cosine, dot
from limbload.compile.gait.features cimport (
    WAIST_ACC_FORWARD_MPS2,
    WAIST_ACC_UP_MPS2,
    WAIST_SINCE_TURN_S,
    WAIST_SLOT_COUNT,
    WAIST_STEP_S,
)
from limbload.compile.gait.motion cimport checked_rows
from limbload.compile.gait.mounting cimport Mounting

from limbload.compile.channels import GRID_RATE_HZ
from limbload.compile.dsp.filters import butterworth
from limbload.compile.gait.features import LOWPASS_HZ, LOWPASS_ORDER

cdef double TICK_S = 1.0 / TICKS_PER_S
cdef int FIRST_STEP_TICKS = 50  # a bout's first step has no start, so this much of it is summed


@cython.final
cdef class TrunkFrontEnd:
    def __cinit__(self, parameters):
        self.limits, self.running_odds = vars(parameters.trunk), NAN
        sections_init(&self.lowpass, butterworth(LOWPASS_ORDER, LOWPASS_HZ, GRID_RATE_HZ))
        sections_init(
            &self.bounce_filter, butterworth(2, self.limits.bounce_cutoff_hz, GRID_RATE_HZ)
        )
        self.mounting = Mounting(parameters.mounting.waist_heading_tolerance_deg, parameters)
        self.upright_cosine = cos(self.limits.upright_deg * pi / 180)
        self.same_posture_cosine = cos(self.limits.same_posture_deg * pi / 180)
        self.boundary_at = -2 * LONGEST_STEP_TICKS

    cdef bint update(self, int64_t tick, const double* sample, double* frame) noexcept nogil:
        """Fill the frame from a sample, or NULL in a gap. True at a step boundary."""
        cdef double* acc = self.accs[tick & (TRUNK_TICKS - 1)]
        cdef double gravity, bounce
        cdef bint at_boundary = False
        if sample == NULL:
            self.streaming = False
            assign(acc, self.recent_acc, 1)
        else:
            if not self.streaming:
                sections_settle(&self.lowpass, sample, AXES)
                self.streaming = True
            assign(acc, sample, 1)
            sections_step(&self.lowpass, acc, AXES)
            self.ticks_seen += 1
            blend(self.recent_acc, acc, 1.0 / min(self.ticks_seen, self.limits.memory_ticks))
        gravity = sqrt(dot(self.recent_acc, self.recent_acc)) + 1e-9
        bounce = dot(acc, self.recent_acc) / gravity - gravity
        self.upward_velocity = (
            self.limits.velocity_kept_share * self.upward_velocity + TICK_S * bounce
        )
        self.upward_velocities[tick & (TRUNK_TICKS - 1)] = self.upward_velocity
        self.upright = dot(self.recent_acc, self.mounting.up) > self.upright_cosine * gravity
        sections_step(&self.bounce_filter, &bounce, 1)

        if tick - self.boundary_at > LONGEST_STEP_TICKS:
            self.rhythm = NO_RHYTHM
        if bounce > 0:
            self.bounce_peak = max(self.bounce_peak, bounce)
        else:
            at_boundary = self._is_step(tick - self.boundary_at, self.bounce_peak)
            if at_boundary:
                self._end_step(tick, self.bounce_peak)
            self.bounce_peak = 0

        frame[WAIST_ACC_FORWARD_MPS2] = dot(acc, self.mounting.heading)
        frame[WAIST_ACC_UP_MPS2] = dot(acc, self.mounting.up)
        frame[WAIST_SINCE_TURN_S] = TICK_S * min(
            tick - self.boundary_at, <int64_t>LONGEST_STEP_TICKS
        )
        frame[WAIST_STEP_S] = self.limits.usual_step_s
        if self.rhythm != NO_RHYTHM:
            frame[WAIST_STEP_S] = TICK_S * self.step.duration_ticks
        return at_boundary

    cdef bint _is_step(self, int64_t since, double peak) noexcept nogil:
        """Whether a bounce that has just faded, `since` ticks after the last boundary, counts."""
        cdef const TrunkParameters* limits = &self.limits
        cdef double last_peak = 0, min_peak = limits.min_bounce_mps2, min_ticks = 0
        if since < 2 * self.step.duration_ticks:
            last_peak = self.step.peak_mps2
        if self.rhythm == SUSTAINED:
            min_peak *= limits.walking_bounce_share
        min_peak = max(min_peak, limits.min_share_of_last_bounce * last_peak)
        # A slow step pushes twice. But after a missed step, a full push must count however soon.
        if self.rhythm != NO_RHYTHM:
            min_ticks = limits.min_share_of_last_step * self.step.duration_ticks
        if peak > limits.full_bounce_share * last_peak:
            if peak > limits.running_bounce_mps2:
                min_ticks = 0
            min_ticks = min(min_ticks, limits.full_bounce_min_step_ticks)
        return peak >= min_peak and since >= max(limits.min_step_ticks, min_ticks)

    cdef void _end_step(self, int64_t tick, double peak) noexcept nogil:
        """Learn the rhythm and the axes from the step that ends now."""
        cdef int64_t since = tick - self.boundary_at
        cdef bint has_start = since <= LONGEST_STEP_TICKS
        cdef StepSums sums = self._sum_step(tick, since if has_start else FIRST_STEP_TICKS)
        cdef bint goes_on = (
            has_start and cosine(sums.acc, self.step_sums.acc) > self.same_posture_cosine
        )
        cdef double up[3]
        cdef double forward[3]
        cdef int axis
        cdef bint running = self.running_odds > 0
        if isnan(self.running_odds):
            running = peak > self.limits.running_bounce_mps2
        self._follow_rhythm(goes_on, since, peak)
        for axis in range(AXES):
            up[axis] = (sums.acc[axis] + self.step_sums.acc[axis]) / 2
            forward[axis] = sums.acc_by_velocity[axis] + self.step_sums.acc_by_velocity[axis]
        if self.steps_in_rhythm > 1 and self.steps_in_rhythm % 2:  # after each whole stride
            # A walker brakes while rising, over a stiff leg. A runner speeds up, off a springy one.
            assign(forward, forward, 1 if running else -1)
            self.mounting.offer(up, forward)
        self.step_before = self.step
        self.step = Bounce(since if has_start else LONGEST_STEP_TICKS + 1, peak)
        self.step_sums, self.boundary_at = sums, tick

    cdef StepSums _sum_step(self, int64_t tick, int64_t count) noexcept nogil:
        cdef StepSums sums
        cdef double mean_velocity = 0, velocity
        cdef const double* acc
        cdef int64_t i
        cdef int axis
        memset(&sums, 0, sizeof(sums))
        for i in range(count):
            mean_velocity += self.upward_velocities[(tick - i) & (TRUNK_TICKS - 1)] / count
        for i in range(count):
            acc = self.accs[(tick - i) & (TRUNK_TICKS - 1)]
            velocity = self.upward_velocities[(tick - i) & (TRUNK_TICKS - 1)] - mean_velocity
            for axis in range(AXES):
                sums.acc[axis] += acc[axis] / count
                sums.acc_by_velocity[axis] += acc[axis] * velocity / count
        return sums

    cdef void _follow_rhythm(self, bint goes_on, int64_t since, double peak) noexcept nogil:
        """Even a limp repeats every second step. The shaking of a vehicle does not."""
        cdef const TrunkParameters* limits = &self.limits
        cdef double pace = since / <double>self.step_before.duration_ticks
        cdef double bounce = peak / self.step_before.peak_mps2
        cdef bint sustained = self.rhythm == SUSTAINED
        if not goes_on:
            self.rhythm, self.steps_in_rhythm, self.regular_steps = NO_RHYTHM, 1, 0
            return
        self.steps_in_rhythm += 1
        if (
            limits.min_stride_pace_ratio < pace < limits.max_stride_pace_ratio
            and limits.min_stride_bounce_ratio < bounce < limits.max_stride_bounce_ratio
        ):
            self.regular_steps = min(self.regular_steps + 1, limits.max_regularity_steps)
        else:
            self.regular_steps = self.regular_steps - 1 if sustained else 0
        if sustained:
            sustained = self.regular_steps > 0
        else:
            sustained = (
                self.steps_in_rhythm >= limits.steps_for_walking
                and self.regular_steps >= limits.regular_steps_for_walking
            )
        self.rhythm = SUSTAINED if sustained else STEPPING


def find_bounces(acc_mps2, parameters):
    """Each bounce in a rhythm, by the row of its boundary: its duration, peak and `is_walking`.

    `acc_mps2` has shape (n, 3), at 100 Hz and without gaps.
    """
    cdef const double[:, ::1] rows = checked_rows(acc_mps2)
    cdef TrunkFrontEnd trunk = TrunkFrontEnd(parameters)
    cdef double frame[<int>WAIST_SLOT_COUNT]
    found = {}
    for tick in range(rows.shape[0]):
        if trunk.update(tick, &rows[tick, 0], frame) and trunk.rhythm != NO_RHYTHM:
            found[tick] = dict(trunk.step, is_walking=trunk.rhythm == SUSTAINED)
    return found
