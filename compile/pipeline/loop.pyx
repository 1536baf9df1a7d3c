"""The fused loop. Its results depend on the rows alone, never on how they are split into calls."""

cimport cython
from libc.math cimport INFINITY, NAN, ceil, fabs, floor
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from limbload.compile.channels cimport (
    CHANNEL_COUNT,
    LEFT,
    LEFT_INSOLE_COP_ACROSS_SHARE,
    LEFT_INSOLE_COP_FORWARD_SHARE,
    LEFT_INSOLE_FORCE_N,
    LEFT_SHIN_ACC_X_MPS2,
    OUTPUT_COUNT,
    RIGHT,
    RIGHT_INSOLE_COP_ACROSS_SHARE,
    RIGHT_INSOLE_COP_FORWARD_SHARE,
    RIGHT_INSOLE_FORCE_N,
    RIGHT_SHIN_ACC_X_MPS2,
    SIDE_COUNT,
    TICKS_PER_S,
    WAIST_ACC_X_MPS2,
)
from limbload.compile.dsp.resampler cimport MAX_GAP_TICKS, to_ticks
from limbload.compile.exclusive cimport Exclusive
from limbload.compile.flags cimport CUT_SHORT, SILENT
from limbload.compile.gait.features cimport SHIN_SLOT_COUNT, WAIST_SLOT_COUNT
from limbload.compile.ndarray cimport ndarray, ndarray_import, ndarray_of
from limbload.compile.pipeline.leg cimport Leg
from limbload.compile.pipeline.outbox cimport Outbox
from limbload.compile.pipeline.plausibility cimport Plausibility
from limbload.compile.pipeline.predictor cimport Predictor
from limbload.compile.pipeline.waist cimport Waist

import numpy as np

from limbload.compile import parameters as parameter_groups
from limbload.compile.channels import CHANNELS, REQUIRED_CHANNELS, SIDES
from limbload.compile.errors import LimbloadError
from limbload.compile.gait.features import FRONT_END_VERSION, FRONT_ENDS
from limbload.compile.pipeline.predictor import lead_ticks_of

cdef enum:
    LONGEST_FILLED_GAP_TICKS = 200  # a longer silence of every sensor gets no rows
    LARGEST_STEP_BACK_TICKS = 100
    # The columns of a row.
    LEFT_FRAME = SIDE_COUNT * OUTPUT_COUNT
    RIGHT_FRAME = LEFT_FRAME + SHIN_SLOT_COUNT
    WAIST_FRAME = RIGHT_FRAME + SHIN_SLOT_COUNT
    FRAMES_END = WAIST_FRAME + WAIST_SLOT_COUNT

FRAME_COLUMNS = {
    "left_shin": slice(LEFT_FRAME, RIGHT_FRAME),
    "right_shin": slice(RIGHT_FRAME, WAIST_FRAME),
    "waist": slice(WAIST_FRAME, FRAMES_END),
}
cdef double LATEST_TICK = 1e13  # three thousand years
cdef object FLOAT64 = np.dtype(np.float64)
ndarray_import()


@cython.final
cdef class Pipeline:
    """Rows of `CHANNELS` in; rows of both sides' `OUTPUTS`, and steps, out.

    `predictors` maps "left shin+insole", "left shin", the same for the right, and "waist" to a
    Predictor. Events are found without one too. Rows lag by the longest lead of the predictors or,
    if there is none, by `lead_ms`. With `keep_frames`, each row also carries the newest frames, in
    `FRAME_COLUMNS`, with NaN where a model would not run. Calls from several threads take turns.
    The waist gives steps only with a `step_engine`, which runs the network that finds them.
    """

    cdef Leg left, right
    cdef Waist waist
    cdef Outbox outbox
    cdef Plausibility plausibility
    cdef Exclusive exclusive
    cdef tuple predictors
    cdef bint has_left, has_right, has_waist, keep_frames, takes_whole_rows, started
    cdef int lead_ticks, pushed_count
    cdef int pushed_column[CHANNEL_COUNT]
    cdef double pushed[CHANNEL_COUNT]
    cdef double now, closed_at
    cdef int64_t next_tick, first_tick

    def __cinit__(
        self,
        double mass_kg,
        double height_m,
        roles,
        predictors,
        bint keep_frames=False,
        lead_ms=None,
        parameters=None,
        step_engine=None,
    ):
        cdef Predictor predictor
        parameters = parameters or parameter_groups.DEFAULTS
        self.exclusive = Exclusive()
        self.predictors = tuple([each for each in predictors.values() if each is not None])
        for predictor in self.predictors:
            predictor.window.forget()  # it may have served another pipeline
        if self.predictors:
            self.lead_ticks = max([predictor.lead_ticks for predictor in self.predictors])
        else:
            self.lead_ticks = lead_ticks_of(
                FRONT_ENDS[FRONT_END_VERSION].lead_ms if lead_ms is None else lead_ms
            )
        self.outbox = Outbox(FRAMES_END if keep_frames else LEFT_FRAME)
        self.plausibility = Plausibility(parameters)
        self.left, self.right = [
            Leg(
                side,
                mass_kg,
                height_m,
                predictors.get(f"{name} shin+insole"),
                predictors.get(f"{name} shin"),
                self.lead_ticks,
                self.outbox,
                self.plausibility,
                parameters,
            )
            for side, name in enumerate(SIDES)
        ]
        self.waist = Waist(
            height_m, predictors.get("waist"), step_engine, self.lead_ticks, self.outbox, parameters
        )
        self.has_left, self.has_right = "left_shin" in roles, "right_shin" in roles
        self.has_waist, self.keep_frames = "waist" in roles, keep_frames
        self.now = self.closed_at = -INFINITY
        for column in range(CHANNEL_COUNT):
            self.pushed[column] = NAN

    def expect(self, channels):
        """Name the channels that `push` will be given.

        If they include every required channel, a whole row of `Samples.values` is taken too.
        """
        columns = [column for column, name in enumerate(CHANNELS) if name in channels]
        for i, column in enumerate(columns):
            self.pushed_column[i] = column
        self.pushed_count = len(columns)
        self.takes_whole_rows = set(REQUIRED_CHANNELS) <= set(channels)
        for column in range(len(REQUIRED_CHANNELS), CHANNEL_COUNT if self.takes_whole_rows else 0):
            self.pushed_column[column] = column

    def push(self, time_s, values):
        """Take one row: a value for each of `channels`, NaN where a sensor has no sample."""
        cdef double time
        self.exclusive.enter()
        try:
            try:
                time = to_ticks(time_s)
                self._unpack(values)
            except (TypeError, ValueError, LookupError, OverflowError) as error:
                raise LimbloadError(
                    f"Expected {self.pushed_count} numbers a row, after a time in seconds: {error}."
                ) from error
            if not self._is_in_order(time):
                raise self._time_error(time)
            self._make_room()
            self._take_row(time, self.pushed)
        finally:
            self.exclusive.leave()

    cdef int _unpack(self, values) except -1:
        # Reading an array's memory spares making a Python float of each value.
        cdef const ndarray* row = ndarray_of(values, FLOAT64)
        cdef bint is_array = row != NULL and row.dimensions == 1
        cdef Py_ssize_t i, count = row.shape[0] if is_array else len(values)
        if count != self.pushed_count and not (count == CHANNEL_COUNT and self.takes_whole_rows):
            raise ValueError(f"got {count}")
        for i in range(count, CHANNEL_COUNT if self.takes_whole_rows else 0):
            self.pushed[i] = NAN
        if is_array:
            for i in range(count):
                memcpy(
                    &self.pushed[self.pushed_column[i]],
                    row.data + i * row.strides[0],
                    sizeof(double),
                )
        else:
            for i in range(count):
                self.pushed[self.pushed_column[i]] = values[i]
        return 0

    @cython.boundscheck(False)
    def feed(self, const double[::1] time_s not None, const double[:, ::1] values not None):
        """Take rows of all the channels: times of shape (n,), and a column for each channel."""
        cdef Py_ssize_t row = 0, count = time_s.shape[0]
        cdef double time = 0
        cdef bint in_order = True
        if values.shape[0] != count or values.shape[1] != CHANNEL_COUNT:
            raise LimbloadError(f"Expected values of shape ({count}, {CHANNEL_COUNT}).")
        self.exclusive.enter()
        try:
            while row < count:
                self._make_room()
                with nogil:
                    while row < count and self.outbox.has_room():
                        time = to_ticks(time_s[row])
                        in_order = self._is_in_order(time)
                        if not in_order:
                            break
                        self._take_row(time, &values[row, 0])
                        row += 1
                if not in_order:
                    raise self._time_error(time)
        finally:
            self.exclusive.leave()

    def close(self):
        """The input has ended: give the last rows and steps. Only later rows may follow."""
        self.exclusive.enter()
        try:
            self._make_room()
            self._drain()
            self.closed_at, self.now = max(self.closed_at, self.now), -INFINITY
        finally:
            self.exclusive.leave()

    def collect(self):
        """Ticks (n,), rows (n, width) and step records since the last call."""
        self.exclusive.enter()
        try:
            self._finish_estimates()
            return self.outbox.take()
        finally:
            self.exclusive.leave()

    def collect_estimates(self):
        """As `collect`, but times in seconds (n,), values (n, 2, outputs), their flags (n, 2),
        records or None, and a time in seconds before which no further step will have its contact.
        """
        self.exclusive.enter()
        try:
            self._finish_estimates()
            return self.outbox.take_estimates(self._earliest_open_contact() / <double>TICKS_PER_S)
        finally:
            self.exclusive.leave()

    cdef inline int _make_room(self) except -1:
        if not self.outbox.has_room():
            self._clear_backlogs()  # they point to rows, which are about to move
            self.outbox.grow()
        return 0

    cdef inline void _clear_backlogs(self) noexcept nogil:
        self.left.backlog.clear()
        self.right.backlog.clear()

    cdef int _finish_estimates(self) except -1:
        cdef Predictor predictor
        self._clear_backlogs()
        for predictor in self.predictors:
            if predictor.failed:
                raise LimbloadError(f"The engine failed: {predictor.engine.error}")
        return 0

    cdef double _earliest_open_contact(self) noexcept nogil:
        if not self.started:
            return INFINITY
        # A bout's first contact is dated back from the swing or the bounce that reveals it.
        cdef double earliest = self.next_tick - self.waist.limits.earliest_contact_ticks
        return min(
            earliest,
            self.left.earliest_open_contact(),
            self.right.earliest_open_contact(),
            self.waist.earliest_open_contact(self.next_tick),
        )

    def sensors(self):
        """Each role's Sensor, and the flags that its gait adds to the sensor's own."""
        return {
            "left_shin": (self.left.shin_sensor, self.left.status_flags()),
            "right_shin": (self.right.shin_sensor, self.right.status_flags()),
            "left_insole": (self.left.insole.sensor, self.left.insole_status_flags()),
            "right_insole": (self.right.insole.sensor, self.right.insole_status_flags()),
            "waist": (self.waist.sensor, self.waist.status_flags()),
        }

    def insoles(self):
        """Each side's Insole, which holds its load and centre of pressure at the latest tick."""
        return {"left": self.left.insole, "right": self.right.insole}

    def physics_checks(self):
        """Each shin's PhysicsCheck."""
        return {"left_shin": self.left.shin.physics, "right_shin": self.right.shin.physics}

    def mountings(self):
        """The Mounting of each sensor that has one."""
        return {
            "left_shin": self.left.shin.mounting,
            "right_shin": self.right.shin.mounting,
            "waist": self.waist.trunk.mounting,
        }

    cdef inline bint _is_in_order(self, double time) noexcept nogil:
        return (
            fabs(time) < LATEST_TICK
            and time >= self.now - LARGEST_STEP_BACK_TICKS
            and time > self.closed_at
        )

    cdef object _time_error(self, double time):
        cdef double time_s = time / <double>TICKS_PER_S
        if not fabs(time) < LATEST_TICK:
            return LimbloadError(f"{time_s:g} is not a time in seconds.")
        if time <= self.closed_at:
            return LimbloadError(
                f"finish() was called at {self.closed_at / <double>TICKS_PER_S:g} s, and this "
                f"sample is at {time_s:g} s. Make a new Estimator for each recording."
            )
        return LimbloadError(f"Time falls back to {time_s:g} s. Give rows in time order.")

    cdef void _take_row(self, double time, const double* values) noexcept nogil:
        if time - self.now > LONGEST_FILLED_GAP_TICKS:
            self._drain()
            self.started = True
            self.next_tick = self.first_tick = <int64_t>ceil(time)
            self.left.restart(self.next_tick)
            self.right.restart(self.next_tick)
            self.waist.restart(self.next_tick)
        elif time - self.now > MAX_GAP_TICKS:
            while self.next_tick < floor(time):  # before the new samples push the old ones out
                self._advance()
        self.now = max(self.now, time)
        self.left.shin_sensor.push(time, values + LEFT_SHIN_ACC_X_MPS2)
        self.right.shin_sensor.push(time, values + RIGHT_SHIN_ACC_X_MPS2)
        self.left.insole.push(
            time,
            values[LEFT_INSOLE_FORCE_N],
            values[LEFT_INSOLE_COP_FORWARD_SHARE],
            values[LEFT_INSOLE_COP_ACROSS_SHARE],
        )
        self.right.insole.push(
            time,
            values[RIGHT_INSOLE_FORCE_N],
            values[RIGHT_INSOLE_COP_FORWARD_SHARE],
            values[RIGHT_INSOLE_COP_ACROSS_SHARE],
        )
        self.waist.sensor.push(time, values + WAIST_ACC_X_MPS2)
        while self.next_tick + 1 <= self.now and self._has_passed(self.next_tick):
            self._advance()

    cdef inline bint _has_passed(self, int64_t tick) noexcept nogil:
        return (
            self.left.shin_sensor.resampler.has_passed(tick, self.now)
            and self.right.shin_sensor.resampler.has_passed(tick, self.now)
            and self.left.insole.has_passed(tick, self.now)
            and self.right.insole.has_passed(tick, self.now)
            and self.waist.sensor.resampler.has_passed(tick, self.now)
        )

    cdef void _advance(self) noexcept nogil:
        cdef int64_t tick = self.next_tick, described = tick - self.lead_ticks
        cdef float* row = self.outbox.new_row(described)
        cdef int* flags = self.outbox.newest_flags()
        cdef bint shin_alive = False
        cdef int side
        if self.has_left:
            self.left.advance(tick)
            flags[LEFT] = self.left.fill_row(tick, described, row + LEFT * OUTPUT_COUNT)
            shin_alive = not self.left.shin_sensor.flags & SILENT
        else:
            self.left.idle(tick)
        if self.has_right:
            self.right.advance(tick)
            flags[RIGHT] = self.right.fill_row(tick, described, row + RIGHT * OUTPUT_COUNT)
            shin_alive |= not self.right.shin_sensor.flags & SILENT
        else:
            self.right.idle(tick)
        if self.has_waist:
            self.waist.advance(tick, not shin_alive)
            for side in range(0 if shin_alive else SIDE_COUNT):
                flags[side] = self.waist.fill_row(side, described, row + side * OUTPUT_COUNT)
        elif self.waist.sensor.samples:
            self.waist.sensor.read(tick)
        self.plausibility.add_waist(tick, self.waist.sensor)
        if self.keep_frames:
            self._keep_frames(row)
        if described < self.first_tick:
            self._clear_backlogs()
            self.outbox.row_count -= 1
        self.next_tick += 1

    cdef void _keep_frames(self, float* row) noexcept nogil:
        cdef int i
        for i in range(SHIN_SLOT_COUNT):
            if self.has_left and not self.left.faults.flags:
                row[LEFT_FRAME + i] = self.left.frame[i]
            if self.has_right and not self.right.faults.flags:
                row[RIGHT_FRAME + i] = self.right.frame[i]
        for i in range(WAIST_SLOT_COUNT):
            if self.has_waist and not self.waist.faults.flags:
                row[WAIST_FRAME + i] = self.waist.frame[i]

    cdef void _drain(self) noexcept nogil:
        """End the bouts. The last rows are empty, for their windows never fill."""
        cdef int64_t tick
        if not self.started:
            return
        if self.left.stride_start < self.right.stride_start:  # so that the steps are in time order
            self.left.end_bout(self.next_tick - 1)
        self.right.end_bout(self.next_tick - 1)
        self.left.end_bout(self.next_tick - 1)
        self.waist.finish(self.next_tick - 1)
        cdef int64_t first = max(self.next_tick - self.lead_ticks, self.first_tick)
        for tick in range(first, <int64_t>floor(self.now) + 1):
            self.outbox.new_row(tick)
            self.outbox.newest_flags()[LEFT] = self.outbox.newest_flags()[RIGHT] = CUT_SHORT
        self.started = False
