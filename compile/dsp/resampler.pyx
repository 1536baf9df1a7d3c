"""Samples at any rate and with any jitter, onto the 100 Hz grid.

The samples are joined by straight lines, and each tick is their exact mean under a triangle that
reaches to the ticks on either side. That kernel has no phase shift, and double zeros at every
multiple of 100 Hz, which is just what would alias into the band of gait.
"""

cimport cython
from libc.math cimport INFINITY, ceil, fabs, floor, rint
from libc.stdint cimport INT64_MIN, int64_t

from limbload.compile.channels cimport TICKS_PER_S
from limbload.compile.dsp.vectors cimport Pair, pair_of

import numpy as np

from limbload.compile.errors import LimbloadError


cdef double to_ticks(double time_s) noexcept nogil:
    """A time such as 0.07 s is a hair off its tick in binary, and must not wait for one more."""
    cdef double time = time_s * TICKS_PER_S, nearest = rint(time)
    return nearest if fabs(time - nearest) < 1e-4 else time


# What the line from the previous sample to a new one adds to the ticks before and after it.
cdef struct Shares:
    double weight[2]
    double of_previous[2]
    double of_new[2]


cdef inline Shares shares_of(double a, double b, double new_at_a, double new_at_b) noexcept nogil:
    """For the piece from `a` to `b` ticks into a cell, given the new sample's share at each end."""
    cdef Shares shares
    cdef double area = b - a
    # Integrals of the rising half of the triangle, alone and times the new sample's share.
    cdef double later = area * (a + b) / 2
    cdef double later_new = area * (new_at_a * (2 * a + b) + new_at_b * (a + 2 * b)) * (1.0 / 6)
    cdef double earlier_new = area * (new_at_a + new_at_b) / 2 - later_new
    shares.weight[0], shares.weight[1] = area - later, later
    shares.of_previous[0], shares.of_previous[1] = area - later - earlier_new, later - later_new
    shares.of_new[0], shares.of_new[1] = earlier_new, later_new
    return shares


# The channels of one sample. The last pair is used only if there are more than `FEW_CHANNELS`.
cdef struct Sample:
    Pair pairs[3]


cdef inline void push_pairs(
    Resampler self, double time, Sample new, Py_ssize_t pairs
) noexcept nogil:
    cdef double start = self.newest, span = time - self.newest, new_at_start = 0, new_at_end
    cdef double cell, end
    cdef Shares shares
    cdef Py_ssize_t i
    if start == self.cell and time == start + 1:  # on the grid already
        shares = shares_of(0, 1, 0, 1)
        add_piece(self, &shares, &new, pairs)
        close_cell(self, pairs)
    elif span > MAX_GAP_TICKS:
        self._restart(time)
    else:
        while start < time:
            cell = self.cell
            end = min(time, cell + 1)
            new_at_end = 1 if end == time else (end - self.newest) / span
            shares = shares_of(start - cell, end - cell, new_at_start, new_at_end)
            add_piece(self, &shares, &new, pairs)
            if end == cell + 1:
                close_cell(self, pairs)
            start, new_at_start = end, new_at_end
    self.newest = time
    for i in range(pairs):
        (<Pair*>self.previous)[i] = new.pairs[i]


cdef inline void add_piece(
    Resampler self, const Shares* shares, const Sample* new, Py_ssize_t pairs
) noexcept nogil:
    cdef const Pair* previous = <Pair*>self.previous
    cdef Py_ssize_t side, i
    for side in range(2):
        self.weight[side] += shares.weight[side]
        for i in range(pairs):
            (<Pair*>self.total[side])[i] += (
                shares.of_previous[side] * previous[i] + shares.of_new[side] * new.pairs[i]
            )


cdef inline void close_cell(Resampler self, Py_ssize_t pairs) noexcept nogil:
    cdef Py_ssize_t i, slot = self.cell & (READY_TICKS - 1)
    cdef Pair* earlier = <Pair*>self.total[0]
    cdef Pair* later = <Pair*>self.total[1]
    cdef Sample total
    cdef double weight = self.weight[0]
    self.weight[0], self.weight[1] = self.weight[1], 0
    for i in range(pairs):
        total.pairs[i], earlier[i], later[i] = earlier[i], later[i], pair_of(0, 0)
    if self.cell >= self.first_tick:
        self.ready_tick[slot] = self.cell
        for i in range(pairs):
            (<Pair*>self.ready[slot])[i] = total.pairs[i] * (1 / weight)
    self.cell += 1


@cython.final
cdef class Resampler:
    def __cinit__(self, int channels):
        if not 1 <= channels <= MAX_CHANNELS:
            raise LimbloadError(f"A resampler takes 1 to {MAX_CHANNELS} channels.")
        self.channels = channels
        self.newest = -INFINITY
        self.cell = INT64_MIN
        for slot in range(READY_TICKS):
            self.ready_tick[slot] = INT64_MIN

    cdef void push(self, double time, const double* values) noexcept nogil:
        """Take a finite sample that is later than `newest`, padded to 3 values or to 6."""
        cdef Sample new
        new.pairs[0] = pair_of(values[0], values[1])
        if self.channels > FEW_CHANNELS:  # a constant count lets the compiler unroll each loop
            new.pairs[1], new.pairs[2] = pair_of(values[2], values[3]), pair_of(values[4], values[5])
            push_pairs(self, time, new, 3)
        else:
            new.pairs[1] = new.pairs[2] = pair_of(values[2], 0)
            push_pairs(self, time, new, 2)

    cdef void _restart(self, double time) noexcept nogil:
        cdef int i
        self.cell, self.first_tick = <int64_t>floor(time), <int64_t>ceil(time)
        self.weight[0] = self.weight[1] = 0
        for i in range(MAX_CHANNELS):
            self.total[0][i] = self.total[1][i] = 0

    def process(self, time_s, block):
        """Resample the next rows, shapes (n,) and (n, channels). Returns grid times and values."""
        cdef double values[MAX_CHANNELS]
        cdef const double* found
        cdef int64_t tick, waiting
        cdef double time
        ticks, rows = [], []
        for instant_s, row in zip(time_s, block, strict=True):
            time = to_ticks(instant_s)
            if len(row) != self.channels or not max(self.newest, -1e15) < time < 1e15:
                raise LimbloadError(f"Expected rising times, each with {self.channels} values.")
            for i in range(MAX_CHANNELS):
                values[i] = row[i] if i < self.channels else 0
            waiting = self.cell
            self.push(time, values)
            for tick in range(max(waiting, self.first_tick), self.cell):
                found = self.at(tick)
                ticks.append(tick)
                rows.append([found[i] for i in range(self.channels)])
        return np.array(ticks) / <double>TICKS_PER_S, np.array(rows).reshape(-1, self.channels)
