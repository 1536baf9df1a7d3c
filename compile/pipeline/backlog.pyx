"""One leg's instants that wait for a model, which takes half as long for each in a batch.

Their estimates go to the track, the contact detector and the output rows. Call `clear` before
reading any of those, and results are then the same however the instants were batched.
"""

cimport cython
from libc.math cimport NAN, isnan
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from limbload.compile.channels cimport GRF_FORE_AFT_BW, GRF_VERTICAL_BW, OUTPUT_COUNT, SHIN_INSOLE
from limbload.compile.gait.contacts cimport ContactDetector
from limbload.compile.gait.features cimport PREDICTED_STANCE, SHIN_FORCE_BW
from limbload.compile.pipeline.predictor cimport Predictor
from limbload.compile.pipeline.track cimport Instant, Track


@cython.final
cdef class Backlog:
    def __cinit__(
        self,
        Predictor with_insole,
        Predictor shin_alone,
        Track track not None,
        ContactDetector estimated not None,
        double swing_level,
    ):
        self.with_insole, self.shin_alone = with_insole, shin_alone
        self.track, self.estimated, self.swing_level = track, estimated, swing_level

    cdef void add(self, int64_t described, int sensor_set) noexcept nogil:
        """The next instant is for that set's model, which exists and has all its frames."""
        if self.count == MAX_BATCH_TICKS or sensor_set != self.sensor_set:
            self.clear()
        if not self.count:
            self.first, self.sensor_set = described, sensor_set
        self.rows[self.count] = NULL
        self.count += 1

    cdef void skip(self, int64_t described) noexcept nogil:
        """The next instant gets no estimate."""
        self.clear()
        self.estimated.update(described, NAN)

    cdef void deliver(self, int64_t described, float* row) noexcept nogil:
        """Copy an instant's outputs to a row, now or when they are known."""
        cdef const Instant* instant = self.track.at(described)
        if self.count and described >= self.first:
            self.rows[described - self.first] = row
        else:
            memcpy(row, instant.values, sizeof(instant.values))

    cdef void clear(self) noexcept nogil:
        """Estimate every instant that waits."""
        if self.count and self.sensor_set == SHIN_INSOLE:
            self._estimate(self.with_insole)
        elif self.count:
            self._estimate(self.shin_alone)
        self.count = 0

    cdef void _estimate(self, Predictor predictor) noexcept nogil:
        cdef bint measured = self.sensor_set == SHIN_INSOLE
        cdef const float* values
        cdef Instant* instant
        cdef float load_bw, force_bw, fore_aft_bw
        cdef int64_t described
        cdef int i
        predictor.run(&self.frames[0][0], self.first, self.count)
        for i in range(self.count):
            described = self.first + i
            load_bw = self.frame_at(described)[SHIN_FORCE_BW] if measured else 1
            values = predictor.outputs(i, load_bw)
            force_bw, fore_aft_bw = values[GRF_VERTICAL_BW], values[GRF_FORE_AFT_BW]
            if values[PREDICTED_STANCE] < self.swing_level:
                force_bw, fore_aft_bw = 0, fore_aft_bw if isnan(fore_aft_bw) else 0
            force_bw = load_bw if measured else 0 if force_bw < 0 else force_bw
            instant = self.track.at(described)
            put(instant.values, values, force_bw, fore_aft_bw)
            if self.rows[i] != NULL:
                put(self.rows[i], values, force_bw, fore_aft_bw)
            self.estimated.update(described, values[PREDICTED_STANCE])


cdef inline void put(
    float* outputs, const float* values, float force_bw, float fore_aft_bw
) noexcept nogil:
    memcpy(outputs, values, OUTPUT_COUNT * sizeof(float))
    outputs[GRF_VERTICAL_BW], outputs[GRF_FORE_AFT_BW] = force_bw, fore_aft_bw
