"""What both segmenters share: the sample loop, gaps, and a running measure of steadiness."""

from libc.math cimport INFINITY, NAN, floor, isfinite, sqrt

import numpy as np

from limbload.compile.errors import LimbloadError
from limbload.compile.hops.events import Event, Kind

# Nothing is carried across a silence this long: a whole flight could hide in it.
cdef double RESTART_AFTER_S = 0.15
# Steadiness is judged on 10 ms means, so that a faster sensor's noise does not count against it.
cdef double BIN_S = 0.01
cdef double STEADY_SPAN_S = 0.2


cdef class Segmenter:
    """One sensor's samples in, events out. The block size never changes an event."""

    def __init__(self, int width):
        self.width = width
        self.now_s = -INFINITY

    def process(self, time_s, readings):
        """Take the next samples, shapes (n,) and (n, width), and return the events they reveal.

        Samples that are not finite, or not later than the one before, are skipped.
        """
        cdef const double[::1] times = np.ascontiguousarray(time_s, dtype=np.float64)
        block = np.ascontiguousarray(readings, dtype=np.float64)
        if block.shape != (len(times), self.width):
            raise LimbloadError(f"Expected shape ({len(times)}, {self.width}), not {block.shape}.")
        cdef const double[:, ::1] rows = block
        cdef Py_ssize_t row = 0
        cdef int i
        cdef double total
        events = []
        while row < times.shape[0]:
            with nogil:
                while row < times.shape[0] and self.queued < QUEUE // 2:
                    total = times[row]
                    for i in range(self.width):
                        total += rows[row, i]
                    if isfinite(total) and times[row] > self.now_s:
                        self.previous_s, self.now_s = self.now_s, times[row]
                        if self.now_s - self.previous_s > RESTART_AFTER_S:
                            if isfinite(self.previous_s):
                                self.flush()
                            self.resumed_s = self.steady_s = self.now_s
                            self.bins = self.open_count = 0
                            self.restart(&rows[row, 0])
                        else:
                            self.step(&rows[row, 0])
                    row += 1
            events += self.drain()
        return events

    def finish(self):
        """Return what the end of the input leaves pending."""
        if isfinite(self.now_s):
            self.flush()
        return self.drain()

    cdef void restart(self, const double* reading) noexcept nogil:
        pass

    cdef void step(self, const double* reading) noexcept nogil:
        pass

    cdef void flush(self) noexcept nogil:
        pass

    cdef void emit(self, int kind, double time_s, double value) noexcept nogil:
        cdef double* event = self.queue[self.queued]
        event[0], event[1], event[2], event[3] = kind, time_s, self.now_s, value
        self.queued += 1

    cdef void emit_steady(self, double value) noexcept nogil:
        if self.now_s - self.steady_s >= STEADY_SPAN_S / 2:
            self.steady_s = self.now_s
            self.emit(STEADY, self.now_s - STEADY_SPAN_S, value)

    cdef bint add_level(self, double level) noexcept nogil:
        """Add to the running signal, and say whether that completed a bin."""
        cdef double index = floor(self.now_s / BIN_S + 1e-4)
        cdef bint completed = self.open_count > 0 and index != self.open_bin
        if completed:
            self.bin_s[self.bins % LEVEL_BINS] = self.previous_s
            self.bin_mean[self.bins % LEVEL_BINS] = self.open_sum / self.open_count
            self.bins += 1
        if completed or self.open_count == 0:
            self.open_bin, self.open_sum, self.open_count = index, 0, 0
        self.open_sum += level
        self.open_count += 1
        return completed

    cdef Spread spread(self, double span_s) noexcept nogil:
        """Mean and standard deviation of the running signal, NaN until the span is filled."""
        cdef double total = 0, squares = 0, value
        cdef int count = 0
        cdef Spread result
        while count < self.bins and count < LEVEL_BINS:
            if self.now_s - self.bin_s[(self.bins - 1 - count) % LEVEL_BINS] > span_s + 1e-6:
                break
            value = self.bin_mean[(self.bins - 1 - count) % LEVEL_BINS]
            total += value
            squares += value * value
            count += 1
        if count < 3 or self.now_s - self.resumed_s < span_s:
            result.mean = result.sd = NAN
        else:
            result.mean = total / count
            result.sd = sqrt(max(squares / count - result.mean * result.mean, 0.0))
        return result

    cdef list drain(self):
        events = [
            Event(Kind(<int>self.queue[i][0]), self.queue[i][1], self.queue[i][2], self.queue[i][3])
            for i in range(self.queued)
        ]
        self.queued = 0
        return events
