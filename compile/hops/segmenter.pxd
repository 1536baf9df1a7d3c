cdef enum:
    PUSH_OFF = 0
    TAKE_OFF = 1
    LANDING = 2
    STEADY = 3

cdef enum:
    LEVEL_BINS = 32
    QUEUE = 256


cdef struct Spread:
    double mean
    double sd


cdef class Segmenter:
    cdef int width
    cdef double now_s, previous_s, resumed_s, steady_s
    cdef double queue[QUEUE][4]
    cdef int queued
    cdef double bin_s[LEVEL_BINS]
    cdef double bin_mean[LEVEL_BINS]
    cdef long long bins
    cdef double open_bin, open_sum
    cdef int open_count

    cdef void restart(self, const double* reading) noexcept nogil
    cdef void step(self, const double* reading) noexcept nogil
    cdef void flush(self) noexcept nogil
    cdef void emit(self, int kind, double time_s, double value) noexcept nogil
    cdef void emit_steady(self, double value) noexcept nogil
    cdef bint add_level(self, double level) noexcept nogil
    cdef Spread spread(self, double span_s) noexcept nogil
    cdef list drain(self)
